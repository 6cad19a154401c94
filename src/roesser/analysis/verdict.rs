//! The verdict on a gain: acceptability, stability, jump modes and the gain on the torus, each by itself.
//!
//! Searches and rank decisions only raise a suspicion. It refutes the claim once `evidence` or `exact` confirms it, and
//! otherwise leaves the claim undecided.

use super::cells::Cover;
use super::exact::ExactPencil;
use super::lemma::proven_level;
use super::peak::{Peak, climb, peaks};
use super::structure::{Degrees, Split};
use super::system::{Frequency, Roesser};
use super::zeros::outermost_zero;
use crate::control::Control;
use crate::linalg::{Matrix, is_finite};
use crate::model::{Problem, Verdict, Verification, WorstCase, figure, rounded_up};

/// The first pass over the cells ends when its bound is this close to the peak, or after so many cells.
const TIGHT: f64 = 1e-4;
const FIRST_CELLS: usize = 6000;

/// A gain that exceeds a level by less than this is not worth an attempt to refute it.
const ROUNDING: f64 = 1e-9;

/// Why a 2-D level is not called rigorous.
const NUMERICAL: &str = "the level is numerical: it is bounded on the whole torus with an allowance for rounding, but \
                         stability rests on computed roots and ranks, and the rigorous checker serves only 1-D plants";

/// What is known of the gain on the torus, in the units of the system.
struct Torus {
    peak: Peak,
    /// Infinite if the torus may hold a zero.
    bound: f64,
    /// Where the proof had most trouble.
    hardest: Option<Frequency>,
}

/// Judges a gain, and the level `gamma` if one is claimed.
pub fn verify(problem: &Problem, gain: &Matrix, gamma: Option<f64>, control: &Control) -> Verification {
    let mut report = Verification {
        verdict: Verdict::Pass,
        worst_case: None,
        proven_bound: None,
        reasons: Vec::new(),
        proof: crate::model::Proof::Numerical,
        leak: None,
        warnings: Vec::new(),
    };
    if judge(problem, gain, gamma, control, &mut report).is_none() {
        doubt(&mut report, "the numbers of the error system overflow, or a factorisation of it failed".into());
    }
    if report.proven_bound.is_some() {
        report.warnings.push(NUMERICAL.into());
    }
    report
}

/// Refutes the claim if the `fault` is confirmed.
fn suspect(report: &mut Verification, fault: &str, is_confirmed: bool) {
    if is_confirmed {
        report.verdict = Verdict::Fail;
        report.reasons.push(fault.into());
    } else {
        doubt(report, format!("rounding leaves it open whether {fault}"));
    }
}

fn doubt(report: &mut Verification, reason: String) {
    if report.verdict == Verdict::Pass {
        report.verdict = Verdict::Undecided;
        report.reasons.push(reason);
    }
}

/// `None` is a numerical failure.
fn judge(
    problem: &Problem,
    gain: &Matrix,
    gamma: Option<f64>,
    control: &Control,
    report: &mut Verification,
) -> Option<()> {
    let plant = Roesser::scaled(problem);
    let (split, error) = (Split::of(&plant)?, plant.with_gain(gain));
    (is_finite(&error.a) && is_finite(&error.b)).then_some(())?;
    let exact = || ExactPencil::new(problem, gain);
    let Some((degrees, acceptable)) = judge_structure(&plant, &split, &error, exact, report) else { return Some(()) };

    let error = error.balanced_at_resonances(degrees);
    let unit = error.units.level();
    let mut unstable = outermost_zero(&error, degrees, None)?.filter(|zero| zero.is_unstable());
    let mut torus = Torus { peak: *peaks(&error, degrees).first()?, bound: f64::INFINITY, hardest: None };
    if acceptable && unstable.is_none() {
        torus = bounded_gain(&error, torus.peak, gamma.map(|gamma| gamma / unit), control);
        if torus.bound.is_infinite() {
            unstable = outermost_zero(&error, degrees, torus.hardest)?.filter(|zero| zero.is_unstable());
        }
    }
    if let Some(zero) = unstable {
        let reason = "the error system is unstable: the determinant of its pencil vanishes at";
        let is_confirmed = error.has_unstable_zero_near(zero.point()) || exact().has_mirrored_roots();
        suspect(report, &format!("{reason} {zero}, where neither lies inside the unit circle"), is_confirmed);
    }

    let (value, frequency) = (torus.peak.value * unit, torus.peak.principal_frequency());
    let [h, v] = frequency.map(figure);
    let peak = format!("the gain on the unit torus reaches {} at the frequencies ({h}, {v})", figure(value));
    let bounded = acceptable && unstable.is_none();
    match gamma {
        Some(gamma) if value > gamma * (1.0 + ROUNDING) => {
            let is_confirmed = error.gain_at_least(torus.peak.frequency) * unit > gamma;
            suspect(report, &format!("{peak}, above gamma = {}", figure(gamma)), is_confirmed);
        }
        _ if !bounded && value.is_finite() => {
            report.warnings.push(format!("{peak}, but that bounds the error only if it is acceptable and stable"));
        }
        _ => {}
    }
    if bounded {
        report.worst_case = Some(WorstCase { value, frequency: frequency.to_vec(), ..WorstCase::default() });
        report.proven_bound = Some(torus.bound * unit).filter(|bound| bound.is_finite());
        if !report.proven_bound.is_some_and(|bound| gamma.is_none_or(|gamma| bound <= gamma)) {
            let reason = open_question(value, report.proven_bound, control);
            doubt(report, reason);
        }
    }
    Some(())
}

