//! One trial: draw the users, run an algorithm, and check its plan before anything is reported.

use crate::geometry::FARTHEST_OFFSET_M;
use crate::{
    Algorithm, Conditions, Metrics, OptionError, Options, ParameterError, Parameters, Plan, Population,
    Position, Problem, Registry,
};

/// How far a utilisation may pass 1: the rounding of a sum over the most users, in any order.
const ROUNDING_ALLOWANCE: f64 = 1e-10;

/// The figures of a checked plan. All are finite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Outcome {
    /// The users who get the rate that they ask for.
    pub satisfied: u32,
    pub x_m: f64,
    pub y_m: f64,
    pub altitude_m: f64,
    /// The horizontal distance from the origin.
    pub offset_m: f64,
    /// From 0 to 1.
    pub backhaul_utilization: f64,
    /// From 0 to 1.
    pub access_utilization: f64,
    pub throughput_mbps: f64,
    pub upper_bound: Option<u32>,
    pub iterations: u32,
    /// Set when the users were given by latitude and longitude.
    pub latitude_deg: Option<f64>,
    pub longitude_deg: Option<f64>,
}

/// A checked plan, with the users that it was made for.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub outcome: Outcome,
    /// Places in the population, from 0, ascending.
    pub admitted: Vec<u32>,
    /// What each admitted user is given.
    pub bandwidth_mhz: Vec<f64>,
    pub population: Population,
    pub mbs: Position,
}

/// What only some trials have, beside their [`Outcome`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Extras {
    pub metrics: Metrics,
    /// What the seed drew from the `weather_file`.
    pub weather: Option<Conditions>,
    /// The algorithm's [`timings`](Algorithm::timings).
    pub timings: Vec<String>,
}

/// Why a trial has no result: the algorithm refused the parameters, or its plan breaks a constraint.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TrialError {
    #[error(transparent)]
    Parameters(#[from] ParameterError),
    #[error(
        "the plan's position x = {x_m} m, y = {y_m} m is not within {} km of the origin",
        FARTHEST_OFFSET_M / 1e3
    )]
    Position { x_m: f64, y_m: f64 },
    #[error("the plan's altitude of {altitude_m} m is not from {min_m} to {max_m} m")]
    Altitude { altitude_m: f64, min_m: f64, max_m: f64 },
    #[error("the plan admits user {user}, but there are only {users} users, numbered from 0")]
    UnknownUser { user: u32, users: usize },
    #[error("the plan admits user {user} twice")]
    DuplicateUser { user: u32 },
    #[error("the plan needs {needed_mhz} MHz of access bandwidth, but there are {available_mhz} MHz")]
    AccessOverloaded { needed_mhz: f64, available_mhz: f64 },
    #[error("the plan needs {needed_mbps} Mbit/s of backhaul, but its position has {available_mbps} Mbit/s")]
    BackhaulOverloaded { needed_mbps: f64, available_mbps: f64 },
    #[error("the plan serves {satisfied} users, more than its own upper bound of {upper_bound}")]
    BoundExceeded { satisfied: u32, upper_bound: u32 },
    #[error(
        "exact admission reached its effort limit on these users without a proof; \
         `broad`, `star`, `soap` and `stable` can still run with `admission` = \"ga\""
    )]
    AdmissionUndecided,
    #[error(transparent)]
    Option(#[from] OptionError),
    #[error("the metric `{name}` {cause}")]
    Metric { name: String, cause: String },
    /// From [`Problem::fail`].
    #[error("{0}")]
    Algorithm(String),
    #[error("the position [{x_m}, {y_m}, {altitude_m}] is not finite, so it has no link figures")]
    NanPosition { x_m: f64, y_m: f64, altitude_m: f64 },
    #[error(
        "the plan's `admitted` has a 0 or 1 for each user, but numbers there name users; give a mask as \
         booleans: `mask.astype(bool)` in Python, `logical(mask)` in MATLAB"
    )]
    MaskAsNumbers,
    #[error("`solve` takes the name of a built-in algorithm ({known}), not {name:?}")]
    NotBuiltIn { name: String, known: String },
}

impl Problem<'_> {
    /// The plan of a built-in algorithm for this very problem, with the bits of that algorithm's own trial.
    /// Where [`try_solve`](Self::try_solve) has an error, this fails the trial.
    ///
    /// ```
    /// # use broadfarm_sim::{Parameters, Position, Problem, Settings};
    /// # let parameters = Parameters::resolve(&Settings::from_key("users=50")?, None)?;
    /// # let problem = Problem::new(&parameters, 0);
    /// let start = problem.solve("broad");
    /// let higher = problem.plan_at(Position { altitude_m: start.position.altitude_m + 10.0, ..start.position });
    /// # assert!(!start.admitted.is_empty() && problem.failure().is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solve(&self, algorithm: &str) -> Plan {
        self.try_solve(algorithm).unwrap_or_else(|error| {
            self.fail_with(error);
            Plan::default()
        })
    }

    /// Like [`solve`](Self::solve), but an error leaves this trial as it was.
    pub fn try_solve(&self, algorithm: &str) -> Result<Plan, TrialError> {
        let registry = Registry::builtin();
        let algorithm = registry.get(algorithm).ok_or_else(|| TrialError::NotBuiltIn {
            name: algorithm.chars().take(60).collect(),
            known: registry.iter().map(Algorithm::name).collect::<Vec<_>>().join(", "),
        })?;
        let (Trial { outcome, admitted, .. }, _) = run(algorithm, Options::NONE, self.afresh())?;
        let Outcome { x_m, y_m, altitude_m, iterations, upper_bound, .. } = outcome;
        Ok(Plan { position: Position { x_m, y_m, altitude_m }, admitted, iterations, upper_bound })
    }
}

