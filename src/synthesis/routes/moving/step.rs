//! The LMI whose unknown is the filter.
//!
//! With the energy xᵀ Q x of plant and filter, the dissipation inequality is affine in Q, Q A, Q B, C and D. The filter
//! meets only the columns of Q for its own state. So the inequality is an LMI once those are fixed, as in `improved`.
//! It is one too if Q = X(θ) on x plus a constant Y on x̂ − x, with Y A_f and Y B_f as unknowns, as in `synthesised`.

use super::grid::{Grid, Rated, solved};
use super::poles::Limit;
use crate::analysis::certify::inequalities::{Scale, Stop};
use crate::analysis::set_error::error_of;
use crate::analysis::system::Coordinates;
use crate::control::Control;
use crate::linalg::{Matrix, columns, diagonal, eye, grid, rows, solve, symmetric_part, zeros};
use crate::lmi::{Affine, Block, Lmi, O, Symmetric, Values, assemble, her, symmetric};
use crate::model::{Measure, Pattern, StateSpace, Structure, Time};

/// What a filter may be.
pub struct Class<'a> {
    pub direct: &'a [bool],
    pub structure: Option<&'a Structure>,
    pub limits: Vec<Limit>,
}

/// The part of Q that is not X(θ) at one stop: now, and its derivative or its step.
struct Share {
    now: Affine,
    drift: Affine,
    /// What multiplies the changes of A_f and B_f from the left, in Q A and Q B.
    lever: Matrix,
}

/// The inequalities for changes of a `base` filter.
struct Step<'a> {
    lmi: Lmi,
    level: Affine,
    /// Of A_f, B_f, C_f and D_f.
    changes: [Affine; 4],
    base: &'a StateSpace,
    coordinates: &'a Coordinates,
    scale: Scale,
    dual: bool,
}

/// The best filter whose state estimates the first `order` states of the plant. Its level is about `value`.
pub fn synthesised(
    on: &Grid,
    class: &Class<'_>,
    (order, dual): (usize, bool),
    (value, step_back): (f64, f64),
    control: &Control,
) -> Option<StateSpace> {
    let (plant, ny) = (&on.stops[0].1, class.direct.len());
    let (n, nz) = (plant.order(), plant.outputs() - ny);
    let base =
        StateSpace { a: eye(order) * on.time.rest(), b: zeros(order, ny), c: zeros(nz, order), d: zeros(nz, ny) };
    let shear = |sign: f64| grid(&[&[&eye(n), &zeros(n, order)], &[&(rows(&eye(n), 0..order) * sign), &eye(order)]]);
    let coordinates = Coordinates { to_new: shear(-1.0), to_old: shear(1.0) };
    let scale = Scale::new(plant, on.time, on.measure, value);

    let mut step = Step::new(class, &base, &coordinates, scale, dual);
    let (y, lever) = (step.lmi.symmetric(order), columns(&coordinates.to_new, n..n + order));
    let (now, drift) = (&lever * &y * lever.transpose(), Affine::zeros(n + order, n + order));
    step.require_all(on, |_| Some(Share { now: now.clone(), drift: drift.clone(), lever: lever.clone() }))?;
    let moved = &y * on.time.rest() + &step.changes[0];
    class.limits.iter().for_each(|limit| limit.require(&mut step.lmi, &y, &moved));

    let (_, values) = solved(&step.lmi, step_back, control)?;
    let (StateSpace { a, b, c, d }, y) = (step.change(&values), values.of(&y));
    Some(StateSpace { a: base.a.clone() + solve(&y, &a)?, b: solve(&y, &b)?, c, d }.balanced(on.time))
}

/// The change of the filter that is best while the columns of Q for its state stay as they are.
pub fn improved(on: &Grid, class: &Class<'_>, rated: &Rated, step_back: f64, control: &Control) -> Option<StateSpace> {
    let Rated { filter, coordinates, scale, dual, .. } = rated;
    let joint = coordinates.to_new.nrows();
    let into_filter = columns(&coordinates.to_new, joint - filter.order()..joint);
    let mut step = Step::new(class, filter, coordinates, *scale, *dual);
    step.require_all(on, |stop| {
        let (now, drift) = rated.energy(on, stop)?;
        let lever = (&now + &drift * on.time.rest()) * &into_filter;
        Some(Share { now: symmetric_part(&now).into(), drift: drift.into(), lever })
    })?;
    class.limits.iter().try_for_each(|limit| limit.keep(&mut step.lmi, &filter.a, &step.changes[0]))?;
    Some(step.change(&solved(&step.lmi, step_back, control)?.1))
}

impl<'a> Step<'a> {
    fn new(class: &Class<'_>, base: &'a StateSpace, coordinates: &'a Coordinates, scale: Scale, dual: bool) -> Self {
        let mut lmi = Lmi::default();
        let level = lmi.minimised_scalar();
        let whole = Structure::new(Pattern::Diagonal, vec![base.order()], vec![base.inputs()], vec![base.outputs()]);
        let Structure { shape, states, measurements, estimates } = class.structure.unwrap_or(&whole);
        let sizes = [(states, states), (states, measurements), (estimates, states), (estimates, measurements)];
        let [a, b, c, d] = sizes.map(|(rows, columns)| patterned(&mut lmi, *shape, rows, columns));
        let direct: Vec<f64> = class.direct.iter().map(|&direct| f64::from(direct)).collect();
        Self { lmi, level, changes: [a, b, c, d * diagonal(&direct)], base, coordinates, scale, dual }
    }

