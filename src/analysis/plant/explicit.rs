//! A descriptor system of any shape and index, solved into state space.
//!
//! Each round brings E to diag(I, 0), solves the algebraic equations for as many unknowns as they determine, and
//! substitutes. An equation that ties a dynamic state to the inputs brings in their derivatives.

use crate::linalg::{
    Echelon, Matrix, clean_product, columns, eye, grid, hcat, is_finite, is_zero, largest_entry, part, rows, vcat,
    zeros,
};
use crate::model::{Plant, StateSpace};

/// `σξ = A ξ + B v` and `output = C ξ + D v + Σ derivatives[k] σᵏ⁺¹ v`, where v is the inputs, then the free variables.
#[derive(Clone, Debug)]
pub struct Explicit {
    pub system: StateSpace,
    pub derivatives: Vec<Matrix>,
    /// The number of variables that the equations leave undetermined.
    pub free: usize,
    /// The number of equations that determine no variable.
    pub surplus: usize,
    /// Whether those equations restrict the inputs. If not, they only repeat the others.
    pub restricts_inputs: bool,
    pub rank_e: usize,
    /// For a regular pencil: 0 if E is invertible, 1 if there are no impulses, and so on.
    pub index: usize,
    pub close_call: bool,
}

impl Explicit {
    /// From [w; u; free variables] to [y; z]. The plant should be scaled, with no unknown inputs left.
    pub fn of_plant(plant: &Plant) -> Option<Self> {
        let direct = hcat(&[&plant.d, &plant.du]);
        let d = vcat(&[&direct, &zeros(plant.estimates(), direct.ncols())]);
        let (b, c) = (hcat(&[&plant.b, &plant.bu]), vcat(&[&plant.c, &plant.l]));
        Self::of(&plant.e, &StateSpace { a: plant.a.clone(), b, c, d })
    }

    /// `system.a` may be rectangular here. `None` on overflow.
    pub fn of(e: &Matrix, system: &StateSpace) -> Option<Self> {
        let mut pencil = Pencil::new(e, system);
        let (mut rank_e, mut index, mut surplus) = (None, 0, 0);
        let (mut restricts_inputs, mut close_call) = (false, false);
        loop {
            let form = Echelon::new(&pencil.e, 0.0);
            let r = form.rank;
            close_call |= form.close_call;
            rank_e.get_or_insert(r);
            pencil.normalise(&form);
            if pencil.e.nrows() == r {
                break;
            }
            index += 1;
            close_call |= pencil.solve_algebraic(r, r..pencil.e.ncols()).close_call;
            let ties = pencil.solve_algebraic(r, 0..r);
            close_call |= ties.close_call;
            surplus += pencil.e.nrows() - r;
            restricts_inputs |= pencil.drop_equations_from(r);
        }
        let (system, derivatives, free) = pencil.into_state_space();
        let finite = [&system.a, &system.b, &system.c, &system.d].into_iter().chain(&derivatives).all(is_finite);
        let rank_e = rank_e.unwrap_or(0);
        finite.then_some(Self { system, derivatives, free, surplus, restricts_inputs, rank_e, index, close_call })
    }

    /// Whether the pencil is square with a determinant that is not identically zero.
    pub fn is_regular(&self) -> bool {
        self.free == 0 && self.surplus == 0
    }

    pub fn is_impulse_free(&self) -> bool {
        self.is_regular() && self.index <= 1
    }
}

/// `E σx = [A B₀ B₁ …] [x; v; σv; …]`, with the outputs in the rows below the equations.
struct Pencil {
    e: Matrix,
    whole: Matrix,
    inputs: usize,
}

impl Pencil {
    fn new(e: &Matrix, system: &StateSpace) -> Self {
        Self { e: e.clone(), whole: grid(&[&[&system.a, &system.b], &[&system.c, &system.d]]), inputs: system.inputs() }
    }

    /// Replaces the equations from `first` on by `mixing` times them.
    fn mix_equations(&mut self, first: usize, mixing: &Matrix) {
        let (m, all) = (self.e.nrows(), self.whole.nrows());
        let mixed = clean_product(mixing, &rows(&self.whole, first..m));
        self.whole = vcat(&[&rows(&self.whole, 0..first), &mixed, &rows(&self.whole, m..all)]);
        self.e = self.e.clone().resize_vertically(first + mixing.nrows(), 0.0);
    }

    fn normalise(&mut self, form: &Echelon) {
        let ((m, n), width) = (self.e.shape(), self.whole.ncols());
        self.mix_equations(0, &form.left);
        let changed = clean_product(&columns(&self.whole, 0..n), &form.right);
        self.whole = hcat(&[&changed, &columns(&self.whole, n..width)]);
        self.e = eye(form.rank).resize(m, n, 0.0);
    }

    /// Solves the algebraic equations, those from `first` on, for as many of the `unknowns` as they determine.
    fn solve_algebraic(&mut self, first: usize, unknowns: std::ops::Range<usize>) -> Echelon {
        let ((m, n), width) = (self.e.shape(), self.whole.ncols());
        let reference = largest_entry(&part(&self.whole, first..m, 0..n));
        let form = Echelon::new(&part(&self.whole, first..m, unknowns.clone()), reference);
        if form.rank == 0 {
            return form;
        }
        // Every old variable in terms of the remaining ones and the inputs.
        let mut old = eye(n).resize_horizontally(width, 0.0);
        let solved = -clean_product(&form.solver(), &rows(&self.whole, first..m));
        old.rows_mut(unknowns.start, unknowns.len()).copy_from(&solved);
        let mut undetermined = zeros(n, unknowns.len() - form.rank);
        undetermined.rows_mut(unknowns.start, unknowns.len()).copy_from(&form.kernel());
        let old = hcat(&[&columns(&old, 0..unknowns.start), &undetermined, &columns(&old, unknowns.end..width)]);
        self.mix_equations(first, &form.left_kernel());
        // The remaining equations are free of the unknowns, by the choice of the left kernel.
        self.whole.view_mut((first, unknowns.start), (self.e.nrows() - first, unknowns.len())).fill(0.0);
        self.substitute(&old, n - form.rank);
        form
    }

