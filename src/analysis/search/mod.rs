//! The search for the worst point of an uncertainty set: its corners, points between them, and local climbs.
//!
//! The work is linear in the number of listed vertices and in the number of parameters. The search is repeatable, and
//! proves nothing.

mod climb;
mod position;
mod starts;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use super::error::Flaw;
use crate::control::Control;
use crate::model::Family;
use position::Position;
use starts::Starts;

/// Past this many states an evaluation is dear, and the search makes do with fewer.
const DEAR_STATES: usize = 40;
/// So many climbs start in any case, and up to so many where the value is near the highest. A filter that is nearly
/// the best has many summits of like height.
const CLIMBS: (usize, usize) = (3, 10);
const DEAR_CLIMBS: (usize, usize) = (1, 5);
const NEAR_HIGHEST: f64 = 0.05;
/// Only so many of the highest points are compared with each other.
const CONTENDERS: usize = 96;
/// Two climbs that end closer than this, in shares of the set, have found the same summit.
const SAME_SUMMIT: f64 = 0.01;

/// A point of the set, and the value or the flaw found there.
#[derive(Clone, Debug)]
pub struct Finding {
    pub point: Vec<f64>,
    pub value: Result<f64, Flaw>,
}

/// A position, and the value or the flaw found there.
#[derive(Clone)]
struct Probe {
    position: Position,
    value: Result<f64, Flaw>,
}

impl Probe {
    /// An unbounded error is worse than any value, and a failed evaluation is worse than any finite one.
    fn rank(&self) -> f64 {
        match self.value {
            Ok(value) => value,
            Err(Flaw::Unsure(_)) => f64::MAX,
            Err(Flaw::Unbounded(_)) => f64::INFINITY,
        }
    }
}

/// The largest value of `measure` that the search finds, or a flaw.
pub fn worst_point(
    family: &Family,
    control: &Control,
    measure: impl Fn(&[f64]) -> Result<f64, Flaw> + Sync,
) -> Finding {
    Search::new(family, family.base.states()).summits(control, &measure).swap_remove(0)
}

/// Searches of one set for functions that are alike. Each also looks where the earlier ones ended.
pub struct Search<'a> {
    family: &'a Family,
    dear: bool,
    earlier: Vec<Position>,
}

impl<'a> Search<'a> {
    /// The plant's number of `states` tells what an evaluation costs.
    pub fn new(family: &'a Family, states: usize) -> Self {
        Self { family, dear: states > DEAR_STATES, earlier: Vec::new() }
    }

    /// Distinct local maxima of `measure`, the highest first, or else a flaw first. There is at least one.
    pub fn summits(
        &mut self,
        control: &Control,
        measure: &(dyn Fn(&[f64]) -> Result<f64, Flaw> + Sync),
    ) -> Vec<Finding> {
        let family = self.family;
        let probe = |position: Position| Probe { value: measure(&position.point(family)), position };
        let starts = Starts::new(family, self.dear);
        let mut found: Vec<Probe> = starts.corners().into_par_iter().map(probe).collect();
        sort(&mut found);
        let leading: Vec<usize> = found.iter().filter_map(|corner| corner.position.corners.first().copied()).collect();
        if found[0].value.is_ok() && family.corners.len() > 1 {
            let inside = [starts.inside(&leading), self.earlier.clone()].concat();
            found.par_extend(inside.into_par_iter().filter(|_| !control.expired()).map(probe));
            sort(&mut found);
        }
        if found[0].value.is_err() || family.corners.len() == 1 {
            found.truncate(1);
        } else {
            let climb = |start: Probe| {
                let start = Probe { position: start.position.facing(&starts.partners(&leading)), ..start };
                climb::climb(family, start, starts.spacing(), &probe, control)
            };
            found = self.foothills(found, starts.spacing()).into_par_iter().map(climb).collect();
            sort(&mut found);
            found = apart(&found, SAME_SUMMIT);
            self.remember(&found);
        }
        found.into_iter().map(|summit| Finding { point: summit.position.point(family), value: summit.value }).collect()
    }

    /// The sorted probes that are worth a climb: high ones with no higher neighbour.
    fn foothills(&self, mut found: Vec<Probe>, spacing: f64) -> Vec<Probe> {
        let (least, most) = if self.dear { DEAR_CLIMBS } else { CLIMBS };
        let near = found[0].rank() - NEAR_HIGHEST * found[0].rank().abs();
        found.truncate(CONTENDERS);
        let mut foothills = apart(&found, 1.01 * spacing);
        let high = foothills.iter().filter(|probe| probe.rank() >= near).count();
        foothills.truncate(high.clamp(least, most));
        foothills
    }

    fn remember(&mut self, summits: &[Probe]) {
        self.earlier.retain(|known| summits.iter().all(|summit| summit.position.distance(known) > SAME_SUMMIT));
        self.earlier.extend(summits.iter().map(|summit| summit.position.without_idle_corners()));
    }
}

fn sort(probes: &mut [Probe]) {
    probes.sort_by(|one, other| other.rank().total_cmp(&one.rank()));
}

/// Those of the sorted `probes` that have no earlier one within `distance`.
fn apart(probes: &[Probe], distance: f64) -> Vec<Probe> {
    let is_alone = |&i: &usize| probes[..i].iter().all(|other| other.position.distance(&probes[i].position) > distance);
    (0..probes.len()).filter(is_alone).map(|i| probes[i].clone()).collect()
}
