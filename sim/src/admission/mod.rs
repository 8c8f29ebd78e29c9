//! P1: at a fixed position, admit as many users as fit both the backhaul and the access band.
//!
//! That is a knapsack with two constraints and unit profits. Blending the constraints into one gives a
//! knapsack that the lightest users solve, and whose value bounds the true one. The best blend gives the
//! value, and the duals, of the linear relaxation.

mod cut;
mod exact;
mod genetic;
mod load;
mod ranking;
mod tally;
#[cfg(test)]
mod tests;

pub(crate) use self::cut::Cut;
use self::cut::Reliance;
use self::genetic::Repair;
use self::load::{FULL, Load, to_units};
use self::ranking::{Prefix, Ranking};
pub(crate) use self::tally::Tally;
use crate::geometry::Region;
use crate::random::{Purpose, Stream, scramble};
use crate::vector::vectorized;
use crate::{Admission, Population, Position, Problem};

/// Halvings of the blend's interval. They leave the duals right to nine digits.
const BISECTIONS: usize = 30;
/// Covers the rounding of a blended sum, relative to the capacity.
const BLEND_ROUNDING: f64 = 1e-13;
/// What a ceiling adds to each link, relative to its capacity. It is ten times what the check of a plan lets
/// pass, and far more than the error of the link formulas.
pub(crate) const CEILING_SLACK: f64 = 1e-9;

/// The knapsack of one position or box at a time. It keeps its buffers from one to the next.
pub(crate) struct Knapsack<'a> {
    problem: &'a Problem<'a>,
    efficiency: Vec<f64>,
    ranking: Ranking,
    capacity: i64,
    backhaul_mbps: f64,
    reliance: Reliance,
}

/// What the relaxation tells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relaxed {
    /// No more users than this fit.
    pub bound: f64,
    /// The blend that gave the bound.
    pub blend: f64,
    /// The weight of the user who fits only in part at that blend.
    marginal_weight: f64,
    /// The most users that were seen to fit, and the blend at which they are the lightest.
    greedy: (usize, f64),
}

impl Relaxed {
    pub fn most(&self) -> usize {
        self.bound as usize
    }
}

