//! Zeros of the determinant with one variable on the unit circle.
//!
//! By the theorem of DeCarlo and Strintzis, a system is acceptable and stable exactly if the slices at z = 1 and at
//! w = 1 have full degree and all their roots inside the unit circle, and no zero lies on the torus.
//!
//! The roots here are eigenvalues, and rounding scatters a repeated one. They are accurate in the units of
//! [`Roesser::balanced_at_resonances`] unless the data themselves leave them in doubt, and are never evidence.

use std::f64::consts::PI;
use std::fmt;

use super::structure::Degrees;
use super::system::{Axis, Frequency, Roesser};
use crate::linalg::{Complex, complex, eigenvalues, real_form};
use crate::model::figure;

/// Roots are found as seen from this value. It is real, so conjugates stay conjugates, and unstable, so a root that
/// spoils the others by lying close to it decides the question anyway.
const VIEWPOINT: f64 = 2.236_067_977;

/// A root this close to the unit circle lies on it, to working accuracy.
const MARGIN: f64 = 1e-13;

/// A zero this near to the unit circle multiplies a signal by twenty or more, so that a chain of them upsets the units.
const RESONANT: f64 = 0.05;

pub(super) const SLICES: usize = 24;

/// A root in the variable of `axis`, with the other variable on the unit circle at `angle`.
#[derive(Clone, Copy, Debug)]
pub struct Zero {
    axis: Axis,
    pub angle: f64,
    root: Complex,
}

impl Zero {
    pub fn modulus(&self) -> f64 {
        self.root.norm()
    }

    pub fn is_unstable(&self) -> bool {
        self.modulus() >= 1.0 - MARGIN
    }

    /// The nearest point of the torus.
    pub(super) fn frequency(&self) -> Frequency {
        self.point().map(Complex::arg)
    }

    pub fn point(&self) -> [Complex; 2] {
        let mut point = [Complex::from_polar(1.0, self.angle); 2];
        point[self.axis] = self.root;
        point
    }

    /// Such as `z = 1, w = 0.5 - 2i`.
    pub fn describe(point: [Complex; 2]) -> String {
        let [z, w] = point.map(|value| {
            let noise = 1e-9 * value.norm();
            let real = figure(if value.re.abs() < noise { 0.0 } else { value.re });
            let sign = if value.im < 0.0 { '-' } else { '+' };
            if value.im.abs() > noise { format!("{real} {sign} {}i", figure(value.im.abs())) } else { real }
        });
        format!("z = {z}, w = {w}")
    }
}

impl fmt::Display for Zero {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&Self::describe(self.point()))
    }
}

/// The roots of one slice together with their conjugates. `None` if the eigenvalue iteration fails.
fn paired_roots(system: &Roesser, degrees: Degrees, axis: Axis, angle: f64) -> Option<Vec<Complex>> {
    let viewpoint = Complex::new(VIEWPOINT, 0.0);
    let Some(resolvent) = system.resolvent(Zero { axis, angle, root: viewpoint }.point()) else {
        return Some(vec![viewpoint; 2 * degrees[axis].max(1)]);
    };
    // A step δ from the viewpoint multiplies the determinant by det(I + δ T).
    let states = system.dynamic(axis);
    let t = resolvent.select_rows(&states) * complex(&system.e.select_columns(&states));
    let mut values = if t.len() == 1 { vec![t[0], t[0].conj()] } else { eigenvalues(&real_form(&t))? };
    values.sort_by(|first, second| second.norm().total_cmp(&first.norm()));
    values.truncate(2 * degrees[axis]);
    let root = |value: Complex| if value.norm() > 1e-100 { viewpoint - value.inv() } else { f64::INFINITY.into() };
    Some(values.into_iter().map(root).collect())
}

/// The moduli of the roots in the variable of `axis`, each twice, with the other variable at `angle`.
pub fn root_moduli(system: &Roesser, degrees: Degrees, axis: Axis, angle: f64) -> Option<Vec<f64>> {
    Some(paired_roots(system, degrees, axis, angle)?.into_iter().map(Complex::norm).collect())
}

