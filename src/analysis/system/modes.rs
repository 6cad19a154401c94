//! Stability decisions, and the split of a system into its stable modes and the others.

use crate::linalg::{Complex, Matrix, Schur, Svd, columns, eigenvalues, largest_entry, part};
use crate::model::{StateSpace, Time, figure, pole_figure};

/// A pole closer to the boundary than this, relative to the balanced A, cannot be told from one on it.
const BOUNDARY: f64 = 1e-13;

/// The least stable pole of a system.
#[derive(Clone, Copy, Debug)]
pub struct Stability {
    pub pole: Complex,
    /// Its distance inside the stable region, relative to the balanced A; negative outside.
    pub margin: f64,
}

impl Stability {
    pub fn holds(&self) -> bool {
        self.margin > BOUNDARY
    }

    /// Such as `it has a pole at 0.5`.
    pub fn describe(&self, time: Time) -> String {
        let modulus = format!(", of modulus {}", figure(self.pole.norm()));
        let remark = match (self.margin.abs() <= BOUNDARY, time) {
            (true, _) => ", on the stability boundary",
            (false, Time::Discrete) if self.pole.im != 0.0 => &modulus,
            _ => "",
        };
        format!("it has a pole at {}{remark}", pole_figure(self.pole))
    }

    /// Whether the pole is stable, but by so little that a rounding of the data could change that.
    pub fn is_close_call(&self) -> bool {
        self.holds() && self.margin < 1e3 * BOUNDARY
    }
}

/// `a` should be balanced. `None` if its eigenvalues cannot be computed.
pub fn stability(a: &Matrix, time: Time) -> Option<Stability> {
    let size = reference_size(a, time);
    let each = eigenvalues(a)?.into_iter().map(|pole| Stability { pole, margin: -time.instability(pole) / size });
    let without_poles = Stability { pole: Complex::default(), margin: 1.0 };
    Some(each.min_by(|one, other| one.margin.total_cmp(&other.margin)).unwrap_or(without_poles))
}

fn reference_size(a: &Matrix, time: Time) -> f64 {
    let size = largest_entry(a);
    if time == Time::Discrete || size == 0.0 { size.max(1.0) } else { size }
}

/// The moduli of the slowest and the fastest pole, leaving out those at the origin; (1, 1) if that leaves none.
pub fn speed_range(poles: &[Complex]) -> (f64, f64) {
    let fastest = poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max);
    let moving = poles.iter().map(|pole| pole.norm()).filter(|&speed| speed > 1e-13 * fastest);
    if fastest > 0.0 { (moving.fold(fastest, f64::min), fastest) } else { (1.0, 1.0) }
}

/// A system in coordinates where A is block upper triangular, with the modes that are not stable first.
#[derive(Clone, Debug)]
pub struct Modes {
    pub system: StateSpace,
    pub unstable: usize,
}

impl Modes {
    /// The sound ways to split a balanced system: first with the stable neighbours of boundary poles, since rounding
    /// scatters a repeated pole to both sides of the boundary, and then without them.
    pub fn splits(system: &StateSpace, time: Time) -> Vec<Self> {
        let Some(schur) = Schur::new(&system.a) else { return Vec::new() };
        let (poles, size) = (schur.eigenvalues(), reference_size(&system.a, time));
        let outside = |pole: &Complex| time.instability(*pole) > -10.0 * BOUNDARY * size;
        let scatter = |pole: &Complex| {
            let beyond = time.instability(*pole);
            (1e-7 * size).max(if beyond < 1e-3 * size { 6.0 * beyond } else { 0.0 })
        };
        let near = |pole: &Complex| poles.iter().any(|other| outside(other) && (pole - other).norm() <= scatter(other));
        let mut choices: Vec<Vec<bool>> = vec![poles.iter().map(near).collect(), poles.iter().map(outside).collect()];
        choices.dedup();
        choices.iter().filter_map(|chosen| Self::split(system, &schur, chosen, size)).collect()
    }

    fn split(system: &StateSpace, schur: &Schur, chosen: &[bool], size: f64) -> Option<Self> {
        let (n, unstable) = (system.order(), chosen.iter().filter(|&&yes| yes).count());
        if unstable == 0 || unstable == n {
            return Some(Self { system: system.clone(), unstable });
        }
        let basis = schur.invariant_basis(chosen)?;
        let system = system.transformed(&basis.transpose(), &basis);
        (largest_entry(&part(&system.a, unstable..n, 0..unstable)) <= 1e-11 * size).then_some(Self { system, unstable })
    }

    /// The least stable mode that is not stable and that the outputs do not see, by the orthogonal staircase.
    pub fn undetectable(&self, time: Time) -> Option<Complex> {
        let (k, size) = (self.unstable, reference_size(&self.system.a, time));
        let mut a = part(&self.system.a, 0..k, 0..k);
        let mut seen = columns(&self.system.c, 0..k);
        for (mut row, whole) in seen.row_iter_mut().zip(self.system.c.row_iter()) {
            row *= size / whole.norm().max(f64::MIN_POSITIVE.sqrt());
        }
        while !a.is_empty() {
            let svd = Svd::relative_to(&seen, size)?;
            if svd.rank == 0 {
                break;
            }
            let hidden = svd.kernel();
            seen = svd.row_space() * &a * &hidden;
            a = hidden.transpose() * &a * &hidden;
        }
        let poles = eigenvalues(&a)?.into_iter().filter(|&pole| time.instability(pole) > -10.0 * BOUNDARY * size);
        poles.max_by(|&one, &other| time.instability(one).total_cmp(&time.instability(other)))
    }
}
