//! Shapes and text as SVG, PDF and PNG, in units of which 120 make an inch. y runs downwards.

mod canvas;
mod font;
mod pdf;
mod png;
mod svg;

pub(crate) use canvas::{Anchor, Canvas, Rgb, Spot, UNITS_PER_INCH};
pub(crate) use font::{lacks_glyph, text_width};
pub(crate) use pdf::pdf;
pub(crate) use png::png;
pub(crate) use svg::svg;
