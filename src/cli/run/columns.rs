//! Which columns of the data hold the time and the filter's inputs.

use anyhow::{Result, anyhow, ensure};

use super::Arguments;
use crate::cli::phrases::{abridged, counted};
use crate::model::Plant;

/// Columns count from 0 here, and from 1 for the user.
#[derive(Debug, PartialEq, Eq)]
pub struct Columns {
    pub time: Option<usize>,
    pub inputs: Vec<usize>,
}

/// The columns that the data has.
#[derive(Clone, Copy)]
pub struct Header<'a> {
    pub count: usize,
    pub names: Option<&'a [String]>,
}

impl Columns {
    /// `is_sampled` says that the filter is discrete, so that a column that counts the samples serves as the time.
    pub fn choose(arguments: &Arguments, header: Header, plant: &Plant, is_sampled: bool) -> Result<Self> {
        let needed = plant.measurements() + plant.known_inputs();
        let mut inputs = header.find_all("--columns", &arguments.columns)?;
        let is_time = |&column: &usize| {
            !inputs.contains(&column) && header.names.is_some_and(|names| names_time(&names[column], is_sampled))
        };
        let has_spare_column = header.names.is_none() && inputs.is_empty() && header.count == needed + 1;
        let time = match &arguments.time {
            Some(column) => Some(header.find("--time", column)?),
            None => (0..header.count).find(is_time).or(has_spare_column.then_some(0)),
        };
        if inputs.is_empty() {
            inputs = (0..header.count).filter(|&column| Some(column) != time).collect();
        }
        let known = match plant.known_inputs() {
            0 => String::new(),
            count => format!(" and then {}", counted(count, "known input")),
        };
        ensure!(
            inputs.len() == needed,
            "the filter reads {}{known}, found {}{}; choose the columns with --columns, and the time with --time",
            counted(plant.measurements(), "measurement"),
            header.describe(&inputs),
            time.map_or(String::new(), |time| format!(" beside the time in {}", header.describe(&[time]))),
        );
        Ok(Self { time, inputs })
    }
}

impl Header<'_> {
    pub fn find_all(self, flag: &str, wanted: &[String]) -> Result<Vec<usize>> {
        wanted.iter().map(|column| self.find(flag, column)).collect()
    }

    fn find(self, flag: &str, wanted: &str) -> Result<usize> {
        let names = self.names.unwrap_or_default();
        let mut named = (0..names.len()).filter(|&column| names[column] == wanted.trim());
        let by_name = named.next();
        ensure!(named.next().is_none(), "{flag}: several columns are named `{wanted}`; give a number instead");
        let by_number = wanted.trim().parse().ok().filter(|number| (1..=self.count).contains(number));
        by_name.or(by_number.map(|number| number - 1)).ok_or_else(|| {
            let choices =
                if names.is_empty() { String::new() } else { format!(" or one of {}", abridged(names, ", ")) };
            anyhow!("{flag}: expected a column number from 1 to {}{choices}, found `{wanted}`", self.count)
        })
    }

    /// Such as `columns 2 (speed), 3 (torque)`.
    pub fn describe(self, columns: &[usize]) -> String {
        let label = |&column: &usize| match self.names {
            Some(names) => format!("{} ({})", column + 1, names[column]),
            None => (column + 1).to_string(),
        };
        let labels = abridged(&columns.iter().map(label).collect::<Vec<_>>(), ", ");
        match columns.len() {
            0 => "no column".into(),
            1 => format!("column {labels}"),
            _ => format!("columns {labels}"),
        }
    }
}

/// A capital T is more often a temperature, and a time in another unit than seconds needs the user's word.
fn names_time(name: &str, is_sampled: bool) -> bool {
    let lower = name.to_lowercase();
    let words: Vec<&str> =
        lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    match words[..] {
        ["t"] => !name.contains('T'),
        ["time" | "timestamp" | "seconds"] | ["t" | "time" | "timestamp", "s" | "sec" | "seconds"] => true,
        ["k" | "sample" | "step" | "index"] => is_sampled && name != "K",
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_time_in_seconds_is_recognised() {
        assert!(["t", "Time", "time (s)", "t_s", "T [s]"].iter().all(|name| names_time(name, false)));
        assert!(["T", "time_ms", "t1", "k", "torque", ""].iter().all(|name| !names_time(name, false)));
        assert!(names_time("k", true));
    }
}
