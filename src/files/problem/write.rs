//! A problem in the schema of its file, with every matrix written out but those that depend on parameters.

use crate::files::document::{Item, Items};
use crate::model::{
    Description, Letter, Matrices, Named, Options, Order, Parameter, Problem, Rate, Structure, Target, Weight, Weights,
    Wording,
};

pub fn problem_items(problem: &Problem) -> Items<'_> {
    let description = problem.description();
    let plant = Items::default().with("horizontal_states", description.horizontal_states.map(Item::Count));
    let named = description.names.lists().into_iter().filter(|(_, names)| !names.is_empty());
    let plant = named.fold(plant, |plant, (key, names)| {
        plant.with(key, Item::Row(names.iter().map(|name| Item::Text(name)).collect()))
    });
    let plant = Letter::ALL
        .iter()
        .fold(plant, |plant, &letter| plant.with(letter.name(), matrix_item(description, Target::Plant(letter))));
    let constants = description.expressions.constants.iter();
    let constants = constants.fold(Items::default(), |items, (name, wording)| items.with(name, wording_item(wording)));
    let method = problem.method();
    let vertices = description.vertices.iter().map(|vertex| with_matrices(Items::default(), vertex));
    let domain = description.domain.as_ref().map(|domain| {
        let values = Items::default().with("values", Item::Matrix(&domain.values));
        Item::Table(values.with("rates", domain.rates.as_ref().map(Item::Matrix)))
    });
    Items::default()
        .with("method", (!method.states_measure()).then(|| word(method)))
        .with("measure", method.states_measure().then(|| word(method.measure())))
        .with("time", word(problem.time()))
        .with("sample_time", description.sample_time.map(Item::Number))
        .with("constants", constants.unless_empty())
        .with("plant", Item::Table(plant))
        .with("parameter", tables(description.parameters.iter().map(parameter_items)))
        .with("vertex", tables(vertices))
        .with("domain", domain)
        .with("noise", noise_items(description).unless_empty())
        .with("weights", weight_items(&description.weights).unless_empty())
        .with("design", option_items(&description.options).unless_empty())
}

fn word<'a>(choice: impl Named) -> Item<'a> {
    Item::Text(choice.name())
}

fn tables<'a>(tables: impl ExactSizeIterator<Item = Items<'a>>) -> Option<Item<'a>> {
    (tables.len() > 0).then(|| Item::List(tables.map(Item::Table).collect()))
}

fn with_matrices<'a>(items: Items<'a>, matrices: &'a Matrices) -> Items<'a> {
    matrices.given().fold(items, |items, (letter, matrix)| items.with(letter.name(), Item::Matrix(matrix)))
}

fn parameter_items(parameter: &Parameter) -> Items<'_> {
    let rate = match parameter.rate {
        Rate::Constant => None,
        Rate::Between(low, high) => Some(Item::numbers(&[low, high])),
        Rate::Any => Some(Item::Text("any")),
    };
    let items = Items::default()
        .with("name", Item::Text(&parameter.name))
        .with("range", parameter.range.map(|(low, high)| Item::numbers(&[low, high])))
        .with("rate", rate);
    with_matrices(items, &parameter.coefficients)
}

fn matrix_item(description: &Description, target: Target) -> Option<Item<'_>> {
    let wording = description.expressions.matrices.iter().find(|(other, _)| *other == target);
    description.matrix(target).map(Item::Matrix).or(wording.map(|(_, wording)| wording_item(wording)))
}

fn wording_item(wording: &Wording) -> Item<'_> {
    match wording {
        Wording::Number(number) => Item::Number(*number),
        Wording::Text(text) => Item::Text(text),
        Wording::Matrix(matrix) => Item::Matrix(matrix),
        Wording::List(rows) if matches!(rows.first(), Some(Wording::List(_))) => {
            Item::List(rows.iter().map(wording_item).collect())
        }
        Wording::List(entries) => Item::Row(entries.iter().map(wording_item).collect()),
    }
}

fn noise_items(description: &Description) -> Items<'_> {
    Items::default()
        .with("Q", matrix_item(description, Target::Q))
        .with("R", matrix_item(description, Target::R))
        .with("N", matrix_item(description, Target::N))
        .with("held", description.noise.held.then_some(Item::Flag(true)))
}

fn weight_items(weights: &Weights) -> Items<'_> {
    let pair = |one, first, other, second| Item::Record(Items::default().with(one, first).with(other, second));
    let item = |weight: &Weight| match weight {
        Weight::Gain(gain) => Item::Number(*gain),
        Weight::Transfer { numerator, denominator } => {
            pair("num", Item::numbers(numerator), "den", Item::numbers(denominator))
        }
        Weight::Band { rms, bandwidth } => pair("rms", Item::Number(*rms), "bandwidth", Item::Number(*bandwidth)),
    };
    let lists = weights.lists().into_iter();
    lists.fold(Items::default(), |items, (key, list)| {
        items.with(key, list.map(|list| Item::Row(list.iter().map(item).collect())))
    })
}

fn option_items(options: &Options) -> Items<'_> {
    let order = options.order.map(|order| match order {
        Order::Exactly(states) => Item::Count(states),
        Order::Minimal => Item::Text("minimal"),
        Order::Reduced => Item::Text("reduced"),
        Order::Full => Item::Text("full"),
    });
    Items::default()
        .with("gamma", options.gamma.map(Item::Number))
        .with("lyapunov", options.lyapunov.map(word))
        .with("order", order)
        .with("R", options.r.as_ref().map(Item::Matrix))
        .with("use_constraints", options.use_constraints.map(Item::Flag))
        .with("structure", options.structure.as_ref().map(structure_item))
        .with("algorithm", options.algorithm.map(word))
        .with("initial_gain", options.initial_gain.as_ref().map(Item::Matrix))
        .with("max_pole", options.max_pole.map(Item::Number))
        .with("refine", options.refine.map(Item::Flag))
        .with("solver", options.solver.map(word))
        .with("direct_term", options.direct_term.map(Item::Flag))
        .with("min_decay", options.min_decay.map(Item::Number))
}

fn structure_item(structure: &Structure) -> Item<'_> {
    let counts = |sizes: &[usize]| Item::List(sizes.iter().copied().map(Item::Count).collect());
    let items = Items::default()
        .with("shape", word(structure.shape))
        .with("states", counts(&structure.states))
        .with("measurements", counts(&structure.measurements))
        .with("estimates", counts(&structure.estimates));
    Item::Table(items)
}
