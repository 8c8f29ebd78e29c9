//! Charts, in units of which 420 make the 3.5 inches of a journal's column.

mod boxes;
mod curves;
mod description;
mod drawing;
mod frame;
mod framing;
mod heat_map;
mod lettering;
mod panels;
mod scale;
mod style;

pub(crate) use boxes::Boxes;
pub(crate) use curves::Curve;
pub(crate) use drawing::{Content, Drawing};
pub(crate) use frame::{COLUMN_WIDTH, Frame, Height};
pub use framing::{Framing, YScale};
pub(crate) use lettering::{legend, notes};
pub(crate) use panels::{Chart, Panel};
pub(crate) use scale::{Scale, grows_by_factors, span};
pub(crate) use style::{BLACK, BLUE, MARKER_RADIUS, Marker, Style, Styles, VERMILION};
