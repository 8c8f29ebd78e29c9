"""sweep.sbatch on a real Slurm."""

from pathlib import Path

from processes import run, wait_until
from slurm_cluster import Slurm
from sweep_script import RESULTS, SweepScript

from farm import Reference, write_sweep

HOVER = r"""#!/bin/sh
echo '{"algorithms": [{"name": "NAME", "version": 1}]}'
exec sed -u 's/.*"trial": *\([0-9]*\).*/{"trial": \1, "plan": {"position": [0, 0, 120]}}/'
"""


def test_it_requeues_itself_at_the_time_limit_and_outlasts_preemption(
    slurm: Slurm, script: SweepScript, reference: Reference
) -> None:
    # This would keep scancel from telling the workers to hand in.
    job = script.submit(reference.sweep, "SCANCEL_PARTITION=urgent")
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
    # Each of these would hide the first job from squeue.
    rival = script.submit(reference.sweep, "SQUEUE_PARTITION=urgent", "SQUEUE_NAMES=other", "SQUEUE_USERS=nobody")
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


def test_it_saves_all_when_its_coordinator_is_killed(slurm: Slurm, script: SweepScript, reference: Reference) -> None:
    job = script.submit(reference.sweep)
    stored = script.hold(job)
    slurm.host.signal("KILL", [each for each in slurm.host.processes() if each.arguments[1:2] == ["coordinator"]])
    assert slurm.wait_for_end(job) == ("FAILED", "1:0")
    saved = script.saved_rows()
    assert stored <= len(saved) and set(saved) <= set(reference.rows)


def test_its_workers_load_the_files_that_it_is_given(slurm: Slurm, script: SweepScript) -> None:
    for name in ("low", "high"):
        (slurm.folder / f"my {name}").write_text(HOVER.replace("NAME", name))
        (slurm.folder / f"my {name}").chmod(0o755)
    (slurm.folder / "s.toml").write_text('name = "own"\nseeds = 2\nalgorithms = ["low", "high"]')
    job = slurm.run(*script.command("--load", "my low", "s.toml", "--load=my high")).strip()
    assert slurm.wait_for_end(job) == ("COMPLETED", "0:0")
    assert len(script.saved_rows()) == 4
