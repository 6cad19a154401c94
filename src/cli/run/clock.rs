//! Whether the steps of the time column suit the filter, and how many samples a gap has lost.

use crate::files::log::Timeline;
use crate::model::figure;

/// A step that is nearer to one sample than to none or two is jitter. Stamps exactly halfway are not.
const JITTER: f64 = 0.499;

/// Steps that differ by this share from each other or from the sample time are worth a warning.
const NOTICEABLE: f64 = 0.01;

/// After so many time constants a filter has forgotten over 99% of its state, and no longer filters.
const FORGOTTEN: f64 = 5.0;

/// The most samples that are filled in at one gap, which bounds the work for a row.
const LONGEST_GAP: f64 = 1e6;

/// A longer gap at the very first step is more likely a wrong unit.
const LONGEST_FIRST_GAP: f64 = 100.0;

const SMALL_UNITS: [(&str, f64); 3] = [("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)];

/// What the filter needs of the steps.
#[derive(Clone, Copy)]
pub enum Pace {
    /// A discrete filter takes one step for each sample, of this many seconds if that is known.
    Even { period: Option<f64> },
    /// A continuous filter takes any step. These are the slowest time constants, in seconds.
    Free { filter: f64, plant: f64 },
}

/// The way from one row to the next.
#[derive(Clone, Copy)]
pub struct Step {
    pub seconds: f64,
    pub lost_samples: u64,
}

pub struct Clock {
    pace: Pace,
    /// The seconds of the column's unit, if the file or the user states it.
    unit: Option<f64>,
    fills_gaps: bool,
    /// The unit that an unstated one proved to be.
    inferred: Option<(&'static str, f64)>,
    rows: u64,
    samples: u64,
    elapsed: f64,
    shortest: f64,
    /// With the row at which it ends.
    longest: (f64, u64),
    /// The resolution of stamps that are too coarse to tell one sample from the next.
    coarseness: Option<f64>,
}

impl Clock {
    pub fn new(pace: Pace, unit: Option<f64>, fills_gaps: bool) -> Self {
        let (shortest, longest) = (f64::INFINITY, (0.0, 0));
        Self {
            pace,
            unit,
            fills_gaps,
            inferred: None,
            rows: 0,
            samples: 0,
            elapsed: 0.0,
            shortest,
            longest,
            coarseness: None,
        }
    }

    /// `None` at the first row. The error says why this row cannot follow the one before.
    pub fn tick(&mut self, timeline: &Timeline) -> Result<Option<Step>, String> {
        self.rows += 1;
        let Some(step) = timeline.step else { return Ok(None) };
        self.coarseness = timeline.resolution.filter(|&resolution| self.is_coarse(resolution, step));
        if step < 0.0 || (step == 0.0 && self.coarseness.is_none()) {
            let remedy = match (step < 0.0, self.pace) {
                (true, _) => "sort the rows from the oldest to the newest",
                (false, Pace::Free { .. }) if timeline.resolution.is_some() => {
                    "drop repeats, or give the step with --dt"
                }
                (false, _) => "drop repeats, or leave the time out with --time none",
            };
            return Err(format!("expected a time after {}, found {}; {remedy}", timeline.before, timeline.now));
        }
        if self.rows == 2 && self.unit.is_none() {
            self.settle_unit(step, timeline.now.text.is_empty())?;
        }
        let seconds = step * self.unit.or(self.inferred.map(|(_, unit)| unit)).unwrap_or(1.0);
        let samples = self.samples_in(seconds).map_err(|expected| {
            let (step, before, now) = (figure(seconds), &timeline.before, &timeline.now);
            format!("expected a step of {}, found {step} from {before} to {now}; {}", figure(expected), self.remedy())
        })?;
        (self.samples, self.elapsed) = (self.samples + samples, self.elapsed + seconds);
        let each = seconds / samples as f64;
        self.shortest = self.shortest.min(each);
        if each > self.longest.0 {
            self.longest = (each, self.rows);
        }
        Ok(Some(Step { seconds, lost_samples: samples - 1 }))
    }

    /// Stamps tell the samples apart if a period is a whole number of their last digit, or long beside it.
    fn is_coarse(&self, resolution: f64, step: f64) -> bool {
        match self.pace {
            Pace::Even { period: Some(period) } => {
                let digits = period / resolution;
                digits * JITTER < 1.0 && (digits - digits.round()).abs() > NOTICEABLE * digits
            }
            Pace::Even { period: None } => step == 0.0 || self.coarseness == Some(resolution),
            Pace::Free { .. } => false,
        }
    }

    /// Judges the first step of a column with no stated unit, which is in seconds unless the sample time shows better.
    /// `may_count` is false of numbers as large as the seconds since 1970.
    fn settle_unit(&mut self, step: f64, may_count: bool) -> Result<(), String> {
        match self.pace {
            Pace::Even { period: Some(period) } => {
                let fits = |unit: f64| (step * unit - period).abs() <= JITTER * period;
                if may_count && step == 1.0 && (period - 1.0).abs() > NOTICEABLE {
                    // The column counts the samples.
                    self.pace = Pace::Even { period: None };
                } else if !fits(1.0) {
                    self.inferred = SMALL_UNITS.into_iter().find(|&(_, unit)| fits(unit));
                }
            }
            // A fast filter of a slow plant may well be sampled slowly, but hardly at whole seconds.
            Pace::Free { filter, plant } if step > FORGOTTEN * filter && (step >= 1.0 || step > FORGOTTEN * plant) => {
                return Err(format!(
                    "a step of {} s makes no sense for a filter whose slowest time constant is {} s; \
                     give the unit of the time with --time-unit",
                    figure(step),
                    figure(filter)
                ));
            }
            Pace::Even { period: None } | Pace::Free { .. } => {}
        }
        Ok(())
    }

    /// How many steps of a discrete filter span so many seconds. The error is the step that was expected.
    fn samples_in(&self, seconds: f64) -> Result<u64, f64> {
        let Pace::Even { period } = self.pace else { return Ok(1) };
        let expected = period.or_else(|| self.mean_step()).unwrap_or(seconds);
        if let Some(resolution) = self.coarseness {
            let (slack, due) =
                (resolution * (1.0 + NOTICEABLE) + JITTER * expected, (self.samples + 1) as f64 * expected);
            let keeps_pace = period.is_none() || (self.elapsed + seconds - due).abs() <= slack + NOTICEABLE * due;
            return if keeps_pace && (seconds - expected).abs() <= slack { Ok(1) } else { Err(expected) };
        }
        if (seconds - expected).abs() <= JITTER * expected {
            return Ok(1);
        }
        let most = match (self.fills_gaps, self.samples, self.unit) {
            (false, ..) => 1.0,
            (true, 0, None) => LONGEST_FIRST_GAP,
            (true, ..) => LONGEST_GAP,
        };
        let samples = (seconds / expected).round().clamp(1.0, most);
        if (seconds / expected - samples).abs() <= JITTER { Ok(samples as u64) } else { Err(expected) }
    }

    fn remedy(&self) -> String {
        let unit = if self.samples == 0 && self.unit.is_none() { "give the unit with --time-unit, " } else { "" };
        match (self.coarseness, self.fills_gaps) {
            (Some(_), _) => {
                "the rows do not keep pace with their stamps, so check the sample time or split the file".into()
            }
            (None, true) => {
                format!("at most {LONGEST_GAP} samples are filled in, so {unit}check the sample time or split the file")
            }
            (None, false) => {
                format!("a discrete filter needs every sample, so {unit}split the file, or use --missing hold")
            }
        }
    }

    /// In seconds.
    pub fn mean_step(&self) -> Option<f64> {
        (self.samples > 0).then(|| self.elapsed / self.samples as f64)
    }

    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, (longest, row)) = (Vec::new(), self.longest);
        let Some(mean) = self.mean_step() else { return warnings };
        warnings.extend(self.inferred.map(|(name, _)| {
            format!("the time column fits the sample time only in {name}; confirm that with --time-unit {name}")
        }));
        if let Some(resolution) = self.coarseness {
            let resolution = figure(resolution);
            warnings.push(format!("the stamps resolve only {resolution} s, so a shorter gap would not show"));
        } else if longest > (1.0 + NOTICEABLE) * self.shortest {
            let (shortest, longest) = (figure(self.shortest), figure(longest));
            warnings
                .push(format!("the time steps range from {shortest} to {longest}, and the longest ends at row {row}"));
        }
        // Jitter at the two ends moves the mean of a short log.
        let doubt = self.coarseness.unwrap_or(longest - self.shortest) / self.samples as f64;
        match self.pace {
            Pace::Even { period: Some(period) } if (mean - period).abs() > NOTICEABLE * period + doubt => {
                let (mean, period) = (figure(mean), figure(period));
                warnings
                    .push(format!("the time column steps by {mean}, but the filter ran at the sample time {period}"));
            }
            Pace::Free { filter, .. } if mean > filter => warnings.push(format!(
                "the mean step of {} s is longer than the filter's slowest time constant, {} s; check --time-unit",
                figure(mean),
                figure(filter)
            )),
            _ => {}
        }
        warnings
    }
}
