//! The plots of a 2-D filter.

use std::f64::consts::PI;

use super::{Gallery, SEED, evenly, frequency, normal};
use crate::linalg::{Matrix, zeros};
use crate::model::{Claim, Problem, StateSpace, WorstCase, figure};
use crate::render::plot::{Axis, Chart, Series, Surface};
use crate::roesser::{RoesserSystem, gain_at, has_jump_modes};

const CELLS: usize = 64;
const GRID_SIZE: usize = 48;

pub fn draw(gallery: &mut Gallery, claim: &Claim, gain: &Matrix, worst: Option<&WorstCase>) {
    let problem = claim.problem();
    draw_surface(gallery, claim, gain, worst.is_some());
    let Some(&[horizontal, vertical]) = worst.map(|worst| worst.frequency.as_slice()) else {
        return gallery.omit("There is no simulation, since no bound on the error was found.");
    };
    let mut frequencies: Vec<f64> = evenly(-PI, PI, 361).collect();
    frequencies.extend([horizontal, vertical].map(|peak| (peak + PI).rem_euclid(2.0 * PI) - PI));
    frequencies.sort_by(f64::total_cmp);
    let cut =
        |pair: &dyn Fn(f64) -> (f64, f64)| frequencies.iter().map(|&at| gain_at(problem, gain, pair(at))).collect();
    let curves = vec![
        (format!("horizontal (vertical at {})", figure(vertical)), cut(&|at| (at, vertical))),
        (format!("vertical (horizontal at {})", figure(horizontal)), cut(&|at| (horizontal, at))),
    ];
    let svg = frequency::chart(Axis::linear("Frequency (rad/sample)"), &frequencies, curves, claim.gamma());
    gallery.add("gain", svg, "Two cuts through the peak of the surface, one along each frequency.");
    if has_jump_modes(problem, gain) {
        gallery.omit("There is no simulation: the filter has jump modes, so its estimate depends on later samples.");
    } else {
        draw_simulation(gallery, problem, gain);
    }
}

fn draw_surface(gallery: &mut Gallery, claim: &Claim, gain: &Matrix, is_bounded: bool) {
    let middle = |cell: usize| PI * ((2 * cell + 1) as f64 / CELLS as f64 - 1.0);
    let values = Matrix::from_fn(CELLS, CELLS, |i, j| gain_at(claim.problem(), gain, (middle(i), middle(j))));
    // A level far above the peak would leave the surface only a few of the colours.
    let level = claim.gamma().filter(|&gamma| gamma <= 1.3 * values.max()).map(|gamma| ("γ".into(), gamma));
    let surface = Surface {
        title: "Gain of the error over both frequencies".into(),
        x: ("Horizontal frequency (rad/sample)".into(), (-PI, PI)),
        y: ("Vertical frequency (rad/sample)".into(), (-PI, PI)),
        colour: Axis::suiting("Gain of the error", values.iter().copied()),
        values,
        level,
    };
    let mut caption = "The largest singular value of the transfer matrix from the disturbance to the error.".to_owned();
    if !is_bounded {
        caption += " It bounds the error only if the filter is stable.";
    }
    gallery.add("surface", surface.svg(), caption);
}

fn draw_simulation(gallery: &mut Gallery, problem: &Problem, gain: &Matrix) {
    let (plant, observer) = (&problem.family().base, RoesserSystem::observer(problem, gain));
    let first_signal = |a: Matrix, b: Matrix| {
        let system = StateSpace { a, b, c: plant.l.clone(), d: zeros(plant.estimates(), plant.disturbances()) };
        respond(&RoesserSystem { system, ..observer.clone() })
    };
    // Equation (8) of Xu, Lu and Zou. It holds even where the plant is unstable or has jump modes.
    let Some(error) = first_signal(observer.system.a.clone(), &plant.b - gain * &plant.d) else {
        return gallery.omit("There is no simulation: the filter's algebraic states cannot be eliminated.");
    };
    let name = problem.estimate_names().swap_remove(0);
    let ends = (-0.5, GRID_SIZE as f64 - 0.5);
    let surface = Surface {
        title: format!("Error in {name} over a grid"),
        x: ("Horizontal index i".into(), ends),
        y: ("Vertical index j".into(), ends),
        colour: Axis::linear(format!("{name} less its estimate")).two_sided(),
        values: error.clone(),
        level: None,
    };
    let caption =
        "A simulation from zero boundary conditions. The disturbance is seeded normal noise of unit variance.";
    gallery.add("error", surface.svg(), caption);

    let Some(signal) = first_signal(plant.a.clone(), plant.b.clone()) else {
        return gallery.omit("Only the error is simulated, since the plant has jump modes.");
    };
    // An unstable plant soon dwarfs the error, so the run ends where the two can still be told apart.
    let limit = 30.0 * signal.view((0, 0), (4, 4)).amax().max(error.amax());
    let size =
        (5..=GRID_SIZE).take_while(|&size| signal.view((0, 0), (size, size)).amax() <= limit).last().unwrap_or(4);
    let line = |name: &str, values: &Matrix| Series::line(name, (0..size).map(|j| (j as f64, values[(size - 1, j)])));
    let chart = Chart::new(format!("{name} and its estimate"), Axis::linear("Vertical index j"), Axis::linear(&name));
    let chart = chart.with(line("signal", &signal)).with(line("estimate", &(&signal - error)));
    gallery.add("signal-1", chart.svg(), format!("The same simulation, along the line i = {}.", size - 1));
}

/// The first output at each (i, j), under the same noise at every call.
fn respond(system: &RoesserSystem) -> Option<Matrix> {
    let (mut recursion, mut rng) = (system.recursion()?, fastrand::Rng::with_seed(SEED));
    let (mut noise, mut outputs) = (vec![0.0; system.system.inputs()], zeros(GRID_SIZE, GRID_SIZE));
    for mut line in outputs.row_iter_mut() {
        for output in line.iter_mut() {
            noise.fill_with(|| normal(&mut rng));
            *output = recursion.step(&noise)[0];
        }
        recursion.end_line();
    }
    Some(outputs)
}
