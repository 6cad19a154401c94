//! What output calls each signal: its name, or else a letter and a number.

use super::Problem;
use crate::linalg::is_identity;

fn labels(names: &[String], letter: char, count: usize) -> Vec<String> {
    if names.is_empty() { (1..=count).map(|index| format!("{letter}{index}")).collect() } else { names.to_vec() }
}

impl Problem {
    pub(crate) fn state_names(&self) -> Vec<String> {
        labels(&self.description().names.states, 'x', self.family().base.states())
    }

    /// The measurements, and then the known inputs.
    pub(crate) fn filter_input_names(&self) -> Vec<String> {
        let (names, plant) = (&self.description().names, &self.family().base);
        [labels(&names.measurements, 'y', plant.measurements()), labels(&names.inputs, 'u', plant.known_inputs())]
            .concat()
    }

    /// Estimates that are the states share their names.
    pub(crate) fn estimate_names(&self) -> Vec<String> {
        let (names, plant) = (&self.description().names, &self.family().base);
        let are_states = names.estimates.is_empty() && is_identity(&plant.l) && names.states.len() == plant.estimates();
        labels(if are_states { &names.states } else { &names.estimates }, 'z', plant.estimates())
    }
}
