//! State-space systems of enclosures, and the ways to join them.

use super::certificate::Change;
use super::enclosure::{Enclosure, Precision};
use super::{Rejection, require};
use crate::linalg::{Matrix, eye};
use crate::model::{StateSpace, Time};

/// `a` gives the derivative of the state or, in discrete time, its *change* in one sample: it is A − I.
#[derive(Clone, Debug)]
pub struct System {
    pub a: Enclosure,
    pub b: Enclosure,
    pub c: Enclosure,
    pub d: Enclosure,
}

impl System {
    pub fn exact(system: &StateSpace, time: Time, precision: Precision) -> Self {
        let [a, b, c, d] = system.named().map(|(_, matrix)| Enclosure::exact(matrix).with_precision(precision));
        Self::in_time(a, b, c, d, time)
    }

    /// From the A of `σx = A x + B input`.
    pub fn in_time(a: Enclosure, b: Enclosure, c: Enclosure, d: Enclosure, time: Time) -> Self {
        let a = match time {
            Time::Continuous => a,
            Time::Discrete => &a - Enclosure::identity(a.nrows()),
        };
        Self { a, b, c, d }
    }

    pub fn gain(d: Enclosure) -> Self {
        let (a, b, c) = (Enclosure::zeros(0, 0), Enclosure::zeros(0, d.ncols()), Enclosure::zeros(d.nrows(), 0));
        Self { a, b, c, d }
    }

    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    pub fn inputs(&self) -> usize {
        self.d.ncols()
    }

    pub fn outputs(&self) -> usize {
        self.d.nrows()
    }

    pub fn map(&self, change: impl Fn(&Enclosure) -> Enclosure) -> Self {
        Self { a: change(&self.a), b: change(&self.b), c: change(&self.c), d: change(&self.d) }
    }

    pub fn transposed(&self) -> Self {
        Self { a: self.a.transposed(), b: self.c.transposed(), c: self.b.transposed(), d: self.d.transposed() }
    }

    /// The system from these inputs alone.
    pub fn driven_by(&self, inputs: impl IntoIterator<Item = usize>) -> Self {
        let inputs: Vec<usize> = inputs.into_iter().collect();
        let chosen = |matrix: &Enclosure| matrix.picked((matrix.nrows(), inputs.len()), |i, j| Some((i, inputs[j])));
        Self { a: self.a.clone(), b: chosen(&self.b), c: self.c.clone(), d: chosen(&self.d) }
    }

    /// Systems side by side, each with its own inputs and outputs.
    pub fn beside(systems: &[Self]) -> Self {
        let all =
            |part: fn(&Self) -> &Enclosure| Enclosure::block_diagonal(&systems.iter().map(part).collect::<Vec<_>>());
        Self { a: all(|one| &one.a), b: all(|one| &one.b), c: all(|one| &one.c), d: all(|one| &one.d) }
    }

    /// This system's output drives `next`. This one's states come first.
    pub fn then(&self, next: &Self) -> Self {
        if next.order() == 0 && next.d.as_exact() == Some(eye(self.outputs())) {
            return self.clone();
        }
        let above = Enclosure::zeros(self.order(), next.order());
        Self {
            a: Enclosure::grid(&[&[&self.a, &above], &[&(&next.b * &self.c), &next.a]]),
            b: Enclosure::grid(&[&[&self.b], &[&(&next.b * &self.d)]]),
            c: Enclosure::grid(&[&[&(&next.d * &self.c), &next.c]]),
            d: &next.d * &self.d,
        }
    }

    /// The output of `source` drives this system. This one's states come first.
    pub fn fed_by(&self, source: &Self) -> Self {
        self.transposed().then(&source.transposed()).transposed()
    }

    /// The discrete system that Tustin's map with this step makes of a continuous one.
    pub fn bilinear(&self, step: f64) -> Result<Self, Rejection> {
        let resolvent = (Enclosure::identity(self.order()) - self.a.scaled(step).scaled(0.5)).inverse();
        let resolvent = resolvent.ok_or(Rejection("Tustin's map meets a pole"))?;
        let b = (&resolvent * &self.b).scaled(step);
        let d = &self.d + (&self.c * &b).scaled(0.5);
        Ok(Self { a: (&resolvent * &self.a).scaled(step), b, c: &self.c * resolvent, d })
    }

