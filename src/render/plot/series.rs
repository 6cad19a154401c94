//! One curve or set of points, and how it is drawn.

use super::canvas::Canvas;

/// Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Yellow is too faint on white.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/// Dashes and markers tell the series apart in grey print.
const DASHES: [&str; 4] = ["none", "9 3", "2 2.5", "9 3 2 3"];
const MARKERS: [&str; 5] = [
    "m-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0",
    "m-3.4-3.4l6.8 6.8m0-6.8l-6.8 6.8",
    "m-3-3h6v6h-6z",
    "m0-4.2l3.8 6.6h-7.6z",
    "m0-4.2l4.2 4.2l-4.2 4.2l-4.2-4.2z",
];

/// Named points. One with a coordinate that is not finite is missing, and leaves a gap in the line.
/// A series with an empty name stays out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    pub(super) name: String,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) style: Style,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Line,
    Markers,
    MarkedLine,
    Guide,
    Level,
    Band,
}

/// The look of the series that is the `rank`th of its sort in a chart.
#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub style: Style,
    pub rank: usize,
}

impl Series {
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), style: Style::Line }
    }

    pub fn markers(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Markers, ..Self::line(name, points) }
    }

    /// A line with a marker at each point, unless they would crowd.
    pub fn marked_line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let line = Self::line(name, points);
        Self { style: if line.points.len() <= 60 { Style::MarkedLine } else { Style::Line }, ..line }
    }

    /// A thin grey line that is no data, such as the unit circle.
    pub fn guide(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Guide, ..Self::line(name, points) }
    }

    /// The shaded area between `edge` and its mirror image in the horizontal axis.
    pub fn band(name: impl Into<String>, edge: Vec<(f64, f64)>) -> Self {
        let mirrored = edge.iter().rev().map(|&(x, y)| (x, -y));
        Self { style: Style::Band, ..Self::line(name, edge.iter().copied().chain(mirrored)) }
    }

    /// A dashed line across the whole chart.
    pub fn level(name: impl Into<String>, value: f64) -> Self {
        Self { style: Style::Level, ..Self::line(name, [(f64::NAN, value)]) }
    }
}

impl Style {
    pub fn is_data(self) -> bool {
        !matches!(self, Self::Guide | Self::Level | Self::Band)
    }
}

impl Pen {
    /// Draws runs of pixels, with a gap between one run and the next.
    pub fn draw(self, canvas: &mut Canvas, runs: &[Vec<(f64, f64)>]) {
        self.stroke(canvas, runs);
        // A point between two gaps has no line to show it.
        let marked = runs.iter().filter(|run| run.len() == 1 || self.has_markers());
        self.mark(canvas, marked.flatten());
    }

    /// The sample in the legend, from `(x, y)` to the right.
    pub fn draw_sample(self, canvas: &mut Canvas, (x, y): (f64, f64), length: f64) {
        let (line, patch) = (
            vec![(x, y), (x + length, y)],
            vec![(x, y - 5.0), (x + length, y - 5.0), (x + length, y + 5.0), (x, y + 5.0)],
        );
        self.stroke(canvas, &[if self.style == Style::Band { patch } else { line }]);
        self.mark(canvas, self.has_markers().then_some(&(x + length / 2.0, y)).into_iter());
    }

    fn has_markers(self) -> bool {
        matches!(self.style, Style::Markers | Style::MarkedLine)
    }

    fn colour(self) -> &'static str {
        COLOURS[self.rank % COLOURS.len()]
    }

    fn stroke(self, canvas: &mut Canvas, runs: &[Vec<(f64, f64)>]) {
        let (colour, width, dashes) = match self.style {
            Style::Markers => return,
            Style::Band => ("none", 0.0, "none"),
            Style::Guide => ("#777", 1.0, "none"),
            Style::Level => ("#222", 1.2, ["6 4", "1.5 3", "10 3 2 3"][self.rank % 3]),
            Style::Line | Style::MarkedLine => (self.colour(), 1.7, DASHES[self.rank % DASHES.len()]),
        };
        let steps = runs.iter().flat_map(|run| run.iter().enumerate());
        let outline: String =
            steps.map(|(i, (x, y))| format!("{}{x:.1} {y:.1}", if i == 0 { 'M' } else { 'L' })).collect();
        let look = format!(r#"stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}""#);
        let fill = if self.style == Style::Band { r##""#777" fill-opacity="0.2""## } else { r#""none""# };
        canvas.path(&outline, &format!(r#"fill={fill} stroke-linejoin="round" {look}"#));
    }

    fn mark<'a>(self, canvas: &mut Canvas, places: impl Iterator<Item = &'a (f64, f64)>) {
        let shape = MARKERS[self.rank % MARKERS.len()];
        let outline: String = places.map(|(x, y)| format!("M{x:.1} {y:.1}{shape}")).collect();
        canvas.path(&outline, &format!(r#"fill="none" stroke="{}" stroke-width="1.5""#, self.colour()));
    }
}
