//! The matrices of a report.

use crate::linalg::{Matrix, is_identity, is_zero, part};
use crate::model::{Claim, Design, Filter, Letter, Matrices, Named, Observer, Problem};
use crate::render::page::Section;

/// The entry of a 2-D paper form that holds the level of the other entries.
pub const THEOREMS_LEVEL: &str = "gamma";

/// The matrices of further `[[vertex]]` or `[[parameter]]` tables are left to the result file.
const MOST_TABLES: usize = 16;

pub fn sections(claim: &Claim, design: Option<&Design>) -> Vec<Section<Matrix>> {
    let filter = match claim.filter() {
        Filter::Roesser(gain) => vec![("K", gain)],
        Filter::StateSpace(system) => system.named().to_vec(),
        Filter::Descriptor { e, system } => [[("E", e)].as_slice(), &system.named()].concat(),
    };
    let observer = |Observer { k, m, p }: &Observer| {
        section("As an observer, in the plant's states", &[("K", k), ("M", m), ("P", p)])
    };
    let (problem, description) = (claim.problem(), claim.problem().description());
    let mut sections = vec![
        section("Filter", &filter),
        design.map(|design| paper_form(design, &filter)).unwrap_or_default(),
        design.and_then(|design| design.observer.as_ref()).map(observer).unwrap_or_default(),
        plant(problem),
        noise(problem).unwrap_or_default(),
    ];
    let parameters =
        description.parameters.iter().map(|one| (format!("Coefficients of {}", one.name), &one.coefficients));
    let count = description.vertices.len();
    let vertices =
        description.vertices.iter().enumerate().map(|(i, table)| (format!("Vertex {} of {count}", i + 1), table));
    sections.extend(parameters.chain(vertices).take(MOST_TABLES).map(|(heading, table)| (heading, given(table))));
    sections
}

fn section(heading: &str, matrices: &[(&str, &Matrix)]) -> Section<Matrix> {
    (heading.into(), matrices.iter().map(|&(name, matrix)| (name.into(), matrix.clone())).collect())
}

fn given(table: &Matrices) -> Vec<(String, Matrix)> {
    table.given().map(|(letter, matrix)| (letter.to_string(), matrix.clone())).collect()
}

/// As it was written, but that expressions in the parameters are shown by their values.
fn plant(problem: &Problem) -> Section<Matrix> {
    let spec = problem.spec();
    let Some(plant) = spec.plant_at(&spec.nominal_point()).filter(|_| !spec.formulas.outputs.is_empty()) else {
        return ("Plant".into(), given(&problem.description().plant));
    };
    let is_default = |letter| if letter == Letter::E { is_identity(&plant[letter]) } else { is_zero(&plant[letter]) };
    let letters = Letter::ALL.iter().copied().filter(|&letter| !is_default(letter));
    (
        "Plant at the centre of the set".into(),
        letters.map(|letter| (letter.to_string(), plant[letter].clone())).collect(),
    )
}

/// `None` unless the problem says something of its noise.
fn noise(problem: &Problem) -> Option<Section<Matrix>> {
    let spec = problem.spec();
    let covariance = spec.covariance_at(&spec.nominal_point())?;
    let (w, v) = (0..spec.plants.base.disturbances(), spec.plants.base.disturbances()..covariance.nrows());
    let [q, r, n] =
        [(&w, &w), (&v, &v), (&w, &v)].map(|(rows, columns)| part(&covariance, rows.clone(), columns.clone()));
    let mut blocks = vec![("Q", &q), ("R", &r), ("N", &n)];
    blocks.retain(|(_, block)| !is_zero(block));
    let heading = if covariance == spec.covariance { "Noise" } else { "Noise at the centre of the set" };
    (!is_identity(&q) || !is_zero(&r)).then(|| section(heading, &blocks))
}

/// What the paper's matrices add to those of the `filter`, which may be nothing.
fn paper_form(design: &Design, filter: &[(&str, &Matrix)]) -> Section<Matrix> {
    let repeats = |matrix: &Matrix| filter.iter().any(|&(_, own)| own == matrix);
    let mut matrices = design.paper_form.clone();
    if matches!(design.filter, Filter::Roesser(_)) {
        matrices.retain(|(name, matrix)| name != THEOREMS_LEVEL && !repeats(matrix));
        return ("Matrices of the theorem, at the theorem's level".into(), matrices);
    }
    if matrices.iter().all(|(_, matrix)| repeats(matrix) || matrix.is_empty() || is_identity(matrix)) {
        matrices.clear();
    }
    ("Filter in the paper's form".into(), matrices)
}
