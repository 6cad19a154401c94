//! The columns of the data, by the names and numbers that the user knows.

use anyhow::{Result, anyhow, ensure};

use crate::cli::phrases::abridged;
use crate::files::log::Column;

/// Columns count from 0 here, and from `first_number` for the user.
#[derive(Clone, Copy)]
pub struct Header<'a> {
    pub columns: &'a [Column],
    pub first_number: usize,
}

impl Header<'_> {
    pub fn find_all(self, flag: &str, wanted: &[String]) -> Result<Vec<usize>> {
        wanted.iter().map(|column| self.find(flag, column)).collect()
    }

    pub fn find(self, flag: &str, wanted: &str) -> Result<usize> {
        let (wanted, count) = (wanted.trim(), self.columns.len());
        let by_number = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(self.first_number));
        let mut named = self.called(wanted);
        named.retain(|&column| by_number.is_none() || self.columns[column].name == wanted);
        ensure!(named.len() <= 1, "{flag}: several columns are named `{wanted}`; give a number instead");
        named.pop().or(by_number.filter(|&column| column < count)).ok_or_else(|| {
            let names = self.columns.iter().map(|column| column.name.clone());
            let names: Vec<String> = names.filter(|name| !name.is_empty()).collect();
            let choices =
                if names.is_empty() { String::new() } else { format!(" or one of {}", abridged(&names, ", ")) };
            let last = count + self.first_number - 1;
            anyhow!("{flag}: expected a column number from 1 to {last}{choices}, found `{wanted}`")
        })
    }

    /// The columns of exactly this name, or else those that differ only in case, spacing or a unit.
    pub fn called(self, wanted: &str) -> Vec<usize> {
        let all = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|&index| !wanted.is_empty() && test(&self.columns[index])).collect()
        };
        let exact = all(&|column| column.name == wanted);
        if exact.is_empty() { all(&|column| column.is_called(wanted)) } else { exact }
    }

    /// Such as `columns 2 (speed), 3 (torque)`.
    pub fn describe(self, columns: &[usize]) -> String {
        let label = |&column: &usize| match self.columns[column].name.as_str() {
            "" => (column + self.first_number).to_string(),
            name => format!("{} ({name})", column + self.first_number),
        };
        let labels = abridged(&columns.iter().map(label).collect::<Vec<_>>(), ", ");
        match columns.len() {
            0 => "no column".into(),
            1 => format!("column {labels}"),
            _ => format!("columns {labels}"),
        }
    }
}
