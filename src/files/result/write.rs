//! Writing results and verifications.

use super::FORMAT;
use crate::files::Format;
use crate::files::document::{Item, Items};
use crate::files::problem::problem_items;
use crate::linalg::Matrix;
use crate::model::{Design, Filter, Named, Observer, Verification, WorstCase};

/// The text of a result file. Its numbers read back bit for bit.
pub fn format_design(design: &Design, format: Format) -> String {
    let method = design.problem.method();
    let (mut paper_form, mut empty_sizes) = (Items::default(), Items::default());
    for (name, matrix) in &design.paper_form {
        paper_form = paper_form.with(name, rows(matrix));
        let size = || Item::List(vec![Item::Count(matrix.nrows()), Item::Count(matrix.ncols())]);
        empty_sizes = empty_sizes.with(name, matrix.is_empty().then(size));
    }
    Items::default()
        .with("format", Item::Count(FORMAT))
        .with("method", Item::Text(method.name()))
        .with("measure", Item::Text(method.measure().name()))
        .with("gamma", Item::Number(design.gamma))
        .with("proof", Item::Text(design.proof.name()))
        .with("leak", design.leak.map(Item::Number))
        .with("rms", (!design.rms.is_empty()).then(|| Item::numbers(&design.rms)))
        .with("lmi_optimum", design.lmi_optimum.map(Item::Number))
        .with("worst_case", worst_case_item(&design.worst_case))
        .with("lower_bound", design.lower_bound.map(Item::Number))
        .with("nominal_worst_case", design.nominal_worst_case.map(Item::Number))
        .with("solver", Item::Text(design.solver.name()))
        .with("filter", filter_item(design))
        .with("observer", design.observer.as_ref().map(observer_item))
        .with("paper_form", Item::Table(paper_form))
        .with("empty_sizes", empty_sizes.unless_empty())
        .with("warnings", texts(&design.warnings))
        .with("problem", Item::Table(problem_items(&design.problem)))
        .format(format)
}

pub fn verification_json(verification: &Verification) -> String {
    Items::default()
        .with("verdict", Item::Text(verification.verdict.name()))
        .with("worst_case", verification.worst_case.as_ref().map_or(Item::Null, worst_case_item))
        .with("proven_bound", verification.proven_bound.map_or(Item::Null, Item::Number))
        .with("proof", Item::Text(verification.proof.name()))
        .with("leak", verification.leak.map_or(Item::Null, Item::Number))
        .with("reasons", texts(&verification.reasons))
        .with("warnings", texts(&verification.warnings))
        .format(Format::Json)
}

/// A matrix with no entries is `[]`, whatever its size.
fn rows(matrix: &Matrix) -> Item<'_> {
    if matrix.is_empty() { Item::List(Vec::new()) } else { Item::Matrix(matrix) }
}

fn texts(texts: &[String]) -> Item<'_> {
    Item::List(texts.iter().map(|text| Item::Text(text)).collect())
}

fn worst_case_item(worst: &WorstCase) -> Item<'_> {
    let parameters = worst.parameters.iter();
    let parameters = parameters.fold(Items::default(), |items, (name, value)| items.with(name, Item::Number(*value)));
    let frequency = match *worst.frequency {
        [] => None,
        [frequency] => Some(Item::Number(frequency)),
        _ => Some(Item::numbers(&worst.frequency)),
    };
    let items = Items::default()
        .with("value", Item::Number(worst.value))
        .with("parameters", parameters.unless_empty())
        .with("weights", (!worst.weights.is_empty()).then(|| Item::numbers(&worst.weights)))
        .with("frequency", frequency);
    Item::Table(items)
}

fn observer_item(Observer { k, m, p }: &Observer) -> Item<'_> {
    Item::Table(Items::default().with("K", rows(k)).with("M", rows(m)).with("P", rows(p)))
}

fn filter_item(design: &Design) -> Item<'_> {
    let items = Items::default()
        .with("time", Item::Text(design.problem.filter_time().name()))
        .with("sample_time", design.problem.description().sample_time.map(Item::Number));
    let (items, system) = match &design.filter {
        Filter::Roesser(gain) => return Item::Table(items.with("K", rows(gain))),
        Filter::Descriptor { e, system } => (items.with("E", rows(e)), system),
        Filter::StateSpace(system) => (items, system),
    };
    let matrices = [("A", &system.a), ("B", &system.b), ("C", &system.c), ("D", &system.d)];
    Item::Table(matrices.into_iter().fold(items, |items, (name, matrix)| items.with(name, rows(matrix))))
}
