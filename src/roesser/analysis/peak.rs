//! The search for the largest gain on the torus. It finds lower bounds and proves nothing.

use std::f64::consts::{PI, TAU};

use super::structure::Degrees;
use super::system::{Frequency, Roesser};
use super::zeros::SLICES;

/// Grid intervals in half a turn.
const INTERVALS: usize = 12;

/// How many local maxima of the grid, and how many resonances, are followed uphill.
const CLIMBS: usize = 5;

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub value: f64,
    pub frequency: Frequency,
}

impl Peak {
    pub(super) fn at(system: &Roesser, frequency: Frequency) -> Self {
        Self { value: system.gain(frequency), frequency }
    }

    pub(super) fn higher(self, other: Self) -> Self {
        if other.value > self.value { other } else { self }
    }

    /// The same point, or its mirror image, with the horizontal frequency in [0, π] and the vertical in [−π, π].
    pub(super) fn principal_frequency(&self) -> Frequency {
        let wrapped = self.frequency.map(|angle| angle - TAU * (angle / TAU).round());
        wrapped.map(|angle| if wrapped[0] < 0.0 { -angle } else { angle } + 0.0)
    }
}

/// A grid on [0, π] × [0, 2π), row by row. The other half of the torus mirrors it.
pub fn half_torus(intervals: usize) -> impl Iterator<Item = Frequency> {
    let angle = move |index: usize| PI * index as f64 / intervals as f64;
    (0..=intervals).flat_map(move |i| (0..2 * intervals).map(move |j| [angle(i), angle(j)]))
}

/// Local maxima of the gain, the highest first. There is at least one.
pub fn peaks(system: &Roesser, degrees: Degrees) -> Vec<Peak> {
    let grid: Vec<Peak> = half_torus(INTERVALS).map(|frequency| Peak::at(system, frequency)).collect();
    let width = 2 * INTERVALS;
    let is_summit = |&index: &usize| {
        let (row, column) = (index - index % width, index % width);
        let beside = [row + (column + 1) % width, row + (column + width - 1) % width];
        let neighbours = beside.into_iter().chain([index.wrapping_sub(width), index + width]);
        neighbours.filter_map(|other| grid.get(other)).all(|other| other.value <= grid[index].value)
    };
    let summits = (0..grid.len()).filter(is_summit).map(|index| (grid[index], 0.5 * PI / INTERVALS as f64));

    // A peak too sharp for the grid lies next to a zero that is near the torus.
    let slices = (0..2).flat_map(|axis| (0..=SLICES).map(move |slice| (axis, PI * slice as f64 / SLICES as f64)));
    let zeros = slices.filter_map(|(axis, angle)| system.zeros_beyond(degrees, axis, angle, 0.8)).flatten();
    let resonances = zeros
        .filter(|zero| zero.modulus() < 1.25)
        .map(|zero| (Peak::at(system, zero.frequency()), (1.0 - zero.modulus()).abs().max(1e-12)));

    let mut found = Vec::new();
    for mut starts in [summits.collect::<Vec<_>>(), resonances.collect()] {
        starts.sort_by(|first, second| second.0.value.total_cmp(&first.0.value));
        starts.dedup_by(|first, second| first.0.value >= second.0.value * (1.0 - 1e-9));
        found.extend(starts.into_iter().take(CLIMBS).map(|(start, step)| climb(system, start, step)));
    }
    found.sort_by(|first, second| second.value.total_cmp(&first.value));
    found
}

/// Nelder and Mead's simplex, which stretches itself along a narrow ridge.
pub(super) fn climb(system: &Roesser, start: Peak, step: f64) -> Peak {
    let [h, v] = start.frequency;
    let mut simplex = [start, Peak::at(system, [h + step, v]), Peak::at(system, [h, v + step])];
    let between = |from: Frequency, to: Frequency, share: f64| [0, 1].map(|i| from[i] + share * (to[i] - from[i]));
    for round in 0..300 {
        simplex.sort_by(|first, second| second.value.total_cmp(&first.value));
        let [best, middle, worst] = simplex;
        if round > 4 && worst.value >= best.value * (1.0 - 1e-11) {
            break;
        }
        let centre = between(best.frequency, middle.frequency, 0.5);
        let along = |share| Peak::at(system, between(worst.frequency, centre, share));
        let reflected = along(2.0);
        simplex[2] = if reflected.value > best.value {
            reflected.higher(along(3.0))
        } else if reflected.value > middle.value {
            reflected
        } else {
            along(0.5)
        };
        if simplex[2].value <= worst.value {
            simplex[1] = Peak::at(system, centre);
            simplex[2] = Peak::at(system, between(best.frequency, worst.frequency, 0.5));
        }
    }
    // Rounding alone should not move a peak off a round frequency.
    let top = simplex.into_iter().fold(start, Peak::higher);
    if top.value > start.value * (1.0 + 1e-12) { top } else { start }
}
