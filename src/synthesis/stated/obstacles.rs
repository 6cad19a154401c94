//! Why a set of plants has no filter, in words that name the mode, the parameter and a remedy.

use crate::analysis::Flaw;
use crate::analysis::certify::chart::witness;
use crate::analysis::evidence::{self, WIDE};
use crate::analysis::prepared::Form;
use crate::analysis::prepared::stabilised::{Obstacle, Stabilised, weighted_plant};
use crate::analysis::search::Search;
use crate::analysis::system::{Hidden, Subspace, stability};
use crate::check::site::Site;
use crate::control::Control;
use crate::linalg::{Matrix, Svd, block_diagonal, clean_product, hcat, rows};
use crate::model::{ModelError, Region, Time, pole_figure};
use crate::synthesis::DesignError;

/// z sees a mode that y does not if this share of its size remains, which is far more than rounding leaves.
const SEEN: f64 = 1e-6;

/// The unstable modes of one plant, and how y and z see them.
struct Modes {
    subspace: Subspace,
    sensed: Matrix,
    estimated: Matrix,
}

/// The stabilised plants, once a search has found none of them unstable.
pub fn stabilised<'a>(form: &'a Form<'a>, control: &Control) -> Result<Stabilised<'a>, DesignError> {
    control.report(|| "checking the plant".into());
    if form.family().base.unknown_inputs() > 0 {
        let message = "an unknown input needs one plant and a filter of full order; here give it a size instead, as a \
                       further column of B with an entry in weights.disturbance";
        return Err(ModelError::new("plant.Bd", message).into());
    }
    let stabilised = Stabilised::new(form).map_err(|obstacle| match obstacle {
        Obstacle::Flaw(flaw) => DesignError::from_flaw(flaw),
        Obstacle::Undetectable => unfollowed(form, &form.spec.nominal_point()),
        Obstacle::ModesTouched(point) => unfollowed(form, &point),
        Obstacle::InputTouched(point) => {
            let message = format!(
                "is missing: {} changes how the known inputs act, so they cannot cancel and their size counts; \
                 write input = [{{ rms = …, bandwidth = … }}] under [weights], with an entry for each",
                culprit(form, &point)
            );
            ModelError::new("weights.input", message).into()
        }
    })?;
    // The climb follows the least stable pole towards the boundary.
    let nearness = |point: &[f64]| {
        let least =
            stability(&stabilised.at(point)?.a, stabilised.time).ok_or_else(|| Flaw::numerical("the plant's poles"))?;
        least.holds().then(|| -stabilised.time.instability(least.pole).recip()).ok_or(Flaw::Unbounded(String::new()))
    };
    let found = Search::new(form.family(), form.family().base.states()).summits(control, &nearness).swap_remove(0);
    match found.value {
        Ok(_) => Ok(stabilised),
        Err(Flaw::Unbounded(_)) => Err(unfollowed(form, &found.point)),
        Err(flaw) => Err(DesignError::from_flaw(flaw)),
    }
}

/// The refusal when the proof meets a plant that the searches had missed. It shows only that this filter fails.
pub fn unbounded_at(reason: &str) -> DesignError {
    DesignError::Undecided(format!(
        "the best filter found has no finite level, because {reason}; narrow the ranges to leave that plant out"
    ))
}