impl Roesser {
    /// The zeros of one slice whose modulus is at least `least`. `None` if the eigenvalue iteration fails.
    pub fn zeros_beyond(&self, degrees: Degrees, axis: Axis, angle: f64, least: f64) -> Option<Vec<Zero>> {
        let roots = paired_roots(self, degrees, axis, angle)?;
        let real_slice = angle == 0.0 || angle == PI;
        let upper = roots.into_iter().filter(|root| root.norm() >= least && root.im >= 0.0);
        let choose = |root: Complex| {
            let [first, second] = [root, root.conj()].map(|root| Zero { axis, angle, root });
            let residual = |zero: Zero| self.pencil(zero.point()).lu().determinant().norm();
            if !real_slice && residual(second) < residual(first) { second } else { first }
        };
        Some(upper.map(choose).collect())
    }

    /// The frequencies of up to `most` zeros near the torus, on the real slices, the nearest first.
    pub(super) fn resonances(&self, degrees: Degrees, most: usize) -> Vec<Frequency> {
        let slices = [(0, 0.0), (1, 0.0), (0, PI), (1, PI)].into_iter();
        let near = slices.filter_map(|(axis, angle)| self.zeros_beyond(degrees, axis, angle, 1.0 - RESONANT));
        let mut zeros: Vec<Zero> = near.flatten().filter(|zero| zero.modulus() < 1.0 + RESONANT).collect();
        zeros.sort_by(|first, second| (first.modulus() - 1.0).abs().total_cmp(&(second.modulus() - 1.0).abs()));
        // A real slice gives each root twice.
        zeros.iter().step_by(2).take(most).map(Zero::frequency).collect()
    }
}

fn radius(system: &Roesser, degrees: Degrees, axis: Axis, angle: f64) -> Option<f64> {
    Some(root_moduli(system, degrees, axis, angle)?.into_iter().fold(0.0, f64::max))
}

/// The radius and angle of the best slice that a pattern search from `angle` finds.
fn climb(system: &Roesser, degrees: Degrees, axis: Axis, mut angle: f64, mut step: f64) -> Option<(f64, f64)> {
    let mut best = radius(system, degrees, axis, angle)?;
    // Near its maximum the radius is a parabola, so there is no use in steps much shorter than the margin.
    while step > (0.01 * (1.0 - best).abs()).max(1e-12) && best < 1.0 {
        for trial in [angle - step, angle + step] {
            let value = radius(system, degrees, axis, trial)?;
            if value > best {
                (best, angle) = (value, trial);
            }
        }
        step /= 2.0;
    }
    Some((best, angle))
}

/// The zero of the largest modulus that a search finds, which looks closely at the `suspect` point too. An unstable
/// zero at z = 1 or w = 1 is preferred. The inner `None` means that there is no zero, the outer one a failure.
pub fn outermost_zero(system: &Roesser, degrees: Degrees, suspect: Option<Frequency>) -> Option<Option<Zero>> {
    let mut found = Vec::new();
    for axis in 0..2 {
        found.push((radius(system, degrees, axis, 0.0)?, axis, 0.0));
    }
    if found.iter().all(|slice| slice.0 < 1.0 - MARGIN) {
        let spacing = PI / SLICES as f64;
        for axis in (0..2).filter(|&axis| degrees[axis] > 0) {
            let mut start = (0.0, 0.0);
            for angle in (0..=SLICES).map(|slice| slice as f64 * spacing) {
                let value = radius(system, degrees, axis, angle)?;
                start = if value > start.0 { (value, angle) } else { start };
            }
            for (angle, step) in [(start.1, spacing / 2.0)].into_iter().chain(suspect.map(|at| (at[1 - axis], 1e-4))) {
                let (value, angle) = climb(system, degrees, axis, angle, step)?;
                found.push((value, axis, angle));
            }
        }
    }
    let (value, axis, angle) = found.into_iter().max_by(|first, second| first.0.total_cmp(&second.0))?;
    let zeros = system.zeros_beyond(degrees, axis, angle, value * (1.0 - 1e-9))?;
    Some(zeros.into_iter().max_by(|first, second| first.modulus().total_cmp(&second.modulus())))
}
