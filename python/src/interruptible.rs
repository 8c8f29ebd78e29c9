//! An algorithm that gives up when nobody waits for it any more.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use broadfarm_sim::{Algorithm, OptionSpec, ParameterError, Parameters, Plan, Problem};
use tokio_util::sync::CancellationToken;

const WATCH_INTERVAL: Duration = Duration::from_millis(50);

pub struct Interruptible<'a> {
    pub algorithm: &'a dyn Algorithm,
    pub abandoned: &'a CancellationToken,
}

impl Algorithm for Interruptible<'_> {
    fn name(&self) -> &str {
        self.algorithm.name()
    }

    fn version(&self) -> u32 {
        self.algorithm.version()
    }

    fn options(&self) -> Vec<OptionSpec> {
        self.algorithm.options()
    }

    fn check(&self, parameters: &Parameters) -> Result<(), ParameterError> {
        self.algorithm.check(parameters)
    }

    /// The long searches end once their trial has failed.
    fn solve(&self, problem: &Problem) -> Plan {
        std::thread::scope(|scope| {
            let (_solving, solved) = mpsc::channel::<()>();
            scope.spawn(move || {
                while solved.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    if self.abandoned.is_cancelled() {
                        problem.fail("interrupted");
                    }
                }
            });
            self.algorithm.solve(problem)
        })
    }
}
