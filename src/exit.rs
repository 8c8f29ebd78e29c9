//! From an error to a message and an exit code.

use std::error::Error;
use std::io;
use std::process::ExitCode;

use broadfarm_coordinator::{CoordinatorError, CredentialsError};
use broadfarm_plan::InputError;
use broadfarm_proto::AccessError;
use broadfarm_report::ReportError;
use broadfarm_sim::ParameterError;
use broadfarm_store::StoreError;
use broadfarm_worker::WorkerError;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

pub use crate::logging::say;
pub use crate::signals::INTERRUPTED;

/// Bad usage or input that no library's error describes.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

/// The user stopped the command. The text says how to go on.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Interrupted(pub String);

pub fn is_bad_input(cause: &(dyn Error + 'static)) -> bool {
    cause.is::<BadInput>()
        || cause.is::<InputError>()
        || cause.is::<ParameterError>()
        || cause.is::<AccessError>()
        || matches!(cause.downcast_ref(), Some(WorkerError::Access(_)))
        || matches!(cause.downcast_ref(), Some(CredentialsError::Malformed(_)))
        || cause.downcast_ref().is_some_and(StoreError::is_bad_input)
        || cause.downcast_ref().is_some_and(ReportError::is_bad_input)
}

fn is_closed_pipe(cause: &(dyn Error + 'static)) -> bool {
    cause.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// A reader such as `head` may leave when it has seen enough. Any other closed pipe is a failure.
fn has_standard_output_lost_its_reader() -> bool {
    let mut output = [PollFd::from_borrowed_fd(rustix::stdio::stdout(), PollFlags::OUT)];
    poll(&mut output, Some(&Timespec::default())).is_ok()
        && output[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

/// Whether a signal ended the wait for another program's lock.
pub fn is_stopped_wait(error: &anyhow::Error) -> bool {
    crate::signals::has_come()
        && (matches!(error.downcast_ref(), Some(StoreError::Locked))
            || matches!(error.downcast_ref(), Some(CoordinatorError::Store(StoreError::Locked))))
}

/// The error and its causes, less those that its own text already gives.
pub fn message(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

pub fn code(ended: anyhow::Result<()>) -> ExitCode {
    match ended {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.chain().any(is_closed_pipe) && has_standard_output_lost_its_reader() => {
            ExitCode::SUCCESS
        }
        Err(error) if error.is::<Interrupted>() || is_stopped_wait(&error) => {
            say(error);
            INTERRUPTED.into()
        }
        Err(error) => {
            crate::logging::last_words(&message(&error));
            if error.chain().any(is_bad_input) { 2.into() } else { ExitCode::FAILURE }
        }
    }
}
