//! Gaps between samples: in the steps of the time column, or else as empty rows.

use anyhow::Result;

use super::Data;
use crate::model::figure;

/// A discrete filter takes a step within this share of the first as jitter, and any other as a gap.
const JITTER: f64 = 0.4;

/// Steps that differ by this share from each other or from the sample time are worth a warning.
const NOTICEABLE: f64 = 0.01;

#[derive(Default)]
pub struct Clock {
    rows: u64,
    start: f64,
    now: f64,
    first_step: f64,
    shortest: f64,
    /// With the row at which it ends.
    longest: (f64, u64),
}

/// With no time to go by, an empty row may be a lost sample, and passing over it would shift all later ones.
#[derive(Default)]
pub struct Spacing {
    rows: u64,
    /// Some programs put an empty line after every row.
    is_double: bool,
}

impl Spacing {
    /// Judges the row that was read last.
    pub fn check(&mut self, data: &Data) -> Result<()> {
        self.rows += 1;
        self.is_double |= self.rows == 2 && data.skipped() == 1;
        if self.rows == 1 || data.skipped() == usize::from(self.is_double) {
            return Ok(());
        }
        let place = if data.skipped() == 0 { "row 2" } else { "this row" };
        Err(data.error(format!("there is a gap before {place}; fill in the empty row, or delete it")).into())
    }
}

impl Clock {
    /// The step from the row before. The error says why `time` cannot follow it.
    pub fn tick(&mut self, time: f64, must_be_even: bool) -> Result<Option<f64>, String> {
        let (before, step) = (self.now, time - self.now);
        (self.now, self.rows) = (time, self.rows + 1);
        match self.rows {
            1 => {
                self.start = time;
                return Ok(None);
            }
            2 => (self.first_step, self.shortest) = (step, step),
            _ => {}
        }
        if step <= 0.0 {
            return Err(format!("expected a time after {before:?}, found {time:?}; sort the rows and drop repeats"));
        }
        if must_be_even && (step - self.first_step).abs() > JITTER * self.first_step {
            return Err(format!(
                "expected a step of {}, as from row 1 to row 2, found {} from {before:?} to {time:?}; \
                 a discrete filter needs every sample, so fill the gap or split the file",
                figure(self.first_step),
                figure(step)
            ));
        }
        self.shortest = self.shortest.min(step);
        if step > self.longest.0 {
            self.longest = (step, self.rows);
        }
        Ok(Some(step))
    }

    /// Says so if the steps were uneven.
    pub fn unevenness(&self) -> Option<String> {
        let (longest, row) = self.longest;
        (longest > (1.0 + NOTICEABLE) * self.shortest).then(|| {
            let (shortest, longest) = (figure(self.shortest), figure(longest));
            format!("the time steps range from {shortest} to {longest}, and the longest ends at row {row}")
        })
    }

    /// Says so if the mean step is not `period`. Steps of exactly 1 count the samples.
    pub fn mismatch(&self, period: f64) -> Option<String> {
        let mean = (self.now - self.start) / (self.rows as f64 - 1.0);
        (mean != 1.0 && (mean - period).abs() > NOTICEABLE * period).then(|| {
            let (mean, period) = (figure(mean), figure(period));
            format!("the time column steps by {mean}, but the filter ran at the sample time {period}; check the units")
        })
    }
}
