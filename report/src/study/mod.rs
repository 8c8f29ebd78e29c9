//! Stored sweeps, arranged by axis and algorithm.

mod axis;
mod design;
mod names;
mod reading;
mod wording;

pub(crate) use axis::Axis;
pub(crate) use design::{Cell, Study, Sweep};
pub use names::split_after_label;
pub(crate) use reading::{Estimates, Summary, read_styles, with_values};
pub use wording::Wording;
