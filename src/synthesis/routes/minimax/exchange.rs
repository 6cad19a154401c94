//! From samples to the whole set: descend, search the set, add its worst plants to the samples, and repeat.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::descent::{Aim, Descent, Fit};
use super::errors::EXACT;
use super::plants::{Plants, Stable};
use crate::analysis::search::Search;
use crate::analysis::{Flaw, work};
use crate::model::{Measure, figure};

/// The sharpness at which a descent starts from a rough filter, and that at which it ends for a variance and a gain.
pub const ROUGH: f64 = 16.0;
const SHARP_VARIANCE: f64 = 4096.0;
const SHARP_GAIN: f64 = 1024.0;
/// A share of the level by which the worst plant may exceed the samples.
const SETTLED: f64 = 4e-4;
/// Above this share, more plants are likely to be missing.
const FAR_OFF: f64 = 0.05;
const ROUNDS: usize = 30;

/// A filter within the user's limits, and the largest variance or squared gain that a search of the set found.
#[derive(Clone)]
pub struct Rated {
    pub fit: Fit,
    pub worst: f64,
    pub point: Vec<f64>,
}

pub struct Exchange<'a> {
    pub plants: &'a Plants<'a>,
    pub descent: Descent<'a>,
    pub search: Search<'a>,
}

impl Exchange<'_> {
    /// The sharpness at which the soft maximum is as good as the true one.
    pub fn sharp(&self) -> f64 {
        if self.plants.set.measure == Measure::Variance { SHARP_VARIANCE } else { SHARP_GAIN }
    }

    /// The ratio of two squares whose levels differ by `share`.
    pub fn ratio(&self, share: f64) -> f64 {
        (1.0 + share).powi(if self.plants.set.measure == Measure::Variance { 1 } else { 2 })
    }

    /// Makes the plant at `point` a sample. Returns whether it is new.
    pub fn add(&mut self, point: &[f64]) -> Result<bool, Flaw> {
        let plant = self.plants.at(point)?;
        self.descent.region.admit_plant(&plant.marks);
        let each = 1e-6 + 2e-9 * (plant.system.a.len() * plant.system.outputs().min(plant.system.inputs())) as f64;
        self.descent.budget.spend(each * self.descent.samples.nodes.len() as f64);
        Ok(self.descent.samples.add(point, plant))
    }

    /// The best filter on the way from `fit` to one whose worst plant is among the samples. It gives up once the level
    /// is bound to stay above `useless`. `None` if the filter is not stable.
    pub fn settle(&mut self, mut fit: Fit, useless: f64) -> Result<Option<Rated>, Flaw> {
        let (mut best, first_sharpness) = (None::<Rated>, fit.sharpness);
        for _ in 0..ROUNDS {
            let Some((rated, has_news)) = self.rate(&fit)? else { break };
            let excess = rated.worst / fit.largest - 1.0;
            // A search that time cut short may have missed the worst plant.
            if best.as_ref().is_none_or(|best| rated.worst < best.worst && !self.descent.control.expired()) {
                best = Some(rated);
            }
            if (!has_news && fit.sharpness >= self.sharp().min(first_sharpness)) || self.descent.is_over() {
                break;
            }
            // While the samples miss much, the last digits of a descent on them are wasted.
            let from = (2.0 / excess.max(SETTLED)).clamp(ROUGH, fit.sharpness.max(ROUGH));
            let to = if excess > FAR_OFF { 4.0 * from } else { self.sharp() };
            let aim = Aim { useless, ..Aim::sharpening(from, to) };
            match self.descent.descend(&fit.filter, aim) {
                Some(next) if next.mean <= useless => fit = next,
                _ => break,
            }
        }
        Ok(best)
    }

    /// Searches the set, and tells whether that added a sample.
    fn rate(&mut self, fit: &Fit) -> Result<Option<(Rated, bool)>, Flaw> {
        let (plants, evaluations) = (self.plants, AtomicUsize::new(0));
        let Some(filter) = Stable::new(fit.filter.clone(), plants.set.time) else { return Ok(None) };
        let summits = self.search.summits(&self.descent.control, &|point| {
            evaluations.fetch_add(1, Ordering::Relaxed);
            Ok(plants.square_at(point, &filter)?.max(EXACT))
        });
        let each = work::lyapunov(self.descent.samples.plants[0].system.order() + filter.system.order());
        self.descent.budget.spend(0.3 * (each + work::lyapunov(plants.states)) * evaluations.into_inner() as f64);

        let (mut worst, mut point) = (summits[0].value.clone()?, summits[0].point.clone());
        let (mut has_news, threshold) = (false, fit.largest.max(EXACT) * self.ratio(SETTLED));
        for summit in summits.iter().filter(|summit| summit.value.as_ref().is_ok_and(|&value| value > threshold)) {
            has_news |= self.add(&summit.point)?;
        }
        // The search may pass over a sample.
        if worst * self.ratio(SETTLED) < fit.largest {
            for known in &self.descent.samples.points {
                let value = plants.square_at(known, &filter)?;
                if value > worst {
                    (worst, point) = (value, known.clone());
                }
            }
        }
        let level = plants.level(worst);
        self.descent.control.report(|| format!("order {}: the worst case is {}", filter.system.order(), figure(level)));
        Ok(Some((Rated { fit: fit.clone(), worst, point }, has_news)))
    }
}
