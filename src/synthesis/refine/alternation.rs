//! Refinement for varying parameters, where only Lemma 3.2 of de Souza, Fu and Trofino knows a filter's level.
//!
//! The lemma is bilinear in the filter and in the columns of P that belong to the filter's state. One step solves it
//! for a fixed filter, and the next for those columns fixed, with the filter and the rest of P free.

use super::pole_radius;
use crate::analysis::Evaluator;
use crate::analysis::proof::lifted::{Lifted, Motion, States};
use crate::analysis::proof::varying::{self, error_at};
use crate::analysis::system::Coordinates;
use crate::analysis::work::{self, Budget};
use crate::control::Control;
use crate::linalg::{
    Matrix, Powers, Svd, block_diagonal, cholesky, columns, eye, grid, hcat, inverse, rows, vcat, zeros,
};
use crate::lmi::{Affine, Lmi, Values, assemble, her, symmetric};
use crate::model::{Lyapunov, Pattern, Problem, StateSpace, Structure, Time, figure};
use crate::sdp::{self, Backend, Settings};

const BUDGET: f64 = 20.0;
/// How far above its optimum each step stops. On the boundary the next step would have no room to move.
const STEPS_BACK: [f64; 3] = [1e-2, 2e-3, 3e-4];

/// A filter in the user's units for which the lemma gives a lower level than for `start`, or else `start`.
pub fn alternate(
    problem: &Problem,
    evaluator: &Evaluator,
    start: &StateSpace,
    gain: f64,
    control: &Control,
) -> Option<StateSpace> {
    let size = varying::size(problem.family(), Lyapunov::ParameterDependent, start.order());
    let (mut budget, cost) = (Budget(BUDGET), 2.0 * work::lmi(&size, size.shared_unknowns));
    let form = Lifted::new(problem.family(), Lyapunov::ParameterDependent, States::Mixed, gain).ok()?;
    let whole = Structure::new(Pattern::Diagonal, vec![start.order()], vec![start.inputs()], vec![start.outputs()]);
    let steps = Steps {
        structure: problem.options().structure.as_ref().unwrap_or(&whole),
        radius: pole_radius(problem, evaluator, start)? / form.units.speed,
        settings: Settings { tolerance: 1e-5, ..Settings::new(Backend::Structured, &control.silent()) },
        form: &form,
    };
    let mut filter = form.units.scaled_filter(start);
    let (mut best, mut least) = (start.clone(), f64::INFINITY);
    for step_back in STEPS_BACK {
        let mut previous = f64::INFINITY;
        for _ in (0..40).take_while(|_| !control.expired() && budget.affords(cost)) {
            let Some((level, next)) = steps.round(&filter, step_back) else { break };
            if level < least {
                (best, least) = (form.units.user_filter(&filter), level);
                control.report(|| format!("refining: the level is {}", figure(level * form.units.estimate)));
            }
            let Some(next) = next.filter(|_| level < previous * (1.0 - 0.03 * step_back)) else { break };
            (filter, previous) = (next, level);
        }
        filter = form.units.scaled_filter(&best);
    }
    Some(best)
}

struct Steps<'a> {
    form: &'a Lifted,
    structure: &'a Structure,
    radius: f64,
    settings: Settings,
}

