//! The paper's genetic algorithm for P1, after Chu and Beasley (1998).
//!
//! Users are numbered by falling utility ratio, and a solution is a set of bits, so repair is a scan.

use super::load::{FULL, Load};
use crate::Parameters;
use crate::random::Stream;

const WORD: usize = u64::BITS as usize;
/// Only this many of the best solutions are kept. Selection would reach past them once in 2³¹ generations.
const KEPT: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Repair {
    /// Drop the least useful users until the rest fit, then add those that fit, the most useful first.
    DropAndAdd,
    /// Drop the most useful users until the rest fit.
    Printed,
}

#[derive(Clone)]
struct Solution {
    words: Vec<u64>,
    count: usize,
    load: Load,
}

impl Solution {
    fn empty(users: usize) -> Solution {
        Solution { words: vec![0; users.div_ceil(WORD)], count: 0, load: Load::default() }
    }

    fn reset_to(&mut self, other: &Solution) {
        self.words.copy_from_slice(&other.words);
        (self.count, self.load) = (other.count, other.load);
    }

    fn holds(&self, user: usize) -> bool {
        self.words[user / WORD] >> (user % WORD) & 1 == 1
    }

    fn add(&mut self, user: usize, loads: &[Load]) {
        self.words[user / WORD] |= 1 << (user % WORD);
        (self.count, self.load) = (self.count + 1, self.load + loads[user]);
    }

    fn remove(&mut self, user: usize, loads: &[Load]) {
        self.words[user / WORD] &= !(1 << (user % WORD));
        (self.count, self.load) = (self.count - 1, self.load - loads[user]);
    }
}

/// The users whose bits are set in the word at `index`, ascending.
fn users_in(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(index * WORD + bit)
    })
}

/// The best solution found. No set has more than `most` users, so reaching that ends the search with the
/// result that it would have had anyway.
pub(super) fn evolve(
    loads: &[Load],
    most: usize,
    parameters: &Parameters,
    repair: Repair,
    stream: Stream,
) -> Vec<usize> {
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
    while barren < parameters.ga_patience && !evolution.is_optimal() {
        let before = evolution.best[0].count;
        evolution.breed(parameters, repair);
        barren = if evolution.best[0].count > before { 0 } else { barren + 1 };
    }
    evolution.best[0].words.iter().enumerate().flat_map(|(index, &word)| users_in(index, word)).collect()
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

    fn enrol(&mut self, solution: &Solution) {
        self.born += 1;
        if self.best.get(KEPT - 1).is_some_and(|worst| worst.count >= solution.count) {
            return;
        }
        let mut kept =
            self.best.drain(self.best.len().min(KEPT - 1)..).next().unwrap_or_else(|| solution.clone());
        kept.reset_to(solution);
        self.best.insert(self.best.partition_point(|other| other.count >= solution.count), kept);
    }

    /// Each first solution takes random users until one does not fit. Those who do not even fit alone are
    /// passed over.
    fn seed_population(&mut self, size: usize) {
        let empty = Solution::empty(self.loads.len());
        let mut solution = empty.clone();
        while self.born < size && !self.is_optimal() {
            solution.reset_to(&empty);
            for drawn in 0..self.loads.len() {
                let user = self.draw_user(drawn);
                if (solution.load + self.loads[user]).fits(FULL) {
                    solution.add(user, self.loads);
                } else if self.loads[user].fits(FULL) {
                    break;
                }
            }
            self.enrol(&solution);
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
        let loads = self.loads;
        let [first, second] = self.select_parents();
        let disputed: Vec<u64> =
            first.words.iter().zip(&second.words).map(|(one, other)| one ^ other).collect();
        let mut shared = first.clone();
        for (index, word) in disputed.iter().enumerate() {
            users_in(index, word & first.words[index]).for_each(|user| shared.remove(user, loads));
        }
        let mut child = shared.clone();
        for _ in 0..parameters.ga_offspring {
            child.reset_to(&shared);
            for (index, word) in disputed.iter().enumerate().filter(|(_, word)| **word != 0) {
                let inherited = word & self.stream.bits();
                child.words[index] |= inherited;
                for user in users_in(index, inherited) {
                    (child.count, child.load) = (child.count + 1, child.load + loads[user]);
                }
            }
            for drawn in 0..parameters.ga_flips.min(loads.len()) {
                let user = self.draw_user(drawn);
                if child.holds(user) { child.remove(user, loads) } else { child.add(user, loads) }
            }
            match repair {
                Repair::Printed => self.drop_most_useful(&mut child),
                Repair::DropAndAdd => {
                    self.drop_least_useful(&mut child);
                    self.add_most_useful(&mut child);
                }
            }
            self.enrol(&child);
            if self.is_optimal() {
                return;
            }
        }
    }

    fn drop_most_useful(&self, child: &mut Solution) {
        for index in 0..child.words.len() {
            for user in users_in(index, child.words[index]) {
                if child.load.fits(FULL) {
                    return;
                }
                child.remove(user, self.loads);
            }
        }
    }

    fn drop_least_useful(&self, child: &mut Solution) {
        let mut index = child.words.len() - 1;
        while !child.load.fits(FULL) {
            match child.words[index].checked_ilog2() {
                Some(bit) => child.remove(index * WORD + bit as usize, self.loads),
                None => index -= 1,
            }
        }
    }

    fn add_most_useful(&self, child: &mut Solution) {
        for index in 0..child.words.len() {
            for user in users_in(index, !child.words[index]) {
                if self.least_from.get(user).is_none_or(|&least| !(child.load + least).fits(FULL)) {
                    return;
                }
                if (child.load + self.loads[user]).fits(FULL) {
                    child.add(user, self.loads);
                }
            }
        }
    }
}