/// The refusal for unstable modes at `point` that no fixed observer follows.
fn unfollowed(form: &Form<'_>, point: &[f64]) -> DesignError {
    let (time, nominal) = (form.spec.filter_time(), form.spec.nominal_point());
    let (place, culprit) = (form.family().locate(0.0, point, None).place(), culprit(form, point));
    let modes = [point, &nominal].map(|point| Modes::at(form, point));
    let [Some(there), Some(at_nominal)] = &modes else {
        return DesignError::numerical("separating the unstable modes");
    };
    let is_shown = [point, &nominal].into_iter().any(|point| {
        let site = Site::inside(form.family(), &witness(form.family(), point), WIDE);
        site.is_ok_and(|site| evidence::unstable_plant(form, &site))
    });
    let pole = there.subspace.least_stable_pole(time).or(at_nominal.subspace.least_stable_pole(time));
    let pole =
        pole.map_or_else(String::new, |pole| pole_figure(form.spec.sampling.map_or(pole, |period| pole.ln() / period)));
    let remedy = "narrow its range or fix it, or let the mode decay slowly, as a bias or a load that is bounded does";
    let (reason, has_evidence) = if Modes::confound(&[there], time) {
        (
            format!(
                "z depends on the mode {pole}{place}, which is not stable and leaves no trace in y; add a sensor that sees it, or leave it out of L"
            ),
            true,
        )
    } else if Modes::confound(&[there, at_nominal], time) {
        (
            format!(
                "the mode {pole} grows without bound, and {culprit} changes what it does to z but leaves y the same, so no filter has a bounded error; {remedy}"
            ),
            true,
        )
    } else {
        let moves = !there.has_poles_of(at_nominal) && !Modes::is_read_off(&[there, at_nominal]);
        (
            format!(
                "the plant has the unstable mode {pole}{place}, and {culprit} changes it; dfilt needs unstable modes that no parameter touches, since a filter has to follow them exactly; {remedy}"
            ),
            moves,
        )
    };
    if has_evidence && is_shown { DesignError::Assumption(reason) } else { DesignError::Undecided(reason) }
}

/// What makes `point` differ from the nominal one.
fn culprit(form: &Form<'_>, point: &[f64]) -> String {
    let (family, nominal) = (form.family(), form.spec.nominal_point());
    if family.region == Region::Simplex {
        return "the choice of the vertex".into();
    }
    let moved: Vec<&str> =
        (0..point.len()).filter(|&i| point[i] != nominal[i]).map(|i| family.names[i].as_str()).collect();
    match moved[..] {
        [] => "the plant".into(),
        [name] => format!("the parameter {name}"),
        _ => format!("one of the parameters {}", moved.join(", ")),
    }
}

impl Modes {
    fn at(form: &Form<'_>, point: &[f64]) -> Option<Self> {
        let (plant, _) = weighted_plant(form, point).ok()?;
        let subspace = Subspace::unstable(&plant.state_space().a, plant.time)?;
        let (seen, sizes) = (clean_product(&plant.c, &subspace.basis), &form.family().base);
        let estimated = rows(&seen, seen.nrows() - sizes.estimates()..seen.nrows());
        Some(Self { sensed: rows(&seen, 0..sizes.measurements()), estimated, subspace })
    }

    fn beside(all: &[&Self], part: fn(&Self) -> &Matrix) -> Matrix {
        hcat(&all.iter().map(|modes| part(modes)).collect::<Vec<_>>())
    }

    /// Whether these plants have unstable motions whose y adds up to zero, and whose z does not.
    fn confound(all: &[&Self], time: Time) -> bool {
        let dynamics: Vec<Matrix> = all.iter().map(|modes| modes.subspace.dynamics(time)).collect();
        let (sensed, estimated) =
            (Self::beside(all, |modes| &modes.sensed), Self::beside(all, |modes| &modes.estimated));
        Hidden::of(&block_diagonal(&dynamics.iter().collect::<Vec<_>>()), &sensed, time).is_some_and(|hidden| {
            let (left, terms) = (&estimated * &hidden.modes.basis, estimated.abs() * hidden.modes.basis.abs());
            !hidden.close_call
                && left.row_iter().zip(terms.row_iter()).any(|(left, terms)| left.amax() > SEEN * terms.amax())
        })
    }

    /// Whether one fixed gain turns y into z on all these modes, so that a filter need not follow them.
    fn is_read_off(all: &[&Self]) -> bool {
        let (sensed, estimated) =
            (Self::beside(all, |modes| &modes.sensed), Self::beside(all, |modes| &modes.estimated));
        Svd::new(&sensed).is_none_or(|svd| (&estimated * svd.kernel()).norm() <= SEEN * estimated.norm())
    }

    /// By the traces of the first two powers.
    fn has_poles_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|modes| &modes.subspace.rates);
        let are_close = |one: f64, other: f64| (one - other).abs() <= SEEN * one.abs().max(other.abs());
        own.nrows() == others.nrows()
            && are_close(own.trace(), others.trace())
            && are_close((own * own).trace(), (others * others).trace())
    }
}
