//! Ground users: read from a file, or drawn from a seed.

mod bytes;
mod geography;
mod list;
mod population;

pub use geography::GeoPoint;
pub use list::{UserList, UserListError};
pub use population::Population;

/// The rates that a user may ask for.
pub(crate) const RATE_RANGE_MBPS: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

/// How far from the origin a listed user or the MBS may be. The model's ground is flat.
pub(crate) const REACH_M: f64 = 500_000.0;
