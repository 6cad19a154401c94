//! The memory that a problem needs.

use super::Backend;

/// The program, the stacks of its threads and the buffers of its products. 11 to 14 MB were measured.
const PROCESS_BYTES: f64 = 16e6;

/// The dimensions of an LMI problem, known before it is built.
#[derive(Clone, Debug, Default)]
pub struct Size {
    /// Scalar unknowns that the inequalities of all vertices share.
    pub shared_unknowns: usize,
    pub vertices: usize,
    /// Scalar unknowns that belong to one vertex.
    pub unknowns_per_vertex: usize,
    /// The orders of the inequalities of one vertex.
    pub blocks_per_vertex: Vec<usize>,
}

impl Size {
    pub fn unknowns(&self) -> usize {
        self.shared_unknowns.saturating_add(self.vertices.saturating_mul(self.unknowns_per_vertex))
    }

    /// An estimate of the peak memory of building and solving the problem, in bytes.
    ///
    /// Measured peaks lie between 0.45 and 1 times this. They are lowest where the solver finds groups among the
    /// shared unknowns.
    pub fn memory(&self, backend: Backend) -> f64 {
        let (shared, local) = (self.shared_unknowns as f64, self.unknowns_per_vertex as f64);
        let orders = || self.blocks_per_vertex.iter().map(|&order| order as f64);
        let vertices = self.vertices as f64;
        // The terms of an inequality, and the iterates, scalings and directions that belong to it.
        let blocks = 40.0 * orders().map(|order| order * order).sum::<f64>();
        let numbers = match backend {
            Backend::Auto | Backend::Structured => shared * shared + vertices * (local * (local + shared) + blocks),
            // Each cone puts a dense block into the KKT matrix, which is stored, permuted and factored with indices.
            Backend::Clarabel => {
                let entries = || orders().map(|order| order * (order + 1.0) / 2.0);
                let cones = entries().map(|count| 6.0 * count * count).sum::<f64>();
                let coupling = 2.0 * entries().sum::<f64>() * (local + shared);
                shared * shared + vertices * (cones + coupling + blocks)
            }
        };
        PROCESS_BYTES + 8.0 * numbers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_grows_linearly_with_the_vertices() {
        let size =
            |vertices| Size { shared_unknowns: 900, vertices, unknowns_per_vertex: 500, blocks_per_vertex: vec![70] };
        let memory = |vertices| size(vertices).memory(Backend::Structured);
        assert_eq!(memory(64) - memory(32), 2.0 * (memory(32) - memory(16)));
        assert!(size(4).memory(Backend::Clarabel) > memory(4));
        assert!(crate::sdp::available_memory() > 1e7);
    }
}
