//! All unbiased filters for one R (Lemma 1), as the observers of a standard estimation problem (25).
//!
//! The filter's state ζ follows T E x, with T = T′ − Z Δ₁. With ŷ the known value of [Φ A; C] x, a left inverse
//! [O₁ O₂] of Ω = [T′ E; Φ A; C] rebuilds the state, and the left kernel [W₁ W₂] of Ω gives the innovation:
//!
//! ```text
//! x̃ = O₁ (ζ + K ŷ) + O₂ ŷ      ν = W₁ (ζ + K ŷ) + W₂ ŷ      K = −Z Δ₂
//! σζ = T (A x̃ + Bu u) − Y₁ ν    ẑ = L x̃ − Y₂ ν
//! ```

use std::rc::Rc;

use super::descriptor::Descriptor;
use crate::analysis::optimum::{Estimation, Gains};
use crate::analysis::system::Hidden;
use crate::linalg::{
    Echelon, Matrix, block_diagonal, clean_product, columns, diagonal, eye, hcat, largest_entry, power_of_two,
    reciprocals, rows, scale_columns, scale_rows, typical_speed, vcat,
};
use crate::model::{Filter, StateSpace, Time};
use crate::synthesis::route::Candidate;

#[derive(Clone, Debug)]
pub struct Observer {
    pub plant: Rc<Descriptor>,
    /// T′ on the dynamic equations.
    pub followed: Matrix,
    o1: Matrix,
    o2: Matrix,
    w1: Matrix,
    w2: Matrix,
    delta1: Matrix,
    delta2: Matrix,
    /// (25), where the gain on the state is [Y₁ Z] and that on the estimate is Y₂.
    pub estimation: Estimation,
}

impl Observer {
    /// `None` unless `followed` has full row rank and Ω has full column rank.
    pub fn new(plant: Rc<Descriptor>, followed: Matrix) -> Option<Self> {
        let Descriptor { a, b, l, c_hat, d_hat, rank, .. } = &*plant;
        let ((m, n), order, sizing) = (a.shape(), followed.nrows(), plant.row_sizing());
        let own = Echelon::new(&followed.clone().resize_horizontally(n, 0.0), 0.0);
        let (from_state, rest) = (own.solver(), own.kernel());
        let measured = Echelon::new(&clean_product(&scale_rows(&sizing, c_hat), &rest), 1.0);
        if own.rank < order || measured.rank < rest.ncols() {
            return None;
        }
        let o2 = scale_columns(&clean_product(&rest, &measured.solver()), &sizing);
        let w2 = scale_columns(&measured.left_kernel(), &sizing);
        let predicted = clean_product(c_hat, &from_state);
        let (o1, w1) = (from_state - clean_product(&o2, &predicted), -clean_product(&w2, &predicted));

        // Z adds measurements of the dynamic state that are free of noise (Z₁ Δ̄₂ = 0), and with Φ = 0 the algebraic equations.
        let sensed_noise = scale_rows(&sizing, d_hat);
        let in_own_unit = &sensed_noise / power_of_two(largest_entry(&sensed_noise));
        let spoiling = hcat(&[&scale_rows(&sizing, &columns(c_hat, *rank..n)), &in_own_unit]);
        let exact = scale_columns(&Echelon::new(&spoiling, 1.0).left_kernel(), &sizing);
        let unused = rows(&eye(m), rank + plant.constraints..m);
        let delta1 = vcat(&[&-clean_product(&exact, &columns(c_hat, 0..*rank)).resize_horizontally(m, 0.0), &unused]);
        let delta2 = exact.resize_vertically(delta1.nrows(), 0.0);

        let noise = clean_product(&o2, d_hat);
        let (moved, driven) =
            (clean_product(a, &o1), clean_product(&hcat(&[a, b]), &vcat(&[&noise, &-eye(b.ncols())])));
        let estimation = Estimation {
            time: plant.time,
            a: clean_product(&followed, &rows(&moved, 0..*rank)),
            b: clean_product(&followed, &rows(&driven, 0..*rank)),
            c: vcat(&[&w1, &clean_product(&delta1, &moved)]),
            d: vcat(&[&clean_product(&w2, d_hat), &clean_product(&delta1, &driven)]),
            l: clean_product(l, &o1),
            t: clean_product(l, &noise),
            direct: w1.nrows(),
        };
        Some(Self { plant, followed, o1, o2, w1, w2, delta1, delta2, estimation })
    }

