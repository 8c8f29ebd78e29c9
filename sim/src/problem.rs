//! What an algorithm is given, and what it gives back.

use std::sync::atomic::{AtomicBool, Ordering};

use pulp::Arch;

use crate::admission::Knapsack;
use crate::geometry::Region;
use crate::link::{Access, Backhaul};
use crate::{Parameters, Population, Position};

/// What an algorithm decides. [`run_trial`](crate::run_trial) checks it against every constraint.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub position: Position,
    /// The admitted users' places in the population, from 0, in any order.
    pub admitted: Vec<u32>,
    /// The effort, in the algorithm's own steps.
    pub iterations: u32,
    /// A count that no position exceeds, if the algorithm proves one.
    pub upper_bound: Option<u32>,
}

/// One trial as an algorithm sees it: the users, the links, and the configured admission.
///
/// The link figures are meant for finite positions above the ground.
#[derive(Debug)]
pub struct Problem<'a> {
    parameters: &'a Parameters,
    users: Population,
    seed: u64,
    pub(crate) access: Access,
    pub(crate) backhaul: Backhaul,
    undecided: AtomicBool,
}

impl<'a> Problem<'a> {
    /// Draws the users of `seed`.
    pub fn new(parameters: &'a Parameters, seed: u64) -> Problem<'a> {
        Problem {
            parameters,
            users: Population::draw(parameters, seed),
            seed,
            access: Access::new(parameters, Arch::new()),
            backhaul: Backhaul::new(parameters),
            undecided: AtomicBool::new(false),
        }
    }

    pub fn parameters(&self) -> &'a Parameters {
        self.parameters
    }

    pub fn users(&self) -> &Population {
        &self.users
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Where the laser stands.
    pub fn mbs(&self) -> Position {
        self.parameters.mbs
    }

    /// The rate of the laser link to a drone at `at`.
    pub fn backhaul_mbps(&self, at: Position) -> f64 {
        self.backhaul.rate_mbps(at)
    }

    /// Each user's bit/s/Hz from a drone at `at`. Its rate divided by this is the bandwidth that it needs.
    pub fn spectral_efficiency(&self, at: Position) -> Vec<f64> {
        let mut efficiency = Vec::new();
        self.access.efficiency(&self.users, &Region::point(at), &mut efficiency);
        efficiency
    }

    /// The users that the configured `admission` chooses at `at`, ascending. They fit both links.
    /// Nobody fits at a position that is not finite, or not above the ground.
    pub fn admit(&self, at: Position) -> Vec<u32> {
        if !(at.altitude_m > 0.0 && at.distance_m(self.mbs()).is_finite()) {
            return Vec::new();
        }
        Knapsack::new(self).admit(at, self.parameters.admission)
    }

    /// The plan that hovers at `position` with the users of [`admit`](Self::admit).
    pub fn plan_at(&self, position: Position) -> Plan {
        Plan { position, admitted: self.admit(position), iterations: 1, upper_bound: None }
    }

    pub(crate) fn bandwidth_mhz(&self, at: Position, users: &[u32]) -> Vec<f64> {
        let (group, mut needs) = (self.users.subset(users), Vec::new());
        self.access.efficiency(&group, &Region::point(at), &mut needs);
        needs.iter_mut().zip(group.rate_mbps()).for_each(|(need, rate_mbps)| *need = rate_mbps / *need);
        needs
    }

    /// The box around the users and the MBS, between the altitude limits. Moving into it shortens every link.
    pub(crate) fn region(&self) -> Region {
        let ([(west, east), (south, north)], mbs) = (self.users.spans_m(), self.mbs());
        Region {
            low_m: [west.min(mbs.x_m), south.min(mbs.y_m), self.parameters.min_altitude_m],
            high_m: [east.max(mbs.x_m), north.max(mbs.y_m), self.parameters.max_altitude_m],
        }
    }

    /// Records that an exact admission gave up, so that the trial fails and reports no doubtful count.
    pub(crate) fn mark_undecided(&self) {
        self.undecided.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_undecided(&self) -> bool {
        self.undecided.load(Ordering::Relaxed)
    }

    pub(crate) fn into_users(self) -> Population {
        self.users
    }
}
