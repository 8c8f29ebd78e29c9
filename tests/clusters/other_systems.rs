//! The scripts for Grid Engine, PBS, LSF and HTCondor, run with the variables that their manuals promise.

use std::path::Path;

use rustix::process::Signal;

use crate::support::{Lab, Process, wait_until};
use crate::{RECORDING, add_program, lab_with, run, whole_path};

/// An algorithm that always gives the same position.
const HOVER: &str = r#"echo '{"algorithms": [{"name": "hover", "version": 1}]}'
exec sed -u 's/.*"trial": *\([0-9]*\).*/{"trial": \1, "plan": {"position": [0, 0, 120]}}/'"#;

/// Starts the recorded script as the system would: PBS in another folder.
fn start_job(lab: &Lab, variables: &[(&str, &str)]) -> Process {
    let mut job = lab.command_of(Path::new("/bin/sh"), "");
    job.arg(lab.path("script")).envs(variables.iter().copied()).env("PATH", whole_path(lab));
    job.env("SGE_O_PATH", lab.path("bin"))
        .env("PBS_O_PATH", lab.path("bin"))
        .env("PBS_O_WORKDIR", lab.path(""));
    if variables.iter().any(|(name, _)| *name == "PBS_JOBID") {
        job.current_dir("/");
    }
    Process::start(job)
}

#[test]
fn a_job_keeps_to_its_cores_and_leaves_in_good_order_when_warned() {
    let grid_engine = [("JOB_ID", "7"), ("SGE_TASK_ID", "2"), ("NSLOTS", "1")];
    let pbs = [("PBS_JOBID", "7[2].server.example.org"), ("PBS_ARRAY_INDEX", "2"), ("NCPUS", "1")];
    let lsf = [("LSB_JOBID", "7"), ("LSB_JOBINDEX", "2"), ("LSB_DJOB_NUMPROC", "1")];
    for (system, submitter, range, variables, name, warning) in [
        ("sge", "qsub", "#$ -t 1-3", grid_engine, "7_2", Signal::USR1),
        ("pbs", "qsub", "#PBS -J 1-3", pbs, "7[2]", Signal::TERM),
        ("lsf", "bsub", "#BSUB -J \"broadfarm-worker[1-3]\"", lsf, "7_2", Signal::USR2),
    ] {
        let lab = lab_with(submitter, RECORDING);
        let mut coordinator = lab.spawn("coordinator --listen 127.0.0.1:0 --advertise 127.0.0.1:1");
        coordinator.wait_for_log("coordinator ready");
        let log = coordinator.stderr();
        let address = log.split("address=").nth(1).unwrap().split_whitespace().next().unwrap();
        let submit = format!("{system} --access worker.access --address {address} --jobs 3 -- -q long");
        run(&lab, lab.command(&submit)).expect(0, "loopback");
        assert_eq!(lab.read("arguments"), "-q\0long\0");
        assert!(lab.read("script").lines().any(|line| line == range), "{system}");

        // Grid Engine lists no suspended job.
        add_program(&lab, "qstat", "");
        let mut job = start_job(&lab, &variables);
        coordinator.wait_for_log(&format!(":{name}\" threads=1"));
        job.signal_group(warning);
        job.wait().expect(0, "");
        coordinator.wait_for_log("a worker left");
        assert!(
            system == "sge" || lab.read(&format!("broadfarm-worker-{name}.log")).contains("worker started")
        );
    }
}

#[test]
fn a_job_keeps_the_python_that_was_chosen_for_loaded_files() {
    let lab = lab_with("qsub", RECORDING);
    let mut command = lab.command("sge --access worker.access --jobs 1");
    command.env("BROADFARM_PYTHON", "/my env/bin/python");
    run(&lab, command).expect(0, "");
    assert!(lab.read("script").contains("\nexport BROADFARM_PYTHON='/my env/bin/python'\n"));
}

#[test]
fn pbs_gets_no_array_of_one() {
    let script = lab_with("qsub", RECORDING).ok("pbs --access worker.access --jobs 1 --dry-run");
    assert!(script.contains("#PBS -N") && !script.contains("#PBS -J"), "{script}");
}

#[test]
fn a_coordinator_job_submits_its_array_saves_the_results_and_cancels_the_array() {
    for (system, submitter, answer, canceller, array, job) in [
        ("pbs", "qsub", "8[].server2", "qdel", "8[]", ("PBS_JOBID", "7.server2")),
        ("lsf", "bsub", "Job <8> is submitted to queue <q1>.", "bkill", "8", ("LSB_JOBID", "7")),
    ] {
        let lab = lab_with(submitter, RECORDING);
        lab.write("my sweep.toml", "name = 's'\nseeds = 3\nalgorithms = ['hover']");
        add_program(&lab, "my hover", HOVER);
        let mut submit = lab.command(&format!(
            "{system} 'my sweep.toml' --db 'r #1.db' --jobs 2 --load 'bin/my hover' -- -q \"it's\""
        ));
        submit.env("BROADFARM_HOST", "127.0.0.1").env("BROADFARM_SCRATCH", lab.path(""));
        run(&lab, submit).expect(0, "status --access 'r #1.db.farm/client.access'");

        let starts_one =
            format!("echo \"$@\" > arguments; cat > array; sh array > log 2>&1 &\necho '{answer}'");
        add_program(&lab, submitter, &starts_one);
        add_program(&lab, canceller, "echo \"$@\" > cancelled");
        // The worker is in the job's process group, which is ended here since nothing else cancels it.
        let mut job = start_job(&lab, &[job]);
        let ended = job.wait();
        let _ = rustix::process::kill_process_group(job.pid(), Signal::KILL);
        ended.expect(0, "");
        assert!(lab.read("broadfarm-7.log").contains("saved the results"));
        assert_eq!(
            [lab.read("arguments"), lab.read("cancelled")],
            ["-q it's\n".to_owned(), format!("{array}\n")]
        );
        assert_eq!(lab.count("r #1.db", "trials"), 3);
    }
}

