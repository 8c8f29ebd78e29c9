//! What an algorithm is given, and what it gives back.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use pulp::Arch;

use crate::admission::{Knapsack, Tally};
use crate::geometry::{FARTHEST_OFFSET_M, Region, span};
use crate::link::{Access, Backhaul, LinkBudget};
use crate::{Admission, Conditions, Metrics, Options, Parameters, Population, Position, TrialError};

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
/// The link figures are meant for positions above the ground: below it, the formulas go on and mean nothing. Asking
/// for them at a position with NaN fails the trial.
#[derive(Debug)]
pub struct Problem<'a> {
    parameters: &'a Parameters,
    options: Options,
    weather: Option<Conditions>,
    users: Population,
    seed: u64,
    pub(crate) access: Access,
    pub(crate) backhaul: Backhaul,
    region: OnceLock<Region>,
    metrics: Mutex<Metrics>,
    failure: OnceLock<TrialError>,
}

impl<'a> Problem<'a> {
    /// Draws the users of `seed`, and its weather.
    pub fn new(parameters: &'a Parameters, seed: u64) -> Problem<'a> {
        let (parameters, weather) = parameters.for_seed(seed);
        Problem::of(parameters, weather, Population::draw(parameters, seed), seed)
    }

    fn of(
        parameters: &'a Parameters,
        weather: Option<Conditions>,
        users: Population,
        seed: u64,
    ) -> Problem<'a> {
        Problem {
            users,
            access: Access::new(parameters, Arch::new()),
            backhaul: Backhaul::new(parameters),
            parameters,
            options: Options::default(),
            weather,
            seed,
            region: OnceLock::new(),
            metrics: Mutex::default(),
            failure: OnceLock::new(),
        }
    }

