//! Shares of the two links, in fixed point: their sums are exact in any order, and ties are true ties.

use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

use crate::vector::{lesser, to_whole};

/// A whole link. Twice this for each of the most users still fits in an `i64`.
pub(super) const FULL: i64 = 1 << 44;

/// `share` of a link in units of 1 / [`FULL`], rounded up by at most 1.5 units. All that matters of a larger
/// share than 2, or of NaN, is that it does not fit.
#[inline(always)]
pub(super) fn to_units(share: f64) -> i64 {
    to_whole(lesser(share, 2.0) * FULL as f64) as i64 + 1
}

/// What one user or a set of them takes of each link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Load {
    pub backhaul: i64,
    pub access: i64,
}

impl Load {
    pub fn fits(self, capacity: i64) -> bool {
        self.backhaul <= capacity && self.access <= capacity
    }

    /// The load on the one link that stands in for both, `blend` parts backhaul and the rest access.
    pub fn blended(self, blend: f64) -> f64 {
        blend * self.backhaul as f64 + (1.0 - blend) * self.access as f64
    }
}

impl Add for Load {
    type Output = Load;

    fn add(self, other: Load) -> Load {
        Load { backhaul: self.backhaul + other.backhaul, access: self.access + other.access }
    }
}

impl Sub for Load {
    type Output = Load;

    fn sub(self, other: Load) -> Load {
        Load { backhaul: self.backhaul - other.backhaul, access: self.access - other.access }
    }
}

impl Mul<i64> for Load {
    type Output = Load;

    fn mul(self, copies: i64) -> Load {
        Load { backhaul: self.backhaul * copies, access: self.access * copies }
    }
}

impl AddAssign for Load {
    fn add_assign(&mut self, other: Load) {
        *self = *self + other;
    }
}

impl SubAssign for Load {
    fn sub_assign(&mut self, other: Load) {
        *self = *self - other;
    }
}
