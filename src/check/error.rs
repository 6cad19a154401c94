//! The plant and the filter together, less the modes that must cancel.
//!
//! Let a be some states of the plant, and measure all others from where they would be if they followed a: b = rest − Y a.
//! Then, exactly, b and the error obey a system with a as one more input. If a spans modes that the filter cancels, its
//! coefficients there are rounding errors. The level bounds the part that the noise drives, and the leak bounds the gain
//! from a and from the unbounded inputs. Both hold whatever Y is, so the test in this file is no part of that proof: it
//! only refuses to call a bias a leak.

use super::certificate::{Following, Frame};
use super::enclosure::{Enclosure, Monomial, Precision};
use super::plant::{Noise, error_weight, plant};
use super::site::Site;
use super::system::{Driven, System};
use super::{Rejection, require};
use crate::linalg::{eye, inverse_guess, product};
use crate::model::{Spec, StateSpace, Time};

/// A signal cancels if this share of the terms that carry it to the error remains: a filter of nine correct digits.
pub const CANCELLED: f64 = 1e-9;
/// The same for a filter in single precision: eight of its roundings.
const CANCELLED_IN_SINGLE: f64 = 4.0 * f32::EPSILON as f64;
/// The same, with the remainders of the enclosures counted too.
const CANCELLED_WITH_REMAINDER: f64 = 8e-7;
/// The 1 on the diagonal of a discrete system counts this much as a term, which allows it 1e-14 for its rounding.
const UNIT_DIAGONAL: f64 = 1e-5;
pub const BIASED: Rejection = Rejection("an unstable mode or an input does not cancel");

/// A plant and what its outputs go through, in that order of states.
pub struct Joint {
    pub whole: Driven,
    plant_states: usize,
    parts: [System; 3],
    /// The share of its terms that may remain of a signal that cancels.
    tolerance: f64,
}

/// For each signal that should cancel, how much of it reaches the error and how much would if nothing cancelled.
pub struct Residue {
    pub remains: Vec<f64>,
    pub with_remainder: Vec<f64>,
    pub terms: Vec<f64>,
    tolerance: f64,
}

impl Joint {
    /// The system from the plant's inputs to the weighted z − ẑ.
    pub fn of_filter(
        spec: &Spec,
        site: &Site,
        frame: &Frame,
        filter: &StateSpace,
        noise: Noise,
    ) -> Result<Self, Rejection> {
        let plant = plant(spec, site, frame.equations.as_ref(), noise)?;
        let System { a, b, c, d } = System::exact(filter, plant.time, site.precision);
        let (order, estimates) = (a.nrows(), c.nrows());
        let b = Enclosure::grid(&[&[&b, &Enclosure::zeros(order, estimates)]]);
        let d = Enclosure::grid(&[&[&-&d, &Enclosure::identity(estimates)]]);
        let tolerance = if spec.class.is_single { CANCELLED_IN_SINGLE } else { CANCELLED };
        Ok(Self { tolerance, ..Self::new(plant, System { a, b, c: -&c, d }, error_weight(spec, site)?) })
    }

    pub fn new(plant: Driven, first: System, second: System) -> Self {
        let whole = plant.with_system(plant.system.then(&first).then(&second));
        Self { whole, plant_states: plant.system.order(), parts: [plant.system, first, second], tolerance: CANCELLED }
    }

    pub fn plant_states(&self) -> usize {
        self.plant_states
    }

    /// The system without the leading states, which become its last inputs.
    pub fn without(&self, following: &Following) -> Result<Driven, Rejection> {
        let Following { leaders, followers } = following;
        if leaders.is_empty() {
            return Ok(self.whole.clone());
        }
        let are_the_plants = leaders.iter().all(|&i| i < self.plant_states);
        require(
            are_the_plants && following.fits(self.whole.system.order()),
            "the modes that cancel are given wrongly",
        )?;
        let followers = Enclosure::exact(followers);
        Ok(self.whole.with_system(self.whole.system.sheared(leaders, &followers, &-&followers).opened(leaders.len())))
    }

