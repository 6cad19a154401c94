//! Inverses, exponentials and the elementary functions, all by power series with a bound on the tail.
//!
//! The standard library and Gaussian elimination only supply guesses. A poor guess costs width, never truth. Each
//! function returns `None` when its series does not converge on the whole cube, as across a pole.

use super::rounding::{bound_product, perron, share_lost, upwards};
use super::{Enclosure, Monomial, Term};
use crate::linalg::{Matrix, eye, inverse_guess, is_finite};

/// Enough for a series that gains a bit with each term, at 31 digits.
const MOST_TERMS: usize = 120;
/// The exponential's series starts from a step at which the matrix of moduli has about this spectral radius.
const SHORT_STEP: f64 = 0.5;

impl Enclosure {
    /// The quotient of two small whole numbers. The remainder of a rounded quotient is a double, which `mul_add` finds.
    fn ratio(numerator: f64, denominator: f64) -> Self {
        let high = numerator / denominator;
        let low = (-high).mul_add(denominator, numerator) / denominator;
        let mut ratio = Self::zeros(1, 1);
        ratio.insert(Monomial::ONE, Term { high: eye(1) * high, low: Some(eye(1) * low) });
        ratio.widened(&(eye(1) * (f64::EPSILON * low.abs())))
    }

    /// `first (I + r₁ X + r₁ r₂ X² + …)`, where X is this matrix, and rⱼ = `ratio(j)` is a quotient within ±1.
    ///
    /// After any term, the tail is at most that term's magnitude times |X| + |X|² + ….
    fn series(&self, first: &Self, ratio: impl Fn(f64) -> (f64, f64)) -> Option<Self> {
        let powers = sum_of_powers(&self.magnitude())?;
        let (mut term, mut sum) = (first.clone(), first.clone());
        for j in 1..=MOST_TERMS {
            let (numerator, denominator) = ratio(j as f64);
            term = &term * self;
            if numerator != denominator {
                term = term.times(&Self::ratio(numerator, denominator));
            }
            sum = sum + &term;
            let tail = bound_product(&term.magnitude(), &powers);
            let noise = sum.magnitude() * share_lost(1, sum.precision.wide) + &sum.radius * 0.1;
            if j == MOST_TERMS || tail.iter().zip(&noise).all(|(tail, noise)| tail <= noise) {
                return Some(sum.widened(&tail));
            }
        }
        None
    }

    /// With a guess Z and F = I − M Z, the inverse is Z (I + F + F² + …). Convergence shows that M is invertible.
    pub fn inverse(&self) -> Option<Self> {
        let left_by = |guess: &Self| Self::identity(self.nrows()) - self * guess;
        let start = Self::exact(&inverse_guess(&self.centre())?);
        let guess = self.taylor_guess(start, |guess| Some(guess + guess * left_by(guess)))?;
        left_by(&guess).series(&guess, |_| (1.0, 1.0))
    }

    /// An exact polynomial near the Taylor series of a function of this matrix, by Newton's `step`, which doubles the
    /// terms that are right. From a constant guess a series would bound its tail far too loosely.
    fn taylor_guess(&self, mut guess: Self, step: impl Fn(&Self) -> Option<Self>) -> Option<Self> {
        let steps = if self.degree() == 0 { 0 } else { (self.precision.degree + 1).next_power_of_two().ilog2() };
        for _ in 0..steps {
            guess = step(&guess)?;
            guess.radius.fill(0.0);
        }
        Some(guess)
    }

    /// An estimate, from above, of the spectral radius of the moduli.
    pub fn speed(&self) -> f64 {
        let moduli = self.magnitude();
        let vector = perron(&moduli);
        (&moduli * &vector).component_div(&vector).iter().copied().fold(0.0, f64::max)
    }

    /// How often to halve this matrix before [`Enclosure::short_growth`] serves it.
    pub fn halvings(&self) -> i32 {
        (self.speed() / SHORT_STEP).log2().ceil().clamp(0.0, 200.0) as i32
    }

    /// exp(M) − I for a small M. Leaving out the I keeps the digits of a slow mode.
    pub fn short_growth(&self) -> Option<Self> {
        self.series(self, |j| (1.0, j + 1.0))
    }

