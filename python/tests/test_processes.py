"""Processes that an algorithm starts, and the end of those that run it."""

import os
import signal
import sys
from pathlib import Path

import pytest
import threadpoolctl
from support import PACKAGE, PATIENCE_S, command, expect_no_process_left, wait_until, write

import broadfarm

SWEEP = "name = 's'\nseeds = {}\nalgorithms = ['own']\n[scenario]\nusers = 5"


def metrics():
    return dict(broadfarm.sql("SELECT metric, value FROM metrics WHERE seed = 0").values)


def test_children_obey_signals_after_exec_and_after_fork(program):
    write(
        "own.py",
        """
        import multiprocessing, signal, subprocess, time, broadfarm
        @broadfarm.algorithm(version=1)
        def own(problem):
            solver = subprocess.Popen(["sleep", "600"])
            solver.terminate()
            forked = multiprocessing.get_context("fork").Process(target=time.sleep, args=[600])
            forked.start(), forked.terminate(), forked.join()
            is_default = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
            return problem.plan_at([0, 0, 99], dict(started=solver.wait(), forked=forked.exitcode, default=is_default))
        """,
    )
    write("s.toml", SWEEP.format(20))
    command(program, "run", "s.toml", "--load=own.py", "--threads=1")
    assert metrics() == {"started": -signal.SIGTERM, "forked": -signal.SIGTERM, "default": 1}


@pytest.mark.parametrize("route", ["function", "file"])
def test_pools_of_every_kind_find_the_script_s_functions(route):
    write(
        "own.py",
        """
        import dataclasses, multiprocessing, broadfarm
        @dataclasses.dataclass
        class Step:
            size: int
        def double(step): return Step(2 * step.size)

        @broadfarm.algorithm(version=1)
        def own(problem):
            found = {}
            for method in ("fork", "spawn", "forkserver"):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    found[method] = pool.apply(double, [Step(len(method))]).size
            return problem.plan_at([0, 0, 99], found)

        if __name__ == "__main__":
            broadfarm.run("s.toml", own, threads=1)
        """,
    )
    write("s.toml", SWEEP.format(1))
    command([sys.executable, "own.py"] if route == "function" else [*PACKAGE, "run", "s.toml", "--load=own.py"])
    assert metrics() == {"fork": 8, "spawn": 10, "forkserver": 20}


def test_a_signal_to_every_process_stores_no_trial_whose_solver_it_ended(coordinator, start):
    write(
        "own.py",
        """
        import os, subprocess, broadfarm
        @broadfarm.algorithm(version=1)
        def own(problem):
            solver = subprocess.Popen(["sleep", "600"])
            print(os.getpid(), file=open("pids", "a"), flush=True)
            return problem.plan_at([0, 0, 99], {"ended": solver.wait()})
        """,
    )
    write("s.toml", SWEEP.format(1))
    worker = start(*PACKAGE, "worker", "--access=worker.access", "--threads=1", "--load=own.py")
    broadfarm.submit("s.toml", access="client.access")
    wait_until(lambda: Path("pids").exists() and Path("pids").read_text())
    worker.terminate()
    os.killpg(int(Path("pids").read_text()), signal.SIGTERM)
    assert worker.wait(PATIENCE_S) == 0
    assert broadfarm.sql("SELECT seed FROM trials UNION ALL SELECT seed FROM failures", access="client.access").empty
    expect_no_process_left()


def test_every_process_ends_cleanly(program):
    write(
        "own.py",
        """
        import atexit, os, broadfarm
        LOG = open(f"{os.getpid()}.log", "w")
        atexit.register(lambda: open(f"{os.getpid()}.ended", "w").close())
        @broadfarm.algorithm(version=1)
        def own(problem):
            print(problem.seed, file=LOG)
            return problem.plan_at([0, 0, 99])
        """,
    )
    write("s.toml", SWEEP.format(6))
    command(program, "run", "s.toml", "--load=own.py", "--threads=1")
    logs = list(Path().glob("*.log"))
    assert {int(seed) for log in logs for seed in log.read_text().split()} == set(range(6))
    assert all(log.with_suffix(".ended").exists() for log in logs)


@pytest.mark.parametrize(
    "call",
    [
        "solve('own', load='own.py')",
        "solve('own', load='own.py', seed=1)",
        "solve('rescue', users=50000, rescue_block_m=5, los_loss_db=30, nlos_loss_db=2)",
    ],
)
def test_an_interrupted_solve_stops_its_work(call):
    hang = "print(os.getpid(), file=open('pids', 'a'), flush=True); time.sleep(600)"
    at_import = hang if "seed" in call else ""
    write("own.py", f"import os, time, broadfarm\n{at_import}\n@broadfarm.algorithm\ndef own(problem): {hang}")
    write(
        "main.py",
        f"""
        import os, signal, threading, time
        from broadfarm import solve
        def threads(): return len(os.listdir("/proc/self/task"))
        def interrupt():
            while not (os.path.exists("pids") if {"load" in call} else threads() > idle + 2): time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        idle = threads()
        threading.Thread(target=interrupt).start()
        try: {call}
        except KeyboardInterrupt:
            while threads() > idle: time.sleep(0.01)
            print("stopped")
        """,
    )
    assert command([sys.executable, "main.py"]).stdout == "stopped\n"


def test_solve_has_one_thread_as_a_sweep_has():
    def most_threads():
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    with threadpoolctl.threadpool_limits(2):
        result = broadfarm.solve(lambda problem: problem.plan_at([0, 0, 99], {"threads": most_threads()}))
        assert (result.metrics["threads"], most_threads()) == (1, 2)


@pytest.mark.parametrize(
    ("imports", "has_init"),
    [("from ..units import UP_M", True), ("from lab.units import UP_M", True), ("from ..units import UP_M", False)],
)
def test_a_file_inside_a_package_is_loaded(imports, has_init):
    write("lab/units.py", "UP_M = 123")
    write(
        "lab/methods/own.py",
        f"import broadfarm\n{imports}\n@broadfarm.algorithm\ndef own(p): return p.plan_at([0, 0, UP_M])",
    )
    if has_init:
        write("lab/__init__.py", "from .methods.own import own")
        write("lab/methods/__init__.py", "")
    write("s.toml", SWEEP.format(1))
    broadfarm.run("s.toml", "lab/methods/own.py", threads=1)
    assert broadfarm.sql("SELECT altitude_m FROM trials").altitude_m.tolist() == [123]
