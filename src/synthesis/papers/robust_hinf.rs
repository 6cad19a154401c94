//! De Souza, Fu and Trofino, "Robust H∞ filter design via parameter-dependent Lyapunov functions".

use super::parts::invariant_parts;
use crate::analysis::Evaluator;
use crate::analysis::prepared::Prepared;
use crate::analysis::proof::lifted::{Lifted, Motion, States};
use crate::analysis::proof::varying::{self, Unknowns};
use crate::analysis::solver::require_memory;
use crate::analysis::system::Effort;
use crate::control::Control;
use crate::linalg::{Matrix, eye, grid, solve, vcat, zeros};
use crate::lmi::{Affine, Lmi, O, Values, assemble, her, symmetric};
use crate::model::{Lyapunov, Pattern, Problem, StateSpace, Structure};
use crate::sdp::Size;
use crate::synthesis::DesignError;
use crate::synthesis::assumptions::require_admissible;
use crate::synthesis::route::{Candidate, Route};
use crate::synthesis::routes::{LmiRoute, Obstacle, Theorem, least_gain, pole_limit};

fn lyapunov(problem: &Problem) -> Lyapunov {
    problem.options().lyapunov.unwrap_or(Lyapunov::ParameterDependent)
}

pub fn lmi_size(problem: &Problem) -> Size {
    varying::size(problem.family(), lyapunov(problem), problem.family().base.states())
}

pub fn routes(prepared: &Prepared<'_>, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let problem = prepared.problem;
    require_memory(problem, &lmi_size(problem), "use fewer states or parameters, or lyapunov = \"common\"")?;
    let evaluator = prepared.evaluator();
    require_admissible(prepared, control)?;
    let states = if problem.options().structure.is_some() { States::Kept } else { States::Mixed };
    let gain = typical_gain(evaluator, control).ok_or_else(|| DesignError::numerical("scaling the plant"))?;
    let form = Lifted::new(problem.family(), lyapunov(problem), states, gain).map_err(DesignError::from_flaw)?;
    let owned = problem.clone();
    let obstacle = (!evaluator.family.is_certain()).then(|| obstacle(problem));
    Ok(vec![Box::new(LmiRoute::new(problem, obstacle, move || Ok(theorem(&owned, form))))])
}

fn obstacle(problem: &Problem) -> Obstacle {
    let (family, lyapunov) = (problem.family().clone(), lyapunov(problem));
    Obstacle {
        necessary: Box::new(move || {
            let parts = invariant_parts(&family).into_iter();
            let forms = parts.filter_map(|part| Lifted::new(&part, lyapunov, States::Mixed, 1.0).ok());
            forms.map(|form| stability(&form)).collect()
        }),
        meaning:
            "Theorem 3.1 has no solution: every frozen plant that was tried is stable, but no Lyapunov function of \
                  its kind proves stability over the whole set"
                .into(),
        remedy: match lyapunov {
            Lyapunov::Common => "use lyapunov = \"parameter-dependent\" with bounds on the rates",
            _ => "narrow the ranges or bound the rates more tightly",
        },
    }
}

/// What (27) and (28) say of the plant alone, where the filter's state is minus the plant's. Here P₀, L₁ and M₁ stand
/// for P₀ − Ω_P, L₁ − Ω_L and M₁ − Ω_M.
fn stability(form: &Lifted) -> Lmi {
    let (Lifted { script_a, slow, .. }, (n, q)) = (form, form.script_a.shape());
    let mut lmi = Lmi::default();
    let p0 = lmi.symmetric(n);
    let (p1, p2) = (lmi.matrix(n, slow.nrows()) * slow, slow.transpose() * lmi.symmetric(slow.nrows()) * slow);
    let [l1, m1] = [(); 2].map(|()| lmi.matrix(n, q));
    let [l2, m2] = [(); 2].map(|()| lmi.matrix(q, q));
    for (k, motion @ Motion { theta, repeats_point, .. }) in form.motions.iter().enumerate() {
        if k == 0 || (q > 0 && !repeats_point) {
            lmi.positive_definite(symmetric![
                [&p0 + her(&(&l1 * theta))],
                [p1.t() - l1.t() + &l2 * theta, &p2 - her(&l2)],
            ]);
        }
        let [phi_11, phi_21, phi_22] = plant_blocks(script_a, motion, [&p0, &p1, &p2], [&m1, &m2]);
        lmi.negative_definite(symmetric![[phi_11], [phi_21, phi_22]]);
    }
    lmi
}

/// Φ₁₁ without its term in Ω_B, Φ₂₁ and Φ₂₂.
fn plant_blocks(script_a: &Matrix, motion: &Motion, [p0, p1, p2]: [&Affine; 3], [m1, m2]: [&Affine; 2]) -> [Affine; 3] {
    let Motion { a0, theta, theta_rate, .. } = motion;
    let upsilon: Matrix = theta * a0 + theta_rate;
    [
        her(&(p0 * a0 + p1 * &upsilon + m1 * theta)),
        p1.t() * a0 + p2 * &upsilon + (p0 * script_a + p1 * (theta * script_a)).t() - m1.t() + m2 * theta,
        her(&(p1.t() * script_a + p2 * (theta * script_a) - m2)),
    ]
}

/// The scale of γ: between the best error on the nominal plant and the error with no filter at all.
fn typical_gain(evaluator: &Evaluator, control: &Control) -> Option<f64> {
    let nominal = evaluator.nominal_estimation().ok()?;
    let (ny, nz) = (nominal.c.nrows(), nominal.l.nrows());
    let idle = StateSpace::idle(ny, nz);
    let unfiltered = evaluator.norm(&idle, &evaluator.family.centre(), Effort::Search).ok()?.value;
    let best = least_gain(&nominal, 0.2, &control.silent()).unwrap_or(unfiltered);
    Some((unfiltered * best.max(1e-4 * unfiltered)).sqrt())
}

