//! The Schur complement, stored and factored as an arrow.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{MatMut, MatRef, Par};

use super::arrow::Arrow;
use super::assembly::{Gram, Meeting, add_block, meetings};
use super::block::Block;
use super::kernels::{
    SPARE_PIVOT, add_multiple, add_product, cholesky, divide_by_transpose, map, product, subtract_squares,
};
use crate::lmi::Variable;
use crate::sdp::scalars::Layout;

/// Added to the unit diagonal, so that redundant unknowns stay where they are.
pub const REGULARISATION: f64 = 2e-15;

/// The columns of one group: its own block, and below that its coupling to the shared unknowns.
struct Panel {
    variables: Vec<Variable>,
    unknowns: Range<usize>,
    rows: usize,
    entries: Vec<f64>,
}

impl Panel {
    fn blocks(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        let width = self.unknowns.len();
        MatRef::from_column_major_slice(&self.entries, self.rows, width).split_at_row(width)
    }

    fn blocks_mut(&mut self) -> (MatMut<'_, f64>, MatMut<'_, f64>) {
        let width = self.unknowns.len();
        MatMut::from_column_major_slice_mut(&mut self.entries, self.rows, width).split_at_row_mut(width)
    }

    /// Scales the lower triangle to a unit diagonal. An unknown that is in no inequality has the scale 0.
    fn equilibrate(&mut self, scales: &[f64]) {
        let own = &scales[self.unknowns.clone()];
        let row_scales = [own, &scales[scales.len() - (self.rows - own.len())..]].concat();
        for (j, column) in self.entries.chunks_mut(self.rows.max(1)).enumerate() {
            column[j..].iter_mut().zip(&row_scales[j..]).for_each(|(entry, scale)| *entry *= scale * own[j]);
            column[j] = 1.0 + REGULARISATION;
        }
    }
}

pub struct Schur {
    groups: Vec<Panel>,
    shared: Panel,
    layout: Layout,
    meetings: Vec<BTreeMap<Variable, Vec<Meeting>>>,
    /// The reciprocal square roots of the diagonal.
    pub scales: Vec<f64>,
    parallel: bool,
}

impl Schur {
    pub fn new(arrow: &Arrow, blocks: &[Block], parallel: bool) -> Self {
        let mut start = 0;
        let mut panel = |variables: &[Variable], below: usize| {
            let width = arrow.unknowns(variables);
            let (unknowns, rows) = (start..start + width, width + below);
            start += width;
            Panel { variables: variables.to_vec(), unknowns, rows, entries: vec![0.0; rows * width] }
        };
        let groups = arrow.groups.iter().map(|group| panel(group, arrow.unknowns(&arrow.shared))).collect();
        let (shared, layout) = (panel(&arrow.shared, 0), arrow.layout.clone());
        let meetings = meetings(blocks, layout.shapes.len(), |variable| layout.range(variable).start);
        Self { groups, shared, layout, meetings, scales: Vec::new(), parallel }
    }

    /// Builds and factors the Schur complement of these scaled inequalities.
    pub fn factor(&mut self, blocks: &[&Block]) -> Option<()> {
        self.factor_above(blocks, 0.25 * REGULARISATION)
    }

    /// For each unknown, whether its coefficient is no combination of those before it.
    pub fn independent(&mut self, blocks: &[&Block]) -> Option<Vec<bool>> {
        self.factor_above(blocks, 1e-12)?;
        let kept = |(root, &scale): (f64, &f64)| scale > 0.0 && root * root < 0.5 * SPARE_PIVOT;
        Some(self.diagonal().zip(&self.scales).map(kept).collect())
    }

    fn diagonal(&self) -> impl Iterator<Item = f64> {
        let panels = self.groups.iter().chain([&self.shared]);
        panels.flat_map(|panel| panel.entries.iter().step_by(panel.rows + 1).copied())
    }

