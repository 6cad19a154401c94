//! Export in SDPA's sparse format, which CSDP, SDPA and MOSEK read.

use std::io::{BufWriter, Error, Result, Write};

use super::scalars::{Entry, upper_triangle};
use super::structured::independent_unknowns;
use crate::lmi::Lmi;

/// The problem in SDPA's sparse format: minimise `cᵀx` subject to `Σ xᵢ Fᵢ − F₀ ⪰ 0`.
///
/// Those solvers need independent Fᵢ, so unused and redundant unknowns are left out. The infimum stays the same.
pub fn write_sdpa(lmi: &Lmi, output: &mut dyn Write) -> Result<()> {
    let (layout, independent) =
        independent_unknowns(lmi).ok_or_else(|| Error::other("the inequalities hold numbers that are not finite"))?;
    let objective = lmi.objective.map(|variable| layout.range(variable).start);
    let kept: Vec<usize> = (0..layout.unknowns()).filter(|&k| independent[k] || Some(k) == objective).collect();

    let mut output = BufWriter::new(output);
    let orders: Vec<String> = lmi.inequalities.iter().map(|inequality| inequality.size().to_string()).collect();
    let costs: Vec<&str> = kept.iter().map(|&index| if Some(index) == objective { "1" } else { "0" }).collect();
    writeln!(output, "{}\n{}\n{}\n{}", kept.len(), orders.len(), orders.join(" "), costs.join(" "))?;
    for (block, inequality) in lmi.inequalities.iter().enumerate() {
        let mut outcome = write_matrix(&mut output, 0, block, &upper_triangle(&-&inequality.constant));
        layout.coefficients(inequality, |index, entries| {
            if let (Ok(()), Ok(position)) = (&outcome, kept.binary_search(&index)) {
                outcome = write_matrix(&mut output, position + 1, block, entries);
            }
        });
        outcome?;
    }
    output.flush()
}

fn write_matrix(output: &mut impl Write, matrix: usize, block: usize, entries: &[Entry]) -> Result<()> {
    entries.iter().try_for_each(|Entry { row, column, value }| {
        writeln!(output, "{matrix} {} {} {} {value:e}", block + 1, row + 1, column + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::eye;
    use crate::linalg::testing::matrix;
    use crate::lmi::{her, symmetric};

    #[test]
    fn redundant_unknowns_are_left_out() {
        let mut lmi = Lmi::default();
        let (level, x, _unused) = (lmi.minimised_scalar(), lmi.matrix(2, 2), lmi.symmetric(3));
        lmi.positive_definite(symmetric![[her(&x) - matrix(&[[1.0, 0.5], [0.5, 0.0]])]]);
        lmi.positive_definite(symmetric![[level - x.trace() + eye(1) * 3.0]]);
        let mut text = Vec::new();
        write_sdpa(&lmi, &mut text).unwrap();
        let head = "4\n2\n2 1\n0 0 0 1\n";
        let first = "0 1 1 1 1e0\n0 1 1 2 5e-1\n1 1 1 1 2e0\n2 1 1 2 1e0\n3 1 2 2 2e0\n";
        let second = "0 2 1 1 -3e0\n4 2 1 1 1e0\n1 2 1 1 -1e0\n3 2 1 1 -1e0\n";
        assert_eq!(String::from_utf8(text).unwrap(), [head, first, second].concat());
    }
}
