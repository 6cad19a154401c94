//! Units for the equations, states and measurements in which the numbers of a plant have like sizes.

use crate::linalg::{
    Matrix, balancing, equilibration, hcat, is_identity, power_of_two, reciprocals, scale_columns, scale_rows, vcat,
    zeros,
};
use crate::model::{Family, Letter, Plant, StateSpace, Time};

/// Powers of two, so that a change of units rounds nothing.
#[derive(Clone, Debug)]
pub struct Units {
    /// Each equation is multiplied by its factor.
    pub equations: Vec<f64>,
    /// The user's state is the scaled one times its factor. The unknown inputs follow the states.
    pub states: Vec<f64>,
    /// Each measurement is multiplied by its factor, which makes its row of C as large as L.
    pub measurements: Vec<f64>,
    /// The user's estimate is the scaled one times this.
    pub estimate: f64,
    /// The user's poles are the scaled ones times this. It is 1 in discrete time.
    pub speed: f64,
}

impl Units {
    pub fn of(family: &Family, time: Time) -> Self {
        let plant = envelope(family, time);
        let senses = vcat(&[&plant.c, &plant.l]);
        let (equations, states) = if is_identity(&plant.e) {
            let states = balancing(&plant.a, &plant.b, &senses, plant.measurements());
            (reciprocals(&states), states)
        } else {
            equilibration(&plant.e, &plant.a, &plant.b, &senses, plant.measurements())
        };
        let signal = scale_columns(&plant.l, &states).norm();
        let c = scale_columns(&plant.c, &states);
        let measurements = c.row_iter().map(|row| power_of_two(signal / row.norm())).collect();
        Self { equations, states, measurements, estimate: 1.0, speed: 1.0 }
    }

    /// The same units, but that an error of size `error` and a pole of size `speed` come out near 1.
    pub fn normalising(mut self, error: f64, speed: f64) -> Self {
        (self.estimate, self.speed) = (power_of_two(error), power_of_two(speed));
        self.measurements.iter_mut().for_each(|factor| *factor /= self.estimate);
        self
    }

    /// The plant in these units, with its unknown inputs among the states.
    pub fn plant(&self, plant: &Plant) -> Plant {
        absorbing_unknown_inputs(plant).map(|letter, matrix| match letter {
            Letter::E => scale_rows(&self.equations, &scale_columns(matrix, &self.states)),
            Letter::A => scale_rows(&self.equations, &scale_columns(matrix, &self.states)) / self.speed,
            Letter::B | Letter::Bu | Letter::Bd => scale_rows(&self.equations, matrix) / self.speed,
            Letter::C => scale_rows(&self.measurements, &scale_columns(matrix, &self.states)),
            Letter::D | Letter::Du | Letter::Dd => scale_rows(&self.measurements, matrix),
            Letter::L => scale_columns(matrix, &self.states) / self.estimate,
        })
    }

    pub fn family(&self, family: &Family) -> Family {
        let mut scaled = family.map(|plant| self.plant(plant));
        scaled.motions.iter_mut().flat_map(|(_, rates)| rates).for_each(|rate| *rate /= self.speed);
        scaled
    }

    /// The user's filter in these units.
    pub fn scaled_filter(&self, filter: &StateSpace) -> StateSpace {
        let StateSpace { a, b, c, d } = filter.reading(&reciprocals(&self.measurements));
        StateSpace { a: a / self.speed, b: b / self.speed, c: c / self.estimate, d: d / self.estimate }
    }

    /// A filter for the scaled plant, in the user's units.
    pub fn user_filter(&self, filter: &StateSpace) -> StateSpace {
        let StateSpace { a, b, c, d } = filter.reading(&self.measurements);
        StateSpace { a: a * self.speed, b: b * self.speed, c: c * self.estimate, d: d * self.estimate }
    }
}

/// Darouach's (52): with the state [x; d(k−1)], or [x; ∫d], an unknown input is a free variable of a wide pencil.
pub fn absorbing_unknown_inputs(plant: &Plant) -> Plant {
    let width = plant.states() + plant.unknown_inputs();
    let widen = |matrix: &Matrix| matrix.clone().resize_horizontally(width, 0.0);
    plant.map(|letter, matrix| match letter {
        Letter::E => hcat(&[matrix, &-&plant.bd]),
        Letter::A | Letter::C | Letter::L => widen(matrix),
        Letter::Bd | Letter::Dd => zeros(matrix.nrows(), 0),
        _ => matrix.clone(),
    })
}

/// The largest modulus of each entry over the set, so that a coupling counts even if it vanishes at the centre.
/// In discrete time A − E stands for A.
fn envelope(family: &Family, time: Time) -> Plant {
    let in_rates = |plant: Plant| Plant { a: &plant.a - &plant.e * time.rest(), ..plant };
    let corners = family.corners.iter().map(|corner| absorbing_unknown_inputs(&in_rates(family.at(corner))));
    let start = absorbing_unknown_inputs(&family.base).zeroed();
    corners.fold(start, |most, plant| most.map(|letter, matrix| matrix.sup(&plant[letter].abs())))
}
