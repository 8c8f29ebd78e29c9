"""sweep.sbatch on a real Slurm."""

import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from processes import run, wait_until
from slurm_cluster import Slurm

from farm import Client, Reference, Rows, result_rows, write_sweep

# With what a shell or a URL could trip over.
RESULTS = "my results #1.db"


@dataclass(frozen=True)
class SweepScript:
    slurm: Slurm
    unpacked: Path

    @property
    def node_disk(self) -> Path:
        return self.slurm.folder / "node-disk"

    @property
    def client(self) -> Client:
        return Client([*self.slurm.login, self.unpacked / "broadfarm"], [f"--access={RESULTS}.farm/client.access"])

    def submit(self, sweep: Path, *variables: str) -> str:
        self.node_disk.mkdir(exist_ok=True)
        variables = (f"BROADFARM={self.unpacked}/broadfarm", f"BROADFARM_SCRATCH={self.node_disk}", *variables)
        sbatch = ("sbatch", "--parsable", "--nodes=2", "--cpus-per-task=1", "--time=60")
        script = self.unpacked / "deploy/slurm/sweep.sbatch"
        return self.slurm.run("env", *variables, *sbatch, script, RESULTS, sweep).strip()

    def log(self, job: str) -> str:
        file = self.slurm.folder / f"broadfarm-{job}.log"
        return file.read_text() if file.exists() else ""

    def hold(self, job: str, runs: int = 1) -> int:
        """Keeps this run of the job in mid-sweep, once both nodes have results. Returns how many are stored."""
        wait_until("both workers start", lambda: self.log(job).count("worker started") == 2 * runs)
        wait_until("both nodes are at work", lambda: len(self.client.busy_workers()) == 2)
        self.slurm.signal_computing(job, "STOP")
        assert [worker["threads"] for worker in self.client.workers().values()] == [1, 1]
        return self.client.expect_mid_sweep()

    def saved_rows(self) -> Rows:
        return result_rows(self.unpacked / "broadfarm", self.slurm.folder / RESULTS)


@pytest.fixture
def script(slurm: Slurm, unpacked: Path) -> SweepScript:
    return SweepScript(slurm, unpacked)


def test_it_requeues_itself_at_the_time_limit_and_outlasts_preemption(
    slurm: Slurm, script: SweepScript, reference: Reference
) -> None:
    job = script.submit(reference.sweep)
    stored = script.hold(job)
    assert len(list(script.node_disk.glob("*/farm.db-wal"))) == 1
    assert not list(slurm.folder.glob("*.db-wal"))
    slurm.run("scontrol", "update", f"JobId={job}", "TimeLimit=3")
    wait_until("it is requeued", lambda: slurm.field(job, "Restarts") == "1")
    slurm.run("scontrol", "update", f"JobId={job}", "TimeLimit=60")
    assert "the time limit is near; requeueing" in script.log(job)
    assert stored <= len(script.saved_rows()) < len(reference.rows)

    stored = script.hold(job, runs=2)
    status = script.client.status()
    assert status["trials_stored"] < status["sweeps"][0]["done"], "it started over"
    with slurm.preempted():
        assert slurm.field(job, "Restarts") == "2"
        assert stored <= len(script.saved_rows()) < len(reference.rows)
        assert script.log(job).count("a worker left") == 4 and "could not hand in" not in script.log(job)

    assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
    assert script.saved_rows() == reference.rows
    assert not list(script.node_disk.iterdir())


def test_a_crash_keeps_the_last_snapshot_and_scancel_keeps_all(
    slurm: Slurm, script: SweepScript, reference: Reference
) -> None:
    crashed = script.submit(reference.sweep, "BROADFARM_SNAPSHOT_S=1")
    stored = script.hold(crashed)
    wait_until("a snapshot has them", lambda: len(script.saved_rows()) >= stored)
    rival = script.submit(reference.sweep)
    assert slurm.wait_for_end(rival) == ("FAILED", "1:0")
    assert f"job {crashed} is already working on" in script.log(rival)
    slurm.signal_all(crashed, "KILL")
    assert slurm.wait_for_end(crashed)[1] == "0:9"
    assert stored <= len(script.saved_rows())

    cancelled = script.submit(reference.sweep)
    stored = script.hold(cancelled)
    slurm.run("scancel", cancelled)
    assert slurm.wait_for_end(cancelled)[0] == "CANCELLED"
    saved = script.saved_rows()
    assert stored <= len(saved) < len(reference.rows)
    assert set(saved) <= set(reference.rows)


def test_it_extends_a_local_run_and_leaves_it_alone_on_bad_input(
    slurm: Slurm, script: SweepScript, binary: Path, reference: Reference
) -> None:
    sweep, results = slurm.folder / "s.toml", slurm.folder / RESULTS
    run(binary, "run", write_sweep(sweep, seeds=2), "--db", results)
    before = results.read_bytes()
    sweep.write_text("sedes = 3")
    refused = script.submit(sweep)
    assert slurm.wait_for_end(refused) == ("FAILED", "2:0")
    assert "sedes" in script.log(refused)
    assert results.read_bytes() == before

    job = script.submit(write_sweep(sweep, seeds=3))
    assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
    saved = script.saved_rows()
    assert len(saved) == 30 and set(saved) <= set(reference.rows)
    assert not list(script.node_disk.iterdir())


def test_it_refuses_scratch_space_on_a_network_file_system(slurm: Slurm, script: SweepScript) -> None:
    # No NFS server is at hand, so a stand-in for stat says so.
    stat = slurm.folder / "stat"
    stat.write_text("#!/bin/sh\necho nfs\n")
    stat.chmod(0o755)
    job = script.submit(write_sweep(slurm.folder / "s.toml", seeds=1), f"PATH={slurm.folder}:{os.environ['PATH']}")
    assert slurm.wait_for_end(job) == ("FAILED", "2:0")
    assert "is on a network file system" in script.log(job)
    assert not (slurm.folder / RESULTS).exists()