    /// Substitutes `x = old [x'; v; σv; …]`, where x' has `remaining` entries.
    fn substitute(&mut self, old: &Matrix, remaining: usize) {
        let (n, powers) = (self.e.ncols(), old.ncols() - remaining);
        let from_inputs = columns(old, remaining..old.ncols());
        let differentiated = -clean_product(&self.e, &from_inputs).resize_vertically(self.whole.nrows(), 0.0);
        debug_assert_eq!(self.whole.ncols(), n + powers);
        let keep_inputs = hcat(&[&zeros(powers, remaining), &eye(powers)]);
        let change = vcat(&[old, &keep_inputs]);
        self.whole = if is_zero(&differentiated) {
            clean_product(&self.whole, &change)
        } else {
            let change = change.resize_horizontally(old.ncols() + self.inputs, 0.0);
            let raise_power = hcat(&[&zeros(powers, remaining + self.inputs), &eye(powers)]);
            clean_product(&hcat(&[&self.whole, &differentiated]), &vcat(&[&change, &raise_power]))
        };
        self.e = clean_product(&self.e, &columns(old, 0..remaining));
    }

    /// Drops equations that hold no variable, and says whether they restricted the inputs.
    fn drop_equations_from(&mut self, first: usize) -> bool {
        let ((m, n), width) = (self.e.shape(), self.whole.ncols());
        let size = |equations| largest_entry(&part(&self.whole, equations, n..width));
        let restricts = size(first..m) > 1e-12 * size(0..m);
        self.mix_equations(first, &zeros(0, m - first));
        restricts
    }

    /// For E = [I 0]: the columns of the zero block are free variables, and shifts of the state move the derivatives
    /// of the inputs from the equations to the outputs.
    fn into_state_space(mut self) -> (StateSpace, Vec<Matrix>, usize) {
        let ((r, n), inputs) = (self.e.shape(), self.inputs);
        let powers = (self.whole.ncols() - n) / inputs.max(1);
        let power = |k: usize| n + k * inputs..n + (k + 1) * inputs;
        for k in (1..powers).rev() {
            let shift = vcat(&[&part(&self.whole, 0..r, power(k)), &eye(inputs)]);
            let lower =
                clean_product(&hcat(&[&columns(&self.whole, 0..r), &columns(&self.whole, power(k - 1))]), &shift);
            self.whole.columns_mut(power(k - 1).start, inputs).copy_from(&lower);
        }
        let outputs = r..self.whole.nrows();
        let driving = hcat(&[&columns(&self.whole, power(0)), &columns(&self.whole, r..n)]);
        let system = StateSpace {
            a: part(&self.whole, 0..r, 0..r),
            b: rows(&driving, 0..r),
            c: part(&self.whole, outputs.clone(), 0..r),
            d: rows(&driving, outputs.clone()),
        };
        let term = |k| part(&self.whole, outputs.clone(), power(k)).resize_horizontally(system.inputs(), 0.0);
        let mut derivatives: Vec<Matrix> = (1..powers).map(term).collect();
        while derivatives.last().is_some_and(is_zero) {
            derivatives.pop();
        }
        (system, derivatives, n - r)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::system::Response;
    use crate::linalg::testing::random;
    use crate::linalg::{Complex, block_diagonal, complex};

    #[test]
    fn a_disguised_pencil_of_any_index_keeps_its_transfer_matrix() {
        let rng = &mut fastrand::Rng::with_seed(19);
        for trial in 0..200 {
            let (finite, index) = (rng.usize(0..4), 1 + trial % 3);
            let n = finite + index;
            let nilpotent = Matrix::from_fn(index, index, |i, j| f64::from(j == i + 1));
            let (left, right) = (random(rng, n, n) + eye(n) * 2.0, random(rng, n, n) + eye(n) * 2.0);
            let e = &left * block_diagonal(&[&eye(finite), &nilpotent]) * &right;
            let a = &left * block_diagonal(&[&random(rng, finite, finite), &eye(index)]) * &right;
            let system = StateSpace { a, b: random(rng, n, 2), c: random(rng, 3, n), d: random(rng, 3, 2) };
            let explicit = Explicit::of(&e, &system).unwrap();
            assert_eq!((explicit.system.order(), explicit.index, explicit.is_regular()), (finite, index, true));

            let s = Complex::new(0.3, 1.1);
            let states = (complex(&e) * s - complex(&system.a)).lu().solve(&complex(&system.b)).unwrap();
            let expected = complex(&system.c) * states + complex(&system.d);
            let improper = explicit.derivatives.iter().zip(1..).map(|(term, k)| complex(term) * s.powi(k));
            let found = improper.fold(Response::new(&explicit.system).at(s), |sum, term| sum + term);
            assert!((found - &expected).norm() < 1e-8 * expected.norm());
        }
    }

    #[test]
    fn a_singular_pencil_has_a_free_variable_and_a_surplus_equation() {
        let e = crate::linalg::diagonal(&[1.0, 0.0]);
        let system = StateSpace { a: -&e, b: eye(2), c: eye(2), d: zeros(2, 2) };
        let explicit = Explicit::of(&e, &system).unwrap();
        assert_eq!((explicit.free, explicit.surplus, explicit.restricts_inputs), (1, 1, true));
    }
}
