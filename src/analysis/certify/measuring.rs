//! The error of a filter at one point, and the worst that a search of the set finds.

use super::Subject;
use super::cancelling::{self, SMALL, Uncancelled, precision_for};
use super::chart::witness;
use super::conditioning::{Conditioned, Depth};
use super::equations::Lyapunov;
use crate::analysis::Flaw;
use crate::analysis::evidence::{self, WIDE};
use crate::analysis::prepared::Sample;
use crate::analysis::search::Search;
use crate::analysis::system::{Effort, Norm, hinf_norm, stability, variance};
use crate::check::enclosure::Precision;
use crate::check::error::Joint;
use crate::check::plant::Noise;
use crate::check::refute::has_infinite_variance;
use crate::check::site::Site;
use crate::check::system::Driven;
use crate::control::Control;
use crate::linalg::is_zero;
use crate::model::{Measure, StateSpace, Time, WorstCase};

/// The error at one point of the set, to nearly all its digits.
#[derive(Clone, Debug)]
pub struct Measured {
    pub point: Vec<f64>,
    pub value: f64,
    pub frequency: Option<f64>,
    /// How far an evaluation in plain doubles may be off.
    pub rounding: f64,
    pub(super) error: Conditioned,
}

impl Subject<'_> {
    /// The largest error that a search finds. Parameters that move are frozen for it.
    pub fn worst(&self, control: &Control) -> Result<Measured, Flaw> {
        control.report(|| "measuring the error".into());
        if self.form.spec.is_certain() {
            return self.measured(&self.form.spec.nominal_point());
        }
        let mut search = Search::new(self.form.family(), self.form.family().base.states());
        let found = search.summits(control, &|point| self.value_at(point)).swap_remove(0);
        self.measured(&found.point)
    }

    pub fn worst_case(&self, measured: &Measured) -> WorstCase {
        self.form.family().locate(measured.value, &measured.point, measured.frequency)
    }

    /// Whether the checker confirms that the error is above `level` there.
    pub fn refutes(&self, measured: &Measured, level: f64) -> bool {
        let Measured { value, frequency, error, .. } = measured;
        !self.is_only_a_bound
            && *value > level
            && evidence::exceeds(error, self.form.spec.measure, *value, *frequency, level)
    }

    /// The stable system from white noise of unit covariance to the error, in plain doubles.
    pub fn system_at(&self, point: &[f64]) -> Option<StateSpace> {
        let error = self.error_on(&Site::at(self.form.family(), point, Precision::PLAIN))?;
        Some(Sample::of(&error, &[]).state_space().balanced(error.time))
    }

    /// Five digits, unless signals cancel in the error to ten. A flaw has no evidence yet.
    pub fn value_at(&self, point: &[f64]) -> Result<f64, Flaw> {
        let (unbounded, time) = (|| Flaw::Unbounded(String::new()), self.form.spec.filter_time());
        let system = self.system_at(point).ok_or_else(unbounded)?;
        let sample = Sample {
            time,
            rates: time.rates(&system.a),
            b: system.b.clone(),
            c: system.c.clone(),
            d: system.d.clone(),
        };
        let lyapunov = Lyapunov::new(&sample, None).ok_or_else(unbounded)?;
        match self.form.spec.measure {
            Measure::Variance if time == Time::Continuous && !is_zero(&system.d) => Err(unbounded()),
            Measure::Variance => Ok((&system.c * lyapunov.reach(&system.b)).dot(&system.c) + system.d.norm_squared()),
            Measure::Hinf => {
                Ok(hinf_norm(&system, time, Effort::Search).ok_or_else(|| Flaw::numerical("the H∞ norm"))?.value)
            }
        }
    }

    /// The error at a point, or why it has no finite level there.
    pub fn measured(&self, point: &[f64]) -> Result<Measured, Flaw> {
        let (spec, is_small) = (&*self.form.spec, self.order() <= SMALL);
        let error = self.first_conditioned(point).ok_or_else(|| self.flaw_at(point))?;
        if spec.measure == Measure::Variance && has_infinite_variance(&error.system) {
            let reason = "white noise reaches the error directly, so its variance is infinite";
            return Err(Flaw::Unbounded(format!("{reason}{}", self.place(point))));
        }
        let norm_of = |system: &StateSpace, effort: Effort| match spec.measure {
            Measure::Variance => variance(system, spec.filter_time()),
            Measure::Hinf => hinf_norm(system, spec.filter_time(), effort),
        };
        let Norm { value, frequency, uncertainty } = norm_of(&error.core(&[]).state_space(), Effort::Proof)
            .ok_or_else(|| Flaw::Unsure(format!("the error's norm could not be computed{}", self.place(point))))?;
        let plainly = || {
            norm_of(&self.system_at(point)?, Effort::Proof).map(|plain| (plain.value - value).abs() + plain.uncertainty)
        };
        let rounding = if is_small && spec.is_certain() { plainly().unwrap_or(value) } else { uncertainty };
        Ok(Measured { point: point.to_vec(), value, frequency, rounding, error })
    }

    /// The error system at a point, in coordinates in which it has nearly all its digits.
    pub fn core_at(&self, point: &[f64]) -> Option<Sample> {
        Some(self.first_conditioned(point)?.core(&[]))
    }

    fn first_conditioned(&self, point: &[f64]) -> Option<Conditioned> {
        let depth = if self.order() <= SMALL { Depth::Basis } else { Depth::Units };
        self.conditioned(point, precision_for(self.order()), depth, self.is_large())
    }

    /// The error system at a point of the set. `None` if it is not stable, or something does not cancel.
    pub(super) fn conditioned(
        &self,
        point: &[f64],
        precision: Precision,
        depth: Depth,
        with_idle: bool,
    ) -> Option<Conditioned> {
        let error = self.error_on(&self.site(point, precision))?;
        let mut conditioned = Conditioned::new(error, self.idle.as_ref().filter(|_| with_idle))?;
        conditioned.fit(&[Vec::new()], self.form.spec.measure, depth).ok()?;
        Some(conditioned)
    }

    fn error_on(&self, site: &Site) -> Option<Driven> {
        let joint = Joint::of_filter(&self.form.spec, site, &self.frame, &self.filter, Noise::AsWritten).ok()?;
        // One plant has passed the test for a bias already.
        if self.form.spec.is_certain() {
            joint.without(&self.frame.unstable).ok()
        } else {
            joint.stable_part(&self.frame).ok()
        }
    }

    /// A point that is in the set for certain, as evidence needs.
    fn site(&self, point: &[f64], precision: Precision) -> Site {
        let family = self.form.family();
        let inside = |point: &[f64]| Site::inside(family, &witness(family, point), precision);
        inside(point).unwrap_or_else(|_| Site::at(family, &family.corners[0], precision))
    }

    fn place(&self, point: &[f64]) -> String {
        self.form.family().locate(0.0, point, None).place()
    }

    /// Why there is no stable error system at a point.
    fn flaw_at(&self, point: &[f64]) -> Flaw {
        let (form, place) = (&self.form, self.place(point));
        let Ok(plant) = form.plant_at(point, Precision::PLAIN) else {
            return Flaw::Unsure(format!("the plant's equations cannot be solved{place}"));
        };
        let least = stability(&Sample::of(&plant, &[]).state_space().a, plant.time).filter(|least| !least.holds());
        if let Some(least) = least.filter(|_| form.spec.admissible) {
            return evidence::verdict_on_poles(
                "the plant",
                &least,
                plant.time,
                &place,
                evidence::unstable_plant(form, &self.site(point, WIDE)),
            );
        }
        match cancelling::frame(form, &self.filter, &|precision| self.site(point, precision)) {
            Err(Uncancelled::Biased(reason)) => Flaw::Unbounded(format!("{reason}{place}")),
            Err(Uncancelled::Unsure(reason)) => Flaw::Unsure(format!("{reason}{place}")),
            Ok(_) if form.spec.is_certain() => Flaw::numerical("the error system's Gramians"),
            Ok(_) => {
                Flaw::Unsure(format!("the modes that the filter cancels{place} are not those of the nominal plant"))
            }
        }
    }
}
