//! A continuous system, seen at its samples.

use super::enclosure::Enclosure;
use super::system::{Driven, System};
use crate::model::Time;

/// Each input is held over a sample, but for the noises marked `continuous`. Those drive the state all the while,
/// which gives one new noise for each state, and reach the output as a sample of their own.
///
/// `None` if the exponential cannot be enclosed.
pub fn sampled(plant: &Driven, continuous: &[bool], period: f64) -> Option<Driven> {
    let System { a, b, c, d } = &plant.system;
    let (n, noises, inputs) = (a.nrows(), plant.noises(), b.ncols());
    let is_continuous = |j: usize| j < noises && continuous[j];
    let held = b.picked(b.shape(), |i, j| (!is_continuous(j)).then_some((i, j)));
    let flowing = b.picked((n, noises), |i, j| is_continuous(j).then_some((i, j)));
    let intensity = &flowing * &plant.covariance * flowing.transposed();
    let spread = if intensity.is_zero() { 0 } else { n };

    // Van Loan: the first block row of exp([A N B; 0 −Aᵀ 0; 0 0 0] h) is [Φ, Q Φ⁻ᵀ, Γ].
    let adjoint =
        Enclosure::block_diagonal(&[&-&a.transposed().part(0..spread, 0..spread), &Enclosure::zeros(inputs, inputs)]);
    let beside = Enclosure::grid(&[&[&intensity.columns(0..spread), &held]]);
    let whole = Enclosure::grid(&[&[a, &beside], &[&Enclosure::zeros(spread + inputs, n), &adjoint]]);
    let halvings = a.scaled(period).halvings();
    let short = whole.scaled(period).halved(halvings).short_growth()?.rows(0..n);
    let (mut growth, mut hold) = (short.columns(0..n), short.columns(n + spread..n + spread + inputs));
    let step = |growth: &Enclosure| (growth + Enclosure::identity(n)).part(0..spread, 0..spread);
    let mut covariance = short.part(0..spread, n..n + spread) * step(&growth).transposed();
    for _ in 0..halvings {
        covariance = step(&growth) * &covariance * step(&growth).transposed() + &covariance;
        hold = &hold + &hold + &growth * &hold;
        growth = &growth + &growth + &growth * &growth;
    }

    let with_new_noises = |old: &Enclosure, new: &Enclosure| {
        Enclosure::grid(&[&[&old.columns(0..noises), new, &old.columns(noises..inputs)]])
    };
    let b = with_new_noises(&hold, &Enclosure::identity(n).columns(0..spread));
    let d = with_new_noises(d, &Enclosure::zeros(d.nrows(), spread));
    let covariance = Enclosure::block_diagonal(&[&plant.covariance, &covariance]);
    Some(Driven { time: Time::Discrete, system: System { a: growth, b, c: c.clone(), d }, covariance })
}
