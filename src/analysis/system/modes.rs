//! The invariant subspace of the modes that are not stable, and the part of it that the outputs do not see.

use super::stability::Block;
use crate::linalg::{
    Complex, Matrix, RANK_TOLERANCE, Svd, balancing, clean_product, columns, eigenvalues, eye, is_finite, is_zero,
    largest_entry, part, principal_part, product, reciprocals, rows, scale_columns, scale_rows, sylvester,
    triangular_blocks, zeros,
};
use crate::model::{StateSpace, Time};

/// Below this share of its matrix, a coupling is surely rounding noise.
const SURELY_NOISE: f64 = 1e-13;

/// An invariant subspace: `time.rates(a) * basis = basis * rates`.
#[derive(Clone, Debug)]
pub struct Subspace {
    pub basis: Matrix,
    pub rates: Matrix,
}

/// Modes that are not stable and that leave no trace in the outputs.
#[derive(Clone, Debug)]
pub struct Hidden {
    pub modes: Subspace,
    /// Whether they leave a trace after all, which is too faint to tell from rounding.
    pub close_call: bool,
}

/// Columns that span the modes of `a` on or outside the stability boundary, in any units.
///
/// A pole that rounding may have carried across the boundary counts too. States that those modes do not reach get exact
/// zeros, and a diagonal block of `a` with only such modes gets rows of the identity. `None` if the two kinds of
/// modes cannot be separated.
pub fn unstable_subspace(a: &Matrix, time: Time) -> Option<Matrix> {
    Some(Subspace::unstable(a, time)?.basis)
}

impl Subspace {
    /// See [`unstable_subspace`].
    pub fn unstable(a: &Matrix, time: Time) -> Option<Self> {
        let (n, blocks) = (a.nrows(), triangular_blocks(a));
        let order = blocks.concat();
        let mut rates = principal_part(&time.rates(a), &order);
        // Each block is split in its own coordinates, which leaves a triangle of pieces that are of one kind each.
        let (mut to_old, mut pieces, mut start) = (eye(n), Vec::new(), 0);
        for size in blocks.iter().map(Vec::len) {
            let own = start..start + size;
            let (unstable, change) = Block::new(part(&rates, own.clone(), own.clone()), time).split()?;
            if let Some(change) = change {
                let moved = product(&change.to_new, &rows(&rates, own.clone()));
                rates.rows_mut(start, size).copy_from(&moved);
                let moved = product(&columns(&rates, own.clone()), &change.to_old);
                rates.columns_mut(start, size).copy_from(&moved);
                to_old.view_mut((start, start), (size, size)).copy_from(&change.to_old);
            }
            pieces.extend([(start..start + unstable, true), (start + unstable..own.end, false)]);
            start = own.end;
        }
        let count = pieces.iter().filter(|(_, is_unstable)| *is_unstable).map(|(piece, _)| piece.len()).sum();
        let (mut basis, mut own_rates, mut first) = (zeros(n, count), zeros(count, count), count);
        for (piece, is_unstable) in pieces.into_iter().rev().filter(|(piece, _)| !piece.is_empty()) {
            let (size, own) = (piece.len(), part(&rates, piece.clone(), piece.clone()));
            let driving = part(&rates, piece.clone(), piece.end..n) * part(&basis, piece.end..n, first..count);
            if is_unstable {
                own_rates.view_mut((first - size, first), driving.shape()).copy_from(&driving);
                first -= size;
                own_rates.view_mut((first, first), (size, size)).copy_from(&own);
                basis.view_mut((piece.start, first), (size, size)).fill_with_identity();
            } else if !is_zero(&driving) {
                let followed = following(&own, &part(&own_rates, first..count, first..count), &driving)?;
                basis.view_mut((piece.start, first), followed.shape()).copy_from(&followed);
            }
        }
        let basis = eye(n).select_columns(&order) * (to_old * basis);
        is_finite(&basis).then_some(Self { basis, rates: own_rates })
    }

    /// The dynamics on the subspace.
    pub fn dynamics(&self, time: Time) -> Matrix {
        &self.rates + eye(self.rates.nrows()) * time.rest()
    }

    /// `None` if the subspace is empty.
    pub fn least_stable_pole(&self, time: Time) -> Option<Complex> {
        let poles = eigenvalues(&self.rates)?.into_iter().map(|rate| rate + time.rest());
        poles.max_by(|&one, &other| time.instability(one).total_cmp(&time.instability(other)))
    }
}

/// The `x` with `x modes − stable x = driving`: how stable states follow the modes that drive them.
fn following(stable: &Matrix, modes: &Matrix, driving: &Matrix) -> Option<Matrix> {
    let units = balancing(stable, driving, &zeros(0, stable.nrows()), 0);
    let balanced = scale_rows(&reciprocals(&units), &scale_columns(stable, &units));
    Some(scale_rows(&units, &sylvester(&balanced, modes, &scale_rows(&reciprocals(&units), driving))?))
}

