//! What the checker needs to know of a descriptor plant, and a stand-in for one that it cannot solve.

use crate::analysis::plant::{Explicit, absorbing_unknown_inputs};
use crate::check::Equations;
use crate::linalg::{
    Echelon, Matrix, block_diagonal, columns, equilibration, eye, grid, hcat, is_zero, led_by, others, part,
    pivot_rows, rows, scale_columns, scale_rows, vcat, zeros,
};
use crate::model::{Plant, StateSpace};

/// A combination of equations is tried with whole coefficients up to this multiple of its smallest one.
const MOST_MULTIPLE: u32 = 64;
/// A coefficient this near to a whole number was meant to be one.
const NEARLY_WHOLE: f64 = 1e-10;

/// A plant's equations, solved in floating point.
pub struct Solved {
    /// From [w; u; d; free variables] to [y; z].
    pub explicit: Explicit,
    /// `None` if E is invertible or not square.
    pub equations: Option<Equations>,
}

pub fn solve(plant: &Plant) -> Option<Solved> {
    // An unknown input that is estimated has to be a state.
    let is_estimated = !is_zero(&columns(&plant.l, plant.states()..plant.l.ncols()));
    let plant = match is_estimated {
        true => absorbing_unknown_inputs(plant),
        false => Plant { l: columns(&plant.l, 0..plant.states()), ..plant.clone() },
    };
    let (b, c) = (hcat(&[&plant.b, &plant.bu, &plant.bd]), vcat(&[&plant.c, &plant.l]));
    let d = hcat(&[&plant.d, &plant.du, &plant.dd]).resize(c.nrows(), b.ncols(), 0.0);
    let (factors, units) = equilibration(&plant.e, &plant.a, &plant.b, &c, plant.measurements());
    let [e, a] = [&plant.e, &plant.a].map(|matrix| scale_rows(&factors, &scale_columns(matrix, &units)));
    let explicit = Explicit::of(&e, &StateSpace { a, b: scale_rows(&factors, &b), c: scale_columns(&c, &units), d })?;
    let kernel = Echelon::new(&e, 0.0).left_kernel();
    let removed = pivot_rows(&kernel.transpose());
    let one_each = led_by(&kernel.transpose(), &removed)?.transpose();
    let equations = (e.is_square() && !kernel.is_empty()).then(|| Equations {
        dynamic: others(&removed, e.nrows()),
        algebraic: in_whole_numbers(scale_columns(&one_each, &factors)),
        assumed: false,
    });
    Some(Solved { explicit, equations })
}

/// Each row times a factor that makes it whole, if there is a small one. It may then cancel E exactly.
fn in_whole_numbers(mut combinations: Matrix) -> Matrix {
    for mut row in combinations.row_iter_mut() {
        let smallest = row.iter().map(|entry| entry.abs()).filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min);
        let multiples = (1..=MOST_MULTIPLE).map(|multiple| &row * (f64::from(multiple) / smallest));
        let mut whole = multiples.filter(|row| row.iter().all(|entry| (entry - entry.round()).abs() < NEARLY_WHOLE));
        if let Some(whole) = whole.next() {
            row.copy_from(&whole.map(f64::round));
        }
    }
    combinations
}

/// The plant that is this system from [w; u; d] to [y; z]. A direct term to z goes through an algebraic state.
pub fn plant_of(
    system: &StateSpace,
    disturbances: usize,
    known_inputs: usize,
    measurements: usize,
) -> (Plant, Option<Equations>) {
    let StateSpace { a, b, c, d } = system;
    let (n, z) = (system.order(), measurements..system.outputs());
    let (l, direct) = (rows(c, z.clone()), rows(d, z.clone()));
    let (e, a, b, l, equations) = if is_zero(&direct) {
        (eye(n), a.clone(), b.clone(), l, None)
    } else {
        let last = hcat(&[&zeros(z.len(), n), &eye(z.len())]);
        let equations = Equations { dynamic: (0..n).collect(), algebraic: last.clone(), assumed: false };
        let a = grid(&[&[a, &zeros(n, z.len())], &[&l, &-eye(z.len())]]);
        (block_diagonal(&[&eye(n), &zeros(z.len(), z.len())]), a, vcat(&[b, &direct]), last, Some(equations))
    };
    let known = disturbances..disturbances + known_inputs;
    let groups = [0..disturbances, known.clone(), known.end..system.inputs()];
    let c = rows(c, 0..measurements).resize_horizontally(a.ncols(), 0.0);
    let [d, du, dd] = groups.clone().map(|group| part(d, 0..measurements, group));
    let [b, bu, bd] = groups.map(|group| columns(&b, group));
    (Plant { e, a, b, c, d, l, bu, du, bd, dd }, equations)
}
