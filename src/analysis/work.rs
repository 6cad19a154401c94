//! Budgets that count work instead of time, so that the same input gives the same result on any machine.
//!
//! The unit is about a second of one core. Every cost is a rough fit that depends on sizes alone.

use crate::check::system::Driven;
use crate::sdp::Size;

#[derive(Clone, Copy, Debug)]
pub struct Budget(pub f64);

impl Budget {
    /// Takes `cost` from the budget, unless that much is not left.
    pub fn affords(&mut self, cost: f64) -> bool {
        let enough = cost <= self.0;
        self.0 -= if enough { cost } else { 0.0 };
        enough
    }

    /// Takes `cost` from the budget for work that is done in any case.
    pub fn spend(&mut self, cost: f64) {
        self.0 -= cost;
    }

    pub fn is_spent(self) -> bool {
        self.0 <= 0.0
    }
}

/// One solve by the structured solver, if each inequality holds `coupled` of the scalar unknowns.
pub fn lmi(size: &Size, coupled: usize) -> f64 {
    let (shared, local) = (size.shared_unknowns as f64, size.unknowns_per_vertex as f64);
    let blocks: f64 = size.blocks_per_vertex.iter().map(|&order| 2e-4 + 1.5e-7 * (order as f64).powi(3)).sum();
    let factors = |own: f64, coupled: f64| 8e-10 * own * (own * own / 3.0 + own * coupled + coupled * coupled);
    factors(shared, 0.0) + size.vertices as f64 * (factors(local, shared) + blocks + 1e-7 * (coupled as f64).powi(2))
}

/// One Gramian.
pub fn lyapunov(order: usize) -> f64 {
    let order = order as f64;
    3e-5 + order * order * (6e-7 + 8e-9 * order)
}

/// One Kalman filter, or one H∞ norm.
pub fn riccati(order: usize) -> f64 {
    5.0 * lyapunov(order)
}

/// One product of two coefficients of enclosures.
fn term_product(order: usize) -> f64 {
    3e-7 + 1e-10 * (order as f64).powi(3)
}

fn term_count(system: &Driven) -> f64 {
    let parts = [&system.system.a, &system.system.b, &system.system.c, &system.covariance];
    parts.map(|part| part.coefficients().count()).into_iter().max().unwrap_or(1) as f64
}

/// Building this error system on a cell, which takes an exponential if it is `sampled`.
pub fn enclosure(system: &Driven, sampled: bool) -> f64 {
    let products = if sampled { 60.0 } else { 12.0 };
    let width = if system.system.a.precision().wide { 6.0 } else { 1.0 };
    1e-3 + products * width * term_count(system).powf(1.6) * term_product(system.system.order())
}

/// The dissipation inequality for a storage matrix of so many `terms`.
pub fn inequality(system: &Driven, terms: usize, is_gain: bool) -> f64 {
    let (terms, order) = (terms as f64, system.system.order());
    let squares = if is_gain { 2.0 * terms * terms * term_product(order / 3) } else { 0.0 };
    2e-3 + squares + (6.0 * term_count(system) + 20.0) * terms * term_product(order)
}
