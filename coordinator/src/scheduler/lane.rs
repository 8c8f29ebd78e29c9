//! A lane: the pending trials of one algorithm in one sweep.
//!
//! A lane passes over the points in waves. Each wave takes the seeds below a horizon, which then rises,
//! so that all points have nearly the same seeds at any time.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;

use broadfarm_store::{AlgorithmId, CellId, PointId};

use super::Offer;
use super::cells::Cells;
use super::piece::{Piece, Slice};

/// Keeps a job's message small.
const MAX_SLICES: usize = 512;
/// A wave adds this fraction to the seeds before it, which bounds how far points drift apart.
const WAVE_DIVISOR: u32 = 8;

/// A worker that has failed this many trials of a lane, which now wait for others, gets no more of it.
const MAX_PASSED_OVER: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GridPoint {
    /// The point's index in the plan.
    pub index: u32,
    pub id: PointId,
    pub end_seed: u32,
}

/// The points and seeds that a sweep's lanes share.
pub(super) struct Grid {
    pub points: Vec<GridPoint>,
    pub has_all_points: bool,
    /// The seeds of the points that have the most.
    pub seeds: Range<u32>,
    /// How many points have fewer seeds.
    pub stopped_points: usize,
}

impl Grid {
    /// The points that still have seeds to compute, which hold most of the work.
    fn open_points(&self) -> usize {
        (self.points.len() - self.stopped_points).max(1)
    }
}

pub(super) struct Lane {
    pub algorithm: AlgorithmId,
    pub offer: Offer,
    /// Points at which the design leaves this algorithm out.
    pub excluded: HashSet<PointId>,
    /// Pieces that were handed back. They are leased before new ones.
    pub backlog: VecDeque<Piece>,
    pub trial_cost_s: Option<f64>,
    /// How many trials the cost was measured on.
    pub timed_trials: usize,
    /// Seeds below `floor` are claimed at every point; this wave claims those below `horizon`.
    floor: u32,
    horizon: u32,
    next_point: usize,
    cut_at_next_point: usize,
    /// The lowest seed that this wave has left unclaimed.
    next_floor: u32,
    settled_points: usize,
}

impl Lane {
    pub fn new(algorithm: AlgorithmId, offer: Offer, seeds: &Range<u32>) -> Self {
        Self {
            algorithm,
            offer,
            excluded: HashSet::new(),
            backlog: VecDeque::new(),
            trial_cost_s: None,
            timed_trials: 0,
            floor: seeds.start,
            horizon: seeds.start + 1,
            next_point: 0,
            cut_at_next_point: 0,
            next_floor: seeds.end,
            settled_points: 0,
        }
    }

    /// Starts over, to pick up claims that were given up and trials that are no longer stored.
    pub fn rewind(&mut self, seeds: &Range<u32>) {
        (self.floor, self.horizon, self.next_floor) = (seeds.start, seeds.start + 1, seeds.end);
        (self.next_point, self.cut_at_next_point, self.settled_points) = (0, 0, 0);
    }

    /// Lanes with the lower rank go first.
    pub fn rank(&self) -> (bool, u32, usize) {
        (self.backlog.is_empty(), self.floor, self.next_point)
    }

    /// About how many trials are in no piece yet.
    pub fn remaining(&self, grid: &Grid) -> f64 {
        let in_waves = f64::from(grid.seeds.end - self.floor) * grid.points.len() as f64;
        let cut =
            f64::from(self.horizon - self.floor) * self.next_point as f64 + self.cut_at_next_point as f64;
        let share = |points: usize| points as f64 / grid.points.len().max(1) as f64;
        (in_waves - cut) * share(grid.open_points()) * (1.0 - share(self.excluded.len()))
    }

    /// A new job has half the weight, or more if it has more trials than all earlier jobs together.
    pub fn learn_cost(&mut self, trial_cost_s: f64, trials: usize) {
        let known_trials = self.timed_trials.min(trials);
        let known_part = known_trials as f64 / (known_trials + trials) as f64;
        let known_s = self.trial_cost_s.unwrap_or(0.0);
        self.trial_cost_s = Some(known_part * known_s + (1.0 - known_part) * trial_cost_s);
        self.timed_trials += trials;
    }

    pub fn is_settled(&mut self, grid: &Grid, cells: &Cells) -> bool {
        while let Some(&GridPoint { id: point, end_seed, .. }) = grid.points.get(self.settled_points) {
            let cell = cells.get(CellId { point, algorithm: self.algorithm });
            if cell.settled.first_gap(grid.seeds.start..end_seed).is_some() && !self.excluded.contains(&point)
            {
                return false;
            }
            self.settled_points += 1;
        }
        grid.has_all_points
    }

    /// Up to `budget` trials that nobody else has, passing over the pieces that are `for_others`.
    pub fn take(
        &mut self,
        grid: &Grid,
        cells: &mut Cells,
        budget: usize,
        for_others: impl Fn(&Piece) -> bool,
    ) -> Option<Piece> {
        let mut passed_over = 0;
        while let Some(waiting) = self.backlog.get(passed_over) {
            let mut rest = waiting.with(cells.unsettled(&waiting.slices));
            if !rest.slices.is_empty() && for_others(&rest) {
                passed_over = Some(passed_over + 1).filter(|&count| count < MAX_PASSED_OVER)?;
                continue;
            }
            let piece = rest.split_front(budget);
            if rest.slices.is_empty() {
                self.backlog.remove(passed_over);
            } else {
                self.backlog[passed_over] = rest;
            }
            if !piece.slices.is_empty() {
                return Some(piece);
            }
        }
        let slices = self.cut(grid, cells, budget);
        (!slices.is_empty()).then(|| Piece { slices, ..Piece::default() })
    }

    fn cut(&mut self, grid: &Grid, cells: &mut Cells, mut budget: usize) -> Vec<Slice> {
        let mut slices = Vec::new();
        while budget > 0 && slices.len() < MAX_SLICES && self.floor < grid.seeds.end {
            let Some(&GridPoint { index: point_index, id: point, end_seed }) =
                grid.points.get(self.next_point)
            else {
                if !grid.has_all_points {
                    break;
                }
                self.next_wave(grid, budget);
                continue;
            };
            let cell = CellId { point, algorithm: self.algorithm };
            let claimed = &mut cells.get_mut(cell).claimed;
            match claimed.first_gap(self.floor..end_seed).filter(|_| !self.excluded.contains(&point)) {
                Some(gap) if gap.start < self.horizon => {
                    let count = budget.min((gap.end.min(self.horizon) - gap.start) as usize);
                    let seeds = gap.start..gap.start + count as u32;
                    claimed.insert(seeds.clone());
                    slices.push(Slice { cell, point_index, seeds });
                    budget -= count;
                    self.cut_at_next_point += count;
                }
                later => {
                    self.next_floor = later.map_or(self.next_floor, |gap| gap.start.min(self.next_floor));
                    (self.next_point, self.cut_at_next_point) = (self.next_point + 1, 0);
                }
            }
        }
        slices
    }

    fn next_wave(&mut self, grid: &Grid, budget: usize) {
        self.floor = std::mem::replace(&mut self.next_floor, grid.seeds.end);
        let fills_the_job = budget.div_ceil(grid.open_points()) as u32;
        let step = fills_the_job.max((self.floor - grid.seeds.start) / WAVE_DIVISOR);
        self.horizon = self.floor.saturating_add(step).min(grid.seeds.end);
        self.next_point = 0;
    }
}
