"""run(executor=) from a notebook's kernel, on Dask workers that have their own network and none of its files."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from hosts import HUB_ADDRESS, SCRATCH, Host
from jupyter_client import KernelManager
from support import PATIENCE_S, RESULTS, wait_until, write

import broadfarm

SCHEDULER = f"tcp://{HUB_ADDRESS}:8786"
FIRST_CELL = f"""
import os, time, broadfarm, distributed
from pathlib import Path
client = distributed.Client("{SCHEDULER}", timeout={PATIENCE_S})
client.wait_for_workers(2)
ON_DASK = dict(executor=client.get_executor(), advertise="{HUB_ADDRESS}")

def held(problem):
    '''While a host has the file `hold`, its 31st trial does not end.'''
    with open("{SCRATCH}/seeds", "a+") as seeds:
        seeds.seek(0)
        while len(seeds.read().split()) >= 30 and os.path.exists("{SCRATCH}/hold"):
            Path("{SCRATCH}/next").write_text(str(os.getpid()))
            os.replace("{SCRATCH}/next", "{SCRATCH}/waiting")
            time.sleep(0.02)
            seeds.seek(0)
        print(problem.seed, file=seeds)
    return problem.plan_at([0, 0, 100 + problem.seed / 8])

HELD = dict(name="s", seeds=2000, algorithms=[held], scenario=dict(users=5))
"""
HELD_ALTITUDES_M = [100 + seed / 8 for seed in range(2000)]
PROGRAM = """
    #!/bin/sh
    . "$(dirname "$0")/height.sh"
    echo '{"algorithms": [{"name": "program", "version": 1}]}'
    while read -r line; do
        trial=$((trial + 1))
        echo "{\\"trial\\": $trial, \\"plan\\": {\\"position\\": [0, 0, $UP_M]}}"
    done
"""


class Cluster:
    def __init__(self, stack, hidden):
        self.hub, *self.nodes = (Host(stack, name) for name in ("caller", "node1", "node2"))
        self.hub.become_hub()
        # The workers may be ready long before the scheduler.
        dask = [f"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT={PATIENCE_S}s", sys.executable, "-m", "dask"]
        self.hub.start(*dask, "scheduler", f"--host={SCHEDULER}", "--no-dashboard")
        for number, node in enumerate(self.nodes, 2):
            node.join(self.hub, f"10.77.0.{number}")
            node.hide(hidden)
            node.start(*dask, "worker", SCHEDULER, "--nthreads=1", f"--name={node.name}", "--no-dashboard")
        own = hidden / "kernel"
        own.mkdir()
        self.kernel = KernelManager(transport="ipc", ip=str(own / "socket"))
        self.kernel.kernel_spec.argv[:1] = ["nsenter", f"--target={self.hub.pid}", "--net", sys.executable]
        self.kernel.start_kernel(cwd=own, env={**os.environ, "TMPDIR": str(own)})
        self.client = self.kernel.client()
        self.client.start_channels()
        self.background = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback(self.client.stop_channels)
        stack.callback(self.kernel.shutdown_kernel, now=True)
        self.client.wait_for_ready(PATIENCE_S)
        self.execute(FIRST_CELL)

    def start(self, cell):
        # By default, a kernel drops a cell that comes too soon after an error.
        execute = partial(self.client.execute_interactive, cell, timeout=PATIENCE_S, stop_on_error=False)
        return self.background.submit(lambda: execute()["content"])

    def execute(self, cell):
        reply = self.start(cell).result()
        assert reply["status"] == "ok", reply["evalue"]

    def error_of(self, cell):
        reply = self.start(cell).result()
        assert reply.get("ename") == "Error", reply
        return reply["evalue"]

    def hold(self):
        for node in self.nodes:
            for name in ("seeds", "waiting"):
                (node.scratch / name).unlink(missing_ok=True)
            (node.scratch / "hold").touch()

    def expect_nothing_left(self):
        for host in [self.hub, *self.nodes]:
            wait_until(lambda host=host: not any("-m broadfarm" in command for command in host.commands()))
        self.execute(
            "while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))"
            " or any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values()): time.sleep(0.02)"
        )


@pytest.fixture(scope="module")
def started_cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.getbasetemp())


@pytest.fixture
def cluster(started_cluster, folder):
    started_cluster.execute(f"%cd -q {folder}")
    yield started_cluster
    started_cluster.expect_nothing_left()


def test_functions_modules_files_and_programs_reach_workers_and_give_a_local_run_s_rows(cluster):
    write("policy.py", "UP_M = 3000")
    write("parts/late.py", "EAST_M = 40")
    write("lib/steps.py", "UP_M = 222")
    write(
        "lib/loaded.py",
        """
        import broadfarm
        @broadfarm.algorithm
        def loaded(problem):
            import steps
            return problem.plan_at([0, 0, steps.UP_M])
        """,
    )
    write("bin/program", PROGRAM)
    write("bin/height.sh", "UP_M=333\n")
    Path("bin/program").chmod(0o755)
    assert not any(Path(f"/proc/{node.pid}/root{Path.cwd()}").exists() for node in cluster.nodes)
    cluster.execute("""
