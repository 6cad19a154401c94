//! A function of two variables as a map of colours, with its colour bar.

use super::Axis;
use super::axis::Scale;
use super::canvas::{Canvas, Frame, PLOT_HEIGHT, PLOT_TOP};
use crate::linalg::Matrix;

type Ramp = [[f64; 3]; 5];

/// Samples of van der Walt and Smith's viridis, whose lightness rises evenly, so that it also reads in grey.
const RISING: Ramp =
    [[68.0, 1.0, 84.0], [59.0, 82.0, 139.0], [33.0, 145.0, 140.0], [94.0, 201.0, 98.0], [253.0, 231.0, 37.0]];
/// From blue through white to red, for values whose sign matters.
const TWO_SIDED: Ramp =
    [[20.0, 70.0, 140.0], [110.0, 165.0, 210.0], [247.0, 247.0, 247.0], [235.0, 140.0, 105.0], [155.0, 25.0, 35.0]];
const SHADES: usize = 64;

/// Values on an even grid. One that is not finite leaves its cell white.
#[derive(Clone, Debug)]
pub struct Surface {
    pub title: String,
    /// The label and the ends of the horizontal axis, along which the row of `values` counts.
    pub x: (String, (f64, f64)),
    /// The same for the vertical axis and the column.
    pub y: (String, (f64, f64)),
    /// The axis of the colour bar. A two-sided one gets two-sided colours.
    pub colour: Axis,
    /// The values at the middles of the cells.
    pub values: Matrix,
    /// A named value to mark on the colour bar.
    pub level: Option<(String, f64)>,
}

impl Surface {
    pub fn svg(&self) -> String {
        let mut canvas = Canvas::default();
        let [x, y] = [self.x.1, self.y.1].map(|(low, high)| Scale::linear(low, high));
        let frame = Frame { left: 110.0, right: 430.0, x, y };
        let level = self.level.as_ref().filter(|(_, value)| self.colour.shows(*value));
        let scale = self.colour.fit(self.values.iter().copied().chain(level.map(|level| level.1)), 0.0);
        let (rows, columns) = self.values.shape();
        let (width, height) = ((frame.right - frame.left) / rows as f64, PLOT_HEIGHT / columns as f64);
        let (bar, step) = (frame.right + 40.0, PLOT_HEIGHT / SHADES as f64);

        // One outline for each shade: its piece of the bar, then its cells.
        let piece = |shade: usize| cell(bar, Frame::BOTTOM - shade as f64 * step, 16.0, step);
        let mut outlines: Vec<String> = (0..SHADES).map(piece).collect();
        for (at, &value) in self.values.iter().enumerate().filter(|(_, value)| self.colour.shows(**value)) {
            let shade = ((scale.share(value) * SHADES as f64) as usize).min(SHADES - 1);
            let (left, bottom) = (frame.left + (at % rows) as f64 * width, Frame::BOTTOM - (at / rows) as f64 * height);
            outlines[shade].push_str(&cell(left, bottom, width, height));
        }
        let ramp = if self.colour.is_two_sided() { &TWO_SIDED } else { &RISING };
        for (shade, outline) in outlines.iter().enumerate() {
            // The stroke closes the seams that viewers leave between cells.
            canvas.path(outline, &format!(r#"fill="{0}" stroke="{0}" stroke-width="0.7""#, colour(ramp, shade)));
        }
        frame.draw_axes(&mut canvas, &self.x.0, &self.y.0);

        let down = |value: f64| Frame::BOTTOM - scale.share(value) * PLOT_HEIGHT;
        let mut outline = cell(bar, Frame::BOTTOM, 16.0, PLOT_HEIGHT);
        for tick in &scale.ticks {
            outline.push_str(&format!("M{} {:.1}h4", bar + 16.0, down(tick.value)));
            canvas.tick_label((bar + 24.0, down(tick.value) + 4.5), "start", tick, scale.widest_label());
        }
        if let Some((name, value)) = level {
            outline.push_str(&format!("M{} {:.1}h24", bar - 8.0, down(*value)));
            canvas.text((bar - 12.0, (down(*value) + 4.0).max(PLOT_TOP + 4.0)), "end", name);
        }
        canvas.path(&outline, r##"fill="none" stroke="#333""##);
        canvas.upright_text(bar + 44.0 + scale.widest_label(), &self.colour.label);
        canvas.finish(&self.title, Frame::FOOT + 6.0)
    }
}

fn cell(left: f64, bottom: f64, width: f64, height: f64) -> String {
    format!("M{left:.1} {bottom:.1}h{width:.1}v-{height:.1}h-{width:.1}z")
}

fn colour(ramp: &Ramp, shade: usize) -> String {
    let place = (shade as f64 + 0.5) / SHADES as f64 * (ramp.len() - 1) as f64;
    let (below, above) = (ramp[place as usize], ramp[place as usize + 1]);
    let [red, green, blue] = std::array::from_fn(|i| (below[i] + place.fract() * (above[i] - below[i])) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
