//! Export in SDPA's sparse format, which CSDP, SDPA and MOSEK read.

use std::io::{BufWriter, Result, Write};

use super::scalars::{Entry, Layout, upper_triangle};
use crate::lmi::Lmi;

/// The problem in SDPA's sparse format: minimise `cᵀx` subject to `Σ xᵢ Fᵢ − F₀ ⪰ 0`.
pub fn write_sdpa(lmi: &Lmi, output: &mut dyn Write) -> Result<()> {
    let layout = Layout::new(&lmi.variables);
    let objective = lmi.objective.map(|variable| layout.range(variable).start);
    let mut kept = vec![false; layout.unknowns()];
    for inequality in &lmi.inequalities {
        layout.coefficients(inequality, |index, entries| kept[index] |= !entries.is_empty());
    }
    let kept: Vec<usize> = (0..kept.len()).filter(|&index| kept[index]).collect();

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
