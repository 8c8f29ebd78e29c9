"""run(executor=) on the standard library's executors."""

import multiprocessing
import os
import re
import signal
import socket
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from support import PATIENCE_S, RESULTS, expect_no_process_left, wait_until, write

import broadfarm

STAR = {"name": "s", "seeds": 2, "algorithms": ["star"], "scenario": {"users": 5}}


class Watching(ThreadPoolExecutor):
    """Shows each task's order to `watch` before it runs."""

    def __init__(self, watch):
        super().__init__(1)
        self.watch = watch

    def submit(self, task):
        self.watch(task.args[1]["order"])
        return super().submit(task)


class Losing(Executor):
    def submit(self, task):
        lost = Future()
        lost.set_exception(OSError("the node is gone"))
        return lost


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_process_pool_gives_a_local_run_s_rows_and_stays_usable(start_method):
    write("up.txt", "150")

    def reading(problem):
        with open("up.txt") as file:
            return problem.plan_at([problem.seed, 0, float(file.read())])

    sweep = STAR | {"seeds": 30, "algorithms": ["star", reading]}
    with ProcessPoolExecutor(2, multiprocessing.get_context(start_method)) as pool:
        broadfarm.run(sweep, db="pool.db", executor=pool)
        assert pool.submit(abs, -1).result(PATIENCE_S) == 1
    broadfarm.run(sweep, threads=1)
    rows = broadfarm.sql(RESULTS, "pool.db")
    assert len(rows) == 60 and rows.equals(broadfarm.sql(RESULTS))


def test_edited_code_is_noticed_in_a_finished_sweep():
    def run(up_m):
        hover = broadfarm.algorithm(name="hover")(lambda problem: problem.plan_at([0, 0, up_m]))
        with ThreadPoolExecutor(1) as pool:
            broadfarm.run(STAR | {"algorithms": [hover]}, executor=pool)

    run(100)
    with pytest.raises(broadfarm.Error, match="replace"):
        run(200)


def test_a_killed_caller_leaves_no_worker(start):
    # The pool's process outlives the script, so only the coordinator's end can stop the worker.
    script = """
        import os, time, broadfarm
        from concurrent.futures import ProcessPoolExecutor
        def endless(problem):
            with open("next", "w") as file:
                print(os.getpid(), os.getppid(), file=file)
            os.replace("next", "pids")
            time.sleep(1000)
        pool = ProcessPoolExecutor(1)
        with open("pool", "w") as file:
            print(pool.submit(os.getpid).result(), file=file)
        broadfarm.run({"name": "s", "seeds": 1, "algorithms": [endless]}, executor=pool)
    """
    write("script.py", script)
    caller = start(sys.executable, "script.py")
    wait_until(Path("pids").exists)
    try:
        caller.kill()
        expect_no_process_left()
    finally:
        os.kill(int(Path("pool").read_text()), signal.SIGKILL)


def test_it_listens_on_loopback_alone_unless_told_otherwise():
    listening = set()

    def watch(order):
        port = int(order["address"].rpartition(":")[2])
        listening.update(re.findall(rf"(\w+):{port:04X} 0+:0000 0A", Path("/proc/net/tcp").read_text()))

    with Watching(watch) as pool:
        broadfarm.run(STAR, executor=pool)
    assert listening == {"0100007F"}


@pytest.mark.parametrize(("field", "cause"), [("token", "token"), ("certificate", "does not have the certificate")])
def test_a_worker_needs_this_run_s_token_and_certificate(coordinator, field, cause):
    pattern = rf'{field} = ("""[^"]+"""|"[^"]+")'
    another = re.search(pattern, Path("worker.access").read_text())[0]

    def swap(order):
        order["access"] = re.sub(pattern, lambda _: another, order["access"])

    with Watching(swap) as pool, pytest.raises(broadfarm.Error, match=f"^a worker on .* stopped: .*{cause}"):
        broadfarm.run(STAR, executor=pool)
    assert broadfarm.sql(RESULTS).empty


def test_a_worker_that_finds_its_coordinator_gone_logs_no_error(capfd):
    """As when a finished sweep is run again. Here the run goes on, and so raises the error."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))

        def mislead(order):
            order["access"] = order["access"].replace(order["address"], f"127.0.0.1:{closed.getsockname()[1]}")

        with Watching(mislead) as pool, pytest.raises(broadfarm.Error, match="stopped: cannot reach the coordinator"):
            broadfarm.run(STAR, executor=pool)
    assert "error" not in capfd.readouterr().err


def test_an_executor_that_cannot_compute_ends_the_run():
    with pytest.raises(broadfarm.Error, match="keep ending.*the node is gone"):
        broadfarm.run(STAR, executor=Losing(), workers=2)
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(broadfarm.Error, match="takes no more tasks"):
        broadfarm.run(STAR, executor=closed)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"executor": "dask"}, "get_executor"),
        ({"executor": Losing()}, "give `workers`"),
        ({"executor": Losing(), "workers": 0}, "`workers` = 0"),
        ({"advertise": "localhost"}, "`executor`"),
        *(
            ({"executor": Losing(), "workers": 1, "advertise": address}, "HOST or HOST:PORT")
            for address in ("", "0.0.0.0", "tcp://localhost:1", "localhost:99999")
        ),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_stored(arguments, cause):
    with pytest.raises(broadfarm.InputError, match=cause):
        broadfarm.run(STAR, **arguments)
    assert not Path("broadfarm.db").exists()