/// Ω_P, Ω_A, Ω_B and Ω_C, with the zero blocks of Remark 3.2.
fn filter_unknowns(lmi: &mut Lmi, structure: &Structure) -> [Affine; 4] {
    let Structure { shape, states, measurements, estimates } = structure;
    let mut blocks = |rows: &[usize], columns: &[usize], pattern: Option<Pattern>| {
        let mut block = |i: usize, j: usize| match pattern {
            Some(pattern) if pattern.allows(i, j) => lmi.matrix(rows[i], columns[j]),
            None if i == j => lmi.symmetric(rows[i]),
            _ => Affine::zeros(rows[i], columns[j]),
        };
        assemble(
            &(0..rows.len()).map(|i| (0..columns.len()).map(|j| block(i, j)).collect::<Vec<_>>()).collect::<Vec<_>>(),
        )
    };
    let shape = Some(*shape);
    [
        blocks(states, states, None),
        blocks(states, states, shape),
        blocks(states, measurements, shape),
        blocks(estimates, states, shape),
    ]
}

/// Theorem 3.1, with every unknown but Ω_C divided by γ so that it is linear in γ.
fn theorem(problem: &Problem, form: Lifted) -> Theorem {
    let Lifted { script_a, b, d, slow, .. } = &form;
    let ((n, q), (ny, nw), nz) = (script_a.shape(), d.shape(), form.motions[0].l.nrows());
    let whole = Structure::new(Pattern::Diagonal, vec![n], vec![ny], vec![nz]);
    let mut lmi = Lmi::default();
    let gamma = lmi.minimised_scalar();
    let [omega_p, omega_a, omega_b, omega_c] =
        filter_unknowns(&mut lmi, problem.options().structure.as_ref().unwrap_or(&whole));
    let (p0, slow_p1, slow_p2) = (lmi.symmetric(n), lmi.matrix(n, slow.nrows()), lmi.symmetric(slow.nrows()));
    let (p1, p2) = (&slow_p1 * slow, slow.transpose() * &slow_p2 * slow);
    let [l1, omega_l, m1, omega_m] = [(); 4].map(|()| lmi.matrix(n, q));
    let [l2, m2] = [(); 2].map(|()| lmi.matrix(q, q));

    for (k, motion @ Motion { a0, c, l: r, theta, repeats_point, .. }) in form.motions.iter().enumerate() {
        // (27), with P₁ᵀ in the block (2, 1).
        if k == 0 || (q > 0 && !repeats_point) {
            lmi.positive_definite(symmetric![
                [&p0 - &omega_p + her(&((&l1 - &omega_l) * theta))],
                [p1.t() - l1.t() + &l2 * theta + omega_l.t(), &p2 - her(&l2)],
                [&omega_l * theta, -&omega_l, &omega_p],
            ]);
        }
        // (29) to (38).
        let [phi_11, phi_21, phi_22] = plant_blocks(script_a, motion, [&p0, &p1, &p2], [&m1, &m2]);
        let phi_31 = &omega_p * a0 + &omega_b * c + omega_a.t() + &omega_m * theta;
        let phi_32 = &omega_p * script_a - &omega_m;
        let phi_51 = ((&p0 + &p1 * theta) * b + &omega_b * d).t();
        let phi_52 = b.transpose() * (&p1 + theta.transpose() * &p2);
        let phi_53 = (&omega_p * b + &omega_b * d).t();
        // (28).
        lmi.negative_definite(symmetric![
            [phi_11 + her(&(&omega_b * c))],
            [phi_21, phi_22],
            [phi_31, phi_32, her(&omega_a)],
            [r, O, -&omega_c, -gamma.times(&eye(nz))],
            [phi_51, phi_52, phi_53, O, -gamma.times(&eye(nw))],
        ]);
    }
    if let Some(radius) = problem.options().max_pole {
        pole_limit(&mut lmi, &omega_p, &omega_a, radius / form.units.speed);
    }

    let (unit, family) = (form.units.estimate, problem.family().clone());
    let recover = move |values: &Values| {
        let [omega_p, p0, p1, p2] = [&omega_p, &p0, &slow_p1, &slow_p2].map(|unknown| values.of(unknown));
        // (39), in the realisation where P₃ = P₄ = Ω_P.
        let (a, b) = (solve(&omega_p, &values.of(&omega_a))?, solve(&omega_p, &values.of(&omega_b))?);
        let filter = form.units.user_filter(&StateSpace { a, b, c: values.of(&omega_c), d: zeros(nz, ny) });
        let stacked = |unknowns: [&Affine; 3]| vcat(&unknowns.map(|unknown| values.of(unknown)).each_ref());
        let none = zeros(n, p2.nrows());
        let certificate = Unknowns {
            gamma: values.of(&gamma),
            p: grid(&[&[&p0, &omega_p, &p1], &[&omega_p, &omega_p, &none], &[&p1.transpose(), &none.transpose(), &p2]]),
            l: stacked([&l1, &omega_l, &l2]),
            m: stacked([&m1, &omega_m, &m2]),
        };
        Some(Candidate {
            certified: varying::certify(&family, &form, &filter, certificate),
            ..Candidate::plain(filter)
        })
    };
    Theorem { lmi, unit, recover: Box::new(recover) }
}
