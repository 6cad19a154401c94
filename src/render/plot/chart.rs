//! Curves and points over two axes, with the legend below them.

use super::Axis;
use super::canvas::{Canvas, Frame, PLOT_HEIGHT, PLOT_TOP, WIDTH, shortened, text_width};
use super::series::{Pen, Series, Style};

const MOST_LEGEND_ENTRIES: usize = 28;
const SAMPLE_LENGTH: f64 = 28.0;
const LEGEND_ROW: f64 = 20.0;

/// A chart, built as `Chart::new(title, x, y).with(series).svg()`.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    keeps_shapes: bool,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), keeps_shapes: false }
    }

    #[must_use]
    pub fn with(self, series: Series) -> Self {
        self.with_all([series])
    }

    #[must_use]
    pub fn with_all(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        self.series.extend(series);
        self
    }

    /// Gives a unit the same length on both linear axes, so that a circle is round.
    #[must_use]
    pub fn keeping_shapes(mut self) -> Self {
        self.keeps_shapes = true;
        self
    }

    pub fn svg(&self) -> String {
        let (mut canvas, frame, pens) = (Canvas::default(), self.frame(), self.pens());
        frame.draw_grid(&mut canvas);
        frame.draw_axes(&mut canvas, &self.x.label, &self.y.label);
        let mut is_empty = true;
        for (series, pen) in self.series.iter().zip(&pens) {
            let runs = self.runs(series, &frame);
            is_empty &= runs.is_empty();
            pen.draw(&mut canvas, &runs);
        }
        if is_empty {
            canvas.text(
                ((frame.left + frame.right) / 2.0, PLOT_TOP + PLOT_HEIGHT / 2.0),
                "middle",
                "no points to show",
            );
        }
        let height = self.draw_legend(&mut canvas, &pens);
        canvas.finish(&self.title, height)
    }

    fn frame(&self) -> Frame {
        let points = || self.series.iter().flat_map(|series| series.points.iter());
        let only_lines =
            self.series.iter().all(|series| matches!(series.style, Style::Line | Style::Level | Style::Band));
        // A missing point still takes its place on the horizontal axis, so that the gap shows.
        let x = self.x.fit(points().map(|point| point.0), if only_lines { 0.0 } else { 0.03 });
        let mut frame = Frame::new(x, self.y.fit(points().map(|point| point.1), 0.06));
        if self.keeps_shapes {
            let width = frame.right - frame.left;
            let unit = (frame.x.span() / width).max(frame.y.span() / PLOT_HEIGHT);
            (frame.x, frame.y) = (frame.x.spanning(unit * width), frame.y.spanning(unit * PLOT_HEIGHT));
        }
        frame
    }

    fn pens(&self) -> Vec<Pen> {
        let (mut data, mut levels) = (0, 0);
        let pen = |&Series { style, .. }: &Series| {
            let rank = if style.is_data() { data } else { levels };
            data += usize::from(style.is_data());
            levels += usize::from(style == Style::Level);
            Pen { style, rank }
        };
        self.series.iter().map(pen).collect()
    }

    /// The pixels of each stretch between missing points.
    fn runs(&self, series: &Series, frame: &Frame) -> Vec<Vec<(f64, f64)>> {
        if series.style == Style::Level {
            let heights = series.points.iter().filter(|point| self.y.shows(point.1)).map(|point| frame.down(point.1));
            return heights.map(|y| vec![(frame.left, y), (frame.right, y)]).collect();
        }
        let runs = series.points.split(|&(x, y)| !self.x.shows(x) || !self.y.shows(y)).filter(|run| !run.is_empty());
        runs.map(|run| run.iter().map(|&(x, y)| (frame.across(x), frame.down(y))).collect()).collect()
    }

    /// Returns the height of the whole drawing.
    fn draw_legend(&self, canvas: &mut Canvas, pens: &[Pen]) -> f64 {
        let named = self.series.iter().zip(pens).filter(|(series, _)| !series.name.is_empty());
        let mut entries: Vec<_> =
            named.map(|(series, &pen)| (shortened(&series.name, WIDTH - 90.0), Some(pen))).collect();
        if entries.len() > MOST_LEGEND_ENTRIES {
            let left_out = entries.split_off(MOST_LEGEND_ENTRIES).len();
            entries.push((format!("and {left_out} more"), None));
        }
        let width = |name: &str| SAMPLE_LENGTH + 22.0 + text_width(name);
        let (mut rest, mut y) = (entries.as_slice(), Frame::FOOT);
        while !rest.is_empty() {
            let total = |count: usize| rest[..count].iter().map(|(name, _)| width(name)).sum::<f64>();
            let count = (2..=rest.len()).take_while(|&count| total(count) <= WIDTH - 16.0).last().unwrap_or(1);
            let mut x = (WIDTH - total(count)) / 2.0 + 8.0;
            for (name, pen) in &rest[..count] {
                if let Some(pen) = pen {
                    pen.draw_sample(canvas, (x, y + 10.0), SAMPLE_LENGTH);
                }
                canvas.text((x + SAMPLE_LENGTH + 6.0, y + 14.5), "start", name);
                x += width(name);
            }
            (rest, y) = (&rest[count..], y + LEGEND_ROW);
        }
        y + 6.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_point_breaks_the_line() {
        let points = [(0.0, 1.0), (1.0, 10.0), (2.0, f64::NAN), (3.0, 100.0), (4.0, -1.0)];
        let chart = Chart::new("", Axis::linear(""), Axis::log("")).with(Series::line("", points));
        let frame = chart.frame();
        let runs = chart.runs(&chart.series[0], &frame);
        assert_eq!(runs.iter().map(Vec::len).collect::<Vec<_>>(), [2, 1]);
        assert_eq!(runs[0][0].0, frame.left);
        assert!((runs[0][1].1 - (PLOT_TOP + PLOT_HEIGHT / 2.0)).abs() < 1e-9, "10 lies midway between 1 and 100");
        assert!(!chart.svg().contains("NaN"));
    }

    #[test]
    fn every_label_stays_text() {
        let name = "<script>&";
        let axis = Axis::categories(name, vec![name.into()]);
        let svg = Chart::new(name, axis, Axis::linear(name)).with(Series::markers(name, [(0.0, 1.0)])).svg();
        assert!(!svg.contains("<script"));
        assert_eq!(svg.matches("&lt;script&gt;&amp;").count(), 6);
    }

    #[test]
    fn a_circle_stays_round() {
        let square = Series::markers("", [(-1.0, -1.0), (1.0, 1.0)]);
        let frame = Chart::new("", Axis::linear(""), Axis::linear("")).with(square).keeping_shapes().frame();
        assert!((frame.across(1.0) - frame.across(0.0) - (frame.down(0.0) - frame.down(1.0))).abs() < 1e-9);
    }

    #[test]
    fn a_chart_without_points_says_so() {
        let chart = Chart::new("", Axis::log(""), Axis::linear("")).with(Series::line("a", [(1.0, f64::INFINITY)]));
        assert!(chart.svg().contains("no points to show"));
    }
}
