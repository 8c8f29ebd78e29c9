//! `broadfarm slurm` against a stand-in for sbatch. deploy/test runs it on a real Slurm.

mod support;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use support::{Lab, Output, Process};

const RECORDING_SBATCH: &str = r#"for word; do printf '%s\0' "$word"; done > arguments
/bin/cat > script
echo 'Submitted batch job 7'"#;

/// A folder with access files, and an sbatch that does `behaviour`.
fn lab_with_sbatch(behaviour: &str) -> Lab {
    let lab = Lab::new();
    lab.ok("access --advertise 127.0.0.1:1");
    lab.write("bin/sbatch", format!("#!/bin/sh\n{behaviour}\n"));
    std::fs::set_permissions(lab.path("bin/sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    lab
}

fn run(lab: &Lab, mut command: Command) -> Output {
    command.env("PATH", lab.path("bin"));
    Process::start(command).wait()
}

fn slurm(lab: &Lab, arguments: &str) -> Output {
    run(lab, lab.command(&format!("slurm {arguments}")))
}

#[test]
fn further_arguments_reach_sbatch_word_for_word() {
    let lab = lab_with_sbatch(RECORDING_SBATCH);
    let words = ["--comment", "two words; $(echo > ran) `x` 'a' \"b\"\n*", "", "--jobs", "--output=%A.log"];
    let mut command = lab.command("slurm --access worker.access --jobs 12 --");
    command.args(words);
    assert_eq!(run(&lab, command).expect(0, "").stdout, "Submitted batch job 7\n");
    assert_eq!(lab.read("arguments").split_terminator('\0').collect::<Vec<_>>(), words);
    assert!(!lab.path("ran").exists());

    let script = lab.read("script");
    for option in ["--array=1-12", "--signal=B:TERM@60", "--requeue"] {
        assert!(script.contains(&format!("\n#SBATCH {option}\n")), "{script}");
    }
    let token = broadfarm_proto::Access::read(&lab.path("worker.access")).unwrap().token;
    assert!(!script.contains(&token));
}

#[test]
fn a_dry_run_prints_the_same_script_and_submits_nothing() {
    let lab = lab_with_sbatch(RECORDING_SBATCH);
    let dry =
        slurm(&lab, "--access worker.access --jobs 2 --dry-run -- --time=5").expect(0, "sbatch '--time=5'");
    assert!(!lab.path("arguments").exists());
    slurm(&lab, "--access worker.access --jobs 2 -- --time=5").expect(0, "");
    assert_eq!(dry.stdout, lab.read("script"));
}

#[test]
fn the_script_starts_a_worker_whatever_the_paths_hold() {
    let lab = lab_with_sbatch(RECORDING_SBATCH);
    let name = b"-my 'farm' \"$(echo > ran)\" `echo > ran` 100%j \\ \xe9\r\n#PBS -N x\n#SBATCH --hold\n";
    let folder = lab.path("").join(OsStr::from_bytes(name));
    std::fs::create_dir(&folder).unwrap();
    std::fs::rename(lab.path("worker.access"), folder.join("worker.access")).unwrap();
    // Copied by another process, since a file that this one has open for writing cannot be run.
    assert!(Command::new("cp").arg(env!("CARGO_BIN_EXE_broadfarm")).arg(&folder).status().unwrap().success());
    let mut command =
        lab.command_of(&folder.join("broadfarm"), "slurm --jobs 1 --idle-exit 0.5 --address 127.0.0.1:2");
    command.arg(OsStr::from_bytes(&[b"--access=", &name[..], b"/worker.access"].concat()));
    run(&lab, command).expect(0, "");

    let script = String::from_utf8_lossy(&std::fs::read(lab.path("script")).unwrap()).into_owned();
    assert!(["\r\n", "\n#PBS", "\n#SBATCH --hold"].iter().all(|text| !script.contains(text)), "{script}");
    let mut job = lab.command_of(Path::new("/bin/sh"), "../script");
    job.current_dir(lab.path("bin")).env("SLURMD_NODENAME", "node3").env("SLURM_CPUS_PER_TASK", "1");
    job.env("SLURM_ARRAY_JOB_ID", "7").env("SLURM_ARRAY_TASK_ID", "1");
    run(&lab, job)
        .expect(0, "\"node3:7_1\" threads=1")
        .expect(0, "127.0.0.1:2")
        .expect(0, "leaving after 0.5 s");
    assert_eq!(lab.list("bin"), ["sbatch"]);
}

#[test]
fn what_would_fail_in_every_job_is_refused_before_submitting() {
    let lab = lab_with_sbatch(RECORDING_SBATCH);
    for (arguments, message) in [
        ("--access client.access --jobs 1", "workers need worker.access"),
        ("--access coordinator.secret --jobs 1", "not an access file"),
        ("--access missing.access --jobs 1", "missing.access: cannot read"),
        ("--access worker.access --jobs 1 --address no-port", "write it as host:port"),
        ("--access worker.access --jobs 0", "--jobs"),
    ] {
        slurm(&lab, arguments).expect(2, message);
    }
    assert!(!lab.path("arguments").exists());
}

#[test]
fn a_refusing_or_missing_sbatch_is_a_failure() {
    let lab = lab_with_sbatch("echo 'invalid partition' >&2; exit 3");
    slurm(&lab, "--access worker.access --jobs 1").expect(1, "invalid partition").expect(1, "exit status: 3");
    std::fs::remove_file(lab.path("bin/sbatch")).unwrap();
    slurm(&lab, "--access worker.access --jobs 1").expect(1, "no sbatch on the PATH");
}
