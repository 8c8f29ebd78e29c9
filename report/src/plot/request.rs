//! What a user asks of a figure.

use crate::draw::Framing;
use crate::study::Wording;

/// Whatever is left unset is chosen to suit the sweep.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotRequest {
    /// A result column of `trials`, or a metric; `satisfied` if unset.
    pub result: Option<String>,
    pub kind: PlotKind,
    /// For [`PlotKind::Gain`]; the sweep's first algorithm if unset.
    pub baseline: Option<String>,
    pub x: Option<String>,
    pub second: Option<SecondAxis>,
    /// An axis that gets a curve for each value.
    pub curves: Option<String>,
    /// Axes to hold at one value, as name and value.
    pub held: Vec<(String, String)>,
    /// Names or labels. All of them, if empty.
    pub algorithms: Vec<String>,
    pub wording: Wording,
    pub framing: Framing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotKind {
    #[default]
    Mean,
    Ecdf,
    Box,
    Gain,
    /// The share of seeds that reach each value. With a weather record, that is the share of time.
    Availability,
}

impl PlotKind {
    pub const ALL: [PlotKind; 5] = [Self::Mean, Self::Ecdf, Self::Box, Self::Gain, Self::Availability];

    pub fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Ecdf => "ecdf",
            Self::Box => "box",
            Self::Gain => "gain",
            Self::Availability => "availability",
        }
    }

    /// Whether the result itself runs along x.
    pub(super) fn is_cumulative(self) -> bool {
        matches!(self, Self::Ecdf | Self::Availability)
    }

    pub(super) fn shows_means(self) -> bool {
        matches!(self, Self::Mean | Self::Gain)
    }
}

/// How to show a second axis, and its name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SecondAxis {
    Panels(String),
    HeatMap(String),
}
