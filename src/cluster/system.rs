//! How each batch system that runs shell scripts spells the same things.
//!
//! No user's text goes into a directive, where `%`, `$` and quotes mean something else.

use std::ffi::OsString;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JobState {
    /// Running, or not known to be in another state.
    Active,
    Pending,
    Suspended,
    /// Grid Engine keeps a job that could not start, and never tries it again.
    Error,
}

#[derive(Clone, Copy)]
pub enum Requeue {
    Scontrol,
    ExitCode(i32),
}

pub struct System {
    /// Its subcommand.
    pub name: &'static str,
    /// The program that takes a script on standard input.
    pub submitter: &'static str,
    /// What a directive starts with.
    prefix: &'static str,
    /// The directives of an array of so many workers.
    array: fn(u32) -> Vec<String>,
    /// The directives of a coordinator's job.
    coordinator: &'static [&'static str],
    /// Gives a job the folder and the `PATH` of its submission, where the system does not.
    setup: &'static str,
    /// Whether its only signal is a SIGTERM to the job's script.
    pub only_terminates: bool,
    /// What the submitter is given for the user's arguments.
    pub arguments: fn(&[OsString]) -> Vec<OsString>,
    /// Shell code for the numbers in a worker's and a coordinator's log name, if the system shows its own
    /// log only when the job ends.
    log_numbers: Option<[&'static str; 2]>,
    /// Shell code.
    pub worker_name: &'static str,
    /// Shell code that succeeds if this task of an array is being suspended, where SIGUSR1 may mean that.
    pub suspension_test: Option<&'static str>,
    /// It holds the job's number, up to any dot.
    pub job_variable: &'static str,
    /// Prints a line for every unfinished job.
    pub list_jobs: &'static [&'static str],
    /// The state of the job with this number, if these words of such a line are about it.
    pub state_in: fn(&[&str], &str) -> Option<JobState>,
    pub cancel_job: &'static str,
    pub requeue: Option<Requeue>,
}

impl System {
    pub const SLURM: Self = Self {
        name: "slurm",
        submitter: "sbatch",
        prefix: "#SBATCH",
        array: |jobs| {
            with(
                format!("--array=1-{jobs}"),
                &[
                    "--job-name=broadfarm-worker",
                    "--nodes=1",
                    "--ntasks=1",
                    // Slurm's own SIGTERM comes at the time limit, and some sites kill at once after it.
                    "--signal=B:TERM@60",
                    "--requeue",
                    "--output=broadfarm-worker-%A_%a.log",
                    "--open-mode=append",
                ],
            )
        },
        coordinator: &[
            "--job-name=broadfarm",
            "--nodes=1",
            "--ntasks=1",
            "--signal=B:USR1@180",
            "--requeue",
            "--output=broadfarm-%j.log",
            "--open-mode=append",
        ],
        setup: "",
        only_terminates: true,
        worker_name: "$SLURMD_NODENAME:${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID",
        arguments: <[_]>::to_vec,
        log_numbers: None,
        suspension_test: None,
        job_variable: "SLURM_JOB_ID",
        // The state, the job's own number and its array's.
        list_jobs: &["squeue", "--noheader", "--all", "--format=%t %A %F"],
        state_in: |words, id| {
            words.contains(&id).then(|| if words[0] == "PD" { JobState::Pending } else { JobState::Active })
        },
        cancel_job: "scancel",
        requeue: Some(Requeue::Scontrol),
    };