/// Reports on regularity, acceptability and jump modes, and returns [`Split::degrees`].
fn judge_structure(
    plant: &Roesser,
    split: &Split,
    error: &Roesser,
    exact: impl Fn() -> ExactPencil,
    report: &mut Verification,
) -> Option<(Degrees, bool)> {
    if split.close_call {
        report.warnings.push("E is close to a matrix of another rank; write exact zeros where they are meant".into());
    }
    let found = split.degrees(error);
    match found {
        None => {
            let fault = "the error system is not regular: the determinant of its pencil is zero";
            suspect(report, fault, exact().degrees().is_none());
        }
        Some(([in_z, in_w], false)) => {
            let fault = format!(
                "the error system is not acceptable: its determinant has degree {in_z} in z and {in_w} in w, \
                 but no term z^{in_z} w^{in_w}"
            );
            suspect(report, &fault, exact().degrees() == found);
        }
        Some(_) => {}
    }
    if let Some(warning) = warning_of_lasting_jumps(plant, split) {
        report.warnings.push(warning);
    } else if !split.is_jump_free(error) {
        let reason = "the error system has jump modes that another gain would remove: with this one its algebraic \
                      equations do not determine its algebraic states";
        suspect(report, reason, exact().has_jump_modes(split.ranks));
    }
    found
}

/// Says so if every gain leaves jump modes.
pub fn warning_of_lasting_jumps(plant: &Roesser, split: &Split) -> Option<String> {
    let cause = if !split.separates() {
        let (rank, [h, v]) = (split.svd.rank, split.ranks);
        format!("E has rank {rank}, less than the {h} + {v} of its horizontal and vertical columns")
    } else if !split.jumps_are_removable(plant) {
        "an algebraic state appears neither in the algebraic equations nor in the measurements".into()
    } else {
        return None;
    };
    Some(format!(
        "jump modes remain whatever the gain, because {cause}; an estimate may depend on measurements at later indices"
    ))
}

fn open_question(peak: f64, bound: Option<f64>, control: &Control) -> String {
    let opening = if control.expired() { "the time limit was reached" } else { "the claim is too close to call" };
    match bound.map(|bound| figure(rounded_up(bound))) {
        Some(bound) => format!("{opening}: the gain is at least {} and at most {bound}", figure(peak)),
        None => format!("{opening}: no zero was found on the unit torus, but none was ruled out"),
    }
}

/// Tightens the bound until it settles the claim of `level`. The level decides only when to stop, never what is
/// tried, so a bound that was found once is found again when it is claimed.
fn bounded_gain(error: &Roesser, mut peak: Peak, level: Option<f64>, control: &Control) -> Torus {
    let settled = |bound: f64, found: f64| match level {
        Some(level) => bound <= level || found > level * (1.0 + ROUNDING),
        None => bound.is_finite(),
    };
    let mut cover = Cover::new(error);
    cover.refine(FIRST_CELLS, control, |cover| cover.bound() <= peak.value.max(cover.highest.value) * (1.0 + TIGHT));
    let (mut bound, sizing) = (cover.bound(), peak.value.max(cover.highest.value));
    if !settled(bound, sizing) {
        let scaled = error.with_unit_level(sizing * error.units.level());
        let by_lemma = proven_level(&scaled, control).map(|level| level * scaled.units.level() / error.units.level());
        bound = bound.min(by_lemma.unwrap_or(f64::INFINITY));
        let cells = (20_000_000_000 / (error.states().pow(3) * 40 + 10_000)).max(100_000);
        cover.refine(cells, control, |cover| settled(bound.min(cover.bound()), peak.value.max(cover.highest.value)));
        bound = bound.min(cover.bound());
    }
    if cover.highest.value > peak.value {
        peak = climb(error, cover.highest, 1e-3);
    }
    Torus { peak, bound, hardest: cover.hardest() }
}