import numpy as np, policy
policy.UP_M = 111
def cell(problem):
    from parts import late
    return problem.plan_at([late.EAST_M, np.random.default_rng(problem.seed).uniform(0, 9), policy.UP_M])
sweep = dict(name="s", seeds=20, algorithms=["star", cell, "loaded", "program"], scenario=dict(users=20))
broadfarm.run(sweep, ["lib/loaded.py", "bin/program"], "dask.db", **ON_DASK)
broadfarm.run(sweep, ["lib/loaded.py", "bin/program"], "local.db", threads=1)
""")
    query = RESULTS.replace(" FROM", ", code FROM")
    rows = broadfarm.sql(query, "dask.db")
    assert len(rows) == 80 and rows.equals(broadfarm.sql(query, "local.db"))
    own = broadfarm.sql("SELECT DISTINCT altitude_m FROM trials WHERE algorithm <> 'star' ORDER BY 1", "dask.db")
    assert own.altitude_m.tolist() == [111, 222, 333]
    assert broadfarm.sql("SELECT worker FROM trials", "dask.db").worker.str.match("node[12]:").all()


def test_a_killed_dask_worker_costs_nothing_and_its_task_runs_again(cluster):
    cluster.execute("Path('pid').write_text(str(client.submit(os.getpid, workers=['node2']).result()))")
    cluster.hold()
    victim = cluster.nodes[1]
    running = cluster.start("broadfarm.run(HELD, **ON_DASK)")
    wait_until(lambda: all((node.scratch / "waiting").exists() for node in cluster.nodes))
    first = (victim.scratch / "waiting").read_text()
    victim.run("sh", "-c", f"kill -KILL {Path('pid').read_text()}")
    # Its nanny starts another Dask worker, and a new computing process comes to wait.
    wait_until(lambda: (victim.scratch / "waiting").read_text() != first)
    for node in cluster.nodes:
        (node.scratch / "hold").unlink()
    assert running.result()["status"] == "ok"
    assert broadfarm.sql(RESULTS).altitude_m.tolist() == HELD_ALTITUDES_M


def test_an_interrupt_keeps_every_finished_trial_and_the_same_call_goes_on(cluster):
    cluster.hold()
    node = cluster.nodes[0]
    # Two of the three tasks stay in the queue.
    call = "broadfarm.run(HELD, workers=3, **ON_DASK | dict(executor=client.get_executor(workers=['node1'])))"
    running = cluster.start(call)
    wait_until((node.scratch / "waiting").exists)
    cluster.kernel.interrupt_kernel()
    assert running.result()["ename"] == "KeyboardInterrupt"
    cluster.expect_nothing_left()
    assert set(broadfarm.sql(RESULTS).seed) == set(map(int, (node.scratch / "seeds").read_text().split()))
    (node.scratch / "hold").unlink()
    cluster.execute(call)
    assert broadfarm.sql(RESULTS).altitude_m.tolist() == HELD_ALTITUDES_M


@pytest.mark.parametrize(("advertise", "advice"), [(None, "give `advertise=`"), ("10.78.0.1", "check `advertise`")])
def test_a_worker_that_cannot_connect_says_so(cluster, advertise, advice):
    error = cluster.error_of(f"broadfarm.run(HELD, **ON_DASK | dict(advertise={advertise!r}))")
    assert error.startswith("a worker on node") and advice in error and "\n" not in error
    assert f"cannot reach the coordinator at {advertise or '127.0.0.1'}:" in error


def test_a_closed_client_says_so(cluster):
    cluster.execute(f"with distributed.Client('{SCHEDULER}', timeout={PATIENCE_S}) as old: closed = old.get_executor()")
    assert "takes no more tasks" in cluster.error_of("broadfarm.run(HELD, executor=closed)")


def test_a_worker_that_lacks_the_package_says_so(cluster):
    package = Path(broadfarm.__file__).parent
    with ExitStack() as stack:
        for node in cluster.nodes:
            node.hide(package)
            stack.callback(node.run, "umount", package)
        error = cluster.error_of("broadfarm.run(HELD, **ON_DASK)")
    assert f"lacks broadfarm {broadfarm.__version__}" in error and "\n" not in error
