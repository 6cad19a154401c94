//! The points of a study: every combination of the varied values, the last key changing fastest.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};

use super::range;
use super::row::{self, typed};
use crate::files::{FileError, Override};

pub const MAX_POINTS: usize = 1_000_000;

/// One `--vary KEY=VALUES`.
#[derive(Clone, Debug)]
pub struct Variation {
    key: String,
    values: Vec<String>,
}

#[derive(Debug)]
pub struct Grid {
    variations: Vec<Variation>,
    points: usize,
}

impl FromStr for Variation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let halves = text.split_once('=').filter(|(key, _)| !key.trim().is_empty());
        let (key, list) = halves.ok_or("expected KEY=VALUES, such as alpha=0:0.5:5 or design.order=1,2")?;
        let key = key.trim().trim_start_matches("constants.");
        let mut variation = Self { key: key.to_owned(), values: Vec::new() };
        for item in split_outside_brackets(list, ',').into_iter().map(str::trim) {
            match split_outside_brackets(item, ':')[..] {
                [""] => return Err("a value is empty; put one comma between values".into()),
                [value] => {
                    variation.setting(value).map_err(|error| error.to_string())?;
                    variation.values.push(value.to_owned());
                }
                ref parts => variation.values.extend(range::expand(parts).map_err(|why| format!("`{item}` {why}"))?),
            }
            if variation.values.len() > MAX_POINTS {
                return Err(format!("the values are past the limit of {MAX_POINTS}"));
            }
        }
        Ok(variation)
    }
}

impl Variation {
    fn setting(&self, value: &str) -> Result<Override, FileError> {
        format!("{}={value}", self.key).parse()
    }

    /// A constant may share its name with a column, as `gamma` does.
    fn column(&self) -> String {
        if row::is_reserved(&self.key) { format!("constants.{}", self.key) } else { self.key.clone() }
    }
}

impl Grid {
    pub fn new(variations: Vec<Variation>) -> Result<Self> {
        for (i, variation) in variations.iter().enumerate() {
            let is_new = variations[..i].iter().all(|earlier| earlier.column() != variation.column());
            ensure!(is_new, "--vary names `{}` twice; join its values with a comma", variation.key);
        }
        let points = variations.iter().try_fold(1usize, |points, next| points.checked_mul(next.values.len()));
        let points = points.filter(|&points| points <= MAX_POINTS);
        let points = points.with_context(|| format!("the grid is past the limit of {MAX_POINTS} points; vary less"))?;
        Ok(Self { variations, points })
    }

    /// The points are numbered from 1 to this.
    pub fn points(&self) -> usize {
        self.points
    }

    pub fn columns(&self) -> Vec<String> {
        self.variations.iter().map(Variation::column).collect()
    }

    pub fn overrides(&self, point: usize) -> Result<Vec<Override>, FileError> {
        self.at(point).map(|(variation, value)| variation.setting(value)).collect()
    }

    pub fn cells(&self, point: usize) -> Map<String, Value> {
        self.at(point).map(|(variation, value)| (variation.column(), typed(value))).collect()
    }

    fn at(&self, point: usize) -> impl Iterator<Item = (&Variation, &str)> {
        let mut stride = self.points;
        self.variations.iter().map(move |variation| {
            stride /= variation.values.len();
            (variation, variation.values[(point - 1) / stride % variation.values.len()].as_str())
        })
    }
}

/// So that a matrix, a table or a function call can be one value.
fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut quoted) = (0usize, false);
    let separates = |letter: char| {
        match letter {
            '"' => quoted = !quoted,
            '(' | '[' | '{' if !quoted => depth += 1,
            ')' | ']' | '}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        letter == separator && depth == 0 && !quoted
    };
    text.split(separates).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(variations: &[&str]) -> Result<Grid> {
        Grid::new(variations.iter().map(|text| text.parse().unwrap()).collect())
    }

    #[test]
    fn the_last_key_changes_fastest() {
        let grid = grid(&["gamma=1:2", "design.lyapunov=common, parameter-dependent"]).unwrap();
        assert_eq!(grid.points(), 4);
        assert_eq!(
            Value::from(grid.cells(2)).to_string(),
            r#"{"constants.gamma":1,"design.lyapunov":"parameter-dependent"}"#
        );
        assert_eq!(grid.cells(3)["constants.gamma"], 2);
    }

    #[test]
    fn lists_mix_ranges_and_bracketed_values() {
        let values = |text: &str| text.parse::<Variation>().unwrap().values;
        assert_eq!(values("a=0:2,10,max(1,2)"), ["0", "1", "2", "10", "max(1,2)"]);
        assert_eq!(values("design.R=[[1,0]],[[0,1]]"), ["[[1,0]]", "[[0,1]]"]);
    }

    #[test]
    fn faulty_grids_are_refused() {
        assert!(["a", "=1", "a=", "a=1,,2"].iter().all(|text| text.parse::<Variation>().is_err()));
        assert!(grid(&["a=1", "a=2"]).unwrap_err().to_string().contains("twice"));
        assert!(grid(&["a=1:2000", "b=1:2000"]).unwrap_err().to_string().contains("limit"));
    }
}