    pub fn order(&self) -> usize {
        self.followed.nrows()
    }

    /// The size of the left inverse of Ω, with the rows of Ω at unit size.
    pub fn amplification(&self) -> f64 {
        self.o1.norm() * self.followed.norm() + scale_columns(&self.o2, &reciprocals(&self.plant.row_sizing())).norm()
    }

    /// The poles that are not stable and that no gain moves. `None` if there are none, or the numerics cannot tell.
    pub fn hidden_modes(&self) -> Option<Hidden> {
        let Estimation { time, a, c, .. } = &self.estimation;
        Hidden::of(a, c, *time).filter(|hidden| !hidden.is_empty())
    }

    /// The filter (2) in the user's units, with idle states added to reach `order`.
    pub fn candidate(&self, gains: &Gains, order: usize, max_pole: Option<f64>) -> Candidate {
        let Descriptor { a, bu, du, l, rank, constraints, units, .. } = &*self.plant;
        let (innovations, all) = (self.estimation.direct, gains.state.ncols());
        let (y1, z) = (columns(&gains.state, 0..innovations), columns(&gains.state, innovations..all));
        let y2 = columns(&gains.estimate, 0..innovations);
        let mut t = self.followed.clone().resize_horizontally(a.nrows(), 0.0) - &z * &self.delta1;
        let k = -z * &self.delta2;
        let (rebuilt, innovation) = (&self.o1 * &k + &self.o2, &self.w1 * k + &self.w2);
        let (n, p) = (&t * a * &self.o1 - &y1 * &self.w1, l * &self.o1 - &y2 * &self.w1);
        // [−Ψ J] and [Q F] of (10).
        let split = |both: Matrix| (columns(&both, 0..*constraints), columns(&both, *constraints..both.ncols()));
        let ((minus_psi, j), (q, f)) =
            (split(&t * a * &rebuilt - y1 * &innovation), split(l * rebuilt - y2 * innovation));
        t.columns_mut(*rank, *constraints).zip_apply(&minus_psi, |entry, change| *entry -= change);
        let h = &t * bu;
        let from_u = (&h - &j * du, -&q * rows(bu, *rank..rank + constraints) - &f * du);

        // Each state is scaled so that its row of T E has the size 1 in the user's units.
        let t = self.plant.on_user_equations(&t);
        let sizes: Vec<f64> =
            (&t * &self.plant.user.e).row_iter().map(|row| power_of_two(row.amax().recip())).collect();
        let into_state = |matrix: &Matrix| scale_rows(&sizes, matrix).resize_vertically(order, 0.0);
        let idle_pole = match self.plant.time {
            Time::Continuous => {
                -typical_speed(&n).unwrap_or(1.0).min(max_pole.map_or(f64::INFINITY, |radius| 0.5 * radius))
            }
            Time::Discrete => 0.0,
        };
        let n = scale_rows(&sizes, &scale_columns(&n, &reciprocals(&sizes)));
        let n = block_diagonal(&[&n, &diagonal(&vec![idle_pole; order - self.order()])]);
        let p = scale_columns(&p, &reciprocals(&sizes)).resize_horizontally(order, 0.0);
        let (j, f) = (into_state(&scale_columns(&j, &units.measurements)), scale_columns(&f, &units.measurements));
        let filter = StateSpace {
            a: n.clone(),
            b: hcat(&[&j, &into_state(&from_u.0)]),
            c: p.clone(),
            d: hcat(&[&f, &from_u.1]),
        };
        let named = [
            ("N", n),
            ("J", j),
            ("H", into_state(&h)),
            ("P", p),
            ("Q", q),
            ("F", f),
            ("T", self.plant.on_written_equations(&into_state(&t))),
            ("Phi", self.plant.on_written_equations(&self.plant.phi())),
        ];
        let paper_form = named.map(|(name, matrix)| (name.to_owned(), matrix)).to_vec();
        Candidate { filter: Filter::StateSpace(filter), paper_form, certified: None, observer: None }
    }
}