/// Runs `algorithm` on the users of `seed`, and checks its plan against every constraint of the problem.
pub fn run_trial(algorithm: &dyn Algorithm, parameters: &Parameters, seed: u64) -> Result<Trial, TrialError> {
    Ok(run_trial_with(algorithm, Options::NONE, parameters, seed)?.0)
}

/// Like [`run_trial`], with the options that differ from the algorithm's defaults, and with its metrics.
pub fn run_trial_with(
    algorithm: &dyn Algorithm,
    options: &Options,
    parameters: &Parameters,
    seed: u64,
) -> Result<(Trial, Extras), TrialError> {
    run(algorithm, options, Problem::new(parameters, seed))
}

fn run(
    algorithm: &dyn Algorithm,
    options: &Options,
    problem: Problem,
) -> Result<(Trial, Extras), TrialError> {
    let problem = problem.with_options(options.complete(algorithm.name(), &algorithm.options())?);
    algorithm.check(problem.parameters())?;
    solve_and_check(algorithm, problem)
}

pub(crate) fn solve_and_check(
    algorithm: &dyn Algorithm,
    problem: Problem,
) -> Result<(Trial, Extras), TrialError> {
    let parameters = problem.parameters();
    let Plan { position, mut admitted, iterations, upper_bound } = algorithm.solve(&problem);
    if let Some(failure) = problem.failure() {
        return Err(failure.clone());
    }
    // Adding zero turns -0 into 0.
    let position = Position::from_array(position.to_array().map(|metres| metres + 0.0));
    let offset_m = check_position(position, parameters)?;
    admitted.sort_unstable();
    check_users(&admitted, problem.users().len())?;

    // Each user gets just the bandwidth that meets its rate, which leaves the two capacities to check.
    let bandwidth_mhz = problem.bandwidth_mhz(position, &admitted);
    let (needed_mhz, available_mhz) = (bandwidth_mhz.iter().sum::<f64>(), parameters.bandwidth_mhz);
    let access_utilization = utilization(needed_mhz, available_mhz)
        .ok_or(TrialError::AccessOverloaded { needed_mhz, available_mhz })?;
    let rates_mbps = problem.users().rate_mbps();
    let needed_mbps = admitted.iter().fold(0.0, |sum, &user| sum + rates_mbps[user as usize]);
    let available_mbps = problem.backhaul_mbps(position);
    let backhaul_utilization = utilization(needed_mbps, available_mbps)
        .ok_or(TrialError::BackhaulOverloaded { needed_mbps, available_mbps })?;
    let satisfied = admitted.len() as u32;
    if let Some(upper_bound) = upper_bound.filter(|&bound| bound < satisfied) {
        return Err(TrialError::BoundExceeded { satisfied, upper_bound });
    }

    let Position { x_m, y_m, altitude_m } = position;
    let place =
        parameters.user_list.as_ref().and_then(|list| list.plane()).map(|plane| plane.locate(x_m, y_m));
    let outcome = Outcome {
        satisfied,
        x_m,
        y_m,
        altitude_m,
        offset_m,
        backhaul_utilization,
        access_utilization,
        throughput_mbps: needed_mbps,
        upper_bound,
        iterations,
        latitude_deg: place.map(|place| place.latitude_deg),
        longitude_deg: place.map(|place| place.longitude_deg),
    };
    let (mbs, weather, (population, metrics)) = (parameters.mbs, problem.weather(), problem.finish());
    let extras = Extras { metrics, weather, timings: algorithm.timings() };
    Ok((Trial { outcome, admitted, bandwidth_mhz, population, mbs }, extras))
}

/// The horizontal distance from the origin, if the position is allowed.
fn check_position(
    Position { x_m, y_m, altitude_m }: Position,
    parameters: &Parameters,
) -> Result<f64, TrialError> {
    let (min_m, max_m) = (parameters.min_altitude_m, parameters.max_altitude_m);
    if !(min_m..=max_m).contains(&altitude_m) {
        return Err(TrialError::Altitude { altitude_m, min_m, max_m });
    }
    let offset_m = (x_m * x_m + y_m * y_m).sqrt();
    if offset_m <= FARTHEST_OFFSET_M { Ok(offset_m) } else { Err(TrialError::Position { x_m, y_m }) }
}

fn check_users(ascending: &[u32], users: usize) -> Result<(), TrialError> {
    if let Some(&user) = ascending.last().filter(|&&user| user as usize >= users) {
        return Err(TrialError::UnknownUser { user, users });
    }
    match ascending.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(_) if ascending.len() == users && ascending[users - 1] <= 1 => Err(TrialError::MaskAsNumbers),
        Some(pair) => Err(TrialError::DuplicateUser { user: pair[0] }),
        None => Ok(()),
    }
}

/// `None` for an overload.
fn utilization(needed: f64, available: f64) -> Option<f64> {
    if needed == 0.0 {
        return Some(0.0);
    }
    let ratio = needed / available;
    (ratio <= 1.0 + ROUNDING_ALLOWANCE).then_some(ratio.min(1.0))
}
