//! Weighted plants of the uncertainty set, and the one plant that stacks them.

use crate::analysis::Evaluator;
use crate::analysis::optimum::Estimation;
use crate::linalg::{Matrix, block_diagonal, hcat};
use crate::model::Family;

#[derive(Clone)]
pub struct Member {
    pub point: Vec<f64>,
    pub plant: Estimation,
    pub weight: f64,
}

/// The weights are positive and add up to 1.
#[derive(Clone, Default)]
pub struct Mixture(pub Vec<Member>);

impl Mixture {
    /// Gives `share` of the whole weight to the plant at `point`, on top of what it has.
    pub fn towards(&self, evaluator: &Evaluator, point: &[f64], share: f64) -> Option<Self> {
        let mut members = self.0.clone();
        members.iter_mut().for_each(|member| member.weight *= 1.0 - share);
        match members.iter_mut().find(|member| member.point == point) {
            Some(member) => member.weight += share,
            None => {
                members.push(Member { point: point.to_vec(), plant: evaluator.estimation(point).ok()?, weight: share });
            }
        }
        Some(Self::normalised(members))
    }

    pub fn normalised(mut members: Vec<Member>) -> Self {
        members.retain(|member| member.weight > 0.0);
        let total: f64 = members.iter().map(|member| member.weight).sum();
        members.iter_mut().for_each(|member| member.weight /= total);
        Self(members)
    }

    pub fn points(&self) -> Vec<Vec<f64>> {
        self.0.iter().map(|member| member.point.clone()).collect()
    }

    pub fn order(&self) -> usize {
        self.0.iter().map(|member| member.plant.a.nrows()).sum()
    }

    pub fn stack(&self) -> Estimation {
        let joined = |join: fn(&[&Matrix]) -> Matrix, block: fn(&Estimation, f64) -> Matrix| {
            let blocks: Vec<Matrix> = self.0.iter().map(|member| block(&member.plant, member.weight.sqrt())).collect();
            join(&blocks.iter().collect::<Vec<_>>())
        };
        Estimation {
            a: joined(block_diagonal, |plant, _| plant.a.clone()),
            b: joined(block_diagonal, |plant, root| &plant.b * root),
            c: joined(hcat, |plant, _| plant.c.clone()),
            d: joined(hcat, |plant, root| &plant.d * root),
            l: joined(hcat, |plant, _| plant.l.clone()),
            t: joined(hcat, |plant, root| &plant.t * root),
            ..self.0[0].plant
        }
    }
}

/// At most `most` corners, and at most as many points inside: the centre, and points on the lines between corners.
pub fn landmarks(family: &Family, most: usize) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let mut corners = family.corners.clone();
    if corners.len() > most {
        fastrand::Rng::with_seed(1).shuffle(&mut corners);
        corners.truncate(most);
    }
    let mut inside = vec![family.centre()];
    for share in [0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875] {
        for (i, j) in (0..corners.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let point = between(&corners[i], &corners[j], share);
            if inside.len() < most && !inside.contains(&point) {
                inside.push(point);
            }
        }
    }
    inside.retain(|point| !corners.contains(point));
    (corners, inside)
}

pub fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + (to - from) * share).collect()
}
