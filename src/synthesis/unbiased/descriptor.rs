//! The plant (1), scaled and in coordinates where E = diag(I, 0), so that Φ picks its last equations.

use crate::analysis::plant::{Units, absorbing_unknown_inputs};
use crate::linalg::{
    Echelon, Matrix, Svd, clean_product, columns, eye, largest_entry, power_of_two, product, reciprocals, rows,
    scale_columns, scale_rows, vcat, zeros,
};
use crate::model::{Family, Letter, Plant, Problem, Time};

#[derive(Clone, Debug)]
pub struct Descriptor {
    pub time: Time,
    pub units: Units,
    /// The user's plant, with its unknown inputs among the states, and the number of its own states.
    pub user: Plant,
    own_states: usize,
    /// The equations of `user` in terms of those that the user wrote.
    kept_equations: Matrix,
    form: Echelon,
    pub rank: usize,
    pub a: Matrix,
    pub b: Matrix,
    pub bu: Matrix,
    pub du: Matrix,
    pub l: Matrix,
    /// The rows of Φ: all the algebraic equations, or none.
    pub constraints: usize,
    /// [Φ A; C] and [Φ B; D]: an algebraic equation is a measurement whose value is known.
    pub c_hat: Matrix,
    pub d_hat: Matrix,
}

impl Descriptor {
    pub fn new(problem: &Problem, use_constraints: bool) -> Self {
        let (user, kept_equations) = match problem.time() {
            Time::Continuous => without_disturbed_equations(problem),
            Time::Discrete => (problem.family().nominal(), eye(problem.family().base.equations())),
        };
        let units = Units::of(&Family::certain(user.clone()), problem.time());
        let plant = units.plant(&user);
        let form = Echelon::new(&plant.e, 0.0);
        let (rank, left) = (form.rank, |matrix: &Matrix| clean_product(&form.left, matrix));
        let (a, b, bu) = (clean_product(&left(&plant.a), &form.right), left(&plant.b), left(&plant.bu));
        let constraints = if use_constraints { plant.equations() - rank } else { 0 };
        Self {
            time: problem.time(),
            c_hat: vcat(&[&rows(&a, rank..rank + constraints), &clean_product(&plant.c, &form.right)]),
            d_hat: vcat(&[&rows(&b, rank..rank + constraints), &plant.d]),
            l: clean_product(&plant.l, &form.right),
            du: plant.du,
            own_states: user.states(),
            user: absorbing_unknown_inputs(&user),
            units,
            kept_equations,
            form,
            rank,
            a,
            b,
            bu,
            constraints,
        }
    }

    /// Factors that give each row of [Φ A; C] the size 1, for rank decisions.
    pub fn row_sizing(&self) -> Vec<f64> {
        self.c_hat.row_iter().map(|row| power_of_two(row.amax().recip())).collect()
    }

    fn rank_of_rows_from(&self, first: usize) -> usize {
        Echelon::new(&rows(&scale_rows(&self.row_sizing(), &self.c_hat), first..self.c_hat.nrows()), 0.0).rank
    }

    pub fn minimal_order(&self) -> usize {
        self.a.ncols() - self.rank_of_rows_from(0)
    }

    pub fn reduced_order(&self) -> usize {
        self.a.ncols() - self.rank_of_rows_from(self.constraints)
    }

    /// Weights on these equations as weights on the user's.
    pub fn on_user_equations(&self, weights: &Matrix) -> Matrix {
        scale_columns(&(weights * &self.form.left), &self.units.equations)
    }

    /// Weights on the equations of `user` as weights on those that the user wrote.
    pub fn on_written_equations(&self, weights: &Matrix) -> Matrix {
        product(weights, &self.kept_equations)
    }

    /// Φ in the user's units.
    pub fn phi(&self) -> Matrix {
        scale_columns(&rows(&self.form.left, self.rank..self.rank + self.constraints), &self.units.equations)
    }

    /// Names the variables in a direction of the kernel of Γ.
    pub fn impulsive_mode(&self) -> String {
        let algebraic = columns(&scale_rows(&self.row_sizing(), &self.c_hat), self.rank..self.a.ncols());
        let kernel = self.form.kernel() * Echelon::new(&algebraic, 1.0).kernel();
        let direction = columns(&kernel, 0..kernel.ncols().min(1));
        let involved = (0..direction.len()).filter(|&i| direction[i].abs() > 1e-6 * largest_entry(&direction));
        let name = |i: usize| {
            if i < self.own_states { format!("x{}", i + 1) } else { format!("d{}", i + 1 - self.own_states) }
        };
        let names: Vec<String> = involved.take(8).map(name).collect();
        if names.len() == 1 { names[0].clone() } else { format!("a combination of {}", names.join(", ")) }
    }

    /// A basis of the dynamic states T′ E x that the filter follows for the paper's R, where T′ = Λ₁.
    ///
    /// Λ₁ comes from Γ⁺, which depends on the units of the equations and measurements. It is taken in the user's, with
    /// an orthonormal Φ.
    pub fn followed_by(&self, r: &Matrix) -> Option<Matrix> {
        let Plant { e, a, c, .. } = &self.user;
        let phi = Svd::new(&self.phi()).map(|svd| Svd { rank: self.constraints, ..svd })?.row_space();
        let gamma = scale_columns(&vcat(&[e, &(phi * a), c]), &self.units.states);
        let inverse = Svd::new(&gamma).map(|svd| Svd { rank: e.ncols(), ..svd })?.pseudo_inverse();
        let lambda_1 = scale_columns(r, &self.units.states) * columns(&inverse, 0..e.nrows());
        let followed = scale_columns(&(lambda_1 * e), &self.units.states) * columns(&self.form.right, 0..self.rank);
        let sizes: Vec<f64> = followed.row_iter().map(|row| row.norm().max(f64::MIN_POSITIVE)).collect();
        Some(Svd::new(&scale_rows(&reciprocals(&sizes), &followed))?.row_space())
    }
}

/// The combinations of the equations that no unknown input enters, and their weights. In continuous time an unknown
/// input leaves the others with nothing to say.
fn without_disturbed_equations(problem: &Problem) -> (Plant, Matrix) {
    let (plant, sizing) = (problem.family().nominal(), Units::of(problem.family(), problem.time()).equations);
    if plant.unknown_inputs() == 0 {
        return (plant, eye(sizing.len()));
    }
    let mut entering = scale_rows(&sizing, &plant.bd);
    entering.column_iter_mut().for_each(|mut column| column.unscale_mut(power_of_two(column.amax())));
    let kept = scale_columns(&Echelon::new(&entering, 0.0).left_kernel(), &sizing);
    let reduced = plant.map(|letter, matrix| match letter {
        Letter::E | Letter::A | Letter::B | Letter::Bu => clean_product(&kept, matrix),
        Letter::Bd => zeros(kept.nrows(), 0),
        _ => matrix.clone(),
    });
    (reduced, kept)
}