#[test]
fn htcondor_takes_the_files_along_and_is_given_no_path_that_it_would_interpret() {
    let lab = lab_with("condor_submit", RECORDING);
    for file in ["it's.py", "other/it's.py", "a,b.py", "$(x).py", "a\nqueue.py"] {
        lab.write(file, "");
    }
    let submit =
        |flags: &str| run(&lab, lab.command(&format!("htcondor --access worker.access --jobs 2 {flags}")));
    submit(r#"--load "it's.py" --load "other/it's.py""#).expect(2, "two files are named it's.py");
    for file in ["a,b.py", "$(x).py", "a\nqueue.py"] {
        submit(&format!("--load '{file}'")).expect(2, "HTCondor cannot be given");
    }
    assert!(!lab.path("script").exists());

    submit(r#"--load "it's.py" -- request_cpus=8"#).expect(0, "");
    assert_eq!(lab.read("arguments"), "-append\0request_cpus=8\0");
    let script = lab.read("script");
    let arguments =
        r#"arguments = "'worker' '--access=./worker.access' '--load=./it''s.py' '--idle-exit=120'""#;
    assert!(
        script.contains(arguments) && script.contains("/it's.py\n") && script.ends_with("queue 2\n"),
        "{script}"
    );
}

#[test]
fn pbs_and_lsf_jobs_log_as_they_run_and_save_when_they_are_ended() {
    for (system, submitter, job, signals) in [
        ("pbs", "qsub", ("PBS_JOBID", "7.server"), &[Signal::TERM][..]),
        ("lsf", "bsub", ("LSB_JOBID", "7"), &[Signal::USR2, Signal::INT, Signal::TERM]),
    ] {
        let lab = lab_with(submitter, RECORDING);
        lab.write("s.toml", "name = 's'\nseeds = 3\nalgorithms = ['star']");
        assert!(!lab.ok(&format!("{system} s.toml --jobs 0 --dry-run -- -o mine.log")).contains("exec >>"));
        // The link leads to a file that the job has yet to make.
        std::os::unix::fs::symlink("real/r.db", lab.path("link.db")).unwrap();
        let mut submit = lab.command(&format!("{system} s.toml --db link.db --jobs 0"));
        submit.env("BROADFARM_HOST", "127.0.0.1").env("BROADFARM_SCRATCH", lab.path(""));
        run(&lab, submit).expect(0, "");

        let mut job = start_job(&lab, &[job]);
        let log = || std::fs::read_to_string(lab.path("broadfarm-7.log")).unwrap_or_default();
        wait_until("it is ready", || log().contains(&format!("ready for: broadfarm {system} --access")));
        lab.ok("pause --access real/r.db.farm/client.access");
        signals.iter().for_each(|&signal| job.signal_group(signal));
        job.wait().expect(1, "");
        assert_eq!(lab.count("link.db", "sweeps WHERE state = 'paused'"), 1, "{}", log());
        assert!(lab.path("link.db").is_symlink() && !lab.path("real/r.db.farm/job-7").exists());
    }
}

#[test]
fn lsf_keeps_a_job_to_one_host_beside_the_user_s_requirements() {
    let lab = lab_with("bsub", RECORDING);
    lab.write("s.toml", "name = 's'\nseeds = 1\nalgorithms = ['star']");
    for source in ["--access worker.access", "s.toml"] {
        for (requirement, added) in
            [("rusage[mem=900]", "-R\0span[hosts=1]\0"), ("span[ptile=8]", ""), ("{mem>8}||{mem>4}", "")]
        {
            run(&lab, lab.command(&format!("lsf {source} --jobs 2 -- -R '{requirement}'"))).expect(0, "");
            assert_eq!(lab.read("arguments"), format!("{added}-R\0{requirement}\0"));
        }
    }
}

#[test]
fn htcondor_gets_the_user_s_commands_after_the_description_and_the_chosen_python() {
    let lab = lab_with("condor_submit", RECORDING);
    let words = "error=mine.log -a 'a = 1' -append b=2 -terse c=3 -batch-name d=4";
    let mut submit = lab.command(&format!("htcondor --access worker.access --jobs 1 -- {words}"));
    submit.env("BROADFARM_PYTHON", "/my env/bin/python");
    run(&lab, submit).expect(0, "");
    assert_eq!(
        lab.read("arguments").replace('\0', "|"),
        "-append|error=mine.log|-a|a = 1|-append|b=2|-terse|-append|c=3|-batch-name|d=4|"
    );
    assert!(lab.read("script").contains("\ngetenv = BROADFARM_PYTHON\n"));
}
