"""Clusters that are set up differently from the plain one of the other tests."""

import os
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from processes import DEPLOY, attempt, run, wait_until
from slurm_cluster import Slurm
from sweep_script import SweepScript

from farm import Reference, result_rows, write_sweep

WITHOUT_LOCKS = DEPLOY / "tests/without_locks"


def wrapped(script: SweepScript, first_line: str) -> str:
    """The variable that makes the job run this line of shell before the program, which is "$@"."""
    wrapper = script.slurm.folder / "wrapper"
    wrapper.write_text(f'#!/bin/sh\nset -- {script.unpacked}/broadfarm "$@"\n{first_line}\nexec "$@"\n')
    wrapper.chmod(0o755)
    return f"BROADFARM={wrapper}"


def test_it_is_requeued_when_only_its_tasks_hear_of_preemption(
    slurm: Slurm, script: SweepScript, reference: Reference
) -> None:
    job = script.submit(reference.sweep, "SBATCH_PARTITION=graceful")
    stored = script.hold(job)
    with slurm.preempted():
        assert (slurm.field(job, "JobState"), slurm.field(job, "Restarts")) == ("PENDING", "1")
        assert stored <= len(script.saved_rows())
    assert script.hold(job, runs=2) > stored


def test_snapshots_and_reading_need_no_file_locks(
    slurm: Slurm, script: SweepScript, binary: Path, reference: Reference
) -> None:
    assert "not implemented" in attempt(WITHOUT_LOCKS, "flock", slurm.folder / "probe", "true").stderr
    lockless = wrapped(script, f'exec {WITHOUT_LOCKS} "$@"')
    job = script.submit(write_sweep(slurm.folder / "s.toml", seeds=3), lockless, "BROADFARM_SNAPSHOT_S=1")
    assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
    assert "could not" not in script.log(job)
    count = ("sql", "--db", slurm.folder / script.results, "--format=csv", "SELECT count(*) AS n FROM trials")
    assert run(WITHOUT_LOCKS, binary, *count).split() == ["n", "30"]
    assert set(script.saved_rows()) <= set(reference.rows)


@pytest.mark.parametrize("kind", ["nfs4", "fuse.glusterfs"])
def test_it_refuses_scratch_space_on_a_network_file_system(kind: str, slurm: Slurm, script: SweepScript) -> None:
    # No file server is at hand, so the job gets a list of mounts that says so.
    (slurm.folder / "mounts").write_text(f"filer:/scratch {script.node_disk} {kind} rw 0 0\n")
    mounted = wrapped(script, "mount --bind mounts /proc/$$/mounts")
    job = script.submit(write_sweep(slurm.folder / "s.toml", seeds=1), mounted)
    assert slurm.wait_for_end(job) == ("FAILED", "2:0")
    assert f"is on a network file system ({kind})" in script.log(job)
    assert not (slurm.folder / script.results).exists()


def test_the_name_and_port_can_be_chosen_and_a_cut_off_node_is_named(slurm: Slurm, script: SweepScript) -> None:
    slurm.host.cover("/etc/hosts", "127.0.0.1 localhost\n127.0.0.2 localhost-ib\n", slurm.folder)
    cut_off = wrapped(script, '[ "$SLURMD_NODENAME" != node2 ] || exec unshare --net "$@"')
    sweep = write_sweep(slurm.folder / "s.toml", seeds=3)
    job = script.submit(sweep, cut_off, "BROADFARM_HOST=%h-ib", "BROADFARM_PORT=7555")
    assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
    assert len(script.saved_rows()) == 30
    assert 'address = "localhost-ib:7555"' in (slurm.folder / f"{script.results}.farm/worker.access").read_text()
    assert "these nodes never joined: node2. If they cannot reach localhost-ib:7555" in script.log(job)


def test_a_job_that_no_node_joins_gives_its_nodes_back(slurm: Slurm, script: SweepScript) -> None:
    cut_off = wrapped(script, '[ "$2" != worker ] || exec unshare --net "$@"')
    job = script.submit(write_sweep(slurm.folder / "s.toml", seeds=1), cut_off, "BROADFARM_JOIN_S=1")
    assert slurm.wait_for_end(job) == ("FAILED", "1:0")
    assert "have not joined after 1 s: node1 node2." in script.log(job)


@pytest.mark.parametrize("route", ["script", "array"])
def test_a_job_that_is_submitted_from_inside_another_gets_its_own_cores_and_memory(
    route: str, slurm: Slurm, script: SweepScript, binary: Path
) -> None:
    cores = min(4, len(os.sched_getaffinity(0)))
    if cores < 2:
        pytest.skip("needs two cores, to tell one job's allocation from the other's")
    whole_nodes = ("--exclusive", "--mem=500")
    if route == "script":
        # The outer job's scratch folder is on another node.
        variables = ("BROADFARM_SCRATCH=", f"SLURM_TMPDIR={slurm.folder}/outer/job")
        inner = script.command(write_sweep(slurm.folder / "s.toml", seeds=1), variables=variables, options=whole_nodes)
    else:
        slurm.run(binary, "access")
        inner = [binary, "slurm", "--access=worker.access", "--jobs=1", "--idle-exit=1", "--", "--parsable"]
        inner += whole_nodes
    outer = ("sbatch", "--parsable", "--cpus-per-task=1", "--mem-per-cpu=100")
    submit = f"srun {shlex.join(map(str, inner))} >inner"
    assert slurm.wait_for_end(slurm.run(*outer, f"--wrap={submit}").strip()) == ("COMPLETED", "0:0")
    ending = slurm.wait_for_end((slurm.folder / "inner").read_text().strip())
    (log,) = slurm.folder.glob("broadfarm-*.log")
    assert set(re.findall(r"worker started.* threads=(\d+)", log.read_text())) == {str(cores)}
    assert route == "array" or ending == ("COMPLETED", "0:0")


def test_results_that_cannot_be_saved_in_their_place_leave_the_node(
    slurm: Slurm, script: SweepScript, binary: Path, reference: Reference
) -> None:
    script, project = replace(script, results="project/results.db"), slurm.folder / "project"
    job = script.submit(reference.sweep)
    stored = script.hold(job)
    slurm.run("mount", "--bind", "--read-only", project, project)
    slurm.run("scancel", job)
    slurm.wait_for_end(job)
    (rescued,) = slurm.folder.glob(f"broadfarm-rescued-{job}-*/farm.db")
    assert str(rescued) in script.log(job)
    rows = result_rows(binary, rescued)
    assert stored <= len(rows) and set(rows) <= set(reference.rows)


def test_a_coordinator_job_follows_an_array_that_has_ended_with_another(
    slurm: Slurm, script: SweepScript, binary: Path, reference: Reference
) -> None:
    flags = ("--db", script.results, "--jobs=2", "--coordinator-args", "--parsable --comment='the coordinator'")
    job = slurm.run(binary, "slurm", reference.sweep, *flags, "--", "--cpus-per-task=1", "--comment=a worker").strip()

    def arrays() -> list[str]:
        return re.findall(r"the workers are job (\d+)", script.log(job))

    (first,) = wait_until("it submits its workers", arrays)
    wait_until("they are at work", script.client.busy_workers)
    comments = slurm.run("squeue", "--noheader", "--array", "--format=%k").splitlines()
    assert sorted(comments) == ["a worker", "a worker", "the coordinator"]
    slurm.run("scancel", first)
    assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
    assert len(arrays()) == 2 and script.saved_rows() == reference.rows
    wait_until("no worker is left", lambda: not slurm.run("squeue", "--noheader"))
