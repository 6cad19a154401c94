//! Charts as stand-alone SVG, fit for a paper.

mod axis;
mod canvas;
mod chart;
mod series;
mod surface;

pub use axis::Axis;
pub use chart::Chart;
pub use series::Series;
pub use surface::Surface;