impl Hidden {
    /// The modes of `a` that are not stable and that `c` does not see, by the orthogonal staircase. The subspace is
    /// empty if the pair is detectable. Units do not matter. `None` if the numerics fail.
    pub fn of(a: &Matrix, c: &Matrix, time: Time) -> Option<Self> {
        let Subspace { basis, rates } = Subspace::unstable(a, time)?;
        let seen = clean_product(c, &basis);
        let units = balancing(&rates, &zeros(rates.nrows(), 0), &seen, seen.nrows());
        let mut rates = scale_rows(&reciprocals(&units), &scale_columns(&rates, &units));
        let (mut basis, mut seen) = (scale_columns(&basis, &units), scale_columns(&seen, &units));
        let size = Some(largest_entry(&rates)).filter(|size| size.is_normal()).unwrap_or(1.0);
        for mut row in seen.row_iter_mut().filter(|row| row.amax() > 0.0) {
            row *= size / row.amax();
        }
        let mut close_call = false;
        while !rates.is_empty() {
            let svd = Svd::relative_to(&seen, size)?;
            close_call |= svd.values.get(svd.rank).is_some_and(|&dropped| dropped > SURELY_NOISE * size);
            if svd.rank == 0 {
                break;
            }
            let unseen = svd.kernel().map(|entry| if entry.abs() < f64::EPSILON { 0.0 } else { entry });
            seen = svd.row_space() * &rates * &unseen;
            rates = unseen.transpose() * &rates * &unseen;
            basis = clean_product(&basis, &unseen);
        }
        rates.apply(|entry| *entry = if entry.abs() < SURELY_NOISE * size { 0.0 } else { *entry });
        Some(Self { modes: Subspace { basis, rates }, close_call })
    }

    pub fn is_empty(&self) -> bool {
        self.modes.rates.is_empty()
    }
}

/// A system in coordinates where A is block upper triangular, with the modes that are not stable first.
#[derive(Clone, Debug)]
pub struct Modes {
    pub system: StateSpace,
    pub unstable: usize,
}

impl Modes {
    /// Splits a balanced system by an orthogonal change of its state.
    pub fn split(system: &StateSpace, time: Time) -> Option<Self> {
        let spanning = unstable_subspace(&system.a, time)?;
        let (n, unstable) = spanning.shape();
        if unstable == 0 || unstable == n {
            return Some(Self { system: system.clone(), unstable });
        }
        let mut to_new = eye(n);
        spanning.qr().q_tr_mul(&mut to_new);
        let system = system.transformed(&to_new, &to_new.transpose());
        let left_over = largest_entry(&part(&system.a, unstable..n, 0..unstable));
        (left_over <= RANK_TOLERANCE * largest_entry(&system.a)).then_some(Self { system, unstable })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{matrix, random};
    use crate::linalg::{exponential_minus_identity, inverse};

    /// Lags and integrators in a chain, sampled at `step`.
    fn chain(poles: &[f64], step: f64) -> Matrix {
        let n = poles.len();
        let a = Matrix::from_fn(n, n, |i, j| if i == j { poles[i] } else { f64::from(j == i + 1) });
        eye(n) + exponential_minus_identity(&(a * step)).unwrap()
    }

    #[test]
    fn integrators_are_told_from_lags_in_any_units_order_and_basis() {
        let rng = &mut fastrand::Rng::with_seed(4);
        for trial in 0..200 {
            let poles: Vec<f64> = (0..rng.usize(1..7)).map(|_| -f64::from(rng.bool())).collect();
            let (n, step) = (poles.len(), 10f64.powi(-rng.i32(1..4)));
            let mut order: Vec<usize> = (0..n).collect();
            rng.shuffle(&mut order);
            let mixing = eye(n) + random(rng, n, n) * if trial % 2 == 0 { 0.0 } else { 0.2 };
            let a = principal_part(&(&mixing * chain(&poles, step) * inverse(&mixing).unwrap()), &order);
            let units: Vec<f64> = (0..n).map(|_| 2f64.powi(rng.i32(-43..43))).collect();
            let scaled = scale_rows(&units, &scale_columns(&a, &reciprocals(&units)));
            let basis = scale_rows(&reciprocals(&units), &unstable_subspace(&scaled, Time::Discrete).unwrap());
            assert_eq!(basis.ncols(), poles.iter().filter(|&&pole| pole == 0.0).count(), "{trial}: {poles:?} {step}");
            // The subspace of k integrators is the kernel of the k-th power of A − I.
            let image = (0..basis.ncols()).fold(basis.clone(), |image, _| (&a - eye(n)) * image / step);
            assert!(image.column_iter().zip(basis.column_iter()).all(|(left, own)| left.norm() < 1e-6 * own.norm()));
        }
    }

    #[test]
    fn a_chain_of_integrators_hides_only_what_lies_beyond_its_sensor() {
        for step in [0.1, 1e-5] {
            let a = chain(&[0.0; 4], step);
            let hidden = |c: [f64; 4]| Hidden::of(&a, &matrix(&[c]), Time::Discrete).unwrap().modes.basis.ncols();
            assert_eq!([[1.0, 0.0, 0.0, 1.0], [0.0, 1e-13, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0]].map(hidden), [0, 1, 2]);
        }
    }
}
