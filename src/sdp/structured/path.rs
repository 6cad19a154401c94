//! A primal-dual iterate that satisfies the inequalities, and what it says about the infimum.
//!
//! The path that it follows minimises `cᵀx + θ tr F(x) − μ log det F(x)`, where θ falls with μ. Without the trace
//! there would be no path whenever some unknown can grow at no cost, as multipliers can. With it such unknowns stay
//! near the size μ/θ, and the dual equation is `F*(Z) = c + θ F*(I)`.

use super::arrow::Arrow;
use super::block::Block;
use super::cone::Cone;
use super::kernels::{add_multiple, dot, map};
use super::schur::Schur;
use crate::linalg::{Matrix, diagonal, eye};
use crate::lmi::{Lmi, Values};
use crate::sdp::scalars::Layout;

/// Below this many operations an iteration is too short to share among threads.
const PARALLEL_WORK: f64 = 2e7;

/// The weight of the cost gives the first Newton step this length, in the norm of the Schur complement.
const FIRST_STEP: f64 = 5.0;

pub struct Path {
    pub layout: Layout,
    pub blocks: Vec<Block>,
    pub schur: Schur,
    pub parallel: bool,
    /// The cost of a factorisation over that of one more direction.
    pub factor_cost: f64,
    pub cost: Vec<f64>,
    /// `F*(I)`, the gradient of the trace.
    pub trace_gradient: Vec<f64>,
    pub x: Vec<f64>,
    pub cones: Vec<Cone>,
    pub theta: f64,
}

impl Path {
    /// Starts at a strictly feasible point, with `Z = S⁻¹` and no cost.
    pub fn new(lmi: &Lmi, start: &Values) -> Option<Self> {
        let arrow = Arrow::of(lmi);
        let blocks: Vec<Block> = lmi.inequalities.iter().map(|one| Block::new(one, &lmi.variables)).collect();
        let block_work = blocks.iter().map(|block| 30.0 * (block.order() as f64).powi(3)).sum::<f64>();
        let parallel = arrow.work() + block_work > PARALLEL_WORK;
        let cones = map(parallel, &blocks, |block| Cone::centred(block, start)).into_iter().collect::<Option<_>>()?;
        let identities = map(parallel, &blocks, |block| block.adjoint(&eye(block.order())));
        Some(Self {
            schur: Schur::new(&arrow, &blocks, parallel),
            factor_cost: arrow.work() / block_work,
            cost: vec![0.0; lmi.unknowns()],
            trace_gradient: gathered(&arrow.layout, &blocks, identities),
            x: arrow.layout.scalars(start),
            layout: arrow.layout,
            theta: 0.0,
            blocks,
            parallel,
            cones,
        })
    }

    /// `work` for each cone and its index.
    pub fn each<Output: Send>(&self, work: impl Fn(usize, &Cone) -> Output + Send + Sync) -> Vec<Output> {
        map(self.parallel, self.cones.iter().enumerate(), |(index, cone)| work(index, cone))
    }

    pub fn factor(&mut self) -> Option<()> {
        self.schur.factor(&self.cones.iter().map(|cone| &cone.scaled).collect::<Vec<_>>())
    }

    /// Makes one unknown the cost, and returns its weight.
    /// `None` if no inequality holds that unknown. The Schur complement must be factored.
    pub fn aim_at(&mut self, index: usize) -> Option<f64> {
        self.cost[index] = 1.0;
        self.cost[index] = FIRST_STEP / self.schur.solve(&self.cost)[index].sqrt();
        self.theta = 1.0 / self.mean_slack();
        Some(self.cost[index]).filter(|weight| weight.is_finite())
    }

    /// The scaled change of each slack for this change of the unknowns.
    pub fn apply(&self, change: &[f64]) -> Vec<Matrix> {
        let values = self.layout.values(change);
        self.each(|_, cone| cone.scaled.apply(&values))
    }

    /// The adjoint of [`Self::apply`].
    pub fn adjoint(&self, matrices: &[Matrix]) -> Vec<f64> {
        gathered(&self.layout, &self.blocks, self.each(|index, cone| cone.scaled.adjoint(&matrices[index])))
    }

    pub fn point(&self) -> Values {
        self.layout.values(&self.x)
    }

    /// The sum of the orders of the inequalities.
    pub fn order(&self) -> f64 {
        self.blocks.iter().map(Block::order).sum::<usize>() as f64
    }

    /// `⟨S, Z⟩` over the order.
    pub fn mu(&self) -> f64 {
        self.cones.iter().map(|cone| dot(&cone.lambda, &cone.lambda)).sum::<f64>() / self.order()
    }

    /// The mean eigenvalue of the slacks.
    pub fn mean_slack(&self) -> f64 {
        let constant: f64 = self.blocks.iter().map(|block| block.constant.trace()).sum();
        (constant + dot(&self.trace_gradient, &self.x)) / self.order()
    }

    /// `F*(Z) − c − θ F*(I)`.
    pub fn dual_residual(&self) -> Vec<f64> {
        let mut residual = self.adjoint(&self.cones.iter().map(|cone| diagonal(&cone.lambda)).collect::<Vec<_>>());
        add_multiple(&mut residual, -1.0, &self.cost);
        add_multiple(&mut residual, -self.theta, &self.trace_gradient);
        residual
    }
}

/// Adds up what the inequalities give for each of their parts.
pub fn gathered(layout: &Layout, blocks: &[Block], pieces: Vec<Vec<Vec<f64>>>) -> Vec<f64> {
    let mut sum = vec![0.0; layout.unknowns()];
    for (part, piece) in blocks.iter().flat_map(|block| &block.parts).zip(pieces.iter().flatten()) {
        add_multiple(&mut sum[layout.range(part.variable)], 1.0, piece);
    }
    sum
}
