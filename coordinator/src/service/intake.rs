//! Checking what workers send.

use broadfarm_proto::v1::{self, FaultKind, ResultRange, TrialResult};
use broadfarm_proto::{MAX_NAME_BYTES, PROTOCOL_VERSION, is_code_hash};
use broadfarm_sim::{Conditions, MAX_USERS, MODEL_VERSION, Settings, Spec, Value, is_algorithm_name};
use broadfarm_store::TimedOutcome;
use tonic::Status;

use crate::command::ReportedRun;
use crate::scheduler::{Fault, Introduction, Offer};

const MAX_OFFERS: usize = 256;
const MAX_THREADS: u32 = 4096;
const MAX_RUNTIME_S: f64 = 1e9;

pub(super) fn introduction(worker: Option<v1::Worker>) -> Result<Introduction, Status> {
    let worker = worker.ok_or_else(|| Status::invalid_argument("the request names no worker"))?;
    let versions = [
        ("protocol", worker.protocol_version, PROTOCOL_VERSION),
        ("model", worker.model_version, MODEL_VERSION),
    ];
    if let Some((what, theirs, ours)) = versions.into_iter().find(|(_, theirs, ours)| theirs != ours) {
        tracing::warn!("refused a worker with {what} version {theirs}; this coordinator has version {ours}");
        return Err(Status::failed_precondition(format!(
            "the worker has {what} version {theirs}, but the coordinator has {what} version {ours}; \
             run the same release on both"
        )));
    }
    if worker.name.is_empty() || worker.name.len() > MAX_NAME_BYTES || worker.name.contains(char::is_control)
    {
        return Err(Status::invalid_argument(format!(
            "a worker's name is 1 to {MAX_NAME_BYTES} bytes of plain text"
        )));
    }
    if worker.algorithms.len() > MAX_OFFERS {
        return Err(Status::invalid_argument(format!("a worker may offer at most {MAX_OFFERS} algorithms")));
    }
    Ok(Introduction {
        id: worker.id,
        name: worker.name,
        threads: worker.threads.clamp(1, MAX_THREADS),
        parameters: worker.parameters,
        options: worker.algorithms.iter().map(v1::Algorithm::option_specs).collect(),
        codes: worker.algorithms.iter().map(|algorithm| algorithm.code.clone()).collect(),
        offers: worker.algorithms.into_iter().map(offer).collect::<Result<_, _>>()?,
    })
}

pub(super) fn offer(algorithm: v1::Algorithm) -> Result<Offer, Status> {
    if !is_algorithm_name(&algorithm.name) {
        return Err(Status::invalid_argument("an algorithm's name is missing or malformed"));
    }
    check_code(&algorithm.code)?;
    Ok(Offer { name: algorithm.name, version: algorithm.version })
}

pub(super) fn check_code(code: &str) -> Result<(), Status> {
    let malformed = || Status::invalid_argument("an algorithm's `code` is at most 64 letters and digits");
    is_code_hash(code).then_some(()).ok_or_else(malformed)
}

pub(super) fn fault(fault: v1::Fault) -> Fault {
    let (kind, is_located) = match fault.kind() {
        FaultKind::Error => ("error", true),
        FaultKind::Panic => ("panic", true),
        FaultKind::Hang => ("hang", true),
        FaultKind::Crash | FaultKind::Unspecified => ("crash", false),
    };
    Fault { kind, cause: v1::Fault::new(fault.kind(), &fault.cause).cause, is_located }
}

/// Refuses results that no trial at these parameters could have.
pub(super) fn run(range: ResultRange) -> Result<ReportedRun, String> {
    let ResultRange { parameters, first_seed, results } = range;
    let limits = Limits::of(&Settings::from_key(&parameters).map_err(|error| error.to_string())?);
    if u64::from(first_seed) + results.len() as u64 > u32::MAX.into() {
        return Err(format!("seeds must stay below {}", u32::MAX));
    }
    let results =
        results.iter().zip(first_seed..).map(|(result, seed)| match limits.impossible_field(result) {
            Some(field) => {
                Err(format!("`{field}` is impossible in the result for seed {seed} at {parameters:?}"))
            }
            None => Ok(TimedOutcome {
                outcome: result.outcome(),
                runtime_s: result.runtime_s,
                extras: result.extras().map_err(|error| error.to_string())?,
            }),
        });
    Ok(ReportedRun { results: results.collect::<Result<_, _>>()?, parameters, first_seed })
}

struct Limits {
    users: f64,
    min_altitude_m: f64,
    max_altitude_m: f64,
    has_weather: bool,
}

impl Limits {
    fn of(settings: &Settings) -> Self {
        let number =
            |name: &str| match settings.get(name).cloned().or_else(|| Spec::find(name).ok()?.default_value())
            {
                Some(Value::Real(real)) => real,
                Some(Value::Count(count)) => count as f64,
                _ => f64::NAN,
            };
        Self {
            users: if settings.get("users_file").is_some() { MAX_USERS as f64 } else { number("users") },
            min_altitude_m: number("min_altitude_m"),
            max_altitude_m: number("max_altitude_m"),
            has_weather: settings.get("weather_file").is_some(),
        }
    }

    fn impossible_field(&self, result: &TrialResult) -> Option<&'static str> {
        let satisfied = f64::from(result.satisfied);
        let fields = [
            ("satisfied", satisfied, 0.0..=self.users),
            ("upper_bound", result.upper_bound.map_or(satisfied, f64::from), satisfied..=f64::MAX),
            ("x_m", result.x_m, f64::MIN..=f64::MAX),
            ("y_m", result.y_m, f64::MIN..=f64::MAX),
            ("altitude_m", result.altitude_m, self.min_altitude_m..=self.max_altitude_m),
            ("offset_m", result.offset_m, 0.0..=f64::MAX),
            ("backhaul_utilization", result.backhaul_utilization, 0.0..=1.0),
            ("access_utilization", result.access_utilization, 0.0..=1.0),
            ("throughput_mbps", result.throughput_mbps, 0.0..=f64::MAX),
            ("latitude_deg", result.latitude_deg.unwrap_or(0.0), -90.0..=90.0),
            ("longitude_deg", result.longitude_deg.unwrap_or(0.0), -180.0..=180.0),
            ("runtime_s", result.runtime_s, 0.0..=MAX_RUNTIME_S),
        ];
        let drawn = result.drawn_visibility_km.map(|km| Conditions::new(km, result.drawn_ceiling_m));
        if drawn.map(|drawn| drawn.is_possible()) != self.has_weather.then_some(true) {
            return Some("drawn_visibility_km");
        }
        fields.into_iter().find(|(_, value, allowed)| !allowed.contains(value)).map(|(name, ..)| name)
    }
}
