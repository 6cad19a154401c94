//! The arrow: groups of variables that meet one another in no inequality, and the shared variables that join them.

use std::cmp::Reverse;

use crate::lmi::{Lmi, Variable};
use crate::sdp::scalars::Layout;

#[derive(Clone, Debug)]
pub struct Arrow {
    pub groups: Vec<Vec<Variable>>,
    pub shared: Vec<Variable>,
    /// The groups in turn, then the shared variables.
    pub layout: Layout,
}

impl Arrow {
    /// Grows groups greedily, taking the variables in a few plausible orders, and keeps the cheapest outcome.
    pub fn of(lmi: &Lmi) -> Self {
        let count = lmi.variables.len();
        let (mut neighbours, mut uses) = (vec![Vec::new(); count], vec![0; count]);
        for inequality in &lmi.inequalities {
            let products = inequality.products.iter().map(|product| product.variable.0);
            let members = distinct(products.chain(inequality.multiples.iter().map(|(variable, _)| variable.0)));
            for &member in &members {
                neighbours[member].extend(&members);
                uses[member] += 1;
            }
        }
        let neighbours: Vec<Vec<usize>> = neighbours.into_iter().map(distinct).collect();
        let size = |k: usize| lmi.variables[k].unknowns();
        let reach: Vec<usize> = neighbours.iter().map(|all| all.iter().map(|&k| size(k)).sum()).collect();

        let mut orders = [(); 3].map(|()| (0..count).collect::<Vec<_>>());
        orders[0].sort_by_key(|&k| (size(k) == 1, reach[k]));
        orders[1].sort_by_key(|&k| (uses[k], Reverse(size(k))));
        orders[2].sort_by_key(|&k| Reverse(size(k)));
        let [first, rest @ ..] = orders.map(|order| Self::grown(lmi, &neighbours, &order));
        rest.into_iter().fold(first, |best, other| if other.work() < best.work() { other } else { best })
    }

    /// A variable starts a group, joins the only one that it meets, or is shared.
    fn grown(lmi: &Lmi, neighbours: &[Vec<usize>], order: &[usize]) -> Self {
        let mut group_of = vec![None; order.len()];
        let (mut groups, mut shared) = (Vec::<Vec<Variable>>::new(), Vec::new());
        for &k in order {
            match distinct(neighbours[k].iter().filter_map(|&other| group_of[other]))[..] {
                [] if !neighbours[k].is_empty() => {
                    group_of[k] = Some(groups.len());
                    groups.push(vec![Variable(k)]);
                }
                [group] => {
                    group_of[k] = Some(group);
                    groups[group].push(Variable(k));
                }
                _ => shared.push(Variable(k)),
            }
        }
        let layout = Layout::in_order(&lmi.variables, groups.iter().flatten().chain(&shared).copied());
        Self { groups, shared, layout }
    }

    pub fn unknowns(&self, variables: &[Variable]) -> usize {
        variables.iter().map(|&variable| self.layout.range(variable).len()).sum()
    }

    /// The floating-point operations of one factorisation.
    pub fn work(&self) -> f64 {
        let shared = self.unknowns(&self.shared) as f64;
        let locals = self.groups.iter().map(|group| self.unknowns(group) as f64);
        shared.powi(3) / 3.0 + locals.map(|local| local.powi(3) / 3.0 + local * shared * (local + shared)).sum::<f64>()
    }
}

fn distinct(items: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut items: Vec<usize> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lmi::{her, symmetric};

    #[test]
    fn each_vertex_is_a_group_whatever_the_sizes() {
        for (vertices, noises) in [(2, 3), (5, 1), (9, 2)] {
            let mut lmi = Lmi::default();
            let (level, slack) = (lmi.minimised_scalar(), lmi.matrix(8, 8));
            for _ in 0..vertices {
                let (p, xi) = (lmi.symmetric(8), lmi.symmetric(noises));
                let b = crate::linalg::Matrix::from_element(8, noises, 1.0);
                lmi.positive_definite(symmetric![[&p], [&slack, her(&slack) - &p]]);
                lmi.positive_definite(symmetric![[&xi], [&slack * b, her(&slack) - &p]]);
                lmi.positive_definite(symmetric![[&level - xi.trace()]]);
            }
            let arrow = Arrow::of(&lmi);
            assert_eq!((arrow.groups.len(), arrow.unknowns(&arrow.shared)), (vertices, 65));
        }
    }
}
