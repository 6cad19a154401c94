//! The points that a search tries before it climbs.

use fastrand::Rng;

use super::position::Position;
use crate::model::{Family, Region};

/// A box of up to this many parameters has all its corners tried. In a larger one the climbs find the worst corner.
const ALL_CORNERS: usize = 6;
/// The edges between so many of the highest corners of a polytope are tried.
const LEADERS: usize = 16;
const DEAR_LEADERS: usize = 5;
/// A climb in a polytope moves among so many of the highest corners, and as many others.
const PARTNERS: usize = 6;
/// The most edges that are picked at random from a polytope with many corners.
const RANDOM_EDGES: usize = 256;

pub struct Starts<'a> {
    family: &'a Family,
    /// For a box, whether each parameter has a range of some width.
    free: Option<Vec<bool>>,
    dimension: usize,
    dear: bool,
}

impl<'a> Starts<'a> {
    pub fn new(family: &'a Family, dear: bool) -> Self {
        let free: Option<Vec<bool>> = match &family.region {
            Region::Box(ranges) => Some(ranges.iter().map(|(low, high)| low < high).collect()),
            Region::Hull | Region::Simplex => None,
        };
        let dimension = free.as_ref().map_or(family.corners.len() - 1, |free| free.iter().filter(|&&is| is).count());
        Self { family, free, dimension, dear }
    }

    /// Into how many parts an edge is divided.
    fn parts(&self) -> usize {
        match (self.dimension, self.dear) {
            (1, false) => 32,
            (1, true) | (2, false) => 8,
            (2, true) | (3, false) => 4,
            _ => 2,
        }
    }

    /// The distance between neighbours on an edge.
    pub fn spacing(&self) -> f64 {
        (self.parts() as f64).recip()
    }

    /// How many points are picked at random.
    fn scattered(&self) -> usize {
        match (self.dimension, self.dear) {
            (0 | 1, _) => 0,
            (dimension, true) => 2 * dimension.min(12),
            (dimension, false) => 16 + 4 * dimension.min(12),
        }
    }

    pub fn corners(&self) -> Vec<Position> {
        if self.free.is_none() {
            return (0..self.family.corners.len()).map(|corner| Position::among(vec![corner], &[1.0])).collect();
        }
        if self.dimension <= ALL_CORNERS {
            return (0..1 << self.dimension).map(|bits| self.in_box(|axis| bit(bits, axis))).collect();
        }
        // Each with its opposite, so that both ends of every range are tried equally often.
        let mut rng = Rng::with_seed(1);
        let picked = (0..self.scattered() / 2).map(|_| rng.usize(..)).chain([0]);
        picked.flat_map(|bits| [bits, !bits]).map(|bits| self.in_box(|axis| bit(bits, axis))).collect()
    }

    /// Points on the edges and inside. `leading` holds the corners of a polytope, the highest first.
    pub fn inside(&self, leading: &[usize]) -> Vec<Position> {
        if self.free.is_some() { self.inside_box() } else { self.inside_polytope(leading) }
    }

    /// The corners of a polytope towards which a climb may move.
    pub fn partners(&self, leading: &[usize]) -> Vec<usize> {
        let (highest, others) = leading.split_at(PARTNERS.min(leading.len()));
        highest.iter().chain(others.iter().step_by(others.len().div_ceil(PARTNERS).max(1))).copied().collect()
    }

    /// The position with the given share on each free axis.
    fn in_box(&self, share: impl FnMut(usize) -> f64) -> Position {
        let mut shares = (0..self.dimension).map(share);
        let of_axis = |&free: &bool| if free { shares.next().unwrap_or(0.0) } else { 0.0 };
        Position::in_box(self.free.iter().flatten().map(of_axis).collect())
    }

    fn along_edge(&self) -> impl Iterator<Item = f64> {
        (1..self.parts()).map(|part| part as f64 * self.spacing())
    }

    fn inside_box(&self) -> Vec<Position> {
        let mut inside = Vec::new();
        // A larger box has too many edges. There each climb tries those that meet at its start.
        for along in (0..self.dimension).filter(|_| self.dimension <= 3) {
            for bits in (0..1 << self.dimension).filter(|&bits| bit(bits, along) == 0.0) {
                let at = |share| self.in_box(|axis| if axis == along { share } else { bit(bits, axis) });
                inside.extend(self.along_edge().map(at));
            }
        }
        if self.dimension > 1 {
            inside.push(self.in_box(|_| 0.5));
        }
        // Half of the coordinates land on a face, where most maxima lie.
        let mut rng = Rng::with_seed(2);
        let scattered = (0..self.scattered()).map(|k| {
            let stretch = if k % 2 == 0 && self.dimension > 2 { 2.0 } else { 1.0 };
            self.in_box(|_| (0.5 + stretch * (rng.f64() - 0.5)).clamp(0.0, 1.0))
        });
        inside.extend(scattered);
        inside
    }

    fn inside_polytope(&self, leading: &[usize]) -> Vec<Position> {
        let (count, mut rng) = (leading.len(), Rng::with_seed(3));
        let mut leaders = leading[..count.min(if self.dear { DEAR_LEADERS } else { LEADERS })].to_vec();
        leaders.sort_unstable();
        let mut edges: Vec<[usize; 2]> =
            (0..leaders.len()).flat_map(|i| (0..i).map(move |j| [i, j])).map(|ends| ends.map(|k| leaders[k])).collect();
        if count > leaders.len() && !self.dear {
            let from = (0..count).step_by(count.div_ceil(RANDOM_EDGES));
            edges.extend(from.map(|i| [i, (i + rng.usize(1..count)) % count]));
        }
        let on_edge =
            |ends: [usize; 2]| self.along_edge().map(move |share| Position::among(ends.into(), &[1.0 - share, share]));
        let mut inside: Vec<Position> = edges.into_iter().flat_map(on_edge).collect();
        if count > 2 {
            inside.push(Position::among(leaders.clone(), &vec![1.0; leaders.len()]));
        }
        // Weights are skewed so that the faces get their share of the points.
        for _ in 0..self.scattered() {
            let corners = rng.choose_multiple(0..count, 2 * PARTNERS);
            let weights: Vec<f64> = corners.iter().map(|_| (1.0 - rng.f64()).powi(3)).collect();
            inside.push(Position::among(corners, &weights));
        }
        inside
    }
}

/// Bit `index` of `bits`, as 0 or 1.
fn bit(bits: usize, index: usize) -> f64 {
    (bits.rotate_right(index as u32) & 1) as f64
}
