//! Which of a plant's modes and inputs a filter has to cancel, and whether it does.

use crate::analysis::evidence::{self, WIDE};
use crate::analysis::prepared::Form;
use crate::analysis::prepared::following::{as_observer, followed_by, in_joint, plant_modes, reached, remaining};
use crate::analysis::system::stability;
use crate::check::enclosure::{Enclosure, Precision};
use crate::check::error::Joint;
use crate::check::plant::{Noise, plant};
use crate::check::refute::response;
use crate::check::site::Site;
use crate::check::system::System;
use crate::check::{Following, Frame, Rejection};
use crate::linalg::{eigenvalues, eye, others, part, rows};
use crate::model::{StateSpace, Time, figure, pole_figure};

/// Up to this many states of plant and filter together, everything is done to 31 digits and in the best coordinates.
pub const SMALL: usize = 130;
/// A signal of which this share of the terms remains is a bias, and no effect of rounding the filter.
const BIAS: f64 = 1e-6;
/// The frequencies at which an input's path is sampled, as shares of the fastest rate.
const SHARES: [f64; 7] = [0.61, 1.3e-1, 1.7e-2, 1.1e-3, 1.9e-5, 2.3e-7, 2.9e-10];

pub type SiteAt<'a> = dyn Fn(Precision) -> Site + 'a;

pub enum Uncancelled {
    /// There is evidence of a bias.
    Biased(String),
    Unsure(String),
}

impl From<Rejection> for Uncancelled {
    fn from(rejection: Rejection) -> Self {
        Self::Unsure(rejection.to_string())
    }
}

pub fn precision_for(order: usize) -> Precision {
    if order <= SMALL { WIDE } else { Precision::PLAIN }
}

/// The frame in which the filter cancels what it must on one plant, and the states that are then idle.
pub fn frame(
    form: &Form<'_>,
    filter: &StateSpace,
    site: &SiteAt<'_>,
) -> Result<(Frame, Option<Following>), Uncancelled> {
    let spec = &*form.spec;
    let plain = Frame { equations: form.equations.clone(), ..Frame::default() };
    let site_of_joint = site(precision_for(spec.plants.base.states() + filter.order()));
    let joint = Joint::of_filter(spec, &site_of_joint, &plain, filter, Noise::AsWritten)?;
    let (whole, n) = (&joint.whole, joint.plant_states());
    let rates = part(&whole.system.a.centre(), 0..n, 0..n);
    let has_inputs = whole.noises() < whole.system.inputs();
    let is_stable = spec.admissible
        || stability(&(&rates + eye(n) * whole.time.rest()), whole.time).is_some_and(|least| least.holds());
    let observer = as_observer(&joint, filter.order()).filter(|_| spec.is_certain());
    if is_stable && !has_inputs {
        let is_followed = |following: &Following| {
            let residue =
                joint.without(following).and_then(|rest| joint.residue(following, &rest, whole.system.inputs()));
            residue.is_ok_and(|residue| residue.is_rounding())
        };
        return Ok((plain.clone(), observer.filter(is_followed)));
    }
    // Only modes that are not stable may leave the error system, since their noise leaves the level with them.
    let modes = if is_stable { Some(Following::default()) } else { plant_modes(&rates, whole.time, &[]) };
    let framed = |unstable: Option<Following>, driven: &dyn Fn() -> Option<Following>| {
        let (unstable, driven) = (unstable?, if has_inputs { driven()? } else { Following::default() });
        Some(Frame { unstable, driven, ..plain.clone() }).filter(|frame| joint.stable_part(frame).is_ok())
    };
    let solved = modes.as_ref().and_then(|modes| in_joint(&joint, modes));
    let of_observer = observer.as_ref().and_then(|observer| {
        let copied = modes.as_ref().map(|modes| followed_by(modes, observer));
        let driven = || Some(observer.clone());
        let frame = framed(solved.clone(), &driven).or_else(|| framed(copied, &driven))?;
        Some((remaining(observer, &frame.unstable), frame))
    });
    let inputs = rows(&whole.unbounded_part().b.magnitude(), 0..n);
    let driven = || in_joint(&joint, &plant_modes(&rates, whole.time, &reached(&rates, &inputs))?);
    let of_any = || {
        let frame = framed(solved.clone(), &driven)?;
        Some((has_inputs.then(|| remaining(&frame.driven, &frame.unstable)).flatten(), frame))
    };
    if let Some((idle, frame)) = of_observer.or_else(of_any) {
        return Ok((frame, idle));
    }
    let mode = (!is_stable).then(|| biasing_mode(form, &joint, site)).flatten();
    match mode.or_else(|| has_inputs.then(|| biasing_input(form, filter, site)).flatten()) {
        Some((what, share)) => Err(Uncancelled::Biased(format!(
            "the estimate is biased by {what}: a share of {} reaches the error",
            figure(share)
        ))),
        None => Err(Uncancelled::Unsure(
            "it is a close call whether the plant's unstable modes and its inputs cancel".into(),
        )),
    }
}