impl<'a> Knapsack<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Knapsack<'a> {
        let (efficiency, ranking, reliance) = Default::default();
        Knapsack { problem, efficiency, ranking, capacity: FULL, backhaul_mbps: 0.0, reliance }
    }

    /// The users that `admission` chooses at `at`, ascending.
    pub fn admit(&mut self, at: Position, admission: Admission) -> Vec<u32> {
        self.load_point(at);
        let repair = match admission {
            Admission::Exact => return self.largest_set_above(0).unwrap_or_default(),
            Admission::Ga => Repair::DropAndAdd,
            Admission::GaPrinted => Repair::Printed,
        };
        // A stream for each position keeps admission a pure function, whatever was asked before.
        let seed =
            at.to_array().iter().fold(self.problem.seed(), |seed, metres| scramble(seed) ^ metres.to_bits());
        self.evolve(repair, Stream::new(seed, Purpose::Genetic))
    }

    /// Takes the loads at `at`, rounded up: whoever fits here does fit.
    pub fn load_point(&mut self, at: Position) {
        let users = self.problem.users();
        self.load_first(users, users.len(), &Region::point(at), self.problem.backhaul.rate_mbps(at), FULL);
    }

    /// Takes each user's least loads over `region`, with room for rounding: whoever fits anywhere in it fits
    /// here. The link must favour sight, and the laser's rate there must not pass `backhaul_mbps`.
    pub fn load_ceiling(&mut self, users: &Population, region: &Region, backhaul_mbps: f64) {
        let rounding = 2 * self.problem.users().len() as i64;
        let capacity = FULL + (FULL as f64 * CEILING_SLACK) as i64 + rounding;
        self.load_first(users, users.len(), region, backhaul_mbps, capacity);
    }

    /// Takes the loads of a point from each user's spectral efficiency there.
    pub fn load_known_point(&mut self, users: &Population, at: Position, efficiency: &[f64]) {
        self.efficiency.clear();
        self.efficiency.extend_from_slice(efficiency);
        self.set_loads(users, self.problem.backhaul.rate_mbps(at), FULL);
    }

    /// The ceilings on spectral efficiency, or the true figures, that were last loaded.
    pub fn efficiency(&self) -> &[f64] {
        &self.efficiency
    }

    /// The answers since the last load hold also with any users whom this cut leaves out.
    pub fn narrowest_cut(&self) -> Cut {
        self.reliance.cut(self.backhaul_mbps)
    }

    /// Narrows the relaxation until it is known how many users it allows, or that they are at most `to_beat`.
    pub fn relax(&mut self, to_beat: usize) -> Relaxed {
        self.bisect(|relaxed| relaxed.most() <= relaxed.greedy.0.max(to_beat))
    }

    /// The relaxation's bound, if more than `to_beat` users truly fit.
    pub fn bound_above(&mut self, to_beat: usize) -> Option<Relaxed> {
        let relaxed = self.relax(to_beat);
        let is_above = relaxed.most() > to_beat
            && (relaxed.greedy.0 > to_beat || self.search(&relaxed, to_beat + 1).is_some());
        is_above.then_some(relaxed)
    }

    /// A largest set that fits, ascending, if it has more than `to_beat` users.
    pub fn largest_set_above(&mut self, to_beat: usize) -> Option<Vec<u32>> {
        let relaxed = self.relax(to_beat);
        let (count, blend) = relaxed.greedy;
        self.beat_greedy(&relaxed, to_beat).or_else(|| (count > to_beat).then(|| self.lightest(count, blend)))
    }

    /// The `count` users, ascending, with the least blended load.
    pub fn lightest(&mut self, count: usize, blend: f64) -> Vec<u32> {
        self.ranking.order_by(blend, self.problem.access.arch);
        let prefix = self.ranking.longest_prefix(|taken, _| taken <= count);
        self.rely_on(prefix, blend);
        self.ranking.members(prefix)
    }

    fn largest_count(&mut self) -> usize {
        let relaxed = self.relax(0);
        self.beat_greedy(&relaxed, 0).map_or(relaxed.greedy.0, |users| users.len())
    }

    /// A largest set that fits, if it has more users than the greedy set and than `to_beat`.
    fn beat_greedy(&mut self, relaxed: &Relaxed, to_beat: usize) -> Option<Vec<u32>> {
        let least = relaxed.greedy.0.max(to_beat) + 1;
        (least..=relaxed.most()).rev().find_map(|wanted| self.search(relaxed, wanted))
    }

    fn load_first(
        &mut self,
        users: &Population,
        count: usize,
        region: &Region,
        backhaul_mbps: f64,
        capacity: i64,
    ) {
        self.efficiency.resize(count, 0.0);
        self.problem.access.efficiency_of_first(users, region, &mut self.efficiency);
        self.set_loads(users, backhaul_mbps, capacity);
    }

    fn set_loads(&mut self, users: &Population, backhaul_mbps: f64, capacity: i64) {
        (self.backhaul_mbps, self.reliance) = (backhaul_mbps, Reliance::default());
        let per_mbps = 1.0 / backhaul_mbps;
        let bandwidth_mhz = self.problem.parameters().bandwidth_mhz;
        let (rates, efficiency) = (users.rate_mbps(), &self.efficiency[..]);
        (self.capacity, self.ranking.blend) = (capacity, None);
        self.ranking.loads.resize(efficiency.len(), Load::default());
        let loads = &mut self.ranking.loads[..];
        vectorized!(self.problem.access.arch, {
            let (per_mbps, bandwidth_mhz) = (per_mbps, bandwidth_mhz);
            for ((load, rate), efficiency) in loads.iter_mut().zip(rates).zip(efficiency) {
                let access = to_units(rate / (efficiency * bandwidth_mhz));
                *load = Load { backhaul: to_units(rate * per_mbps), access };
            }
        });
    }

    /// Seeks the blend with the least bound, until it is found or `is_enough`.
    fn bisect(&mut self, is_enough: impl Fn(&Relaxed) -> bool) -> Relaxed {
        let mut relaxed =
            Relaxed { bound: f64::INFINITY, blend: 0.0, marginal_weight: 0.0, greedy: (0, 0.0) };
        let (mut low, mut high) = (0.0, 1.0);
        // Mostly one link alone decides, so the ends come first.
        for step in 0..2 + BISECTIONS {
            let blend = if step < 2 { step as f64 } else { (low + high) / 2.0 };
            let needs_more_backhaul = self.fill(blend, &mut relaxed);
            *(if needs_more_backhaul { &mut low } else { &mut high }) = blend;
            if low == high || is_enough(&relaxed) {
                break;
            }
        }
        relaxed
    }

    /// Fills the blended link with the lightest users, the last one in part, and improves `relaxed` by that.
    /// Tells whether they take more of the backhaul than of the access band.
    fn fill(&mut self, blend: f64, relaxed: &mut Relaxed) -> bool {
        self.ranking.order_by(blend, self.problem.access.arch);
        let capacity = self.capacity;
        // One link alone has exact sums.
        let room = capacity as f64 * if blend == 0.0 || blend == 1.0 { 1.0 } else { 1.0 + BLEND_ROUNDING };
        let whole = self.ranking.longest_prefix(|_, load| load.blended(blend) <= room);
        self.rely_on(whole, blend);
        let (mut bound, mut marginal_weight) = (whole.count as f64, f64::INFINITY);
        let mut excess_backhaul = (whole.load.backhaul - whole.load.access) as f64;
        if let Some(user) = whole.next {
            marginal_weight = self.ranking.weight(user);
            let (part, load) =
                ((room - whole.load.blended(blend)) / marginal_weight, self.ranking.loads[user as usize]);
            bound = (bound + part).min((bound + 1.0).next_down());
            excess_backhaul += part * (load.backhaul - load.access) as f64;
        }
        if bound <= relaxed.bound {
            *relaxed = Relaxed { bound, blend, marginal_weight, ..*relaxed };
        }
        let fitting = match whole.load.fits(capacity) {
            true => whole.count,
            false => self.ranking.longest_prefix(|_, load| load.fits(capacity)).count,
        };
        if fitting > relaxed.greedy.0 {
            relaxed.greedy = (fitting, blend);
        }
        excess_backhaul > 0.0
    }

    fn rely_on(&mut self, prefix: Prefix, blend: f64) {
        self.reliance.note(blend, prefix.next.map(|user| self.ranking.loads[user as usize]));
    }

    fn search(&mut self, relaxed: &Relaxed, wanted: usize) -> Option<Vec<u32>> {
        let is_all = self.ranking.loads.len() == self.problem.users().len();
        match exact::find_set(&self.ranking.loads, self.capacity, relaxed, wanted) {
            Ok(Some(users)) => return Some(users),
            // The search takes in users who are this much heavier than the marginal one, and no others.
            Ok(None) => self.reliance.extend(1.0 + relaxed.bound - wanted as f64),
            Err(exact::GaveUp) if is_all => self.problem.mark_undecided(),
            Err(exact::GaveUp) => self.reliance = Reliance::ON_EVERYONE,
        }
        None
    }

    fn evolve(&mut self, repair: Repair, stream: Stream) -> Vec<u32> {
        let users = self.ranking.loads.len();
        let relaxed = self.bisect(|relaxed| relaxed.greedy.0 == users || relaxed.most() == 0);
        if relaxed.greedy.0 == users {
            // Every random solution would hold them all.
            return (0..users as u32).collect();
        }
        // The duals are the blend and its complement over the marginal weight, so the utility ratio
        // 2 / (l₁φ + l₂b) falls as the blended load rises.
        self.ranking.order_by(relaxed.blend, self.problem.access.arch);
        let by_utility = self.ranking.sorted();
        let loads: Vec<Load> = by_utility.iter().map(|&user| self.ranking.loads[user as usize]).collect();
        let chosen = genetic::evolve(&loads, relaxed.most(), self.problem, repair, stream);
        let mut admitted: Vec<u32> = chosen.into_iter().map(|place| by_utility[place]).collect();
        admitted.sort_unstable();
        admitted
    }
}
