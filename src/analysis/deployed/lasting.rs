//! The motions of a plant that do not die out, such as a position, a ramp or a constant load.

use crate::analysis::prepared::{Form, Prepared, Sample};
use crate::analysis::system::{Coordinates, unstable_subspace};
use crate::check::enclosure::Precision;
use crate::linalg::{
    Matrix, balancing, clean_product, eye, hcat, reciprocals, scale_columns, scale_rows, solve_right, sylvester, vcat,
};
use crate::model::{Problem, StateSpace, Time, Weights};

/// A row leads a motion if it has this share of an even part in it. Less would cost accuracy.
const LEADING_SHARE: f64 = 0.01;

/// In scaled states, smaller entries of a basis are what rounding left of a zero.
const ROUNDING: f64 = 1e-13;

/// The plant at the centre of its set, in its own time. Its outputs are [y; u; z].
pub struct Nominal {
    /// From the known and then the unknown inputs.
    pub driven: StateSpace,
    /// From white noise of unit covariance, through the weights on w and v.
    pub noisy: StateSpace,
    /// Whether the states of `driven` are the user's.
    pub has_own_states: bool,
}

impl Nominal {
    /// `None` if the outputs depend on derivatives of the inputs.
    pub fn of(problem: &Problem) -> Option<Self> {
        let form = Prepared::new(problem).form.ok()?.without_input_weight().changed(|spec| spec.sampling = None);
        let at_centre = |form: &Form| form.plant_at(&form.spec.nominal_point(), Precision::PLAIN).ok();
        let unweighted = at_centre(&form.changed(|spec| spec.weights = Weights::default()))?;
        let whole = Sample::with_inputs(&unweighted, &[]).state_space();
        Some(Self {
            driven: whole.between(unweighted.noises()..whole.inputs(), 0..whole.outputs()),
            noisy: Sample::of(&at_centre(&form)?, &[]).state_space(),
            has_own_states: form.equations.is_none() && form.caveat.is_none(),
        })
    }
}

/// A subspace of the states, whose coordinates are some of those states.
pub struct Subspace {
    /// Its rows at `leaders` are those of the identity.
    pub basis: Matrix,
    pub leaders: Vec<usize>,
}

impl Subspace {
    /// That of the modes which are not stable. `None` if they cannot be told from the others.
    pub fn lasting(system: &StateSpace, time: Time) -> Option<Self> {
        let units = balancing(&time.rates(&system.a), &system.b, &system.c, 0);
        Self::spanned_by(&unstable_subspace(&Coordinates::scaling(&units).apply(system).a, time)?, &units)
    }

    /// The columns are in states that were divided by `units`. The earliest states that can lead do, since people
    /// list a position before its speed. `None` if the columns are dependent.
    pub fn spanned_by(scaled: &Matrix, units: &[f64]) -> Option<Self> {
        let (n, k) = scaled.shape();
        let mut rest =
            scale_columns(scaled, &scaled.column_iter().map(|column| column.norm().recip()).collect::<Vec<_>>());
        let mut leaders = Vec::new();
        for _ in 0..k {
            let least = LEADING_SHARE * rest.norm() / (n as f64).sqrt();
            let leader = (0..n).find(|&row| rest.row(row).norm() > least.max(ROUNDING))?;
            let direction = Matrix::from_fn(k, 1, |j, _| rest[(leader, j)] / rest.row(leader).norm());
            rest -= &rest * &direction * direction.transpose();
            leaders.push(leader);
        }
        let mut basis = solve_right(scaled, &picked(scaled, &leaders))?;
        basis.iter_mut().filter(|entry| entry.abs() < ROUNDING).for_each(|entry| *entry = 0.0);
        for (j, &leader) in leaders.iter().enumerate() {
            (0..k).for_each(|column| basis[(leader, column)] = f64::from(column == j));
        }
        let leading_units: Vec<f64> = leaders.iter().map(|&leader| units[leader]).collect();
        Some(Self { basis: scale_rows(units, &scale_columns(&basis, &reciprocals(&leading_units))), leaders })
    }

    pub fn size(&self) -> usize {
        self.leaders.len()
    }

    /// How `a` acts within the subspace, which it must leave invariant.
    pub fn restricted(&self, a: &Matrix) -> Matrix {
        clean_product(&picked(a, &self.leaders), &self.basis)
    }

    /// The leaders, and then what the other states have beyond the subspace.
    pub fn coordinates(&self) -> Coordinates {
        let identity = eye(self.basis.nrows());
        let others: Vec<usize> = (0..identity.nrows()).filter(|state| !self.leaders.contains(state)).collect();
        let (leading, other) = (picked(&identity, &self.leaders), picked(&identity, &others));
        let beyond = &other - picked(&self.basis, &others) * &leading;
        Coordinates { to_new: vcat(&[&leading, &beyond]), to_old: hcat(&[&self.basis, &other.transpose()]) }
    }
}

/// The X for which a discrete filter's state is X a, once it has settled on inputs `seen` a with `a(k+1) − a(k) =
/// drift a(k)`. The filter should be balanced. `None` if it shares a pole with that motion.
pub fn followed(filter: &StateSpace, drift: &Matrix, seen: &Matrix) -> Option<Matrix> {
    settled(&(&filter.a - eye(filter.order())), drift, &(&filter.b * seen))
}

/// The X with `X motion = a X + driving`.
pub fn settled(a: &Matrix, motion: &Matrix, driving: &Matrix) -> Option<Matrix> {
    if driving.is_empty() { Some(driving.clone()) } else { sylvester(a, motion, driving) }
}

fn picked(matrix: &Matrix, rows: &[usize]) -> Matrix {
    Matrix::from_fn(rows.len(), matrix.ncols(), |i, j| matrix[(rows[i], j)])
}
