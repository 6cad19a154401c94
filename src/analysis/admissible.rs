//! Whether every plant of a set is regular, free of impulses and stable, as three of the papers assume.

use super::certify::chart::witness;
use super::error::{Flaw, require_admissible};
use super::evidence::{self, WIDE};
use super::plant::{Explicit, Units};
use super::prepared::Prepared;
use super::search::worst_point;
use super::system::stability;
use crate::check::site::Site;
use crate::control::Control;
use crate::model::Family;

/// A plant of the set that is not admissible, if a search finds one.
pub fn inadmissible_plant(prepared: &Prepared<'_>, control: &Control) -> Option<Flaw> {
    let (spec, time) = (prepared.problem.spec(), prepared.problem.time());
    // An unknown input drives the plant but moves none of its poles.
    let own = |point: &[f64]| Some(spec.plant_at(point)?.without_unknown_inputs());
    let units = match prepared.problem.method().states_measure() {
        true => Units::of(&Family::certain(own(&spec.nominal_point())?), time),
        false => prepared.evaluator().units.clone(),
    };
    let solved = |point: &[f64]| Explicit::of_plant(&units.plant(&own(point)?));
    let explicit = |point: &[f64]| solved(point).ok_or_else(|| Flaw::numerical("solving the plant's equations"));
    // The climb follows the least stable pole towards the boundary.
    let nearness = |point: &[f64]| Ok(-time.instability(require_admissible(&explicit(point)?, time)?.pole).recip());
    let found = worst_point(&spec.plants, control, nearness);
    let (flaw, place) = (found.value.err()?, spec.plants.locate(0.0, &found.point, None).place());
    let Some(plant) = solved(&found.point) else { return Some(Flaw::Unsure(format!("{}{place}", flaw.reason()))) };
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
    if prepared.problem.method().states_measure() {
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
