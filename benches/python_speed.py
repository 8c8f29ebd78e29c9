"""Measures the Python package beside its baselines, and prints rows of Markdown.

    python_speed.py [count] [nothing] [busy] [executor] [--scale 0.1]

It needs requirements.txt, a release build of the package, and a quiet machine. Each figure is the ratio of the two
sides' best rounds, which alternate, since other load can only add time.
"""

import argparse
import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import reference

import broadfarm

ROUNDS = 3
PROCESSES = 2
TRIAL_S = 0.01


@broadfarm.algorithm(version=1)
def nothing(problem: broadfarm.Problem) -> broadfarm.Plan:
    return broadfarm.Plan([0, 0, 100], [])


def spin(_task: int) -> None:
    end_s = time.thread_time() + TRIAL_S
    while time.thread_time() < end_s:
        pass


@broadfarm.algorithm(version=1)
def busy(problem: broadfarm.Problem) -> broadfarm.Plan:
    spin(problem.seed)
    return broadfarm.Plan([0, 0, 100], [])


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_of_each(ours: Callable[[], float], theirs: Callable[[], float]) -> tuple[float, float]:
    pairs = [(ours(), theirs()) for _ in range(ROUNDS)]
    return min(pair[0] for pair in pairs), min(pair[1] for pair in pairs)


def report(what: str, measured: str, ratio: float, goal: float) -> None:
    print(f"| {what} | {measured} | {ratio:.3g}× | {goal:g}× | {'met' if ratio >= goal else 'MISSED'} |", flush=True)


def farm_seconds(algorithm: Callable[..., broadfarm.Plan], trials: int, **where: Any) -> float:
    """The whole `run`, from its start to the last commit, on a new database. A trial has the default 500 users."""
    sweep = {"name": "speed", "seeds": trials, "algorithms": [algorithm]}
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
        database = Path(folder, "speed.db")
        elapsed_s = seconds(lambda: broadfarm.run(sweep, db=database, **(where or {"threads": PROCESSES})))
        assert broadfarm.sql("SELECT count(*) AS n FROM trials", db=database).n[0] == trials
    return elapsed_s


def count_at(delta_km: float, position_count: int) -> None:
    problem = broadfarm.Problem(0, delta_km=delta_km, admission="exact")
    x_m, y_m = problem.users_m.T.copy()
    scenario = reference.Scenario(x_m, y_m, problem.rate_mbps * 1e6, delta_km=delta_km)
    positions = np.random.default_rng(0).uniform(problem.low_m, problem.high_m, (position_count, 3))

    def by_reference() -> list[int]:
        return [len(reference.admit(scenario, at)) for at in positions]

    assert problem.count(positions).tolist() == by_reference()
    ours_s, theirs_s = best_of_each(lambda: seconds(lambda: problem.count(positions)), lambda: seconds(by_reference))
    measured = f"{1e6 * ours_s / position_count:.1f} µs against {1e6 * theirs_s / position_count:.0f} µs"
    report(f"`count`, exact, across the box at {delta_km} km, against `reference.py`", measured, theirs_s / ours_s, 20)


def measure_count(scale: float) -> None:
    for delta_km in (5, 15):
        count_at(delta_km, int(2000 * scale))


def measure_nothing(scale: float) -> None:
    def dask_task_seconds() -> float:
        script = Path(__file__).with_name("dask_baseline.py")
        return 1 / float(subprocess.run([sys.executable, script], capture_output=True, check=True).stdout)

    trials = int(300_000 * scale)
    ours_s, dask_s = best_of_each(lambda: farm_seconds(nothing, trials) / trials, dask_task_seconds)
    measured = f"{1 / ours_s:.0f}/s against {1 / dask_s:.0f}/s"
    report("a Python algorithm that does nothing, durably stored, against Dask", measured, dask_s / ours_s, 30)


def measure_busy(scale: float) -> None:
    trials = int(6000 * scale)

    def by_pool() -> None:
        with multiprocessing.get_context("fork").Pool(PROCESSES) as pool:
            pool.map(spin, range(trials))

    ours_s, pool_s = best_of_each(lambda: farm_seconds(busy, trials), lambda: seconds(by_pool))
    measured = f"{ours_s:.2f} s against {pool_s:.2f} s"
    report(f"{trials} Python trials of 10 ms, against a `multiprocessing` pool", measured, pool_s / ours_s, 0.95)


def measure_executor(scale: float) -> None:
    """Both sides do the same work on as many cores, so the ratio of their times is that of how busy the cores are."""
    # Only here, since the processes of the other parts would be forked with it.
    from dask_baseline import local_cluster
    from distributed import Client

    trials = int(6000 * scale)

    def on_dask() -> float:
        # An idle cluster takes some time of the cores too, so the local run has none beside it.
        with local_cluster() as cluster, Client(cluster) as client:
            return farm_seconds(busy, trials, executor=client.get_executor())

    dask_s, local_s = best_of_each(on_dask, lambda: farm_seconds(busy, trials))
    measured = f"{dask_s:.2f} s against {local_s:.2f} s"
    report(f"{trials} Python trials of 10 ms on Dask's workers, against a local run", measured, local_s / dask_s, 0.9)


def main() -> None:
    parts = {"count": measure_count, "nothing": measure_nothing, "busy": measure_busy, "executor": measure_executor}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--scale", type=float, default=1, help="of the work, for a quick trial")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments.scale)


if __name__ == "__main__":
    main()
