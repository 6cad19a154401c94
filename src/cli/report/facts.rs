//! The sentences of a report.

use super::matrices::THEOREMS_LEVEL;
use crate::cli::phrases;
use crate::model::{Design, Problem, Proof, Verification, Weight, figure};
use crate::render::page::Section;

type Facts = Vec<(String, String)>;

/// What was computed afresh, what was asked, and what only the result file says.
pub fn sections(problem: &Problem, verification: &Verification, design: Option<&Design>) -> Vec<Section<String>> {
    let stored = design.map(|design| stored(design, verification)).unwrap_or_default();
    vec![
        ("Verification".into(), verified(problem, verification)),
        ("Problem".into(), asked(problem)),
        ("Stated in the result file, and not checked".into(), stored),
    ]
}

fn labelled(label: &str, values: impl IntoIterator<Item = String>) -> Facts {
    values.into_iter().map(|value| (label.into(), value)).collect()
}

fn verified(problem: &Problem, verification: &Verification) -> Facts {
    let (label, basis) = match verification.proof {
        Proof::Rigorous => {
            ("Proven bound", "rigorous: the checker accepted a certificate, with every rounding error bounded")
        }
        Proof::Numerical => ("Numerical bound", "numerical: computed in floating point, with no certificate"),
    };
    [
        labelled("Reason", verification.reasons.clone()),
        labelled(label, verification.proven_bound.map(phrases::upper_figure)),
        labelled("Proof", verification.proven_bound.map(|_| basis.into())),
        labelled("Worst case found", verification.worst_case.iter().map(|worst| phrases::worst_case(worst, problem))),
        labelled("Leak", verification.leak.map(phrases::leak)),
        labelled("Warning", verification.warnings.clone()),
    ]
    .concat()
}

fn asked(problem: &Problem) -> Facts {
    let (names, weights) = (&problem.description().names, &problem.description().weights);
    // The sizes already say at what period a continuous plant is sampled.
    let period = problem.description().sample_time.filter(|_| problem.spec().sampling.is_none());
    let listed = |names: &[String]| (!names.is_empty()).then(|| phrases::abridged(names, ", "));
    let weighed = |list: &Option<Vec<Weight>>| listed(&list.iter().flatten().map(weight).collect::<Vec<_>>());
    [
        labelled("Plant", [phrases::sizes(problem)]),
        labelled("Sample time", period.map(|period| format!("{} s", figure(period)))),
        labelled("Uncertainty", phrases::uncertainty(problem)),
        labelled("States", listed(&names.states)),
        labelled("Disturbances", listed(&names.disturbances)),
        labelled("Known inputs", listed(&names.inputs)),
        labelled("Measurements", listed(&names.measurements)),
        labelled("Estimates", listed(&names.estimates)),
        labelled("Weights on w", weighed(&weights.disturbance)),
        labelled("Weights on v", weighed(&weights.measurement)),
        labelled("Weights on u", weighed(&weights.input)),
        labelled("Error's weights", weighed(&weights.error)),
    ]
    .concat()
}

fn weight(weight: &Weight) -> String {
    let polynomial = |terms: &[f64]| terms.iter().copied().map(figure).collect::<Vec<_>>().join(" ");
    match weight {
        Weight::Gain(gain) => figure(*gain),
        Weight::Transfer { numerator, denominator } => {
            format!("[{}] / [{}]", polynomial(numerator), polynomial(denominator))
        }
        Weight::Band { rms, bandwidth } => format!("rms {} with bandwidth {}", figure(*rms), figure(*bandwidth)),
    }
}

fn stored(design: &Design, verification: &Verification) -> Facts {
    let optimum = |level| format!("{}, the least level found for the paper's inequalities", figure(level));
    let floor = |bound| format!("{}, which no linear filter of this kind beats", phrases::lower_figure(bound));
    let nominal = |worst: f64| {
        let worst = if worst.is_finite() { figure(worst) } else { "unbounded".into() };
        format!("{worst} in its own worst case; it is the best filter for the centre of the set")
    };
    let rms = design.problem.estimate_names().into_iter().zip(&design.rms);
    let rms: Vec<String> = rms.map(|(name, &rms)| format!("{} in {name}", figure(rms))).collect();
    let new_warnings = design.warnings.iter().filter(|warning| !verification.warnings.contains(warning));
    [
        labelled("LMI optimum", design.lmi_optimum.map(optimum)),
        labelled("Theorem's level", theorems_level(design)),
        labelled("Lower bound", design.lower_bound.map(floor)),
        labelled("RMS error", (!rms.is_empty()).then(|| phrases::abridged(&rms, ", "))),
        labelled("Nominal filter", design.nominal_worst_case.map(nominal)),
        labelled("Warning", new_warnings.cloned()),
    ]
    .concat()
}

/// Why a 2-D result holds a second γ.
fn theorems_level(design: &Design) -> Option<String> {
    let (_, level) = design.paper_form.iter().find(|(name, _)| name == THEOREMS_LEVEL)?;
    Some(format!(
        "{}, the paper's γ, at which the theorem's matrices below hold. The theorem is only sufficient and needs some \
         room, so this is as a rule higher than the γ above, which bounds the gain of the error directly",
        figure(*level.get(0)?)
    ))
}
