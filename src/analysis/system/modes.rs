//! Stability decisions, and the split of a system into its stable modes and the others.

use crate::linalg::{Complex, Matrix, Schur, Svd, columns, eigenvalues, inverse, largest_entry, part, product};
use crate::model::{StateSpace, Time, figure, pole_figure};

/// A pole closer to the boundary than this, relative to the balanced A, cannot be told from one on it.
const BOUNDARY: f64 = 1e-13;

/// An eigenvalue smaller than this, relative to its matrix, has too few correct digits to judge.
const RESOLVED: f64 = 1e-10;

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
    let least = least_stable(a, time, 0.0)?;
    if least.holds() || time == Time::Discrete || least.pole.norm() > RESOLVED * largest_entry(a) {
        return Some(least);
    }
    Some(of_stiff_system(a).unwrap_or(least))
}

/// Among the eigenvalues that are at least `share` of the matrix in size.
fn least_stable(a: &Matrix, time: Time, share: f64) -> Option<Stability> {
    let size = reference_size(a, time);
    let poles = eigenvalues(a)?.into_iter().filter(|pole| pole.norm() >= share * size);
    let each = poles.map(|pole| Stability { pole, margin: -time.instability(pole) / size });
    let without_poles = Stability { pole: Complex::default(), margin: 1.0 };
    Some(each.min_by(|one, other| one.margin.total_cmp(&other.margin)).unwrap_or(without_poles))
}

/// Poles that are too slow to resolve beside the fast ones are the large eigenvalues of the inverse, if the entries of
/// `a` determine that well (Skeel's condition number).
fn of_stiff_system(a: &Matrix) -> Option<Stability> {
    let inverse = inverse(a)?;
    let condition = product(&inverse.abs(), &a.abs()).diagonal().amax();
    if condition > 1e8 || largest_entry(a) * largest_entry(&inverse) > RESOLVED.powi(-2) {
        return None;
    }
    let (fast, slow) =
        (least_stable(a, Time::Continuous, RESOLVED)?, least_stable(&inverse, Time::Continuous, RESOLVED)?);
    Some(if fast.margin < slow.margin { fast } else { Stability { pole: slow.pole.inv(), ..slow } })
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
    /// The sound ways to split a balanced system: rounding scatters a repeated pole to both sides of the boundary,
    /// so first with the stable neighbours that a slight shake of A moves, and then without them.
    pub fn splits(system: &StateSpace, time: Time) -> Vec<Self> {
        let Some(schur) = Schur::new(&system.a) else { return Vec::new() };
        let (poles, size) = (schur.eigenvalues(), reference_size(&system.a, time));
        let outside = |pole: &Complex| time.instability(*pole) > -10.0 * BOUNDARY * size;
        let scatter = |pole: &Complex| {
            let beyond = time.instability(*pole);
            (1e-7 * size).max(if beyond < 1e-3 * size { 6.0 * beyond } else { 0.0 })
        };
        let mut rng = fastrand::Rng::with_seed(1);
        let shaken = eigenvalues(&system.a.map(|entry| entry + 1e-14 * size * (rng.f64() - 0.5))).unwrap_or_default();
        let is_firm =
            |pole: &Complex| shaken.iter().any(|other| (pole - other).norm() < -0.02 * time.instability(*pole));
        let near = |pole: &Complex| {
            outside(pole)
                || (!is_firm(pole)
                    && poles.iter().any(|other| outside(other) && (pole - other).norm() <= scatter(other)))
        };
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
        // In a stiff system that is surely not singular, a slow pole is no rounded zero.
        let is_stiff = time == Time::Continuous && of_stiff_system(&self.system.a).is_some();
        let tolerance = size * if is_stiff { 4e-15 } else { 10.0 * BOUNDARY };
        let poles = eigenvalues(&a)?.into_iter().filter(|&pole| time.instability(pole) > -tolerance);
        let least_stable = poles.max_by(|&one, &other| time.instability(one).total_cmp(&time.instability(other)))?;
        Some(if least_stable.norm() > tolerance { least_stable } else { Complex::default() })
    }
}
