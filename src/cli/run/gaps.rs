//! Samples that are missing: empty rows, and cells with no number.

use crate::cli::phrases::counted;

/// With no time to go by, an empty row may be a lost sample, and passing over it would shift all later ones.
#[derive(Default)]
pub struct Spacing {
    rows: u64,
    /// Some programs put an empty line after every row.
    is_double: bool,
}

impl Spacing {
    /// The samples lost before a row that follows `skipped` empty ones. Unless they may be filled, they are an error.
    pub fn lost_before(&mut self, skipped: usize, may_fill: bool) -> Result<u64, String> {
        self.rows += 1;
        self.is_double |= self.rows == 2 && skipped == 1 && !may_fill;
        if self.rows == 1 || skipped == usize::from(self.is_double) {
            return Ok(0);
        }
        if may_fill {
            return Ok(skipped as u64);
        }
        let place = if skipped == 0 { "row 2" } else { "this row" };
        Err(format!("there is a gap before {place}; fill in the empty row, or delete it"))
    }
}

/// The last value that each of the filter's inputs had.
pub struct Latest {
    /// NaN until the first comes.
    pub values: Vec<f64>,
    is_complete: bool,
    held_samples: u64,
    early_rows: u64,
}

impl Latest {
    pub fn new(inputs: usize) -> Self {
        Self { values: vec![f64::NAN; inputs], is_complete: false, held_samples: 0, early_rows: 0 }
    }

    /// Whether every input has had a value.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Takes a row, in which NaN is a missing value.
    pub fn update(&mut self, row: &[f64]) {
        let mut is_whole = true;
        for (latest, &value) in self.values.iter_mut().zip(row) {
            is_whole &= !value.is_nan();
            *latest = if value.is_nan() { *latest } else { value };
        }
        self.is_complete = self.is_complete || !self.values.iter().any(|value| value.is_nan());
        self.held_samples += u64::from(self.is_complete && !is_whole);
        self.early_rows += u64::from(!self.is_complete);
    }

    pub fn warnings(&self) -> Vec<String> {
        let (held, early) = (counted(self.held_samples as usize, "sample"), counted(self.early_rows as usize, "row"));
        let held = format!("the last value was held over {held}; γ does not cover the error that this makes");
        let early = format!("no estimate is given for the first {early}, before every input has had a value");
        [(self.held_samples, held), (self.early_rows, early)]
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(_, text)| text)
            .collect()
    }
}
