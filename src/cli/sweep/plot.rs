//! γ against one varied key, with a curve for each combination of the others.

use std::collections::HashMap;

use super::row::{Row, plain, settings};
use crate::render::plot::{Axis, Chart, Series};

pub fn svg(rows: &[Row], keys: &[String]) -> String {
    let key = horizontal_key(rows, keys);
    let (axis, positions) = match numbers(rows, key) {
        Some(numbers) if spaced_by_factors(&numbers) => (Axis::log(key), numbers),
        Some(numbers) => (Axis::linear(key), numbers),
        None => {
            let (names, ranks) = ranked(rows.iter().map(|row| plain(&row.varied[key])));
            (Axis::categories(key, names), ranks.into_iter().map(|rank| rank as f64).collect())
        }
    };
    let (names, ranks) = ranked(rows.iter().map(|row| settings(row.varied.iter().filter(|(other, _)| *other != key))));
    let mut curves = vec![Vec::new(); names.len()];
    for ((row, position), rank) in rows.iter().zip(positions).zip(ranks) {
        curves[rank].push((position, row.gamma.unwrap_or(f64::NAN)));
    }
    let series = names.into_iter().zip(curves).map(|(name, mut points)| {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series::marked_line(name, points)
    });
    let levels = Axis::suiting("guaranteed level γ", rows.iter().filter_map(|row| row.gamma));
    Chart::new(format!("γ against {key}"), axis, levels).with_all(series).svg()
}

/// The first key that takes several numbers, or else the first that takes several values.
fn horizontal_key<'a>(rows: &[Row], keys: &'a [String]) -> &'a str {
    let changes = |key: &&String| rows.iter().any(|row| row.varied[*key] != rows[0].varied[*key]);
    let mut changing = keys.iter().filter(changes);
    let numeric = changing.clone().find(|key| numbers(rows, key).is_some());
    numeric.or_else(|| changing.next()).unwrap_or(&keys[0])
}

fn numbers(rows: &[Row], key: &str) -> Option<Vec<f64>> {
    rows.iter().map(|row| row.varied[key].as_f64()).collect()
}

/// Whether most values would crowd into the first tenth of a linear axis, as 0.01, 0.1, 1 and 10 do.
fn spaced_by_factors(numbers: &[f64]) -> bool {
    let largest = numbers.iter().copied().fold(0.0, f64::max);
    let crowded = numbers.iter().filter(|&&number| number <= 0.1 * largest).count();
    numbers.iter().all(|&number| number > 0.0) && 2 * crowded > numbers.len()
}

/// The distinct names in order of appearance, and each item's place among them.
fn ranked(items: impl Iterator<Item = String>) -> (Vec<String>, Vec<usize>) {
    let (mut names, mut known) = (Vec::new(), HashMap::new());
    let rank = |item| {
        *known.entry(item).or_insert_with_key(|item: &String| {
            names.push(item.clone());
            names.len() - 1
        })
    };
    let ranks = items.map(rank).collect();
    (names, ranks)
}

#[cfg(test)]
mod tests {
    use super::super::grid::Grid;
    use super::*;

    #[test]
    fn the_numeric_key_runs_across_and_the_others_name_the_curves() {
        let grid = Grid::new(["fixed=7", "kind=a,b", "alpha=0:4"].map(|text| text.parse().unwrap()).into()).unwrap();
        let row = |point| Row { varied: grid.cells(point), gamma: Some(point as f64), ..Row::default() };
        let svg = svg(&(1..=grid.points()).map(row).collect::<Vec<_>>(), &grid.columns());
        assert!(svg.contains("γ against alpha"));
        assert_eq!(svg.matches("fixed = 7, kind = ").count(), 2);
    }

    #[test]
    fn decades_get_a_logarithmic_axis_and_even_steps_do_not() {
        assert!(spaced_by_factors(&[0.01, 0.1, 1.0, 10.0]));
        assert!(!spaced_by_factors(&(1..=1000).map(f64::from).collect::<Vec<_>>()));
    }
}