/// How many modes of the nominal plant are not stable, or too near the boundary to tell.
pub fn unstable_count(form: &Form<'_>) -> Option<usize> {
    let plant = form.plant_at(&form.spec.nominal_point(), Precision::PLAIN).ok()?;
    Some(plant_modes(&plant.system.a.centre(), plant.time, &[])?.leaders.len())
}

/// An unstable mode that reaches the error, and its share.
fn biasing_mode(form: &Form<'_>, joint: &Joint, site: &SiteAt<'_>) -> Option<(String, f64)> {
    let (whole, n) = (&joint.whole, joint.plant_states());
    let rates = part(&whole.system.a.centre(), 0..n, 0..n);
    let modes = plant_modes(&rates, whole.time, &[])?;
    let following = in_joint(joint, &modes)?;
    let residue = joint.residue(&following, &joint.without(&following).ok()?, whole.system.inputs()).ok()?;
    let share = |j: usize| (2.0 * residue.remains[j] - residue.with_remainder[j]) / residue.terms[j];
    let worst = (0..modes.leaders.len()).filter(|&j| share(j) > BIAS).max_by(|&i, &j| share(i).total_cmp(&share(j)))?;
    let leading = rates.select_rows(&modes.leaders);
    let own =
        leading.select_columns(&modes.leaders) + leading.select_columns(&others(&modes.leaders, n)) * &modes.followers;
    let poles = eigenvalues(&own)?.into_iter();
    let pole = poles.min_by(|a, b| (a - own[(worst, worst)]).norm().total_cmp(&(b - own[(worst, worst)]).norm()))?;
    let what = format!("the plant's unstable mode {}", pole_figure(pole + whole.time.rest()));
    evidence::unstable_plant(form, &site(WIDE)).then_some((what, share(worst).min(1.0)))
}

/// An unbounded input whose gain to the error is shown to be no mere rounding, and its share of the signals.
fn biasing_input(form: &Form<'_>, filter: &StateSpace, site: &SiteAt<'_>) -> Option<(String, f64)> {
    let (spec, precision) = (&*form.spec, precision_for(2 * filter.order().max(form.family().base.states())));
    let plant = plant(spec, &site(precision), form.equations.as_ref(), Noise::AsWritten).ok()?;
    let (from_inputs, time, read) = (plant.unbounded_part(), plant.time, filter.inputs());
    let (filter, outputs) = (System::exact(filter, time, precision), from_inputs.outputs());
    let speed = Some(from_inputs.a.speed().max(filter.a.speed())).filter(|speed| *speed > 0.0).unwrap_or(1.0);
    let known = if spec.weights.input.is_none() { spec.plants.base.known_inputs() } else { 0 };
    SHARES.into_iter().find_map(|share| {
        let frequency = share * if time == Time::Discrete { speed.min(1.0) } else { speed };
        let (signals, gain) = (response(&from_inputs, time, frequency)?, response(&filter, time, frequency)?);
        let both_parts = |range: std::ops::Range<usize>| {
            Enclosure::grid(&[
                &[&signals.rows(range.clone())],
                &[&signals.rows(range.start + outputs..range.end + outputs)],
            ])
        };
        let (seen, truth) = (both_parts(0..read), both_parts(read..outputs));
        let error = &truth - &gain * &seen;
        let least = (error.centre().abs() - error.radius()).row_sum();
        let sizes = (truth.magnitude() + gain.magnitude() * seen.magnitude()).row_sum();
        let j = (0..from_inputs.inputs()).find(|&j| least[j] > BIAS * sizes[j] && least[j] > floor(&gain, &seen, j))?;
        let what =
            if j < known { format!("known input {}", j + 1) } else { "an unknown input or a free variable".into() };
        Some((what, least[j] / sizes[j]))
    })
}

/// What an input may leave in the error because a gain of the filter that should vanish is rounding beside the others.
fn floor(gain: &Enclosure, seen: &Enclosure, input: usize) -> f64 {
    const ROUNDING: f64 = 1e-11;
    ROUNDING * gain.magnitude().norm() * seen.magnitude().column(input).norm()
}
