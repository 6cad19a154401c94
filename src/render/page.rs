//! A report as one HTML page that loads nothing and runs nothing.

use super::figures::{Figure, Gallery};
use super::markup::escaped;
use crate::linalg::Matrix;
use crate::model::{Verdict, figure};

/// A matrix with more rows or columns starts folded.
const LARGEST_OPEN: usize = 10;

/// A matrix with more entries is left to the result file.
const MOST_ENTRIES: usize = 40_000;

/// A heading and its items, each with a label.
pub type Section<Item> = (String, Vec<(String, Item)>);

/// The content of a report. All of it but the SVG is plain text.
#[derive(Clone, Debug)]
pub struct Page<'a> {
    pub title: String,
    pub verdict: Verdict,
    /// The sentence beside the verdict.
    pub finding: String,
    /// A label that repeats is shown once.
    pub facts: Vec<Section<String>>,
    pub gallery: &'a Gallery,
    pub matrices: Vec<Section<Matrix>>,
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let (title, verdict, finding) = (escaped(&self.title), self.verdict, escaped(&self.finding));
        let facts = sections(&self.facts, fact_list);
        let figures: String = self.gallery.figures.iter().map(figure_block).collect();
        let omissions = self.gallery.omissions.iter().map(|why| format!("<p class=\"note\">{}</p>\n", escaped(why)));
        let omissions: String = omissions.collect();
        let matrices = sections(&self.matrices, |matrices| {
            format!("<div class=\"matrices\">\n{}</div>\n", matrices.iter().map(matrix_block).collect::<String>())
        });
        let (style, version) = (include_str!("page.css"), env!("CARGO_PKG_VERSION"));
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<p class="verdict {verdict}"><strong>{verdict}</strong> {finding}</p>
{facts}<h2>Plots</h2>
<div class="figures">
{figures}</div>
{omissions}{matrices}<footer>Written by dfilt {version}. The matrices are rounded to six digits here, and the verdict is for the exact ones in the result file.</footer>
</body>
</html>
"#
        )
    }
}

fn sections<Item>(all: &[Section<Item>], body: impl Fn(&[(String, Item)]) -> String) -> String {
    let filled = all.iter().filter(|(_, items)| !items.is_empty());
    filled.map(|(heading, items)| format!("<h2>{}</h2>\n{}", escaped(heading), body(items))).collect()
}

fn fact_list(facts: &[(String, String)]) -> String {
    let group = |facts: &[(String, String)]| {
        let values: String = facts.iter().map(|(_, value)| format!("<dd>{}</dd>", escaped(value))).collect();
        format!("<dt>{}</dt>{values}\n", escaped(&facts[0].0))
    };
    format!("<dl>\n{}</dl>\n", facts.chunk_by(|a, b| a.0 == b.0).map(group).collect::<String>())
}

fn figure_block(figure: &Figure) -> String {
    format!(
        "<figure id=\"{}\">\n{}<figcaption>{}</figcaption>\n</figure>\n",
        figure.name,
        figure.svg,
        escaped(&figure.caption)
    )
}

fn matrix_block((name, matrix): &(String, Matrix)) -> String {
    let (rows, columns) = matrix.shape();
    let open = if rows.max(columns) <= LARGEST_OPEN { " open" } else { "" };
    let body = match matrix.len() {
        0 => "no entries".into(),
        1..=MOST_ENTRIES => aligned(matrix),
        _ => "too large for this page; see the result file".into(),
    };
    format!(
        "<details{open}><summary><b>{}</b> ({rows} × {columns})</summary><pre>{body}</pre></details>\n",
        escaped(name)
    )
}

fn aligned(matrix: &Matrix) -> String {
    let columns: Vec<Vec<String>> =
        matrix.column_iter().map(|column| column.iter().copied().map(figure).collect()).collect();
    let widths: Vec<usize> = columns.iter().map(|column| column.iter().map(String::len).max().unwrap_or(0)).collect();
    let line = |row: usize| {
        let cells = columns.iter().zip(&widths).map(|(column, &width)| format!("{:>width$}", column[row]));
        cells.collect::<Vec<_>>().join("  ")
    };
    (0..matrix.nrows()).map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::matrix;
    use crate::linalg::zeros;

    #[test]
    fn small_matrices_are_open_and_aligned_and_large_ones_folded() {
        let small = matrix_block(&("A".into(), matrix(&[[1.0, -0.25], [-10.0, 0.0]])));
        assert!(small.starts_with("<details open>") && small.contains("<pre>  1  -0.25\n-10      0</pre>"), "{small}");
        assert!(matrix_block(&("A".into(), zeros(11, 2))).starts_with("<details>"));
        assert!(matrix_block(&("A".into(), zeros(400, 400))).len() < 200);
    }
}
