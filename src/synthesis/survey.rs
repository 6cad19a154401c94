//! The facts about a plant that decide which methods apply.

use crate::linalg::Complex;
use crate::model::{Method, Problem};

/// `None` marks a fact that has no meaning for this plant, or that could not be decided.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub rank_e: Option<usize>,
    pub regular: Option<bool>,
    /// 0 for an invertible E, 1 for a plant free of impulses, and so on.
    pub index: Option<usize>,
    /// The finite poles at the centre of the uncertainty set.
    pub poles: Vec<Complex>,
    /// Whether a search of the whole uncertainty set found only stable plants.
    pub stable: Option<bool>,
    /// The offending pole and where it lies, when `stable` is false.
    pub instability: Option<String>,
    pub detectable: Option<bool>,
    pub impulse_observable: Option<bool>,
    /// How many powers of ten lie between the units of the states, and between those of the equations.
    pub state_spread: f64,
    pub equation_spread: f64,
    /// The scalar unknowns, the largest inequality and the bytes of memory of the LMI of the problem's own method.
    pub lmi_unknowns: usize,
    pub lmi_largest_block: usize,
    pub lmi_memory: f64,
    pub methods: Vec<MethodFit>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct MethodFit {
    pub method: Method,
    /// Why the method does not apply; `None` if it does.
    pub obstacle: Option<String>,
}

pub fn survey(_problem: &Problem) -> Survey {
    unimplemented!()
}
