//! The problem flattened to scalars and handed to Clarabel, a general conic solver.

use std::cell::Cell;
use std::f64::consts::SQRT_2;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::scalars::{Entry, Layout, upper_triangle};
use super::{Backend, Failure, Settings, Solution, interior_point};
use crate::linalg::eye;
use crate::lmi::{Lmi, Values, Variable, symmetric};

pub fn minimise(lmi: &Lmi, settings: &Settings) -> Result<Solution, Failure> {
    if lmi.objective.is_none() {
        return strictly_feasible(lmi, settings);
    }
    // Clarabel does not show its iterates, so a level that is good enough is tried first and by itself.
    if let Some(level) = settings.good_enough {
        match interior_point(lmi, level, None, &Settings { backend: Backend::Clarabel, ..settings.clone() }) {
            Ok(point) => return Ok(feasible_solution(point, level, 1.0)),
            Err(Failure::TimeLimit) => return Err(Failure::TimeLimit),
            Err(_) => {}
        }
    }
    let outcome = solve(lmi, settings);
    // Where only the limit of ever larger points satisfies the inequalities, Clarabel stalls or reports a huge level.
    let suspect = match &outcome {
        Ok(solution) => solution.trail.is_empty() && solution.infimum > 1e5,
        Err(failure) => matches!(failure, Failure::Numerical(_)),
    };
    if suspect && matches!(with_unit_margin(lmi, settings), Err(Failure::Infeasible)) {
        return Err(Failure::Infeasible);
    }
    outcome
}

/// Whether a solve takes seconds at most. Each cone is a dense block of the KKT matrix, the unknowns that the cones
/// share fill the space between them, and all is factored in scalar code.
pub fn is_quick(lmi: &Lmi) -> bool {
    let unknowns = lmi.unknowns() as f64;
    let entries = || lmi.inequalities.iter().map(|inequality| (inequality.size() as f64).powi(2) / 2.0);
    let cones: f64 = entries().map(|count| count * (count + unknowns.min(count)).powi(2)).sum();
    cones + unknowns * (unknowns + entries().sum::<f64>()).powi(2) < 1e9
}

fn feasible_solution(point: Values, infimum: f64, accuracy: f64) -> Solution {
    Solution { backend: Backend::Clarabel, infimum, accuracy, last: point.clone(), trail: vec![point] }
}

/// With no objective the iterates head for the middle of the feasible set, at a moderate size.
fn strictly_feasible(lmi: &Lmi, settings: &Settings) -> Result<Solution, Failure> {
    let point = match solve(lmi, settings) {
        Ok(solution) if lmi.holds_at(&solution.last) => solution.last,
        Ok(_) | Err(Failure::Numerical(_)) => with_unit_margin(lmi, settings)?,
        Err(failure) => return Err(failure),
    };
    Ok(feasible_solution(point, 0.0, 0.0))
}

/// Solves `τ F₀ + F(x) ⪰ I` with `τ ≥ 1`, for x/τ. That has a solution exactly when the strict inequalities have, and
/// otherwise a certificate, which Clarabel finds more easily than that of the problem itself.
fn with_unit_margin(lmi: &Lmi, settings: &Settings) -> Result<Values, Failure> {
    let mut homogeneous = Lmi { objective: None, ..lmi.clone() };
    let (tau, tau_variable) = (homogeneous.scalar(), Variable(lmi.variables.len()));
    for inequality in &mut homogeneous.inequalities {
        let margin = -eye(inequality.size());
        inequality.multiples.push((tau_variable, std::mem::replace(&mut inequality.constant, margin)));
    }
    homogeneous.positive_definite(symmetric![[tau - eye(1)]]);
    let scaled = solve(&homogeneous, settings)?.last;
    let point = Values(scaled.0[..lmi.variables.len()].iter().map(|value| value / scaled[tau_variable][0]).collect());
    match lmi.holds_at(&point) {
        true => Ok(point),
        false => Err(Failure::Numerical("Clarabel found no point that satisfies the inequalities strictly".into())),
    }
}

