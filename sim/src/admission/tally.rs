//! The size of an exact admission at many positions, from only those users whose rates are low enough to matter.

use super::{CEILING_SLACK, FULL, Knapsack};
use crate::geometry::Region;
use crate::{Population, Position, Problem};

/// The access link must favour sight.
pub(crate) struct Tally<'a> {
    knapsack: Knapsack<'a>,
    by_rate: Population,
    /// The summed rates of the first user, of the first two, and so on.
    demands_mbps: Vec<f64>,
    ground: Region,
}

impl<'a> Tally<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Tally<'a> {
        let by_rate = problem.users_by_rate();
        let demands_mbps = by_rate.rate_mbps().iter().scan(0.0, |sum_mbps, rate_mbps| {
            *sum_mbps += rate_mbps;
            Some(*sum_mbps)
        });
        Tally {
            knapsack: Knapsack::new(problem),
            demands_mbps: demands_mbps.collect(),
            by_rate,
            ground: problem.ground(),
        }
    }

    pub fn count(&mut self, at: Position) -> usize {
        let (problem, rates_mbps, point) =
            (self.knapsack.problem, self.by_rate.rate_mbps(), Region::point(at));
        let (nearest, mut ceiling) = (self.ground.nearest_to(at), [0.0]);
        problem.access.ring_ceilings(&point, &[at.ground_m2(nearest.x_m, nearest.y_m).sqrt()], &mut ceiling);
        // No user gets more than this from the whole band.
        let access_mbps = ceiling[0] * problem.parameters().bandwidth_mhz;
        let backhaul_mbps = problem.backhaul.rate_mbps(at);
        // No more users than this fit, since their rates alone would overflow a link.
        let room_mbps = access_mbps.min(backhaul_mbps * (1.0 + CEILING_SLACK));
        let most = self.demands_mbps.partition_point(|&demand_mbps| demand_mbps <= room_mbps);
        if most == 0 {
            return 0;
        }
        let mut taken = (most + most / 8 + 8).min(rates_mbps.len());
        loop {
            self.knapsack.load_first(&self.by_rate, taken, &point, backhaul_mbps, FULL);
            let count = self.knapsack.largest_count();
            let cut = self.knapsack.narrowest_cut();
            let greatest_mbps = cut.rate_mbps.max(cut.access_share * access_mbps);
            let needed = rates_mbps.partition_point(|&rate_mbps| rate_mbps <= greatest_mbps);
            if count == most || needed <= taken {
                return count;
            }
            taken = needed;
        }
    }
}
