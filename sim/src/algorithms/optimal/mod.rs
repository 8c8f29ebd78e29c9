//! A proven optimum, by branch and bound over the drone's position.
//!
//! Two bounds rule a box out. The first gives each user its least distance and greatest elevation over the
//! box, and the backhaul its point nearest the MBS; its error shrinks with the box's size. The second, in
//! `tangent`, errs by the square of the size, and closes the search around a flat peak.

mod tangent;

use self::tangent::TangentBound;
use super::frontier::Frontier;
use super::placement::Placement;
use super::{Algorithm, broad};
use crate::admission::Knapsack;
use crate::geometry::Region;
use crate::{Admission, ParameterError, Parameters, Plan, Position, Problem};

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
        let mut search = Search {
            problem,
            best: broad::plan(problem, Admission::Exact),
            ceiling: Knapsack::new(problem),
            centre: Knapsack::new(problem),
            tangent: TangentBound::new(problem),
            frontier: Frontier::new(),
            lead: None,
            boxes: 0,
        };
        let upper_bound = search.run();
        Plan { iterations: search.boxes as u32, upper_bound: Some(upper_bound as u32), ..search.best }
    }
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    best: Plan,
    ceiling: Knapsack<'a>,
    centre: Knapsack<'a>,
    tangent: TangentBound<'a>,
    frontier: Frontier<Region>,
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
            self.examine(self.problem.region(), users as f64);
        }
        let mut next_polish = FIRST_POLISH;
        while let Some((bound, region)) = self.frontier.pop() {
            if bound as usize <= self.count() || self.boxes + 2 > self.problem.parameters().optimal_max_boxes
            {
                self.polish();
                return self.count().max(bound as usize);
            }
            for half in region.halves() {
                self.examine(half, bound);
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
    fn examine(&mut self, region: Region, inherited_bound: f64) {
        self.boxes += 1;
        self.ceiling.load_ceiling(&region);
        let Some(relaxed) = self.ceiling.bound_above(self.count()) else { return };
        self.tangent.expand(&region, self.ceiling.efficiency(), &mut self.centre);
        if self.tangent.rules_out(self.count() + 1, relaxed.blend, &mut self.centre) {
            return;
        }
        let (at, here) = (region.centre(), self.centre.relax(self.count()));
        if here.most() > self.count() {
            self.adopt_if_better(at);
        }
        if self.lead.as_ref().is_none_or(|lead| here.bound > lead.relaxed_count) {
            self.lead = Some(Lead { at, relaxed_count: here.bound, blend: here.blend });
        }
        self.frontier.push(relaxed.bound.min(inherited_bound), region);
    }

    /// `centre` must hold the loads at `at`.
    fn adopt_if_better(&mut self, at: Position) -> bool {
        let Some(admitted) = self.centre.largest_set_above(self.count()) else { return false };
        (self.best.position, self.best.admitted) = (at, admitted);
        true
    }

    /// Places the drone for one user more than the best plan has, for as long as they then fit. The positions
    /// that serve the most users can be a sliver, which the centres of boxes would take long to hit.
    fn polish(&mut self) {
        let Some(Lead { mut at, blend, .. }) = self.lead.take() else { return };
        let mut placement = Placement::new(self.problem);
        self.centre.load_point(at);
        loop {
            at = placement.improve(at, &self.centre.lightest(self.count() + 1, blend));
            self.centre.load_point(at);
            if !self.adopt_if_better(at) {
                return;
            }
        }
    }
}