    /// The values in force. With a `weather_file`, the visibility and the altitude limit are this seed's.
    pub fn parameters(&self) -> &'a Parameters {
        self.parameters
    }

    /// A value for each of [`Algorithm::options`](crate::Algorithm::options).
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What this seed drew from the `weather_file`.
    pub fn weather(&self) -> Option<Conditions> {
        self.weather
    }

    /// Stores a figure of the algorithm's own with the trial. A bad name or value fails the trial.
    pub fn set_metric(&self, name: &str, value: f64) {
        if let Err(error) = self.metrics().set(name, value) {
            self.fail_with(error);
        }
    }

    /// Stores a list as a metric, such as the best count after each round. A bad name or value fails the trial, and
    /// so do more than [`MAX_TRACE_STEPS`](crate::MAX_TRACE_STEPS) in all its traces.
    pub fn set_trace(&self, name: &str, values: &[f64]) {
        if let Err(error) = self.metrics().set_trace(name, values) {
            self.fail_with(error);
        }
    }

    /// Fails the trial, whatever plan the algorithm then returns. The first cause is kept.
    pub fn fail(&self, cause: impl Into<String>) {
        self.fail_with(TrialError::Algorithm(cause.into()));
    }

    /// Why the trial has failed so far, if it has. Counts made after a failure cannot be trusted.
    pub fn failure(&self) -> Option<&TrialError> {
        self.failure.get()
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
        if self.refuses_nan(at) { f64::NAN } else { self.backhaul.rate_mbps(at) }
    }

    /// What the laser loses on its way to a drone at `at`.
    pub fn link_budget(&self, at: Position) -> LinkBudget {
        self.refuses_nan(at);
        self.backhaul.budget(at)
    }

    /// Each user's bit/s/Hz from a drone at `at`. Its rate divided by this is the bandwidth that it needs.
    pub fn spectral_efficiency(&self, at: Position) -> Vec<f64> {
        if self.refuses_nan(at) {
            return vec![f64::NAN; self.users.len()];
        }
        let mut efficiency = Vec::new();
        self.access.efficiency(&self.users, &Region::point(at), &mut efficiency);
        efficiency
    }

    /// The users that the configured `admission` chooses at `at`, ascending. They fit both links.
    /// Nobody fits at a position that is not finite, or not above the ground.
    pub fn admit(&self, at: Position) -> Vec<u32> {
        if !self.is_in_the_air(at) {
            return Vec::new();
        }
        Knapsack::new(self).admit(at, self.parameters.admission)
    }

    /// How many users [`admit`](Self::admit) chooses at each position.
    pub fn counts(&self, positions: &[Position]) -> Vec<u32> {
        /// Fewer positions do not repay sorting the users.
        const LEAST_TO_TALLY: usize = 4;
        let (mut knapsack, admission) = (Knapsack::new(self), self.parameters.admission);
        let can_tally = admission == Admission::Exact && self.access.favours_sight();
        let mut tally = (can_tally && positions.len() >= LEAST_TO_TALLY).then(|| Tally::new(self));
        let count = |&at: &Position| match &mut tally {
            _ if !self.is_in_the_air(at) => 0,
            Some(tally) => tally.count(at) as u32,
            None => knapsack.admit(at, admission).len() as u32,
        };
        positions.iter().map(count).collect()
    }

    /// The lowest and the highest corner of a box that holds an optimum, unless `los_loss_db` is above
    /// `nlos_loss_db`.
    pub fn bounds(&self) -> (Position, Position) {
        let region = self.region();
        (Position::from_array(region.low_m), Position::from_array(region.high_m))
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

    /// The users from the lowest rate up. Those with equal rates keep their order, which settles ties.
    pub(crate) fn users_by_rate(&self) -> Population {
        let mut places: Vec<u32> = (0..self.users.len() as u32).collect();
        places.sort_by_cached_key(|&place| self.users.rate_mbps()[place as usize].to_bits());
        self.users.subset(&places)
    }

    /// The rectangle that the users stand in.
    pub(crate) fn ground(&self) -> Region {
        let [(west, east), (south, north)] = self.users.spans_m();
        Region { low_m: [west, south, 0.0], high_m: [east, north, 0.0] }
    }

    /// The box around the users and the MBS, between the altitude limits. Moving into it shortens every link.
    pub(crate) fn surroundings(&self) -> Region {
        let ([(west, east), (south, north)], mbs) = (self.users.spans_m(), self.mbs());
        Region {
            low_m: [west.min(mbs.x_m), south.min(mbs.y_m), self.parameters.min_altitude_m],
            high_m: [east.max(mbs.x_m), north.max(mbs.y_m), self.parameters.max_altitude_m],
        }
    }

    /// A box that holds an optimum: the [`surroundings`](Self::surroundings), and all around the MBS as far as a
    /// longer path may suit the laser better.
    pub(crate) fn region(&self) -> Region {
        *self.region.get_or_init(|| {
            let (mut region, mut space) = (self.surroundings(), self.surroundings());
            space.low_m[..2].fill(-FARTHEST_OFFSET_M);
            space.high_m[..2].fill(FARTHEST_OFFSET_M);
            let (least_rate_mbps, _) = span(self.users.rate_mbps().iter().copied());
            let reach_m = self.backhaul.air().falls_beyond_m(&space, least_rate_mbps);
            if reach_m > 0.0 {
                for (axis, mbs_m) in [self.mbs().x_m, self.mbs().y_m].into_iter().enumerate() {
                    region.low_m[axis] = region.low_m[axis].min(mbs_m - reach_m).max(-FARTHEST_OFFSET_M);
                    region.high_m[axis] = region.high_m[axis].max(mbs_m + reach_m).min(FARTHEST_OFFSET_M);
                }
            }
            region
        })
    }

    /// Records that an exact admission gave up, so that the trial fails and reports no doubtful count.
    pub(crate) fn mark_undecided(&self) {
        self.fail_with(TrialError::AdmissionUndecided);
    }

    #[cfg(test)]
    pub(crate) fn is_undecided(&self) -> bool {
        self.failure() == Some(&TrialError::AdmissionUndecided)
    }

    pub(crate) fn with_options(self, options: Options) -> Problem<'a> {
        Problem { options, ..self }
    }

    /// The same users and links, with no options, metrics or failure.
    pub(crate) fn afresh(&self) -> Problem<'a> {
        Problem::of(self.parameters, self.weather, self.users.clone(), self.seed)
    }

    pub(crate) fn fail_with(&self, error: TrialError) {
        self.failure.get_or_init(|| error);
    }

    pub(crate) fn finish(self) -> (Population, Metrics) {
        let metrics = std::mem::take(&mut *self.metrics());
        (self.users, metrics)
    }

    /// Whether `at` has NaN. That fails the trial, since the links would turn it into figures that look good.
    fn refuses_nan(&self, at: Position) -> bool {
        let has_nan = at.to_array().iter().any(|metres| metres.is_nan());
        if has_nan {
            self.fail_with(TrialError::NanPosition { x_m: at.x_m, y_m: at.y_m, altitude_m: at.altitude_m });
        }
        has_nan
    }

    fn is_in_the_air(&self, at: Position) -> bool {
        at.altitude_m > 0.0 && at.distance_m(self.mbs()).is_finite()
    }

    fn metrics(&self) -> MutexGuard<'_, Metrics> {
        self.metrics.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
