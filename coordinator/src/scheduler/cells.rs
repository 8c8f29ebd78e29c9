//! Which trials are settled or claimed for a job. Sweeps that overlap share this.

use std::collections::HashMap;
use std::ops::Range;

use broadfarm_store::{CellId, PointProgress};

use super::piece::Slice;
use super::seed_set::SeedSet;

#[derive(Default)]
pub(super) struct Cell {
    /// A trial is settled once it is on disk, as a result or a failure.
    pub settled: SeedSet,
    /// Settled, or part of a piece.
    pub claimed: SeedSet,
    sweeps: u32,
}

/// The cells of the running sweeps. They are boxed so that the table's growth costs little memory.
#[derive(Default)]
pub(super) struct Cells(HashMap<CellId, Box<Cell>>);

impl Cells {
    pub fn retain(&mut self, id: CellId) {
        self.0.entry(id).or_default().sweeps += 1;
    }

    pub fn release(&mut self, id: CellId) {
        let cell = self.get_mut(id);
        cell.sweeps -= 1;
        if cell.sweeps == 0 {
            self.0.remove(&id);
        }
    }

    pub fn get(&self, id: CellId) -> &Cell {
        &self.0[&id]
    }

    pub fn get_mut(&mut self, id: CellId) -> &mut Cell {
        self.0.get_mut(&id).expect("a running sweep retains its cells")
    }

    pub fn settle(&mut self, id: CellId, seeds: Range<u32>) {
        if let Some(cell) = self.0.get_mut(&id) {
            cell.settled.insert(seeds.clone());
            cell.claimed.insert(seeds);
        }
    }

    pub fn settle_point(&mut self, point: &PointProgress) {
        for (algorithm, seeds) in &point.settled {
            self.settle(CellId { point: point.id, algorithm: *algorithm }, seeds.clone());
        }
    }

    pub fn contains(&self, id: CellId) -> bool {
        self.0.contains_key(&id)
    }

    /// Keeps the cells, with nothing settled or claimed.
    pub fn forget_seeds(&mut self) {
        self.0.values_mut().for_each(|cell| **cell = Cell { sweeps: cell.sweeps, ..Cell::default() });
    }

    /// What is left to do of these slices.
    pub fn unsettled(&self, slices: &[Slice]) -> Vec<Slice> {
        let parts = slices.iter().flat_map(|slice| {
            self.get(slice.cell).settled.gaps(slice.seeds.clone()).map(|seeds| Slice { seeds, ..*slice })
        });
        parts.collect()
    }

    pub fn unclaim(&mut self, slices: &[Slice]) {
        for slice in self.unsettled(slices) {
            self.get_mut(slice.cell).claimed.remove(slice.seeds);
        }
    }

    #[cfg(test)]
    pub fn iter(&self) -> impl Iterator<Item = (CellId, &Cell)> {
        self.0.iter().map(|(&id, cell)| (id, &**cell))
    }
}
