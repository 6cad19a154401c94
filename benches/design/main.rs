//! Whole runs of `dfilt design` beside CSDP and SDPA on the same LMIs, as Markdown tables.

mod direct;
mod plants;
mod process;
mod solvers;

use std::time::Duration;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use plants::Plant;
use process::Outcome;
use solvers::{Export, Solver};

/// Infima that differ by more than this share are shown.
const AGREEMENT: f64 = 1e-3;

#[derive(Parser)]
#[command(bin_name = "cargo bench --bench design --")]
struct Arguments {
    /// The tables to make [default: all]
    sections: Vec<Section>,
    /// Stop a run after this many seconds
    #[arg(long, default_value_t = 300)]
    timeout: u64,
    /// Leave out plants with more states
    #[arg(long, default_value_t = 1000)]
    max_states: usize,
    /// Give the slower solvers the large problems too
    #[arg(long)]
    every_solver: bool,
    /// Cargo passes this to a benchmark, and leaves it out when it only runs it as a test
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    Direct,
    States,
    Vertices,
    Hinf,
    Certain,
}

struct Table {
    title: &'static str,
    /// What grows from row to row.
    size: &'static str,
    rows: Vec<(usize, Plant)>,
    /// Each with the largest size that it is given. The first is the one that the others are compared with.
    solvers: Vec<(Solver, usize)>,
}

impl Section {
    /// `None` for the direct route, whose table has other columns.
    fn table(self) -> Option<Table> {
        let rows = |sizes: &[usize], plant: fn(usize) -> Plant| sizes.iter().map(|&size| (size, plant(size))).collect();
        let all = |csdp, sdpa, clarabel| {
            let [ours, general] = ["structured", "clarabel"].map(Solver::Dfilt);
            vec![(ours, usize::MAX), (Solver::Csdp, csdp), (Solver::Sdpa, sdpa), (general, clarabel)]
        };
        Some(match self {
            Self::Direct => return None,
            Self::States => Table {
                title: "`robust-variance`, 4 vertices",
                size: "states",
                rows: rows(&[4, 8, 12, 16, 24, 32], |states| Plant::Polytope { states, vertices: 4 }),
                solvers: all(24, 16, 8),
            },
            Self::Vertices => Table {
                title: "`robust-variance`, 8 states",
                size: "vertices",
                rows: rows(&[4, 8, 16, 32, 64], |vertices| Plant::Polytope { states: 8, vertices }),
                solvers: all(16, 8, 0),
            },
            Self::Hinf => Table {
                title: "`robust-hinf`, one drifting parameter",
                size: "states",
                rows: rows(&[4, 8, 12, 16, 24], |states| Plant::Drifting { states }),
                solvers: all(16, 12, 4),
            },
            Self::Certain => Table {
                title: "`singular-hinf`, no uncertainty",
                size: "states",
                rows: rows(&[125, 250, 500, 1000], |states| Plant::Certain { states }),
                solvers: vec![(Solver::Dfilt("riccati"), usize::MAX)],
            },
        })
    }
}

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let arguments = Arguments::parse();
    let wanted = |section: &&Section| arguments.sections.is_empty() || arguments.sections.contains(section);
    for section in Section::value_variants().iter().filter(wanted) {
        let Some(table) = section.table() else {
            direct::print(&arguments)?;
            continue;
        };
        let mut heads = vec![table.size.to_string()];
        heads.extend(table.has_peers().then(|| "unknowns".into()));
        heads.push("infimum".into());
        heads.extend(table.solvers.iter().map(|(solver, _)| solver.name()));
        println!("\n### {}\n\n| {} |\n|{}", table.title, heads.join(" | "), " ---: |".repeat(heads.len()));
        for &(size, plant) in table.rows.iter().filter(|(_, plant)| plant.states() <= arguments.max_states) {
            println!("| {} |", table.row(size, plant, &arguments)?.join(" | "));
        }
    }
    Ok(())
}

impl Table {
    fn has_peers(&self) -> bool {
        self.solvers.len() > 1
    }

    fn row(&self, size: usize, plant: Plant, arguments: &Arguments) -> Result<Vec<String>> {
        let folder = tempfile::tempdir()?;
        let (folder, limit) = (folder.path(), Duration::from_secs(arguments.timeout));
        let problem = plant.write(folder)?;
        let export = self.has_peers().then(|| Export::new(&problem, folder)).transpose()?;
        let (mut cells, mut reference) = (Vec::new(), None);
        for (index, &(solver, largest)) in self.solvers.iter().enumerate() {
            if size > largest && !arguments.every_solver {
                cells.push("not run".into());
                continue;
            }
            let (outcome, infimum) = solver.run(&problem, export.as_ref(), folder, limit)?;
            cells.push(cell(&outcome, infimum, reference, limit));
            if let (0, Outcome::Finished(run), Some(infimum)) = (index, &outcome, infimum) {
                reference = Some(Reference { seconds: run.seconds, infimum });
            }
        }
        let mut row = vec![size.to_string()];
        row.extend(export.map(|export| export.unknowns.to_string()));
        row.push(reference.map_or_else(String::new, |reference| format!("{:.4e}", reference.infimum)));
        Ok([row, cells].concat())
    }
}

#[derive(Clone, Copy)]
struct Reference {
    seconds: f64,
    infimum: f64,
}

fn cell(outcome: &Outcome, infimum: Option<f64>, reference: Option<Reference>, limit: Duration) -> String {
    let (run, infimum) = match (outcome, infimum) {
        (Outcome::NotInstalled, _) => return "not installed".into(),
        (Outcome::TimedOut, _) => return format!("over {} s", limit.as_secs()),
        (Outcome::Finished(run), Some(infimum)) => (run, infimum),
        (Outcome::Finished(run), None) => {
            eprintln!("{}", run.log);
            return "failed".into();
        }
    };
    let mut text = format!("{:.*} s", if run.seconds < 10.0 { 2 } else { 1 }, run.seconds);
    text.extend(reference.map(|reference| format!(" ({:.1}×)", run.seconds / reference.seconds)));
    text.extend(run.megabytes.map(|megabytes| format!(", {megabytes:.0} MB")));
    let agrees = reference.is_none_or(|reference| (infimum / reference.infimum - 1.0).abs() <= AGREEMENT);
    text.extend((!agrees).then(|| format!(", found {infimum:.4e}")));
    text
}
