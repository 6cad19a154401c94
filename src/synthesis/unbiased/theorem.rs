//! The inequalities of Remarks 4 and 5, with X and Ω_𝒴 divided by γ so that they are linear in γ.

use super::descriptor::Descriptor;
use crate::analysis::optimum::{Estimation, Gains};
use crate::linalg::{eye, solve};
use crate::lmi::{Lmi, O, Values, her, symmetric};
use crate::model::Time;
use crate::sdp::Size;
use crate::synthesis::routes::{Assemble, Conditioned, Theorem, pole_limit};

pub fn size(order: usize, plant: &Descriptor) -> Size {
    let (nw, nz) = (plant.b.ncols(), plant.l.nrows());
    let states = if plant.time == Time::Discrete { 2 * order } else { order };
    Size {
        shared_unknowns: 1 + order * (order + 1) / 2 + (order + nz) * plant.c_hat.nrows(),
        vertices: 1,
        unknowns_per_vertex: 0,
        blocks_per_vertex: vec![states + nw + nz, order],
    }
}

pub fn theorem(plant: Conditioned, max_pole: Option<f64>, assemble: Assemble) -> Theorem {
    let Estimation { time, a: a1, b: alpha, c: script_b, d: beta, l: p1, t: q1, direct } = &plant.problem;
    let (order, (measured, nw), nz) = (a1.nrows(), beta.shape(), p1.nrows());
    let mut lmi = Lmi::default();
    let (gamma, x, omega_y) = (lmi.minimised_scalar(), lmi.symmetric(order), lmi.matrix(order, measured));
    // C₁ and Q₂ are the first rows of 𝓑 and β.
    let y2 = lmi.matrix(nz, *direct) * eye(*direct).resize_horizontally(measured, 0.0);
    let (xn, xm) = (&x * a1 - &omega_y * script_b, &x * alpha - &omega_y * beta);
    let (p, q_f) = (p1 - &y2 * script_b, q1 - &y2 * beta);
    match time {
        // (37).
        Time::Continuous => {
            lmi.positive_definite(symmetric![[&x]]);
            lmi.negative_definite(symmetric![
                [her(&xn)],
                [xm.t(), -gamma.times(&eye(nw))],
                [p, q_f, -gamma.times(&eye(nz))],
            ]);
        }
        // Remark 5.
        Time::Discrete => lmi.negative_definite(symmetric![
            [-&x],
            [O, -gamma.times(&eye(nw))],
            [&xn, xm, -&x],
            [p, q_f, O, -gamma.times(&eye(nz))],
        ]),
    }
    if let Some(radius) = max_pole {
        pole_limit(&mut lmi, &x, &xn, radius / plant.speed);
    }
    let unit = plant.unit;
    let recover = move |values: &Values| {
        let gains = Gains { state: solve(&values.of(&x), &values.of(&omega_y))?, estimate: values.of(&y2) };
        assemble(&plant.callers_gains(&gains))
    };
    Theorem { lmi, unit, recover: Box::new(recover) }
}
