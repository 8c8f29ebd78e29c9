//! Computing a job's trials, in a computing process.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use broadfarm_proto::MAX_CAUSE_CHARS;
use broadfarm_proto::v1::{Fault, FaultKind, Job, Trace, TrialResult};
use broadfarm_sim::{
    Options, ParameterError, Parameters, Registry, Settings, UserList, Weather, run_trial_with,
};
use prost::Message;

use crate::pipe::{Content, USERS_KEY, WEATHER_KEY};

/// A job that turns out slower than planned stops here, and its other trials go back to the coordinator.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(2);
/// So does one whose results pass this size. With one more trial they still fit a frame of the pipe, of 8 MiB.
const RESULT_BYTES_LIMIT: usize = 4 << 20;
/// What is kept of the start of a cause that is too long.
const CAUSE_HEAD_CHARS: usize = 300;
const ELISION: &str = "\n[…]\n";

thread_local! {
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// From now on a panic is not printed, but becomes the cause of its trial's fault.
pub(crate) fn record_panics() {
    panic::set_hook(Box::new(|info| LAST_PANIC.set(Some(info.to_string()))));
}

/// The contents that the current job names, by id.
#[derive(Default)]
pub(crate) struct Inputs {
    user_lists: HashMap<String, Arc<UserList>>,
    weathers: HashMap<String, Arc<Weather>>,
}

impl Inputs {
    pub fn renew(&mut self, contents: HashMap<String, Content>) -> io::Result<()> {
        self.user_lists.retain(|id, _| contents.contains_key(id));
        self.weathers.retain(|id, _| contents.contains_key(id));
        for (id, Content { is_weather, bytes }) in contents {
            if bytes.is_empty() {
                continue;
            } else if is_weather {
                self.weathers.insert(id, Arc::new(Weather::from_bytes(&bytes).map_err(io::Error::other)?));
            } else {
                self.user_lists.insert(id, Arc::new(UserList::from_bytes(&bytes).map_err(io::Error::other)?));
            }
        }
        Ok(())
    }

    fn resolve(&self, key: &str) -> Result<Parameters, ParameterError> {
        let settings = Settings::from_key(key)?;
        let users = settings.get(USERS_KEY).and_then(|id| self.user_lists.get(&id.to_string()));
        let weather = settings.get(WEATHER_KEY).and_then(|id| self.weathers.get(&id.to_string()));
        Parameters::resolve_with(&settings, users.cloned(), weather.cloned())
    }
}

/// Shortens a cause in the middle, since a traceback says most at its end.
fn shortened(cause: &str) -> String {
    let length = cause.chars().count();
    if length <= MAX_CAUSE_CHARS {
        return cause.to_owned();
    }
    let tail_chars = MAX_CAUSE_CHARS - CAUSE_HEAD_CHARS - ELISION.chars().count();
    let head = cause.chars().take(CAUSE_HEAD_CHARS);
    head.chain(ELISION.chars()).chain(cause.chars().skip(length - tail_chars)).collect()
}

fn error(cause: impl ToString) -> Fault {
    Fault::new(FaultKind::Error, &shortened(&cause.to_string()))
}

pub(crate) fn compute(
    job: &Job,
    registry: &Registry,
    inputs: &Inputs,
    emit: impl Fn(TrialResult),
) -> Result<(), Fault> {
    let wanted = job.algorithm.clone().unwrap_or_default();
    let algorithm = registry.get(&wanted.name).filter(|algorithm| algorithm.version() == wanted.version);
    let algorithm =
        algorithm.ok_or_else(|| error("the worker's program no longer has this algorithm's version"))?;
    let options = Options::from_json(&wanted.options).map_err(error)?;
    let time_limit = match job.time_limit_ms {
        0 => DEFAULT_TIME_LIMIT,
        limit_ms => Duration::from_millis(limit_ms),
    };
    let (job_started, mut result_bytes) = (Instant::now(), 0);
    for range in &job.ranges {
        let parameters = inputs.resolve(&range.parameters).map_err(error)?;
        let mut started = Instant::now();
        for seed in (u64::from(range.first_seed)..).take(range.count as usize) {
            let run = AssertUnwindSafe(|| run_trial_with(algorithm, &options, &parameters, seed));
            let (trial, extras) = panic::catch_unwind(run)
                .map_err(|_| Fault::new(FaultKind::Panic, &LAST_PANIC.take().unwrap_or_default()))?
                .map_err(error)?;
            let ended = Instant::now();
            let result =
                TrialResult::new(&trial.outcome, (ended - started).as_secs_f64()).with_extras(&extras);
            if let Some(Trace { name, .. }) = result.traces.first().filter(|_| !job.stores_traces) {
                return Err(error(format!(
                    "the coordinator is too old to store the trace `{name}`; upgrade it"
                )));
            }
            result_bytes += result.encoded_len();
            emit(result);
            if ended - job_started > time_limit || result_bytes > RESULT_BYTES_LIMIT {
                return Ok(());
            }
            started = ended;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use broadfarm_proto::v1::{self, TrialRange};
    use broadfarm_sim::{Algorithm, MAX_TRACE_STEPS, Plan, Problem};

    use super::*;

    struct Tracer;

    impl Algorithm for Tracer {
        fn name(&self) -> &str {
            "tracer"
        }

        fn version(&self) -> u32 {
            1
        }

        fn solve(&self, problem: &Problem) -> Plan {
            problem.set_trace("best", &vec![0.1; MAX_TRACE_STEPS]);
            problem.plan_at(problem.bounds().0)
        }
    }

    #[test]
    fn traces_fit_the_pipe_and_never_go_to_a_coordinator_that_would_drop_them() {
        let mut registry = Registry::default();
        registry.register(Tracer).unwrap();
        let run = |stores_traces| {
            let job = Job {
                algorithm: Some(v1::Algorithm::offer(&Tracer)),
                ranges: vec![TrialRange { parameters: "users=1".into(), first_seed: 0, count: 50 }],
                time_limit_ms: 3_600_000,
                stores_traces,
                ..Job::default()
            };
            let bytes = std::cell::Cell::new(0);
            let emit = |result: TrialResult| bytes.set(bytes.get() + result.encoded_len());
            (compute(&job, &registry, &Inputs::default(), emit), bytes.get())
        };
        let (ending, bytes) = run(true);
        assert!(ending.is_ok() && (800_000..8 << 20).contains(&bytes), "{bytes}");
        let (ending, bytes) = run(false);
        assert!(bytes == 0 && ending.unwrap_err().cause.contains("too old to store the trace `best`"));
    }

    #[test]
    fn a_long_cause_keeps_both_ends() {
        let cause = error(format!("Traceback\n{}ValueError: é", "  a frame, é\n".repeat(1000))).cause;
        assert!(cause.starts_with("Traceback\n") && cause.ends_with("\nValueError: é"), "{cause}");
        assert_eq!(cause.chars().count(), MAX_CAUSE_CHARS);
    }
}
