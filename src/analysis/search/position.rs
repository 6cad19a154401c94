//! Places in an uncertainty set, in coordinates that run from 0 to 1 and do not grow with the number of its corners.

use crate::model::{Family, Region};

#[derive(Clone, Debug, PartialEq)]
pub struct Position {
    /// Some corners of a polytope, by their index. A box has none.
    pub corners: Vec<usize>,
    /// The weights of those corners, which add up to 1, or else the share of each range of the box.
    pub shares: Vec<f64>,
}

impl Position {
    pub fn in_box(shares: Vec<f64>) -> Self {
        Self { corners: Vec::new(), shares }
    }

    /// The mean of distinct `corners`, with positive weights of any sum.
    pub fn among(corners: Vec<usize>, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        Self { corners, shares: weights.iter().map(|weight| weight / total).collect() }
    }

    pub fn point(&self, family: &Family) -> Vec<f64> {
        if let Region::Box(ranges) = &family.region {
            let between =
                |(&(low, high), share): (&(f64, f64), &f64)| (low * (1.0 - share) + high * share).clamp(low, high);
            return ranges.iter().zip(&self.shares).map(between).collect();
        }
        let mut point = vec![0.0; family.corners[0].len()];
        for (corner, weight) in self.weights() {
            point.iter_mut().zip(&family.corners[corner]).for_each(|(sum, coordinate)| *sum += weight * coordinate);
        }
        point
    }

    /// The corners that have weight.
    fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        self.corners.iter().copied().zip(self.shares.iter().copied()).filter(|&(_, weight)| weight > 0.0)
    }

    /// The largest difference in a share or a weight.
    pub fn distance(&self, other: &Self) -> f64 {
        if self.corners == other.corners {
            return self.shares.iter().zip(&other.shares).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max);
        }
        let excess = |one: &Self, other: &Self| {
            let weight_in_other = |corner| other.weights().find(|known| known.0 == corner).map_or(0.0, |known| known.1);
            one.weights().map(|(corner, weight)| weight - weight_in_other(corner)).fold(0.0, f64::max)
        };
        excess(self, other).max(excess(other, self))
    }

    /// The same place, from which a climb may also move towards `partners`.
    pub fn facing(mut self, partners: &[usize]) -> Self {
        for partner in partners {
            if !self.corners.contains(partner) {
                self.corners.push(*partner);
                self.shares.push(0.0);
            }
        }
        self
    }

    pub fn without_idle_corners(&self) -> Self {
        if self.corners.is_empty() {
            return self.clone();
        }
        let (corners, shares) = self.weights().unzip();
        Self { corners, shares }
    }

    /// The direction that raises one share. In a polytope the heaviest corner pays for it. `None` if it cannot move.
    pub fn axis(&self, family: &Family, index: usize) -> Option<Vec<f64>> {
        let mut direction = vec![0.0; self.shares.len()];
        direction[index] = 1.0;
        if let Region::Box(ranges) = &family.region {
            return (ranges[index].0 < ranges[index].1).then_some(direction);
        }
        let heaviest = (0..self.shares.len()).max_by(|&i, &j| self.shares[i].total_cmp(&self.shares[j]))?;
        direction[heaviest] = -1.0;
        (heaviest != index).then_some(direction)
    }

    /// How far the set reaches against `direction` and along it, as a negative and a positive multiple of it.
    pub fn room(&self, direction: &[f64]) -> (f64, f64) {
        let moving = self.shares.iter().zip(direction).filter(|(_, slope)| **slope != 0.0);
        moving.fold((f64::NEG_INFINITY, f64::INFINITY), |(back, ahead), (share, slope)| {
            let (to_zero, to_one) = (-share / slope, (1.0 - share) / slope);
            (back.max(to_zero.min(to_one)), ahead.min(to_zero.max(to_one)))
        })
    }

    pub fn moved(&self, direction: &[f64], length: f64) -> Self {
        let shares = self.shares.iter().zip(direction).map(|(share, slope)| (share + slope * length).clamp(0.0, 1.0));
        Self { corners: self.corners.clone(), shares: shares.collect() }
    }
}