fn solve(lmi: &Lmi, settings: &Settings) -> Result<Solution, Failure> {
    if settings.control.expired() {
        return Err(Failure::TimeLimit);
    }
    let layout = Layout::new(&lmi.variables);
    let solver = quietly(|| run(lmi, &layout, settings))
        .ok_or_else(|| Failure::Numerical("a factorisation inside Clarabel broke down".into()))??;
    let (result, info) = (&solver.solution, &solver.info);
    let gap = (result.obj_val - result.obj_val_dual).abs() / result.obj_val.abs().max(1e-8);
    let residual = info.res_primal.max(info.res_dual);
    let nearly_solved = gap < 1e-2 && residual < 1e-4;
    match result.status {
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Err(Failure::Infeasible),
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
            Err(Failure::Numerical("the objective has no lower bound".into()))
        }
        SolverStatus::CallbackTerminated => Err(Failure::TimeLimit),
        status
            if (matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved) || nearly_solved)
                && result.x.iter().all(|value| value.is_finite()) =>
        {
            let last = layout.values(&result.x);
            let trail = if lmi.holds_at(&last) { vec![last.clone()] } else { Vec::new() };
            let (infimum, accuracy) = (lmi.objective_at(&last), gap.max(residual));
            Ok(Solution { backend: Backend::Clarabel, infimum, accuracy, last, trail })
        }
        status => Err(Failure::Numerical(format!("Clarabel stopped with the status {status:?}"))),
    }
}

fn run(lmi: &Lmi, layout: &Layout, settings: &Settings) -> Result<DefaultSolver<f64>, Failure> {
    // Clarabel wants at least one unknown.
    let unknowns = layout.unknowns().max(1);
    let (a, b) = constraints(lmi, layout, unknowns);
    let mut costs = vec![0.0; unknowns];
    if let Some(objective) = lmi.objective {
        costs[layout.range(objective).start] = 1.0;
    }
    let cone = |order| match order {
        1 => SupportedConeT::NonnegativeConeT(1),
        _ => SupportedConeT::PSDTriangleConeT(order),
    };
    let cones: Vec<_> = lmi.inequalities.iter().map(|inequality| cone(inequality.size())).collect();
    let tolerance = (0.1 * settings.tolerance).min(1e-7);
    let options = DefaultSettings {
        verbose: false,
        tol_gap_rel: tolerance,
        tol_gap_abs: 0.1 * tolerance,
        // The blocks are dense but for a few rows, and a decomposed point is less well centred.
        chordal_decomposition_enable: false,
        presolve_enable: false,
        ..DefaultSettings::default()
    };
    let mut solver = DefaultSolver::new(&CscMatrix::zeros((unknowns, unknowns)), &costs, &a, &b, &cones, options)
        .map_err(|error| Failure::Numerical(format!("Clarabel refused the problem: {error}")))?;
    let control = settings.control.clone();
    solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
        control.report(|| format!("Clarabel, iteration {}: gap {:.1e}", info.iterations, info.gap_rel));
        control.expired()
    });
    solver.solve();
    Ok(solver)
}

/// `b − A x` holds the upper triangles by columns, with the entries off the diagonal times √2.
fn constraints(lmi: &Lmi, layout: &Layout, unknowns: usize) -> (CscMatrix<f64>, Vec<f64>) {
    let mut columns = vec![Vec::new(); unknowns];
    let mut b = Vec::new();
    for inequality in &lmi.inequalities {
        let top = b.len();
        let packed = |&Entry { row, column, value }: &Entry| {
            (top + column * (column + 1) / 2 + row, if row == column { value } else { value * SQRT_2 })
        };
        b.resize(top + inequality.size() * (inequality.size() + 1) / 2, 0.0);
        for (row, value) in upper_triangle(&inequality.constant).iter().map(packed) {
            b[row] = value;
        }
        layout.coefficients(inequality, |index, entries| columns[index].extend(entries.iter().map(packed)));
    }
    let mut starts = vec![0];
    for column in &columns {
        starts.push(starts[starts.len() - 1] + column.len());
    }
    let (rows, values) = columns.into_iter().flatten().map(|(row, value)| (row, -value)).unzip();
    (CscMatrix::new(b.len(), unknowns, starts, rows, values), b)
}

/// Clarabel panics when a factorisation fails. This catches the panic and keeps its message from the user's
/// terminal; any other panic goes to the hook that was there before.
fn quietly<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !QUIET.get() {
                earlier(info);
            }
        }));
    });
    let was_quiet = QUIET.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    QUIET.set(was_quiet);
    outcome.ok()
}
