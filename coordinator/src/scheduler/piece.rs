//! Trials that have been cut from a plan.

use std::ops::Range;

use broadfarm_store::CellId;

use super::WorkerId;

/// Consecutive seeds of one cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Slice {
    pub cell: CellId,
    /// The point's index in the plan.
    pub point_index: u32,
    pub seeds: Range<u32>,
}

/// Slices of one algorithm, with their history of lost leases and failed attempts.
#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    pub slices: Vec<Slice>,
    /// Leases of these trials that ran out. Most are nobody's fault.
    pub losses: u32,
    /// The worker of each failed attempt. Only a piece of a single trial has any.
    pub failed_on: Vec<WorkerId>,
}

impl Piece {
    pub fn len(&self) -> usize {
        self.slices.iter().map(|slice| slice.seeds.len()).sum()
    }

    pub fn with(&self, slices: Vec<Slice>) -> Self {
        Self { slices, losses: self.losses, failed_on: self.failed_on.clone() }
    }

    /// Removes and returns the first `count` trials, or all if there are fewer.
    pub fn split_front(&mut self, mut count: usize) -> Self {
        let mut front = Vec::new();
        for slice in &mut self.slices {
            let taken = count.min(slice.seeds.len());
            if taken == 0 {
                break;
            }
            let middle = slice.seeds.start + taken as u32;
            front.push(Slice { seeds: slice.seeds.start..middle, ..*slice });
            slice.seeds.start = middle;
            count -= taken;
        }
        self.slices.retain(|slice| !slice.seeds.is_empty());
        self.with(front)
    }
}
