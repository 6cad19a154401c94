//! The error system on the whole set, in coordinates that suit an LMI, and the way from a solution to a piece.

use super::conditions::Conditions;
use super::domain::{Domain, Shape, spread};
use super::exchange::{Found, control_points, cost};
use super::scale::Scale;
use crate::analysis::certify::fit::terms;
use crate::analysis::certify::{Conditioned, Depth, Miss, Subject};
use crate::analysis::prepared::Sample;
use crate::analysis::system::Coordinates;
use crate::check::enclosure::{Enclosure, Precision};
use crate::check::error::Joint;
use crate::check::plant::Noise;
use crate::check::site::Site;
use crate::check::system::Driven;
use crate::check::{Change, Piece, Rejection, Storage};
use crate::linalg::symmetric_part;
use crate::model::StateSpace;

/// The degrees of the plant's enclosure that are tried in turn, if it is not affine.
const DEGREES: [usize; 7] = [2, 4, 6, 9, 13, 18, 24];
/// The most pairs of terms in one product of the plant's enclosures.
const MOST_PAIRS: usize = 40_000;
/// A remainder of this share of the entries is well within any margin.
const SMALL_REMAINDER: f64 = 1e-7;
/// Up to this order an affine error system is built to 31 digits.
const MOST_WIDE: usize = 60;
/// The coordinates are fitted to so many plants.
const SAMPLES: usize = 8;
/// The control points that the checker may take: so many for halving, and so many times those that it needs anyhow.
const EFFORT: (usize, f64) = (20_000, 8.0);

pub struct Whole {
    pub domain: Domain,
    pub scale: Scale,
    conditioned: Conditioned,
    precision: Precision,
}

impl Whole {
    /// `value` is about the level that will be proven.
    pub fn new(subject: &Subject<'_>, value: f64) -> Result<Self, Miss> {
        let spec = &*subject.form.spec;
        let cube = subject.frame.chart.cube(&spec.plants).map_err(|_| Miss::TooDear)?;
        let enclosed = |precision: Precision| -> Result<(Site, Driven), Rejection> {
            let site = Site::of_cell(&spec.plants, &subject.frame.chart, &cube, precision)?;
            let joint = Joint::of_filter(spec, &site, &subject.frame, &subject.filter, Noise::AtLeast)?;
            Ok((site, joint.stable_part(&subject.frame)?))
        };
        let mut outcome = Err(Miss::TooDear);
        let is_cheap = |degree: &usize| *degree == DEGREES[0] || terms(2 * cube.len(), *degree) <= MOST_PAIRS;
        for degree in DEGREES.into_iter().take_while(is_cheap) {
            let precision = Precision { degree, wide: degree == DEGREES[0] && subject.order() <= MOST_WIDE };
            let built = enclosed(precision).map_err(|rejection| Miss::Failed(rejection.to_string()));
            outcome = built.map(|(site, error)| (site, error, precision));
            if outcome.as_ref().is_ok_and(|(_, error, _)| parts(error).into_iter().all(is_sharp)) {
                break;
            }
        }
        let (site, error, precision) = outcome?;
        let is_affine = parts(&error).iter().all(|part| part.degree() <= 1) && error.covariance.degree() == 0;
        let domain = Domain::new(&spec.plants, &site, error.time, is_affine);
        let points: Vec<Vec<f64>> = spread(&domain.stops(0, 2), SAMPLES).into_iter().map(|stop| stop.t).collect();

        let unconditioned = || Miss::Failed("the error system could not be scaled over the whole set".into());
        let mut conditioned = Conditioned::new(error, None).ok_or_else(unconditioned)?;
        conditioned.fit(&points, spec.measure, Depth::Basis).map_err(|_| unconditioned())?;
        let systems: Vec<StateSpace> = points.iter().map(|t| conditioned.core(t).state_space()).collect();
        let balanced = Coordinates::balancing(&systems, domain.time).ok_or_else(unconditioned)?;
        let scale = Scale::new(&balanced.apply(&systems[0]), domain.time, spec.measure, value);
        conditioned.apply(Change::Basis(balanced.to_new)).ok_or_else(unconditioned)?;
        Ok(Self { domain, scale, conditioned, precision })
    }

    pub fn at(&self, t: &[f64]) -> StateSpace {
        Sample::of(&self.conditioned.system, t).state_space()
    }

    pub fn leaks(&self) -> bool {
        self.conditioned.system.system.inputs() > self.conditioned.system.noises()
    }

    /// The cheapest first. For a constant P the two forms of a gain are the same inequality, in P and in its inverse.
    pub fn shapes(&self) -> Vec<Shape> {
        let has_dual = self.conditioned.system.covariance.degree() == 0;
        let is_gain = self.scale.measure == crate::model::Measure::Hinf;
        let all = (0..=self.domain.most_degree()).flat_map(|degree| [true, false].map(|dual| Shape { dual, degree }));
        all.filter(|shape| if shape.dual { has_dual } else { !(has_dual && is_gain && shape.degree == 0) }).collect()
    }

    pub fn cost(&self, shape: Shape) -> Option<f64> {
        cost(&self.domain, shape, self.conditioned.system.system.order())
    }

    pub fn conditions(&self, shape: Shape, has_level: bool) -> Conditions {
        Conditions::new(&self.domain, shape, self.scale, self.conditioned.system.system.order(), has_level)
    }

    pub fn piece(&self, conditions: &Conditions, found: &Found) -> Piece {
        let Scale { size, speed, .. } = self.scale;
        let terms = found.p.iter().map(|term| symmetric_part(term) * size);
        let storage = Storage {
            matrix: conditions.monomials.iter().copied().zip(terms).collect(),
            margin: found.margin * size * speed,
            wide: false,
            effort: EFFORT.0 + (EFFORT.1 * control_points(&self.domain, conditions.shape.degree)) as usize,
        };
        let changes = self.conditioned.changes.clone();
        Piece {
            precision: self.precision,
            changes,
            dual: conditions.shape.dual,
            storage,
            gain: Vec::new(),
            decay: None,
        }
    }
}

fn parts(error: &Driven) -> [&Enclosure; 5] {
    [&error.system.a, &error.system.b, &error.system.c, &error.system.d, &error.covariance]
}

/// Whether more terms would not help: none is cut off, or each remainder is small beside its own entry.
fn is_sharp(part: &Enclosure) -> bool {
    part.degree() < part.precision().degree
        || part.radius().iter().zip(&part.magnitude()).all(|(radius, size)| *radius <= SMALL_REMAINDER * size)
}