    fn factor_above(&mut self, blocks: &[&Block], least_pivot: f64) -> Option<()> {
        self.assemble(blocks);
        self.scales = self.diagonal().map(|entry| if entry > 0.0 { entry.sqrt().recip() } else { 0.0 }).collect();

        let factored = map(self.parallel, &mut self.groups, |panel| {
            panel.equilibrate(&self.scales);
            let (mut own, coupling) = panel.blocks_mut();
            cholesky(own.as_mut(), least_pivot).map(|()| divide_by_transpose(coupling, own.as_ref()))
        });
        factored.into_iter().collect::<Option<()>>()?;
        self.shared.equilibrate(&self.scales);
        let couplings: Vec<_> = self.groups.iter().map(|panel| panel.blocks().1).collect();
        subtract_squares(self.shared.blocks_mut().0, &couplings);
        cholesky(self.shared.blocks_mut().0, least_pivot)
    }

    fn assemble(&mut self, blocks: &[&Block]) {
        let grams = map(self.parallel, blocks, |block| Gram::new(block));
        let (layout, total) = (&self.layout, self.layout.unknowns());
        let mut tasks = Vec::new();
        for Panel { variables, unknowns, rows, entries } in self.groups.iter_mut().chain([&mut self.shared]) {
            let mut rest = entries.as_mut_slice();
            for &variable in variables.iter() {
                let columns;
                (columns, rest) = rest.split_at_mut(*rows * layout.range(variable).len());
                tasks.push((variable, columns, *rows, unknowns.clone()));
            }
        }
        map(self.parallel, tasks, |(variable, columns, rows, own)| {
            let row_of = |index: usize| if index < own.end { index - own.start } else { rows - (total - index) };
            let range = layout.range(variable);
            let mut columns = MatMut::from_column_major_slice_mut(columns, rows, range.len());
            // Pages above the diagonal are never touched, and so take no memory.
            columns.as_mut().get_mut(range.start - own.start.., ..).fill(0.0);
            for (&other, meetings) in &self.meetings[variable.0] {
                let target = columns.as_mut().subrows_mut(row_of(layout.range(other).start), layout.range(other).len());
                add_block(target, [layout.shapes[other.0], layout.shapes[variable.0]], meetings, &grams);
            }
        });
    }

    pub fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let mut solution: Vec<f64> = right_side.iter().zip(&self.scales).map(|(value, scale)| value * scale).collect();
        let (local, shared) = solution.split_at_mut(self.shared.unknowns.start);
        let spills = map(self.parallel, self.pieces(local), |(panel, piece)| {
            let (own, coupling) = panel.blocks();
            solve_lower_triangular_in_place(own, vector(piece), Par::Seq);
            product(coupling, vector(piece).as_ref())
        });
        spills.iter().for_each(|spill| add_multiple(shared, -1.0, spill.as_slice()));
        let factor = self.shared.blocks().0;
        solve_lower_triangular_in_place(factor, vector(shared), Par::Seq);
        solve_upper_triangular_in_place(factor.transpose(), vector(shared), Par::Seq);
        let shared = vector(shared);
        map(self.parallel, self.pieces(local), |(panel, piece)| {
            let (own, coupling) = panel.blocks();
            add_product(vector(piece), -1.0, coupling.transpose(), shared.as_ref());
            solve_upper_triangular_in_place(own.transpose(), vector(piece), Par::Seq);
        });
        solution.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        solution
    }

    fn pieces<'a>(&'a self, mut local: &'a mut [f64]) -> impl Iterator<Item = (&'a Panel, &'a mut [f64])> {
        self.groups.iter().map_while(move |panel| Some((panel, local.split_off_mut(..panel.unknowns.len())?)))
    }
}

fn vector(entries: &mut [f64]) -> MatMut<'_, f64> {
    let length = entries.len();
    MatMut::from_column_major_slice_mut(entries, length, 1)
}