    /// exp(M) − I. With G that for half the step, it is 2 G + G².
    pub fn growth(&self) -> Option<Self> {
        let halvings = self.halvings();
        let short = self.halved(halvings).short_growth()?;
        Some((0..halvings).fold(short, |growth, _| &growth + &growth + &growth * &growth))
    }

    /// This matrix over 2^`times`, for up to 200 times.
    pub fn halved(&self, times: i32) -> Self {
        self.scaled((0..times).fold(1.0, |factor, _| factor / 2.0))
    }

    pub fn exp(&self) -> Option<Self> {
        Some(self.growth()? + Self::identity(self.nrows()))
    }

    /// The rotation [cos −sin; sin cos] by this number, less I.
    pub fn turn(&self) -> Option<Self> {
        let zero = Self::zeros(1, 1);
        Self::grid(&[&[&zero, &-self], &[self, &zero]]).growth()
    }

    pub fn sin(&self) -> Option<Self> {
        Some(self.turn()?.part(1..2, 0..1))
    }

    pub fn cos(&self) -> Option<Self> {
        Some(self.turn()?.part(0..1, 0..1) + Self::number(1.0))
    }

    fn guess(&self, function: fn(f64) -> f64) -> Self {
        Self::number(function(self.centre()[0])).with_precision(self.precision)
    }

    /// For a positive guess r and x = r² (1 + δ), the root is r (1 + δ/2 − δ²/8 + …). The guess is positive at the
    /// centre, and its inverse shows that it never vanishes.
    pub fn sqrt(&self) -> Option<Self> {
        if self.is_zero() {
            return Some(self.clone());
        }
        let root =
            self.taylor_guess(self.guess(f64::sqrt), |root| Some((root + self * root.inverse()?).scaled(0.5)))?;
        let inverse = root.inverse().filter(|_| root.centre()[0] > 0.0)?;
        ((self - &root * &root) * &inverse * &inverse).series(&root, |j| (3.0 - 2.0 * j, 2.0 * j))
    }

    /// For a guess l and x = exp(l) (1 + δ), the logarithm is l + δ − δ²/2 + ….
    pub fn log(&self) -> Option<Self> {
        let excess_over = |near: &Self| Some(self * (-near).exp()? - Self::number(1.0));
        let near = self.taylor_guess(self.guess(f64::ln), |near| Some(near + excess_over(near)?))?;
        let excess = excess_over(&near)?;
        Some(excess.series(&excess, |j| (-j, j + 1.0))? + near)
    }

    /// Turn the point (1, x) back by a guess a. If it then lies to the right, at the slope δ, the angle is
    /// a + δ − δ³/3 + ….
    pub fn atan(&self) -> Option<Self> {
        let near = self.guess(|x| x.atan().clamp(-1.57, 1.57));
        let (cos, sin) = (near.cos()?, near.sin()?);
        let run = &cos + self * &sin;
        // The inverse shows that the run never vanishes, so that its sign at one point is its sign everywhere.
        let slope = (self * &cos - sin) * run.inverse()?;
        let is_right = run.centre()[0] > 2.0 * run.radius[0];
        Some((&slope * &slope).series(&slope, |j| (1.0 - 2.0 * j, 2.0 * j + 1.0)).filter(|_| is_right)? + near)
    }
}

/// A matrix G ≥ R + R² + …, for R with no negative entry.
///
/// The test is (I + G) R ≤ G. By induction G then exceeds every partial sum. The guess is the sum for a slightly larger
/// R, by doubling.
fn sum_of_powers(moduli: &Matrix) -> Option<Matrix> {
    const ROOM: f64 = 1.02;
    const DOUBLINGS: usize = 14;
    let mut power = moduli * ROOM;
    let mut sum = power.clone();
    for _ in 0..DOUBLINGS {
        let needed = upwards(bound_product(&sum, moduli) + moduli);
        if is_finite(&sum) && needed.iter().zip(&sum).all(|(needed, sum)| needed <= sum) {
            return Some(sum);
        }
        sum += bound_product(&sum, &power);
        power = bound_product(&power, &power);
    }
    None
}
