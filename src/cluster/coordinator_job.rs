//! The batch script of a coordinator that submits its own array of workers.

use std::ffi::OsString;
use std::path::{Path, PathBuf, absolute};

use broadfarm_worker::own_command;

use super::job::Job;
use super::shell::{Script, flag};
use super::system::System;
use super::workers::Workers;
use crate::flags::Resubmission;

pub struct CoordinatorJob<'a> {
    pub database: &'a Path,
    pub sweeps: &'a [PathBuf],
    pub resubmission: Resubmission,
    /// The job makes their access file.
    pub workers: &'a Workers,
    pub jobs: u32,
    pub array_arguments: &'a [OsString],
}

impl CoordinatorJob<'_> {
    /// `arguments` are those that this job is submitted with.
    pub fn script(&self, system: &System, arguments: &[OsString]) -> anyhow::Result<Vec<u8>> {
        let mut script = Script::default();
        script
            .code(system.coordinator_opening(arguments))
            .export(&Job::SETTINGS)
            .export(&[Workers::PYTHON_VARIABLE]);
        // TMPDIR may be that of the job, on another node, from which this one was submitted.
        script.code("[ -d \"$TMPDIR\" ] || unset TMPDIR\ntrap '' USR1 USR2\nexec").words(own_command());
        script.code(format!(" batch-job {} --jobs={} ", system.name, self.jobs));
        script.word(flag("db", absolute(self.database)?)).words(self.workers.load_flags()?);
        script.words(self.sweeps.iter().map(absolute).collect::<Result<Vec<_>, _>>()?);
        script.words(self.resubmission.replace.then_some("--replace"));
        script.words(self.resubmission.retry_failed.then_some("--retry-failed"));
        let array = [&self.workers.flags()?, &["--".into()][..], self.array_arguments].concat();
        script.words(array.iter().map(|word| flag("array-arg", word))).code("\n");
        Ok(script.into_bytes())
    }
}
