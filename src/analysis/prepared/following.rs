//! The modes that must cancel, and how a filter's state follows them.

use crate::analysis::system::unstable_subspace;
use crate::check::Following;
use crate::check::error::Joint;
use crate::linalg::{
    Matrix, balancing, eye, is_finite, largest_entry, led_by, others, pivot_rows, principal_part, product, reciprocals,
    scale_columns, scale_rows, solve, sylvester, vcat, zeros,
};
use crate::model::Time;

/// Newton's method gains twelve digits or more in a step, unless the filter shares a pole with the modes.
const STEPS: usize = 3;
/// A filter's state counts as an estimate of the plant's if that leaves this share of the terms.
const OBSERVES: f64 = 1e-12;
/// In balanced units, what Newton's method leaves of a zero.
const DUST: f64 = 1e-22;

/// The states that an input with this matrix reaches, by the patterns of zeros alone.
pub fn reached(rates: &Matrix, inputs: &Matrix) -> Vec<usize> {
    let n = rates.nrows();
    let mut is_reached: Vec<bool> = inputs.row_iter().map(|row| row.iter().any(|&entry| entry != 0.0)).collect();
    let mut open: Vec<usize> = (0..n).filter(|&i| is_reached[i]).collect();
    while let Some(from) = open.pop() {
        for to in (0..n).filter(|&to| rates[(to, from)] != 0.0) {
            if !std::mem::replace(&mut is_reached[to], true) {
                open.push(to);
            }
        }
    }
    (0..n).filter(|&i| is_reached[i]).collect()
}

/// The subspace of a plant's states `whole`, which no other state depends on, and of its unstable modes.
pub fn plant_modes(rates: &Matrix, time: Time, whole: &[usize]) -> Option<Following> {
    let (n, rest) = (rates.nrows(), others(whole, rates.nrows()));
    let remaining = principal_part(rates, &rest);
    let basis = unstable_subspace(&(&remaining + eye(rest.len()) * time.rest()), time)?;
    let units = balancing(&remaining, &zeros(rest.len(), 0), &zeros(0, rest.len()), 0);
    let chosen = pivot_rows(&scale_rows(&reciprocals(&units), &basis));
    let basis = led_by(&basis, &chosen)?;
    let mut leaders: Vec<usize> = whole.iter().copied().chain(chosen.iter().map(|&i| rest[i])).collect();
    leaders.sort_unstable();
    let mut followers = zeros(n - leaders.len(), leaders.len());
    for (row, i) in others(&chosen, rest.len()).into_iter().enumerate() {
        for (j, &leader) in chosen.iter().enumerate() {
            followers[(row, leaders.binary_search(&rest[leader]).ok()?)] = basis[(i, j)];
        }
    }
    Some(Following { leaders, followers })
}

/// All states of the plant lead, and the filter's follow them one for one, if it is such an observer.
pub fn as_observer(joint: &Joint, filter_order: usize) -> Option<Following> {
    let (n, a) = (joint.plant_states(), joint.whole.system.a.centre());
    if filter_order != n || n == 0 {
        return None;
    }
    let (own, drive, plant) = (a.view((n, n), (n, n)), a.view((n, 0), (n, n)), a.view((0, 0), (n, n)));
    let terms = own.abs() + drive.abs() + plant.abs() + eye(n) * joint.whole.time.rest();
    let is_observer = (own + drive - plant).iter().zip(&terms).all(|(left, terms)| left.abs() <= OBSERVES * terms);
    is_observer.then(|| Following { leaders: (0..n).collect(), followers: Matrix::identity(a.nrows() - n, n) })
}

/// The plant's `modes` in the joint state, if the filter is that `observer`.
pub fn followed_by(modes: &Following, observer: &Following) -> Following {
    let of_filter = product(&observer.followers, &spanning(modes, observer.leaders.len()));
    let of_plant = modes.followers.clone().resize_vertically(observer.leaders.len() - modes.leaders.len(), 0.0);
    let followers = if modes.leaders.is_empty() { zeros(0, 0) } else { vcat(&[&of_plant, &of_filter]) };
    Following { leaders: modes.leaders.clone(), followers }
}

/// What is left of a subspace of the joint state, `whole`, once the `modes` within it have left that state.
pub fn remaining(whole: &Following, modes: &Following) -> Option<Following> {
    let states = whole.leaders.len() + whole.followers.nrows();
    let basis = spanning(whole, states);
    // The vectors that remain are those with no part in the modes' leaders.
    let leading = basis.select_rows(&modes.leaders);
    let spent = pivot_rows(&leading.transpose());
    let kept = others(&spent, whole.leaders.len());
    let shares = solve(&leading.select_columns(&spent), &leading.select_columns(&kept))?;
    let basis = basis.select_columns(&kept) - product(&basis.select_columns(&spent), &shares);
    let rest = others(&modes.leaders, states);
    let leaders: Vec<usize> =
        kept.iter().map(|&j| rest.binary_search(&whole.leaders[j]).ok()).collect::<Option<_>>()?;
    let followers = basis.select_rows(&rest).select_rows(&others(&leaders, rest.len()));
    Some(Following { leaders, followers }).filter(|following| !following.leaders.is_empty())
}

/// Columns that span the subspace, among so many `states`.
pub fn spanning(following: &Following, states: usize) -> Matrix {
    let mut basis = Matrix::from_fn(states, following.leaders.len(), |i, j| f64::from(following.leaders[j] == i));
    for (row, i) in following.followers.row_iter().zip(others(&following.leaders, states)) {
        basis.set_row(i, &row);
    }
    basis
}

/// Extends modes of the plant to the joint state, by Newton's method on the residual that the checker will see.
pub fn in_joint(joint: &Joint, modes: &Following) -> Option<Following> {
    let (leaders, system) = (modes.leaders.clone(), &joint.whole.system);
    if leaders.is_empty() {
        return Some(Following::default());
    }
    let (a, rest) = (system.a.centre(), others(&leaders, system.order()));
    let units = balancing(&a, &zeros(a.nrows(), 0), &system.c.centre(), 0);
    let [of_leaders, of_rest] = [&leaders, &rest].map(|states| states.iter().map(|&i| units[i]).collect::<Vec<_>>());
    let balanced = |matrix: &Matrix, rows: &[f64], columns: &[f64]| {
        scale_rows(&reciprocals(rows), &scale_columns(matrix, columns))
    };
    let leading = a.select_rows(&leaders);
    let mut following = Following { followers: modes.followers.clone().resize_vertically(rest.len(), 0.0), leaders };
    for _ in 0..if rest.is_empty() { 0 } else { STEPS } {
        let relative = joint.without(&following).ok()?.system;
        let residual = relative.b.columns(system.inputs()..relative.inputs()).centre();
        let modes = leading.select_columns(&following.leaders) + leading.select_columns(&rest) * &following.followers;
        let step = sylvester(
            &balanced(&relative.a.centre(), &of_rest, &of_rest),
            &balanced(&modes, &of_leaders, &of_leaders),
            &balanced(&residual, &of_rest, &of_leaders),
        )?;
        let next = balanced(&following.followers, &of_rest, &of_leaders) + step;
        let dust = DUST * largest_entry(&next).max(1.0);
        let next = next.map(|entry| if entry.abs() < dust { 0.0 } else { entry });
        following.followers = scale_rows(&of_rest, &scale_columns(&next, &reciprocals(&of_leaders)));
    }
    is_finite(&following.followers).then_some(following)
}