    fn change(&self, values: &Values) -> StateSpace {
        let [a, b, c, d] = self.changes.each_ref().map(|change| values.of(change));
        StateSpace { a, b, c, d }
    }

    fn require_all(&mut self, on: &Grid, share: impl Fn(&Stop) -> Option<Share>) -> Option<()> {
        let n = on.stops[0].1.order();
        let plant_state = rows(&self.coordinates.to_old, 0..n);
        let x: Vec<Affine> = on.monomials.iter().map(|_| self.lmi.symmetric(n)).collect();
        let on_plant = |weights: &[f64], rest: Affine| {
            let terms = x.iter().zip(weights);
            terms.fold(rest, |sum, (term, &weight)| sum + plant_state.transpose() * term * (&plant_state * weight))
        };
        for (k, (stop, plant)) in on.stops.iter().enumerate() {
            let (Share { now, drift, lever }, weights) = (share(stop)?, stop.weights(&on.monomials, on.time));
            let (now, drift) = (on_plant(&weights.0, now), on_plant(&weights.1, drift));
            // Q is nowhere singular where the dissipation inequality holds.
            if k == 0 {
                self.lmi.positive_definite(symmetric![[&now]]);
            }
            let is_new = k == 0 || on.stops[k - 1].0.t != stop.t || (self.dual && on.time == Time::Discrete);
            self.require(plant, [now, drift], &lever, is_new);
        }
        Some(())
    }

    /// Q A, Q B, C and D of the scaled error system, for the matrix `q` that the dynamics act on.
    fn products(&self, plant: &StateSpace, q: &Affine, lever: &Matrix) -> [Affine; 4] {
        let (n, ny, to_old) = (plant.order(), self.base.inputs(), &self.coordinates.to_old);
        let error = self.scale.apply(&self.coordinates.apply(&error_of(plant, self.base)));
        let (filter_state, sensed) = (rows(to_old, n..to_old.nrows()), rows(&plant.c, 0..ny) * rows(to_old, 0..n));
        let (noise, [da, db, dc, dd]) = (rows(&plant.d, 0..ny), &self.changes);
        let (Scale { speed, size, .. }, root) = (self.scale, self.scale.root());
        [
            q * error.a + lever * (da * &filter_state + db * &sensed) * speed.recip(),
            q * error.b + lever * db * (&noise / root),
            error.c - (dc * filter_state + dd * sensed) * root.recip(),
            error.d - dd * (noise / size),
        ]
    }

    /// The inequalities of one stop. That of the variance is left out unless it `is_new`.
    fn require(&mut self, plant: &StateSpace, [now, drift]: [Affine; 2], lever: &Matrix, is_new: bool) {
        let Scale { time, measure, speed, .. } = self.scale;
        let q = if time == Time::Discrete { &now + &drift } else { now.clone() };
        let [qa, qb, c, d] = self.products(plant, &q, lever);
        let ((nz, nw), step) = (d.shape(), self.scale.step().sqrt());
        let [of_w, of_z] = [(nw, self.dual), (nz, !self.dual)].map(|(size, has_level)| match measure {
            Measure::Hinf if has_level => self.level.times(&eye(size)),
            _ => eye(size).into(),
        });
        // The rows are the state, w, z and the next state. Each form of the variance has only one of w and z.
        let is_gain = measure == Measure::Hinf;
        let present = [true, is_gain || !self.dual, is_gain || self.dual, time == Time::Discrete];
        let all = symmetric![
            [her(&qa) + drift * speed.recip()],
            [qb.t(), -of_w],
            [&c, &d, -of_z],
            [&qa * step, &qb * step, O, -&q],
        ];
        self.lmi.negative_definite(selected(all, &present));
        if is_gain || !is_new {
            return;
        }
        let (seen, energy, direct) = if self.dual { (qb, q, d) } else { (c.t(), now, d.t()) };
        let (bound, unit) = (self.lmi.symmetric(seen.shape().1), eye(direct.shape().0));
        let all = symmetric![[&bound], [seen, energy], [direct * speed.sqrt().recip(), O, unit]];
        self.lmi.positive_definite(selected(all, &[true, true, time == Time::Discrete]));
        self.lmi.positive_definite(symmetric![[&self.level - bound.trace()]]);
    }
}

/// The block rows and columns that are `present`.
fn selected(Symmetric(rows): Symmetric, present: &[bool]) -> Symmetric {
    fn kept<Item>(items: Vec<Item>, present: &[bool]) -> impl Iterator<Item = Item> {
        items.into_iter().zip(present).filter_map(|(item, &is_present)| is_present.then_some(item))
    }
    Symmetric(kept(rows, present).map(|row| kept(row, present).collect::<Vec<Block>>()).collect())
}

fn patterned(lmi: &mut Lmi, shape: Pattern, rows: &[usize], columns: &[usize]) -> Affine {
    let mut block = |i: usize, j: usize| match shape.allows(i, j) {
        true => lmi.matrix(rows[i], columns[j]),
        false => Affine::zeros(rows[i], columns[j]),
    };
    let row = |i: usize| (0..columns.len()).map(|j| block(i, j)).collect::<Vec<_>>();
    assemble(&(0..rows.len()).map(row).collect::<Vec<_>>())
}
