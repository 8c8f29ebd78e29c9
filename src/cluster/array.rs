//! The batch script of an array of workers.

use std::ffi::OsString;

use broadfarm_worker::own_command;

use super::shell::{Script, flag};
use super::system::System;
use super::workers::Workers;

/// The worker and its computing processes are started deaf to the warnings that Grid Engine and LSF send to
/// all of a job, which would kill them. The script turns those into the signal that makes a worker hand in.
fn relay_signals(system: &System) -> String {
    let unless_suspended = system.suspension_test.map(|test| format!("{test} || ")).unwrap_or_default();
    format!(
        r#" &
worker=$!
trap '{unless_suspended}kill "$worker"' USR1
trap 'kill "$worker"' USR2 INT TERM
while wait "$worker"; status=$?; kill -0 "$worker" 2>/dev/null; do :; done
exit "$status"
"#
    )
}

/// It names the access file and never quotes it: batch systems keep scripts where others may read them.
pub fn script(
    system: &System,
    workers: &Workers,
    jobs: u32,
    arguments: &[OsString],
) -> anyhow::Result<Vec<u8>> {
    let (before, after) = if system.only_terminates {
        ("exec", "\n".into())
    } else {
        ("trap '' USR1 USR2\n", relay_signals(system))
    };
    let mut script = Script::default();
    script.code(system.array_opening(jobs, arguments)).export(&[Workers::PYTHON_VARIABLE]);
    script.code(before).words(own_command()).code(" worker");
    for flag in std::iter::once(flag("access", std::path::absolute(&workers.access)?)).chain(workers.flags()?)
    {
        script.code(" \\\n    ").word(flag);
    }
    script.code(format!(" \\\n    --name=\"{}\"", system.worker_name)).code(after);
    Ok(script.into_bytes())
}
