//! A plant's equations as one table, from which elimination removes unknown inputs and hidden modes.
//!
//! With v = [y; u] known, the measurements are equations like the others:
//!
//! ```text
//! σξ = A ξ + B w + F v + G d
//!  0 = C ξ + D w + H v + J d
//!  z = L ξ + T w + N v + S d
//! ```

use std::ops::Range;

use super::OnePlant;
use crate::linalg::{
    Matrix, balancing, clean_product, columns, eye, grid, hcat, largest_entry, part, reciprocals, scale_columns,
    subtract_cleanly, vcat,
};
use crate::model::Time;

#[derive(Clone, Debug)]
pub struct Table {
    entries: Matrix,
    time: Time,
    states: usize,
    noises: usize,
    known: usize,
    estimates: usize,
    /// For each column of d, the unknown input that it stems from.
    origins: Vec<usize>,
}

impl Table {
    pub fn new(plant: &OnePlant) -> Self {
        let (system, ny) = (&plant.system, plant.measurements);
        let (states, noises, known) = (system.order(), plant.noises, ny + plant.known_inputs);
        let whole = grid(&[&[&system.a, &system.b], &[&system.c, &system.d]]);
        let mut entries = whole.insert_columns(states + noises, ny, 0.0);
        entries.view_mut((states, states + noises), (ny, ny)).copy_from(&-eye(ny));
        let origins = (0..system.inputs() - noises - plant.known_inputs).collect();
        Self { entries, time: plant.time, states, noises, known, estimates: system.outputs() - ny, origins }
    }

    /// The rows of the state equations, the measurements and z.
    pub fn rows(&self) -> [Range<usize>; 3] {
        let all = self.entries.nrows();
        [0..self.states, self.states..all - self.estimates, all - self.estimates..all]
    }

    /// The blocks of those rows in the columns of ξ.
    pub fn of_states(&self) -> [Matrix; 3] {
        self.blocks(0..self.states)
    }

    pub fn of_noises(&self) -> [Matrix; 3] {
        self.blocks(self.states..self.states + self.noises)
    }

    pub fn of_known(&self) -> [Matrix; 3] {
        self.blocks(self.states + self.noises..self.first_unknown())
    }

    fn blocks(&self, columns: Range<usize>) -> [Matrix; 3] {
        self.rows().map(|rows| part(&self.entries, rows, columns.clone()))
    }

    fn first_unknown(&self) -> usize {
        self.states + self.noises + self.known
    }

    /// Removes every unknown input, or gives one that reaches z before it reaches a measurement.
    ///
    /// A measurement that an unknown input reaches tells that input and nothing else. A state that it reaches can be
    /// anything, so it takes the input's place (Silverman's structure algorithm). Neither step loses a filter.
    pub fn remove_unknown_inputs(&mut self) -> Result<(), usize> {
        while !self.origins.is_empty() {
            let ([states, measurements, estimates], sizes) = (self.rows(), self.row_sizes());
            let unknowns = self.first_unknown()..self.entries.ncols();
            let pivot = |rows: Range<usize>| {
                unknowns.clone().find_map(|column| Some((self.pivot(rows.clone(), column, &sizes)?, column)))
            };
            if let Some((row, column)) = pivot(measurements) {
                self.eliminate(row, column);
                self.origins.remove(column - unknowns.start);
                self.remove(row, column);
            } else if let Some((_, column)) = pivot(estimates) {
                return Err(self.origins[column - unknowns.start]);
            } else if let Some((state, column)) = pivot(states) {
                let direction = part(&self.entries, 0..self.states, column..column + 1) / self.entries[(state, column)];
                self.eliminate(state, column);
                let moved = clean_product(&columns(&self.entries, 0..self.states), &direction);
                self.entries.columns_mut(column, 1).copy_from(&moved);
                self.remove_state(state);
            } else {
                self.entries = columns(&self.entries, 0..unknowns.start);
                self.origins.clear();
            }
        }
        Ok(())
    }

    /// Removes an invariant subspace that no output sees, and with it one state for each column of `basis`.
    pub fn remove_modes(&mut self, basis: &Matrix) {
        self.entries = hcat(&[&self.entries, &basis.clone().resize_vertically(self.entries.nrows(), 0.0)]);
        for _ in 0..basis.ncols() {
            let last = self.entries.ncols() - 1;
            if let Some(state) = self.pivot(0..self.states, last, &self.row_sizes()) {
                self.eliminate(state, last);
                self.remove_state(state);
            }
            self.entries = columns(&self.entries, 0..self.entries.ncols() - 1);
        }
    }

    /// Takes `gain` times the measurements from z, which leaves its value as it is.
    pub fn subtract_from_estimate(&mut self, gain: &Matrix) {
        let [_, measurements, estimates] = self.rows();
        let both = part(&self.entries, measurements.start..estimates.end, 0..self.entries.ncols());
        let rest = clean_product(&hcat(&[&-gain, &eye(estimates.len())]), &both);
        self.entries.rows_mut(estimates.start, estimates.len()).copy_from(&rest);
    }

    /// Balanced units for the states.
    pub fn units(&self) -> Vec<f64> {
        let ([a, c, l], [b, _, _]) = (self.of_states(), self.of_noises());
        balancing(&self.time.rates(&a), &b, &vcat(&[&c, &l]), c.nrows())
    }

    /// The size of what each row stands for, so that no pivot depends on the user's units.
    fn row_sizes(&self) -> Vec<f64> {
        let mut sizes = self.units();
        let outputs = scale_columns(&part(&self.entries, self.states..self.entries.nrows(), 0..self.states), &sizes);
        let size = |i: usize| Some(largest_entry(&outputs.rows(i, 1).into())).filter(|size| size.is_normal());
        // A sensor that sees no state is the best one to spend on an unknown input.
        sizes.extend((0..outputs.nrows()).map(|i| size(i).unwrap_or(f64::MIN_POSITIVE.sqrt())));
        sizes
    }

    /// The row with the largest entry beside its size, unless all are zero.
    fn pivot(&self, rows: Range<usize>, column: usize, sizes: &[f64]) -> Option<usize> {
        let weights = reciprocals(sizes);
        let size = |row: usize| self.entries[(row, column)].abs() * weights[row];
        rows.filter(|&row| self.entries[(row, column)] != 0.0).max_by(|&i, &j| size(i).total_cmp(&size(j)))
    }

    fn eliminate(&mut self, row: usize, column: usize) {
        let ratios = columns(&self.entries, column..column + 1) / self.entries[(row, column)];
        let equation: Matrix = self.entries.rows(row, 1).into();
        subtract_cleanly(&mut self.entries, &ratios, &equation);
    }

    fn remove_state(&mut self, state: usize) {
        self.remove(state, state);
        self.states -= 1;
    }

    fn remove(&mut self, row: usize, column: usize) {
        self.entries = self.entries.clone().remove_row(row).remove_column(column);
    }
}