    pub const GRID_ENGINE: Self = Self {
        name: "sge",
        submitter: "qsub",
        prefix: "#$",
        array: |jobs| {
            with(
                format!("-t 1-{jobs}"),
                &[
                    "-N broadfarm-worker",
                    "-S /bin/sh -cwd -notify -r y",
                    "-j y -o broadfarm-worker-$JOB_ID_$TASK_ID.log",
                ],
            )
        },
        coordinator: &["-N broadfarm", "-S /bin/sh -cwd -notify -r y", "-j y -o broadfarm-$JOB_ID.log"],
        setup: "PATH=$SGE_O_PATH:$PATH\n",
        only_terminates: false,
        worker_name: "$(uname -n):${JOB_ID}_$SGE_TASK_ID",
        arguments: <[_]>::to_vec,
        log_numbers: None,
        suspension_test: Some(r#"qstat -u "*" -s s | grep -q "^ *$JOB_ID .* $SGE_TASK_ID *$""#),
        job_variable: "JOB_ID",
        list_jobs: &["qstat", "-u", "*", "-s", "prs"],
        state_in: |words, id| match words.get(4) {
            Some(state) if words[0] == id && state.contains('E') => Some(JobState::Error),
            Some(state) if words[0] == id && state.contains(['s', 'S', 'T']) => Some(JobState::Suspended),
            _ => active_if_listed(words, id),
        },
        cancel_job: "qdel",
        requeue: Some(Requeue::ExitCode(99)),
    };

    pub const PBS: Self = Self {
        name: "pbs",
        submitter: "qsub",
        prefix: "#PBS",
        array: |jobs| {
            // It refuses an array of one.
            let range = (jobs > 1).then(|| format!("-J 1-{jobs}"));
            range
                .into_iter()
                .chain(["-N broadfarm-worker", "-S /bin/sh", "-r y", "-j oe"].map(String::from))
                .collect()
        },
        coordinator: &["-N broadfarm", "-S /bin/sh", "-r y", "-j oe"],
        setup: "PATH=$PBS_O_PATH:$PATH\ncd \"$PBS_O_WORKDIR\" || exit\n",
        only_terminates: false,
        worker_name: "$(uname -n):${PBS_JOBID%%.*}",
        arguments: <[_]>::to_vec,
        // Its `-k oed` would do, but Torque and older releases lack that.
        log_numbers: Some(["${PBS_JOBID%%.*}"; 2]),
        suspension_test: None,
        job_variable: "PBS_JOBID",
        list_jobs: &["qstat"],
        state_in: active_if_listed,
        cancel_job: "qdel",
        requeue: None,
    };

    pub const LSF: Self = Self {
        name: "lsf",
        submitter: "bsub",
        prefix: "#BSUB",
        array: |jobs| {
            with(
                format!(r#"-J "broadfarm-worker[1-{jobs}]""#),
                &[r#"-R "span[hosts=1]""#, "-r", "-o broadfarm-worker-%J_%I.log"],
            )
        },
        coordinator: &["-J broadfarm", r#"-R "span[hosts=1]""#, "-r", "-o broadfarm-%J.log"],
        setup: "",
        only_terminates: false,
        worker_name: "$(uname -n):${LSB_JOBID}_$LSB_JOBINDEX",
        arguments: keep_to_one_host,
        log_numbers: Some(["${LSB_JOBID}_$LSB_JOBINDEX", "$LSB_JOBID"]),
        suspension_test: None,
        job_variable: "LSB_JOBID",
        list_jobs: &["bjobs", "-u", "all"],
        state_in: active_if_listed,
        cancel_job: "bkill",
        requeue: None,
    };

    pub fn named(name: &str) -> Result<&'static Self, &'static str> {
        let all = [&Self::SLURM, &Self::GRID_ENGINE, &Self::PBS, &Self::LSF];
        all.into_iter().find(|system| system.name == name).ok_or("there is no such batch system")
    }

    pub(super) fn array_opening(&self, jobs: u32, arguments: &[OsString]) -> String {
        let log = self.log_numbers.map(|[number, _]| format!("worker-{number}"));
        self.opening(&(self.array)(jobs), log.as_deref(), arguments)
    }

    pub(super) fn coordinator_opening(&self, arguments: &[OsString]) -> String {
        self.opening(self.coordinator, self.log_numbers.map(|[_, number]| number), arguments)
    }

    fn opening(&self, directives: &[impl AsRef<str>], log: Option<&str>, arguments: &[OsString]) -> String {
        let lines: String =
            directives.iter().map(|line| [self.prefix, " ", line.as_ref(), "\n"].concat()).collect();
        let names_a_log =
            |word: &OsString| matches!(word.as_encoded_bytes(), [b'-', b'o', ..] | b"-e" | b"-eo");
        // After `command`, a folder that cannot be written does not end the job.
        let redirection = (log.filter(|_| !arguments.iter().any(names_a_log)))
            .map(|log| format!("command exec >>\"broadfarm-{log}.log\" 2>&1\n"));
        format!("#!/bin/sh\n{lines}{}{}", self.setup, redirection.unwrap_or_default())
    }
}

/// For a line that starts with the job's number, as in `7`, `7.server` or `7[].server`.
fn active_if_listed(words: &[&str], id: &str) -> Option<JobState> {
    (words.first()?.split(['.', '[']).next()? == id).then_some(JobState::Active)
}

/// A `-R` on bsub's command line replaces the script's, but several there are merged. A user's own span
/// stands, and a compound requirement, in braces, allows no second `-R`.
fn keep_to_one_host(given: &[OsString]) -> Vec<OsString> {
    let any = |test: fn(&str) -> bool| given.iter().any(|word| test(&word.to_string_lossy()));
    if any(|word| word.starts_with("-R")) && !any(|word| word.contains("span[") || word.contains('{')) {
        return [&["-R".into(), "span[hosts=1]".into()], given].concat();
    }
    given.to_vec()
}

fn with(range: String, others: &[&str]) -> Vec<String> {
    std::iter::once(range).chain(others.iter().map(ToString::to_string)).collect()
}