    /// [`Joint::without`] the unstable modes, once they and the unbounded inputs are seen to cancel.
    pub fn stable_part(&self, frame: &Frame) -> Result<Driven, Rejection> {
        let (stable, inputs) = (self.without(&frame.unstable)?, self.whole.system.inputs());
        require(self.residue(&frame.unstable, &stable, inputs)?.is_rounding(), BIASED.0)?;
        if self.whole.noises() < inputs {
            let residue = self.residue(&frame.driven, &self.without(&frame.driven)?, self.whole.noises())?;
            require(residue.is_rounding(), BIASED.0)?;
        }
        Ok(stable)
    }

    /// The residue of the inputs of `relative` from `first` on. It is the largest over a sweep of real rates.
    pub fn residue(&self, following: &Following, relative_system: &Driven, first: usize) -> Result<Residue, Rejection> {
        let signals = first..relative_system.system.inputs();
        let [mut remains, mut with_remainder, mut terms] = [(); 3].map(|()| vec![0.0; signals.len()]);
        if signals.is_empty() {
            return Ok(Residue { remains, with_remainder, terms, tolerance: self.tolerance });
        }
        let actual = relative_system.system.driven_by(signals.clone());
        let polynomial = |matrix: &Enclosure| matrix.magnitude() - matrix.radius();
        let sizes = self.terms(following).driven_by(signals);
        let ends = [(polynomial(&actual.b), polynomial(&actual.d)), (actual.b.magnitude(), actual.d.magnitude())];
        let (ends, speed) = (ends.into_iter().chain([(sizes.b.centre(), sizes.d.centre())]), actual.a.speed());
        // A path may vanish at the centre of a cell, or hide in the remainder. It hardly does so at this member.
        let t: Vec<f64> = (1..=Monomial::MOST_VARIABLES).map(|i| (i as f64).sin()).collect();
        let [a, c] = [&actual.a, &actual.c].map(|matrix| matrix.at(&t).centre() + matrix.radius());
        for rate in [0.0, 1e-12, 1e-9, 1e-6, 1e-3, 1.0] {
            let resolvent = inverse_guess(&(eye(a.nrows()) * (rate * speed) - &a)).ok_or(BIASED)?;
            let path = product(&c, &resolvent).abs();
            for (most, (b, d)) in [&mut remains, &mut with_remainder, &mut terms].into_iter().zip(ends.clone()) {
                let reached = (product(&path, &b) + d).row_sum_tr();
                require(reached.iter().all(|size| size.is_finite()), BIASED.0)?;
                most.iter_mut().zip(&reached).for_each(|(most, reached)| *most = reached.max(*most));
            }
        }
        Ok(Residue { remains, with_remainder, terms, tolerance: self.tolerance })
    }

    /// What [`Joint::without`] would give if every term were positive.
    fn terms(&self, following: &Following) -> System {
        let moduli = |matrix: &Enclosure| Enclosure::exact(&matrix.magnitude()).with_precision(Precision::PLAIN);
        let mut whole = self.parts[0].map(moduli).then(&self.parts[1].map(moduli)).then(&self.parts[2].map(moduli));
        if self.whole.time == Time::Discrete {
            whole.a = &whole.a + Enclosure::identity(whole.order()).scaled(UNIT_DIAGONAL);
        }
        if following.leaders.is_empty() {
            return whole;
        }
        let followers = Enclosure::exact(&following.followers.abs());
        whole.sheared(&following.leaders, &followers, &followers).opened(following.leaders.len())
    }
}

impl Residue {
    pub fn is_rounding(&self) -> bool {
        let within =
            |sizes: &[f64], share: f64| sizes.iter().zip(&self.terms).all(|(size, terms)| *size <= share * terms);
        within(&self.remains, self.tolerance) && within(&self.with_remainder, CANCELLED_WITH_REMAINDER)
    }
}
