//! Which poles are stable. Exact zeros first cut A into diagonal blocks, and each block is judged in its own units.

use super::Coordinates;
use crate::linalg::{
    Complex, Matrix, Schur, complex, eigenvalues, equalise, hessenberg_form, inverse, largest_entry, part,
    principal_part, product, reciprocals, scale_columns, scale_rows, shifted_solve, triangular_blocks,
};
use crate::model::{Time, figure, pole_figure};

/// A pole closer to the boundary than this, relative to its block of A, cannot be told from one on it.
const BOUNDARY: f64 = 1e-13;

/// An eigenvalue smaller than this, relative to its matrix, has too few correct digits to judge.
const RESOLVED: f64 = 1e-10;

/// The inverse tells the slow poles up to this condition number.
const WELL_DETERMINED: f64 = 1e8;

/// Rounding the data and finding the poles changes a block by up to this share.
const ROUNDING: f64 = 1e-14;

/// The share of a block that may couple its two kinds of modes after they were separated.
const SEPARATED: f64 = 1e-11;

/// The least stable pole of a system.
#[derive(Clone, Copy, Debug)]
pub struct Stability {
    pub pole: Complex,
    /// Its distance inside the stable region, relative to its block of A; negative outside.
    pub margin: f64,
}

impl Stability {
    const WITHOUT_POLES: Self = Self { pole: Complex::new(0.0, 0.0), margin: 1.0 };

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

/// The pole of `a` that lies furthest out, and the least margin of any. Units do not matter. `None` if the eigenvalues
/// cannot be computed.
pub fn stability(a: &Matrix, time: Time) -> Option<Stability> {
    let rates = time.rates(a);
    let of_block = |indices: &Vec<usize>| Block::new(principal_part(&rates, indices), time).stability();
    let each: Vec<Stability> = triangular_blocks(a).iter().map(of_block).collect::<Option<_>>()?;
    let Some(tightest) = each.iter().min_by(|one, other| one.margin.total_cmp(&other.margin)) else {
        return Some(Stability::WITHOUT_POLES);
    };
    let alike = each.iter().filter(|one| one.holds() == tightest.holds());
    let furthest = alike.max_by(|one, other| time.instability(one.pole).total_cmp(&time.instability(other.pole)))?;
    Some(Stability { margin: if tightest.holds() { tightest.margin } else { furthest.margin }, ..*furthest })
}

/// The moduli of the slowest and the fastest pole, leaving out those at the origin; (1, 1) if that leaves none.
pub fn speed_range(poles: &[Complex]) -> (f64, f64) {
    let fastest = poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max);
    let moving = poles.iter().map(|pole| pole.norm()).filter(|&speed| speed > BOUNDARY * fastest);
    if fastest > 0.0 { (moving.fold(fastest, f64::min), fastest) } else { (1.0, 1.0) }
}

/// An irreducible diagonal block of [`Time::rates`], balanced.
pub(super) struct Block {
    rates: Matrix,
    units: Vec<f64>,
    time: Time,
    /// What its rounding errors are in proportion to.
    size: f64,
}

impl Block {
    pub fn new(mut rates: Matrix, time: Time) -> Self {
        let units = equalise(&mut rates);
        let size = largest_entry(&rates).max(time.rest()).max(f64::MIN_POSITIVE);
        Self { rates, units, time, size }
    }

    fn stability(&self) -> Option<Stability> {
        let least = self.least_stable(0.0)?;
        if least.holds() || self.time == Time::Discrete || least.pole.norm() > RESOLVED * self.size {
            return Some(least);
        }
        Some(self.of_stiff_system().unwrap_or(least))
    }

    /// Among the eigenvalues that are at least `share` of the block in size.
    fn least_stable(&self, share: f64) -> Option<Stability> {
        let resolved = eigenvalues(&self.rates)?.into_iter().filter(|rate| rate.norm() >= share * self.size);
        let poles = resolved.map(|rate| rate + self.time.rest());
        let each = poles.map(|pole| Stability { pole, margin: -self.time.instability(pole) / self.size });
        Some(each.min_by(|one, other| one.margin.total_cmp(&other.margin)).unwrap_or(Stability::WITHOUT_POLES))
    }

    /// Poles that are too slow to resolve beside the fast ones are the large eigenvalues of the inverse, if the entries
    /// determine that well (Skeel's condition number).
    fn of_stiff_system(&self) -> Option<Stability> {
        let inverse = inverse(&self.rates)?;
        let condition = product(&inverse.abs(), &self.rates.abs()).diagonal().amax();
        if condition > WELL_DETERMINED || self.size * largest_entry(&inverse) > RESOLVED.powi(-2) {
            return None;
        }
        let (fast, slow) = (self.least_stable(RESOLVED)?, Self::new(inverse, self.time).least_stable(RESOLVED)?);
        Some(if fast.margin < slow.margin { fast } else { Stability { pole: slow.pole.inv(), ..slow } })
    }

    /// The number of modes that are not surely stable and, if it has others too, coordinates with those first.
    pub fn split(&self) -> Option<(usize, Option<Coordinates>)> {
        if self.stability()?.holds() {
            return Some((0, None));
        }
        let (n, schur, form) = (self.rates.nrows(), Schur::new(&self.rates)?, hessenberg_form(self.rates.clone()));
        let rates = schur.eigenvalues();
        // Conjugates must get the same answer.
        let upper = |rate: &Complex| Complex::new(rate.re, rate.im.abs());
        let chosen: Vec<bool> = rates.iter().map(|rate| !self.is_surely_stable(upper(rate), &form)).collect();
        let count = chosen.iter().filter(|&&yes| yes).count();
        if count == 0 || count == n {
            return Some((count, None));
        }
        let basis = schur.invariant_basis(&chosen)?.map(|entry| if entry.abs() < ROUNDING { 0.0 } else { entry });
        let left_over = part(&product(&basis.transpose(), &product(&self.rates, &basis)), count..n, 0..count);
        let to_new = scale_columns(&basis.transpose(), &reciprocals(&self.units));
        let change = Coordinates { to_new, to_old: scale_rows(&self.units, &basis) };
        (largest_entry(&left_over) <= SEPARATED * self.size).then_some((count, Some(change)))
    }

    /// Rounding scatters a repeated pole over a whole disc, on all of which the resolvent is as large as at a pole.
    /// So a pole is surely stable if the resolvent is smaller somewhere on the way from it to the boundary.
    fn is_surely_stable(&self, rate: Complex, hessenberg: &Matrix) -> bool {
        let pole = rate + self.time.rest();
        let depth = -self.time.instability(pole);
        let outwards = Complex::from_polar(1.0, if self.time == Time::Discrete { pole.arg() } else { 0.0 });
        let mut rng = fastrand::Rng::with_seed(1);
        let probe = complex(&Matrix::from_fn(hessenberg.nrows(), 1, |_, _| 2.0 * rng.f64() - 1.0));
        let is_no_pole = |share: f64| {
            shifted_solve(hessenberg, rate + outwards * (share * depth), &probe).norm() * ROUNDING * self.size < 1.0
        };
        depth > 10.0 * BOUNDARY * self.size && [0.47, 0.23, 0.79].into_iter().any(is_no_pole)
    }
}
