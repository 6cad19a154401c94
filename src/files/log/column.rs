//! What the name, the unit and the first cell of a column say about it.

use super::calendar::Calendar;
use super::stamp::Stamp;
use crate::files::rows::cells::{is_number, is_value};
use crate::files::spelling::folded;

/// Words by which a column is known as a time.
const TIME_WORDS: &str = "time times timestamp timestamps stamp datetime elapsed uptime epoch tout zeit temps tiempo";

/// What loggers and instruments write in place of a sample.
const FAILURE_WORDS: &str = "err error fail failed failure fault invalid bad timeout missing lost nodata nil \
    undefined ovf ovfl overflow ovl ovld overload overrange underrange open burnout ol";

#[derive(Clone, Debug)]
pub struct Column {
    /// Empty if there is none.
    pub name: String,
    /// In seconds, if the name or a row of units gives a unit of time.
    pub time_unit: Option<f64>,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Number,
    /// With no time of day.
    Date,
    /// With no date.
    TimeOfDay,
    DateAndTime,
    /// A gap, or a word that stands for a failed sample.
    Missing,
    Text,
}

impl Content {
    pub(super) fn of(cell: &str) -> Self {
        if is_number(cell) {
            return Self::Number;
        }
        match Stamp::parse(cell, &mut Calendar::default()) {
            Some(stamp) if stamp.is_date_alone() => Self::Date,
            Some(stamp) if stamp.form.cycle.is_some() => Self::TimeOfDay,
            Some(_) => Self::DateAndTime,
            None if cell.is_empty() || is_failure(cell) || is_value(cell) => Self::Missing,
            None => Self::Text,
        }
    }

    pub fn is_stamp(self) -> bool {
        matches!(self, Self::Date | Self::TimeOfDay | Self::DateAndTime)
    }
}

impl Column {
    /// A column of numbers.
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), time_unit: None, content: Content::Number }
    }

    /// `units` are the column's cells in the rows between its name and its data.
    pub(super) fn new<'a>(name: &str, mut units: impl Iterator<Item = &'a str>, cell: &str) -> Self {
        let words = words(name);
        // In `a (m/s)` and `speed_m_s` the last word is no unit of the column.
        let in_name = match words.as_slice() {
            [only] => time_unit(only).filter(|_| only.len() > 1 || name.starts_with(['(', '['])),
            [first, .., last] if first == "t" || names_time(name) => time_unit(last),
            _ => None,
        };
        let in_row = units.find_map(|unit| time_unit(&unit.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase()));
        Self { name: name.into(), time_unit: in_name.or(in_row), content: Content::of(cell) }
    }

    /// Whether the name is that of a time in seconds and of nothing else. A capital T is more often a temperature.
    pub fn is_plainly_time(&self) -> bool {
        match words(&self.name.to_lowercase()).iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["t"] => !self.name.contains('T'),
            ["time" | "timestamp" | "seconds"] | ["t" | "time" | "timestamp", "s" | "sec" | "seconds"] => true,
            _ => false,
        }
    }

    /// Whether the name or the unit suggests a time, which might also be a measured one.
    pub fn may_be_time(&self) -> bool {
        self.time_unit.is_some() || names_time(&self.name)
    }

    pub fn counts_samples(&self) -> bool {
        let name = self.name.trim_matches(|letter: char| !letter.is_alphanumeric());
        name == "k" || ["sample", "step", "index"].iter().any(|word| name.eq_ignore_ascii_case(word))
    }

    /// Whether the name is `wanted`, but for case, spacing and a unit in brackets.
    pub fn is_called(&self, wanted: &str) -> bool {
        let bare = self.name.split(['(', '[']).next().unwrap_or_default();
        !self.name.is_empty() && [bare, &self.name].iter().any(|name| folded(name) == folded(wanted))
    }
}

pub(super) fn names_time(name: &str) -> bool {
    name == "t" || words(name).iter().any(|word| TIME_WORDS.split(' ').any(|known| known == word))
}

/// Whether the cell is such as `ERR`, `Error 12`, `sensor timeout` or `---`.
pub(super) fn is_failure(cell: &str) -> bool {
    let is_mark = !cell.is_empty() && cell.chars().all(|letter| matches!(letter, '-' | '?' | '*'));
    let is_known = |word: &str| FAILURE_WORDS.split_ascii_whitespace().any(|known| known == word);
    is_mark || is_known(&folded(cell)) || words(cell).iter().any(|word| is_known(word))
}

/// The words of `time_ms`, `Time (ms)` or `TimeMS`, in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut follows_lower) = (String::new(), false);
    for letter in name.chars() {
        // The capital of mS and uS belongs to the unit.
        let ends_unit = letter == 'S' && spaced.rsplit(' ').next().is_some_and(|word| word.chars().count() == 1);
        if follows_lower && letter.is_uppercase() && !ends_unit {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
        follows_lower = letter.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn time_unit(word: &str) -> Option<f64> {
    Some(match word {
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => 1e-3,
        "us" | "µs" | "μs" | "usec" | "usecs" | "µsec" | "micros" | "microsecond" | "microseconds" => 1e-6,
        "ns" | "nsec" | "nsecs" | "nanos" | "nanosecond" | "nanoseconds" => 1e-9,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "day" | "days" => 86400.0,
        _ => return None,
    })
}