    /// The same system in another state. The inverse of the change is exact or enclosed.
    pub fn changed(&self, change: &Change) -> Result<Self, Rejection> {
        const UNFIT: &str = "a change of state has the wrong size, or is not invertible";
        let (n, precision) = (self.order(), self.a.precision().with(self.b.precision()));
        let exact = |matrix: &Matrix| Enclosure::exact(matrix).with_precision(precision);
        match change {
            Change::Units(factors) => {
                let is_power_of_two = |factor: &f64| factor.is_normal() && factor.to_bits() << 12 == 0;
                require(factors.len() == n && factors.iter().all(is_power_of_two), UNFIT)?;
                Ok(self.similar(
                    |m| m.times(&exact(&Matrix::from_fn(n, m.ncols(), |i, _| factors[i]))),
                    |m| m.times(&exact(&Matrix::from_fn(m.nrows(), n, |_, j| 1.0 / factors[j]))),
                ))
            }
            Change::Basis(basis) => {
                require(basis.is_square() && basis.nrows() <= n, UNFIT)?;
                let (kept, basis) = (n - basis.nrows(), exact(basis));
                let inverse = basis.inverse().ok_or(Rejection(UNFIT))?;
                Ok(self.similar(
                    |m| Enclosure::grid(&[&[&m.rows(0..kept)], &[&(&basis * m.rows(kept..n))]]),
                    |m| Enclosure::grid(&[&[&m.columns(0..kept), &(m.columns(kept..n) * &inverse)]]),
                ))
            }
            Change::Shear(following) => {
                require(following.fits(n), UNFIT)?;
                let followers = exact(&following.followers);
                Ok(self.sheared(&following.leaders, &followers, &-&followers))
            }
        }
    }

    /// The system in the state [a; rest + `back` a], where a are the leaders and `forth` undoes `back`.
    pub fn sheared(&self, leaders: &[usize], forth: &Enclosure, back: &Enclosure) -> Self {
        let rest: Vec<usize> = (0..self.order()).filter(|i| leaders.binary_search(i).is_err()).collect();
        let rows = |m: &Enclosure, rows: &[usize]| m.picked((rows.len(), m.ncols()), |i, j| Some((rows[i], j)));
        let columns =
            |m: &Enclosure, columns: &[usize]| m.picked((m.nrows(), columns.len()), |i, j| Some((i, columns[j])));
        self.similar(
            |m| Enclosure::grid(&[&[&rows(m, leaders)], &[&(rows(m, &rest) + back * rows(m, leaders))]]),
            |m| Enclosure::grid(&[&[&(columns(m, leaders) + columns(m, &rest) * forth), &columns(m, &rest)]]),
        )
    }

    /// The first `count` states become the last inputs.
    pub fn opened(&self, count: usize) -> Self {
        let rest = count..self.order();
        let b = Enclosure::grid(&[&[&self.b.rows(rest.clone()), &self.a.part(rest.clone(), 0..count)]]);
        let d = Enclosure::grid(&[&[&self.d, &self.c.columns(0..count)]]);
        Self { a: self.a.part(rest.clone(), rest.clone()), b, c: self.c.columns(rest), d }
    }

    /// `left` multiplies by a change of state from the left, and `right` by its inverse from the right.
    fn similar(&self, left: impl Fn(&Enclosure) -> Enclosure, right: impl Fn(&Enclosure) -> Enclosure) -> Self {
        Self { a: left(&right(&self.a)), b: left(&self.b), c: right(&self.c), d: self.d.clone() }
    }
}

/// A system whose first inputs are white noise. The others are signals of unbounded size.
#[derive(Clone, Debug)]
pub struct Driven {
    pub time: Time,
    pub system: System,
    /// That of the noise, or its intensity. For the H∞ norm the disturbance is its square root times a unit signal.
    pub covariance: Enclosure,
}

impl Driven {
    pub fn noises(&self) -> usize {
        self.covariance.nrows()
    }

    pub fn with_system(&self, system: System) -> Self {
        Self { time: self.time, system, covariance: self.covariance.clone() }
    }

    pub fn noisy_part(&self) -> System {
        self.system.driven_by(0..self.noises())
    }

    pub fn unbounded_part(&self) -> System {
        self.system.driven_by(self.noises()..self.system.inputs())
    }

    pub fn changed(&self, changes: &[Change]) -> Result<Self, Rejection> {
        let system = changes.iter().try_fold(self.system.clone(), |system, change| system.changed(change))?;
        Ok(self.with_system(system))
    }
}
