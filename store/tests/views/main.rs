//! The views' numbers against plain sums.

mod farm;
mod sums;
mod traces;