impl Steps<'_> {
    /// The lemma's level for `filter`, and the next filter.
    fn round(&self, filter: &StateSpace, step_back: f64) -> Option<(f64, Option<StateSpace>)> {
        let frozen = |motion: &Motion| {
            let a0 = &motion.a0 + &self.form.script_a * &motion.theta;
            error_at(self.form, &Motion { a0, ..motion.clone() }, filter)
        };
        let systems: Vec<StateSpace> = self.form.motions.iter().map(frozen).collect();
        let coordinates = Coordinates::balancing(&systems, Time::Continuous)?;
        let (lemma, unknowns) = varying::lemma(self.form, filter, &coordinates);
        let (level, values) = self.solved(&lemma, step_back)?;
        Some((level, self.next_filter(filter, &values.of(&unknowns.p), &coordinates, step_back)))
    }

    fn solved(&self, lmi: &Lmi, step_back: f64) -> Option<(f64, Values)> {
        let solution = sdp::minimise(lmi, &self.settings).ok()?;
        let level = solution.infimum * (1.0 + step_back);
        Some((solution.infimum, sdp::interior_point(lmi, level, Some(&solution), &self.settings).ok()?))
    }

    /// (24) and (25) in the changes of the filter and of the rest of P.
    fn next_filter(&self, f: &StateSpace, p: &Matrix, coordinates: &Coordinates, step_back: f64) -> Option<StateSpace> {
        let (form, Structure { states, measurements, estimates, .. }) = (self.form, self.structure);
        let ((n, q), nw, nz, joint) = (form.script_a.shape(), form.b.ncols(), f.outputs(), coordinates.to_new.nrows());
        let widened = |matrix: Matrix| matrix.resize_horizontally(joint + q, 0.0);
        let (plant_state, filter_state) =
            (rows(&coordinates.to_old, 0..n), widened(rows(&coordinates.to_old, n..joint)));
        let script_a = columns(&coordinates.to_new, 0..n) * &form.script_a;
        let slow = block_diagonal(&[&eye(joint), &form.slow]);
        let into_filter = columns(&coordinates.to_new, n..joint).resize_vertically(slow.nrows(), 0.0);
        let rest =
            slow.transpose() * Svd::new(&into_filter.transpose()).map(|svd| Svd { rank: f.order(), ..svd })?.kernel();
        let fixed = slow.transpose() * p * into_filter;

        let mut lmi = Lmi::default();
        let gamma = lmi.minimised_scalar();
        let p = slow.transpose() * p * &slow + &rest * lmi.symmetric(rest.ncols()) * rest.transpose();
        let (l, m) = (lmi.matrix(joint + q, q), lmi.matrix(joint + q, q));
        let [da, db, dc] = [(states, states), (states, measurements), (estimates, states)]
            .map(|(rows, columns)| self.patterned(&mut lmi, rows, columns));
        for (k, motion) in form.motions.iter().enumerate() {
            let Motion { a0, c, theta, theta_rate, .. } = motion;
            let error = coordinates.apply(&error_at(form, motion, f));
            let lifted = (theta * a0 + theta_rate) * &plant_state;
            let a_a = grid(&[&[&error.a, &script_a], &[&lifted, &(theta * &form.script_a)]]);
            let b_a = vcat(&[&error.b, &(theta * &form.b)]);
            let h = hcat(&[&(theta * &plant_state), &-eye(q)]);
            if k == 0 || (q > 0 && !motion.repeats_point) {
                lmi.positive_definite(symmetric![[&p + her(&(&l * &h))]]);
            }
            let moved = &da * &filter_state + &db * widened(c * &plant_state);
            lmi.negative_definite(symmetric![
                [her(&(&p * a_a + &fixed * moved + &m * &h))],
                [widened(error.c) - &dc * &filter_state, -gamma.times(&eye(nz))],
                [(&p * b_a + &fixed * &db * &form.d).t(), zeros(nw, nz), -gamma.times(&eye(nw))],
            ]);
        }
        // The poles stay within the radius while A stays a contraction in the norm in which it is one now.
        let reach = Powers::new(&f.a / self.radius)?.reach(&eye(f.order()));
        let root = cholesky(&reach)?;
        let contraction = inverse(&root)? * (&f.a + &da) * (root / self.radius);
        lmi.positive_definite(symmetric![[eye(f.order())], [contraction, eye(f.order())]]);

        let (_, values) = self.solved(&lmi, step_back)?;
        let (a, b, c) = (&f.a + values.of(&da), &f.b + values.of(&db), &f.c + values.of(&dc));
        Some(StateSpace { a, b, c, d: f.d.clone() })
    }

    fn patterned(&self, lmi: &mut Lmi, rows: &[usize], columns: &[usize]) -> Affine {
        let mut block = |i: usize, j: usize| match self.structure.shape.allows(i, j) {
            true => lmi.matrix(rows[i], columns[j]),
            false => Affine::zeros(rows[i], columns[j]),
        };
        let row = |i: usize| (0..columns.len()).map(|j| block(i, j)).collect::<Vec<_>>();
        assemble(&(0..rows.len()).map(row).collect::<Vec<_>>())
    }
}
