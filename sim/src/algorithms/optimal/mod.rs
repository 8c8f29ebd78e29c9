//! A proven optimum, by branch and bound over the drone's position.

mod sieve;
mod tangent;
#[cfg(test)]
mod tests;
mod verdict;

use self::sieve::Sieve;
use self::verdict::{Judge, Open};
use super::frontier::Frontier;
use super::placement::Placement;
use super::{Algorithm, broad};
use crate::admission::{Cut, Knapsack};
use crate::geometry::{FARTHEST_OFFSET_M, Region};
use crate::{Admission, ParameterError, Parameters, Plan, Position, Problem};

/// A sieve repays its cost where the users outnumber three times those served by this many.
const SIEVE_SURPLUS: usize = 500;
/// The best lead is followed by local search after this many boxes, and at each doubling of them.
const FIRST_POLISH: usize = 32;

pub(super) struct Optimal;

impl Algorithm for Optimal {
    fn name(&self) -> &str {
        "optimal"
    }

    fn version(&self) -> u32 {
        1
    }

    fn check(&self, parameters: &Parameters) -> Result<(), ParameterError> {
        let (los_db, nlos_db) = (parameters.los_loss_db, parameters.nlos_loss_db);
        if los_db <= nlos_db {
            return Ok(());
        }
        Err(ParameterError::refused(
            &["los_loss_db", "nlos_loss_db"],
            format!(
                "`los_loss_db` = {los_db} is above `nlos_loss_db` = {nlos_db}: \
                 the bound of `optimal` holds only where line of sight is no worse than its absence"
            ),
        ))
    }

    /// `iterations` counts the boxes examined.
    fn solve(&self, problem: &Problem) -> Plan {
        let start = broad::plan(problem, Admission::Exact);
        let is_crowded = problem.users().len() > 3 * start.admitted.len() + SIEVE_SURPLUS;
        search(problem, start, is_crowded.then(|| Sieve::new(problem)))
    }
}

/// The sieve changes only the time that this takes.
fn search<'a>(problem: &'a Problem<'a>, start: Plan, sieve: Option<Sieve<'a>>) -> Plan {
    let mut search = Search {
        problem,
        best: start,
        judge: Judge::new(problem, sieve),
        knapsack: Knapsack::new(problem),
        frontier: Frontier::new(),
        lead: None,
        boxes: 0,
    };
    let upper_bound = search.run();
    Plan { iterations: search.boxes as u32, upper_bound: Some(upper_bound as u32), ..search.best }
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    best: Plan,
    judge: Judge<'a>,
    knapsack: Knapsack<'a>,
    /// Each box hands its parts a cut, which keeps the users that can still matter.
    frontier: Frontier<(Region, Cut)>,
    lead: Option<Lead>,
    boxes: usize,
}

/// The centre that came nearest to beating the best plan since the last local search.
struct Lead {
    at: Position,
    relaxed_count: f64,
    blend: f64,
}

impl Search<'_> {
    /// Gives a count that no position exceeds.
    fn run(&mut self) -> usize {
        let users = self.problem.users().len();
        if self.count() < users {
            self.examine(self.problem.region(), users as f64, Cut::NONE);
        }
        let mut next_polish = FIRST_POLISH;
        while self.problem.failure().is_none()
            && let Some((bound, (region, cut))) = self.frontier.pop()
        {
            if bound as usize <= self.count() || self.boxes + 2 > self.problem.parameters().optimal_max_boxes
            {
                self.polish();
                return self.count().max(bound as usize);
            }
            // Neither part then has the kink, across which the laser's bound is only of first order.
            let fog_top_m = self.problem.backhaul.air().fog_top_within_m(&region);
            for half in fog_top_m.map_or_else(|| region.halves(), |top_m| region.layers(top_m)) {
                self.examine(half, bound, cut);
            }
            if self.boxes >= next_polish {
                next_polish *= 2;
                self.polish();
            }
        }
        self.count()
    }

    fn count(&self) -> usize {
        self.best.admitted.len()
    }

    /// Rules `region` out, or tries its centre and keeps it open.
    fn examine(&mut self, region: Region, inherited_bound: f64, cut: Cut) {
        self.boxes += 1;
        let Some((Open { bound, centre }, cut)) = self.judge.examine(&region, self.count(), cut) else {
            return;
        };
        let at = region.centre();
        if centre.most() > self.count() {
            self.adopt_if_better(at);
        }
        if self.lead.as_ref().is_none_or(|lead| centre.bound > lead.relaxed_count) {
            self.lead = Some(Lead { at, relaxed_count: centre.bound, blend: centre.blend });
        }
        self.frontier.push(bound.min(inherited_bound), (region, cut));
    }

    /// Leaves the loads at `at` in the knapsack.
    fn adopt_if_better(&mut self, at: Position) -> bool {
        self.knapsack.load_point(at);
        if at.ground_m2(0.0, 0.0).sqrt() > FARTHEST_OFFSET_M {
            return false;
        }
        let Some(admitted) = self.knapsack.largest_set_above(self.count()) else { return false };
        (self.best.position, self.best.admitted) = (at, admitted);
        true
    }

    /// Places the drone for one user more than the best plan has, for as long as they then fit. The positions
    /// that serve the most users can be a sliver, which the centres of boxes would take long to hit.
    fn polish(&mut self) {
        let Some(Lead { mut at, blend, .. }) = self.lead.take() else { return };
        let mut placement = Placement::new(self.problem, self.problem.region());
        self.knapsack.load_point(at);
        loop {
            at = placement.improve(at, &self.knapsack.lightest(self.count() + 1, blend));
            if !self.adopt_if_better(at) {
                return;
            }
        }
    }
}
