"""`broadfarm slurm` on a real Slurm."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest
from processes import background, wait_until
from slurm_cluster import Slurm

from farm import Client, Reference, result_rows


@pytest.fixture
def client(slurm: Slurm, binary: Path) -> Iterator[Client]:
    with background(*slurm.login, binary, "coordinator", cwd=slurm.folder, log=slurm.folder / "coordinator.log"):
        client = Client([*slurm.login, binary], ["--access=client.access"])
        client.wait_for_answer()
        yield client


def submit_array(slurm: Slurm, binary: Path, jobs: int, *sbatch_arguments: str) -> list[str]:
    flags = ("--access=worker.access", f"--jobs={jobs}", "--idle-exit=3")
    array = slurm.run(binary, "slurm", *flags, "--", "--parsable", *sbatch_arguments).strip()
    return [f"{array}_{task}" for task in range(1, jobs + 1)]


def log_of(slurm: Slurm, job: str) -> str:
    return (slurm.folder / f"broadfarm-worker-{job}.log").read_text()


def test_workers_hand_in_at_scancel_and_before_the_time_limit(
    slurm: Slurm, client: Client, binary: Path, reference: Reference
) -> None:
    client.run("submit", reference.sweep)
    jobs = cancelled, timed_out, survivor = submit_array(slurm, binary, 3, "--cpus-per-task=1", "--time=60")
    held: set[str] = set()

    def hold_busy_workers() -> bool:
        for job in {name.split(":")[1] for name in client.busy_workers()} - held:
            slurm.signal_computing(job, "STOP")
            held.add(job)
        return held == set(jobs)

    wait_until("every job is at work", hold_busy_workers)
    slurm.run("scancel", cancelled)
    assert slurm.wait_for_end(cancelled) == ("CANCELLED", "0:0")
    # Had Slurm's own signal ended it, and not the warning, it would be TIMEOUT.
    slurm.run("scontrol", "update", f"JobId={timed_out}", "TimeLimit=1")
    assert slurm.wait_for_end(timed_out) == ("COMPLETED", "0:0")
    assert "without work" not in log_of(slurm, timed_out)
    client.expect_mid_sweep()
    assert [name.split(":")[1] for name in client.workers()] == [survivor]

    slurm.signal_computing(survivor, "CONT")
    assert result_rows(binary, client.finish(reference.sweep, slurm.folder / "copy.db")) == reference.rows
    assert client.status()["leases_lost"] == 0


def test_a_preempted_worker_hands_in_and_comes_back(
    slurm: Slurm, client: Client, binary: Path, reference: Reference
) -> None:
    client.run("submit", reference.sweep)
    (job,) = submit_array(slurm, binary, 1, "--cpus-per-task=2")
    wait_until("it is at work", client.busy_workers)
    slurm.signal_computing(job, "STOP")
    with slurm.preempted():
        assert slurm.field(job, "Restarts") == "1"
        assert not client.workers()
        client.expect_mid_sweep()
    assert result_rows(binary, client.finish(reference.sweep, slurm.folder / "copy.db")) == reference.rows
    assert client.status()["leases_lost"] == 0


def test_workers_fit_their_allocation_and_leave_when_idle(slurm: Slurm, client: Client, binary: Path) -> None:
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores, to tell an allocation from the machine")
    # This Slurm confines nothing, so only the worker itself can keep to one core.
    jobs = {cpus: submit_array(slurm, binary, 1, f"--cpus-per-task={cpus}")[0] for cpus in (1, 2)}
    for cpus, job in jobs.items():
        assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
        assert f':{job}" threads={cpus}\n' in (slurm.folder / "coordinator.log").read_text()
        assert "leaving after 3 s without work" in log_of(slurm, job)


def test_sbatch_gets_further_arguments_word_for_word(slurm: Slurm, client: Client, binary: Path) -> None:
    comment = "two words; $(touch ran) 'a' \"b\" *"
    (job,) = submit_array(slurm, binary, 1, "--hold", "--comment", comment)
    assert slurm.run("squeue", "--noheader", f"--jobs={job}", "--format=%k") == f"{comment}\n"
    assert not (slurm.folder / "ran").exists()
