//! The SVG document, its text, and the frame of a plot.

use super::axis::{Scale, Tick};
use crate::render::markup::escaped;

pub const WIDTH: f64 = 640.0;
pub const FONT_SIZE: f64 = 13.0;
pub const PLOT_HEIGHT: f64 = 280.0;
pub const PLOT_TOP: f64 = 38.0;

/// The elements of a drawing, in pixels from its top left corner.
#[derive(Default)]
pub struct Canvas {
    elements: String,
}

/// The rectangle that holds the data, and its two scales.
pub struct Frame {
    pub left: f64,
    pub right: f64,
    pub x: Scale,
    pub y: Scale,
}

/// A generous estimate, since the viewer chooses the font.
pub fn text_width(text: &str) -> f64 {
    let ems = |character: char| match character {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | ' ' | '.' | ',' | ':' | '(' | ')' | '/' | '-' => 0.38,
        'm' | 'w' | 'M' | 'W' | '@' | '%' | '\u{2e80}'.. => 1.0,
        'A'..='Z' | '−' | '×' | '=' | '<' | '>' | '&' => 0.76,
        _ => 0.6,
    };
    FONT_SIZE * text.chars().map(ems).sum::<f64>()
}

/// `text`, cut short with an ellipsis if it is wider than `room`.
pub fn shortened(text: &str, room: f64) -> String {
    if text_width(text) <= room {
        return text.into();
    }
    let mut used = FONT_SIZE;
    let fits = |character: &char| {
        used += text_width(character.encode_utf8(&mut [0; 4]));
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

impl Canvas {
    pub fn add(&mut self, element: &str) {
        self.elements.push_str(element);
        self.elements.push('\n');
    }

    /// `anchor` is `start`, `middle` or `end`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: &str, text: &str) {
        self.add(&format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escaped(text)));
    }

    /// Text that reads upwards, centred beside the plot.
    pub fn upright_text(&mut self, x: f64, text: &str) {
        let (y, text) = (PLOT_TOP + PLOT_HEIGHT / 2.0, escaped(&shortened(text, PLOT_HEIGHT + 50.0)));
        self.add(&format!(r#"<text transform="translate({x:.1} {y}) rotate(-90)" text-anchor="middle">{text}</text>"#));
    }

    pub fn tick_label(&mut self, (x, y): (f64, f64), anchor: &str, tick: &Tick, room: f64) {
        let Some(power) = tick.power else { return self.text((x, y), anchor, &shortened(&tick.text, room)) };
        let power = format!(r#"<tspan dy="-5" font-size="10">{}</tspan>"#, power.to_string().replace('-', "−"));
        self.add(&format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}{power}</text>"#, tick.text));
    }

    pub fn path(&mut self, outline: &str, attributes: &str) {
        if !outline.is_empty() {
            self.add(&format!(r#"<path d="{outline}" {attributes}/>"#));
        }
    }

    /// The document. It has no ids and no style sheet, so that several can stand in one page.
    pub fn finish(self, title: &str, height: f64) -> String {
        let (heading, title) = (escaped(&shortened(title, (WIDTH - 20.0) * 0.88)), escaped(title));
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}">
<title>{title}</title>
<rect width="{WIDTH}" height="{height}" fill="white"/>
<text x="{}" y="23" text-anchor="middle" font-size="14" font-weight="bold">{heading}</text>
{}</svg>
"#,
            WIDTH / 2.0,
            self.elements
        )
    }
}

impl Tick {
    fn width(&self) -> f64 {
        text_width(&self.text) + self.power.map_or(0.0, |power| 6.0 * power.to_string().len() as f64)
    }
}

impl Scale {
    pub fn widest_label(&self) -> f64 {
        self.ticks.iter().map(Tick::width).fold(0.0, f64::max).min(140.0)
    }
}

impl Frame {
    pub const BOTTOM: f64 = PLOT_TOP + PLOT_HEIGHT;
    /// Where the label of the horizontal axis ends.
    pub const FOOT: f64 = Self::BOTTOM + 52.0;

    /// As wide as the tick labels allow.
    pub fn new(x: Scale, y: Scale) -> Self {
        let overhang = x.ticks.last().filter(|tick| x.share(tick.value) > 0.9).map_or(0.0, |tick| tick.width() / 2.0);
        Self { left: (y.widest_label() + 38.0).max(72.0), right: WIDTH - (overhang + 4.0).clamp(24.0, 60.0), x, y }
    }

    pub fn across(&self, value: f64) -> f64 {
        self.left + self.x.share(value) * (self.right - self.left)
    }

    pub fn down(&self, value: f64) -> f64 {
        Self::BOTTOM - self.y.share(value) * PLOT_HEIGHT
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let upright =
            self.x.ticks.iter().map(|tick| format!("M{:.1} {PLOT_TOP}v{PLOT_HEIGHT}", self.across(tick.value)));
        let level = |tick: &Tick| format!("M{:.1} {:.1}H{:.1}", self.left, self.down(tick.value), self.right);
        canvas.path(&upright.chain(self.y.ticks.iter().map(level)).collect::<String>(), r##"stroke="#e4e4e4""##);
    }

    pub fn draw_axes(&self, canvas: &mut Canvas, x_label: &str, y_label: &str) {
        let (left, right, bottom) = (self.left, self.right, Self::BOTTOM);
        let marks = |scale: &Scale| -> Vec<(f64, u8)> {
            let major = scale.ticks.iter().map(|tick| (tick.value, 5));
            major.chain(scale.minor_ticks.iter().map(|&value| (value, 3))).collect()
        };
        let mut outline = format!("M{left:.1} {PLOT_TOP}H{right:.1}V{bottom}H{left:.1}Z");
        outline.extend(marks(&self.x).iter().map(|(at, size)| format!("M{:.1} {bottom}v{size}", self.across(*at))));
        outline.extend(marks(&self.y).iter().map(|(at, size)| format!("M{left:.1} {:.1}h-{size}", self.down(*at))));
        canvas.path(&outline, r##"fill="none" stroke="#333""##);

        let gaps = self.x.ticks.windows(2).map(|pair| self.across(pair[1].value) - self.across(pair[0].value));
        let gap = gaps.fold(right - left, f64::min);
        // Where labels would touch, some are left out: a number that is cut short would be a wrong one.
        let stride = ((self.x.widest_label() + 6.0) / gap).ceil().max(1.0);
        for tick in self.x.ticks.iter().step_by(stride as usize) {
            canvas.tick_label((self.across(tick.value), bottom + 21.0), "middle", tick, stride * gap - 6.0);
        }
        for tick in &self.y.ticks {
            canvas.tick_label((left - 8.0, self.down(tick.value) + 4.5), "end", tick, self.y.widest_label());
        }
        canvas.text(((left + right) / 2.0, bottom + 42.0), "middle", &shortened(x_label, WIDTH - 120.0));
        canvas.upright_text(left - self.y.widest_label() - 19.0, y_label);
    }
}
