//! The paper's genetic algorithm for P1, after Chu and Beasley (1998).
//!
//! Users are numbered by falling utility ratio, and a solution is a set of bits, so repair is a scan.

mod solution;

use self::solution::{Draft, Solution};
use super::load::{FULL, Load};
use crate::random::Stream;
use crate::{Parameters, Problem};

/// Only this many of the best solutions are kept. Selection would reach past them once in 2³¹ generations.
const KEPT: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Repair {
    /// Drop the least useful users until the rest fit, then add those that fit, the most useful first.
    DropAndAdd,
    /// Drop the most useful users until the rest fit.
    Printed,
}

/// The best solution found. No set has more than `most` users, so reaching that ends the search with the
/// result that it would have had anyway.
pub(super) fn evolve(
    loads: &[Load],
    most: usize,
    problem: &Problem,
    repair: Repair,
    stream: Stream,
) -> Vec<usize> {
    let parameters = problem.parameters();
    let mut least_from = loads.to_vec();
    for user in (1..loads.len()).rev() {
        let (later, least) = (least_from[user], &mut least_from[user - 1]);
        *least =
            Load { backhaul: least.backhaul.min(later.backhaul), access: least.access.min(later.access) };
    }
    let shuffled = (0..loads.len() as u32).collect();
    let mut evolution = Evolution { loads, least_from, shuffled, stream, best: Vec::new(), born: 0, most };
    evolution.seed_population(parameters.ga_population);
    let mut barren = 0;
    while barren < parameters.ga_patience && !evolution.is_optimal() && problem.failure().is_none() {
        let before = evolution.best[0].count;
        evolution.breed(parameters, repair);
        barren = if evolution.best[0].count > before { 0 } else { barren + 1 };
    }
    evolution.best[0].users().collect()
}

struct Evolution<'a> {
    loads: &'a [Load],
    /// The least load on each link among this user and all later ones.
    least_from: Vec<Load>,
    /// A permutation of the users, for draws without replacement.
    shuffled: Vec<u32>,
    stream: Stream,
    /// By falling count, the older first.
    best: Vec<Solution>,
    /// The size of the whole population.
    born: usize,
    most: usize,
}

impl Evolution<'_> {
    fn is_optimal(&self) -> bool {
        self.best.first().is_some_and(|best| best.count == self.most)
    }

    /// A random user other than the `drawn` that came before it.
    fn draw_user(&mut self, drawn: usize) -> usize {
        let pick = drawn + self.stream.below(self.shuffled.len() - drawn);
        self.shuffled.swap(drawn, pick);
        self.shuffled[drawn] as usize
    }

    fn enrol(&mut self, draft: &Draft) {
        self.born += 1;
        if self.best.get(KEPT - 1).is_some_and(|worst| worst.count >= draft.count) {
            return;
        }
        let mut solution = if self.best.len() == KEPT { self.best.pop() } else { None }.unwrap_or_default();
        draft.save_to(&mut solution);
        self.best.insert(self.best.partition_point(|other| other.count >= draft.count), solution);
    }

    /// Each first solution takes random users until one does not fit. Those who do not even fit alone are
    /// passed over.
    fn seed_population(&mut self, size: usize) {
        let mut draft = Draft::empty(self.loads);
        while self.born < size && !self.is_optimal() {
            draft.reset();
            for drawn in 0..self.loads.len() {
                let user = self.draw_user(drawn);
                if fits(draft.load + self.loads[user]) {
                    draft.flip(user);
                } else if fits(self.loads[user]) {
                    break;
                }
            }
            self.enrol(&draft);
        }
    }

    /// Splits the population into random halves and takes the best of each. One is the best of all, so only
    /// the rank of the first solution that falls in the other half has to be drawn.
    fn select_parents(&mut self) -> [&Solution; 2] {
        let (born, last) = (self.born, self.best.len() - 1);
        let rank = (1..last).find(|rank| self.stream.below(born - rank) < born / 2).unwrap_or(last);
        [&self.best[0], &self.best[rank]]
    }

    fn breed(&mut self, parameters: &Parameters, repair: Repair) {
        let (mut child, disputed) = Draft::shared_by(self.loads, self.select_parents());
        for _ in 0..parameters.ga_offspring {
            child.reset();
            for &(index, bits) in &disputed {
                child.add_all(index, bits & self.stream.bits());
            }
            for drawn in 0..parameters.ga_flips.min(self.loads.len()) {
                child.flip(self.draw_user(drawn));
            }
            match repair {
                Repair::Printed => child.remove_first_until(fits),
                Repair::DropAndAdd => {
                    child.remove_last_until(fits);
                    child.add_while_room(&self.least_from, fits);
                }
            }
            self.enrol(&child);
            if self.is_optimal() {
                return;
            }
        }
    }
}

fn fits(load: Load) -> bool {
    load.fits(FULL)
}
