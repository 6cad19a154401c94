//! Whether every plant of a set is regular, free of impulses and stable, as three of the papers assume.

use super::certify::chart::witness;
use super::error::{Flaw, require_admissible};
use super::evidence::{self, WIDE};
use super::prepared::Prepared;
use super::search::worst_point;
use super::system::stability;
use crate::check::site::Site;
use crate::control::Control;
use crate::model::Method;

/// A plant of the set that is not admissible, if a search finds one.
pub fn inadmissible_plant(prepared: &Prepared<'_>, control: &Control) -> Option<Flaw> {
    let evaluator = prepared.evaluator();
    let (family, time) = (prepared.problem.family(), evaluator.time);
    // The climb follows the least stable pole towards the boundary.
    let nearness =
        |point: &[f64]| Ok(-time.instability(require_admissible(&evaluator.explicit(point)?, time)?.pole).recip());
    let found = worst_point(&evaluator.family, control, nearness);
    let (flaw, place) = (found.value.err()?, family.locate(0.0, &found.point, None).place());
    let Ok(plant) = evaluator.explicit(&found.point) else {
        return Some(Flaw::Unsure(format!("{}{place}", flaw.reason())));
    };
    if let Some(least) = stability(&plant.system.a, time).filter(|_| plant.is_impulse_free()) {
        let is_shown = prepared.form.as_ref().is_ok_and(|form| {
            let site = Site::inside(form.family(), &witness(form.family(), &found.point), WIDE);
            site.is_ok_and(|site| evidence::unstable_plant(form, &site))
        });
        return Some(evidence::verdict_on_poles("the plant", &least, time, &place, is_shown));
    }
    Some(match flaw {
        Flaw::Unbounded(reason) if !plant.close_call => Flaw::Unbounded(format!("{reason}{place}")),
        flaw => Flaw::Unsure(format!("{}{place}, though that is a close call", flaw.reason())),
    })
}

/// Warnings about the decisions on the nominal plant that a rounding of its data could reverse.
pub fn close_calls(prepared: &Prepared<'_>) -> Vec<String> {
    if matches!(prepared.problem.method(), Method::Kalman | Method::Hinf) {
        return Vec::new();
    }
    let evaluator = prepared.evaluator();
    let Ok(plant) = evaluator.explicit(&evaluator.family.centre()) else { return Vec::new() };
    let rank = plant.close_call.then(|| {
        format!(
            "the rank of E ({}) or the plant's index ({}) is a close call; write exact zeros where they are meant",
            plant.rank_e, plant.index
        )
    });
    let least = stability(&plant.system.a, evaluator.time).filter(|least| plant.is_regular() && least.is_close_call());
    let pole = least.map(|least| format!("the plant's stability is a close call: {}", least.describe(evaluator.time)));
    rank.into_iter().chain(pole).collect()
}
