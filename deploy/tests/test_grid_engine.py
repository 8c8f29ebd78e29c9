"""`broadfarm sge` on a real Grid Engine."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest
from grid_engine import HOST, GridEngine, grid_engine
from processes import background, show, wait_until

from farm import Client, Reference, result_rows, write_sweep


@pytest.fixture
def cluster(scratch: Path, folder: Path) -> Iterator[GridEngine]:
    with grid_engine(Path(tempfile.mkdtemp(dir=scratch)), folder) as cluster:
        yield cluster
    for log in sorted(folder.glob("broadfarm-*.log")):
        show(log)


def signal_computing(cluster: GridEngine, signal: str) -> None:
    """STOP stands for a very long trial, during which the sweep cannot end."""
    computing = [each for each in cluster.host.processes() if "BROADFARM_COMPUTING_PROCESS=1" in each.environment]
    cluster.host.signal(signal, computing)


def test_workers_fit_their_slots_and_hand_in_at_qdel(cluster: GridEngine, binary: Path, reference: Reference) -> None:
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores, to tell an allocation from the machine")
    folder = cluster.folder
    with background(*cluster.login, binary, "coordinator", cwd=folder, log=folder / "coordinator.log"):
        client = Client([*cluster.login, binary], ["--access=client.access"])
        client.wait_for_answer()
        cluster.run(binary, "sge", "--access=worker.access", "--jobs=2")
        cluster.run(binary, "sge", "--access=worker.access", "--jobs=1", "--", "-pe", "smp", "2")
        wait_until("all have joined", lambda: len(client.workers()) == 3)
        threads = {name: worker["threads"] for name, worker in client.workers().items()}
        assert threads == {f"{HOST}:1_1": 1, f"{HOST}:1_2": 1, f"{HOST}:2_1": 2}

        client.run("submit", reference.sweep)
        wait_until("one is at work", client.busy_workers)
        cluster.run("qdel", "1,2")
        cluster.wait_until_empty()
        # Killed workers would be listed until their leases ran out.
        status = client.status()
        assert (status["workers"], status["leases_lost"], status["failures"]) == ([], 0, [])
        client.run("pull", "--db=copy.db")
    assert (folder / "coordinator.log").read_text().count("a worker left") == 3
    assert "worker started" in (folder / "broadfarm-worker-1_2.log").read_text()
    rows = result_rows(binary, folder / "copy.db")
    assert rows and set(rows) <= set(reference.rows)


def test_a_coordinator_job_requeues_itself_saves_at_qdel_and_finishes(
    cluster: GridEngine, binary: Path, reference: Reference
) -> None:
    results = cluster.folder / "my results #1.db"
    client = Client([*cluster.login, binary], [f"--access={results}.farm/client.access"])

    def submit() -> str:
        return cluster.run(binary, "sge", reference.sweep, "--db", results, "--jobs=2", "--", "-terse").strip()

    def hold(job: str, runs: int) -> int:
        log = cluster.folder / f"broadfarm-{job}.log"
        wait_until("it has its workers", lambda: log.exists() and log.read_text().count("workers are job") == runs)
        wait_until("both are at work", lambda: len(client.busy_workers()) == 2)
        signal_computing(cluster, "STOP")
        return client.expect_mid_sweep()

    job = submit()
    stored = hold(job, runs=1)
    # What s_rt sends, which cannot be shortened once the job runs.
    (coordinator,) = (each for each in cluster.host.processes() if each.arguments[1:2] == ["coordinator"])
    cluster.host.run("bash", "-c", f"kill -USR1 -- -{coordinator.group}")
    assert stored < (stored := hold(job, runs=2))
    cluster.run("qdel", job)
    cluster.wait_until_empty()
    assert stored <= len(result_rows(binary, results)) < len(reference.rows)

    submit()
    cluster.wait_until_empty()
    assert result_rows(binary, results) == reference.rows


def test_a_suspension_is_not_taken_for_the_time_limit(cluster: GridEngine, binary: Path, reference: Reference) -> None:
    # So the warning comes at once, and the SIGSTOP never does.
    cluster.run("qconf", "-mattr", "queue", "notify", "01:00:00", "all.q")
    results, log = cluster.folder / "results.db", cluster.folder / "broadfarm-1.log"
    client = Client([*cluster.login, binary], [f"--access={results}.farm/client.access"])
    cluster.run(binary, "sge", reference.sweep, "--db", results, "--jobs=1")
    wait_until("it has its workers", lambda: log.exists() and "workers are job 2" in log.read_text())
    wait_until("the worker is at work", client.busy_workers)
    signal_computing(cluster, "STOP")
    stored = client.expect_mid_sweep()

    cluster.run("qmod", "-sj", "1", "2")
    wait_until("it has taken the warning", lambda: "being suspended" in log.read_text())
    assert stored <= len(result_rows(binary, results))
    signal_computing(cluster, "CONT")
    cluster.wait_until_empty()
    assert result_rows(binary, results) == reference.rows
    assert "requeueing" not in log.read_text() and log.read_text().count("workers are job") == 1


def test_a_worker_leaves_at_its_soft_time_limit(cluster: GridEngine, binary: Path) -> None:
    folder = cluster.folder
    with background(*cluster.login, binary, "coordinator", cwd=folder, log=folder / "coordinator.log"):
        Client([*cluster.login, binary], ["--access=client.access"]).wait_for_answer()
        cluster.run(binary, "sge", "--access=worker.access", "--jobs=1", "--idle-exit=900", "--", "-l", "s_rt=5")
        cluster.wait_until_empty()
    assert "a worker left" in (folder / "coordinator.log").read_text()


def test_an_array_in_an_error_state_ends_the_coordinator_job(cluster: GridEngine, binary: Path) -> None:
    sweep = write_sweep(cluster.folder / "s.toml", seeds=1)
    cluster.run(binary, "sge", sweep, "--jobs=2", "--coordinator-args=-terse", "--", "-o", "no/such/folder/log")
    cluster.wait_until_empty()
    log = (cluster.folder / "broadfarm-1.log").read_text()
    assert "job 2 is in an error state" in log and "no/such/folder" in log and "ended without a result" in log
