"""The examples, and the command line as each way of installing gives it."""

import os
import shutil
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from support import EXAMPLES, PACKAGE, PATIENCE_S, command, write

import broadfarm

SCRIPTS = {"wheel": str(Path(sys.executable).with_name("broadfarm")), "git": os.environ.get("BROADFARM_FROM_GIT")}


@pytest.mark.parametrize("route", SCRIPTS)
def test_an_installation_runs_the_paper_and_the_swarm(route):
    if not SCRIPTS[route]:
        pytest.skip("BROADFARM_FROM_GIT does not name an installation")
    shutil.copytree(EXAMPLES / "python", ".", dirs_exist_ok=True)
    command([SCRIPTS[route]], "paper", "--seeds=2")
    assert len(list(Path("figures").glob("*.pdf"))) == 6
    command([SCRIPTS[route]], "run", "swarm.toml", "--load=swarm.py")
    gaps = broadfarm.sql("SELECT * FROM gaps WHERE algorithm_name = 'swarm'").groupby("algorithm").gap_mean.mean()
    assert 0 <= gaps["swarm(particles=20,rounds=40)"] < gaps["swarm(particles=5,rounds=10)"]
    fairness = broadfarm.sql("SELECT value FROM metrics WHERE metric = 'fairness'").value
    assert len(fairness) == 80 and fairness.between(0, 1).all()
    command([SCRIPTS[route]], "plot", "swarm", "--x=swarm.particles", "--result=fairness", "--out=own")
    assert list(Path("own").glob("*.png"))


def test_the_notebook_ends_in_three_figures():
    shutil.copytree(EXAMPLES / "python", ".", dirs_exist_ok=True)
    notebook = NotebookClient(nbformat.read("refine.ipynb", as_version=4), timeout=5 * PATIENCE_S).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert len(list(Path().glob("*.pdf"))) == 3
    trials = broadfarm.sql("SELECT * FROM trials")
    served = trials.pivot(index=["visibility_km", "seed"], columns="algorithm", values="satisfied")
    assert served.shape == (80, 6) and (served.broad == served["measured(base=broad)"]).all()
    assert (served.broad <= served.refine).all() and (served.refine <= served.optimal).all()
    last_gains = broadfarm.sql("SELECT value FROM traces WHERE step = 30 ORDER BY visibility_km, seed").value
    assert last_gains.tolist() == (served.refine - served.broad).tolist()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_matlab_example_does_what_its_python_twin_does():
    def compass(problem, rounds):
        position = [*problem.users_m.mean(axis=0), problem.low_m[2]]
        best, steps_m = problem.count(position), (problem.high_m - problem.low_m) / 4
        for _ in range(rounds):
            moves = [sign * steps_m * np.eye(3)[axis] for sign in (1, -1) for axis in range(3)]
            neighbours = [(position + move).clip(problem.low_m, problem.high_m) for move in moves]
            if problem.count(found := max(neighbours, key=problem.count)) > best:
                position, best = found, problem.count(found)
            else:
                steps_m = steps_m / 2
        return best

    command(PACKAGE, "run", EXAMPLES / "matlab/compass.toml", "--load", EXAMPLES / "matlab/start", "--threads=2")
    rows = broadfarm.sql("SELECT * FROM trials WHERE algorithm_name = 'compass_search'")
    assert len(rows) == 20 == len(broadfarm.sql("SELECT * FROM metrics WHERE metric = 'moves'"))
    for row in rows.itertuples():
        problem = broadfarm.Problem(row.seed, delta_km=row.delta_km, admission="exact")
        assert row.satisfied == compass(problem, row.iterations)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_matlab_code_may_print_choose_users_and_fail():
    shutil.copytree(EXAMPLES / "matlab", ".", dirs_exist_ok=True)
    write(
        "compass_search.m",
        """
        function plan = compass_search(problem)
          at = [0, 0, 100]
          if problem.seed == 1, error('no idea'); end
          metrics = struct('tiny', 1e-20 / 3, 'all', sum(problem.admit(at)), 'link', problem.backhaul_mbps(at'));
          plan = struct('position', at, 'admitted', [1, 3], 'metrics', metrics);
        end
        """,
    )
    result = broadfarm.solve("compass_search", load="start", users=4)
    assert result.admitted.tolist() == [0, 2]
    link_mbps = pytest.approx(result.problem.backhaul_mbps([0, 0, 100]), rel=1e-14)
    assert result.metrics == {"tiny": 1e-20 / 3, "all": 4, "link": link_mbps}
    with pytest.raises(broadfarm.TrialError, match="no idea\n  in compass_search, line 3"):
        broadfarm.solve("compass_search", 1, load="start")


def blocks(page, language):
    fenced = (EXAMPLES.parent / "docs" / page).read_text().split("```")[1::2]
    return [block.removeprefix(f"{language}\n") for block in fenced if block.startswith(f"{language}\n")]


def test_the_code_of_the_docs_runs(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    algorithm, script, figures = blocks("python.md", "python")
    write("scatter.py", algorithm)
    write("scatter.toml", *blocks("python.md", "toml"))
    command(["sh", "-ec", blocks("python.md", "sh")[1]])
    assert list(Path("figures").glob("*.svg"))
    assert float(command([sys.executable, "-c", algorithm + script + figures]).stdout.split()[-1]) >= 0.5
    assert Path("far.pdf").exists()

    write("hover.py", *blocks("other-programs.md", "python"))
    Path("hover.py").chmod(0o755)
    assert broadfarm.solve("hover(altitude_m=99)", load="hover.py").altitude_m == 99


def test_a_script_s_function_may_call_compiled_code_that_imports():
    write(
        "main.py",
        """
        import time, broadfarm
        def dated(problem):
            return problem.plan_at([0, 0, time.strptime("2024", "%Y").tm_year])
        broadfarm.run({"name": "s", "seeds": 1, "algorithms": [dated], "scenario": {"users": 5}}, threads=1)
        """,
    )
    command([sys.executable, "main.py"])
    assert broadfarm.sql("SELECT altitude_m FROM trials").altitude_m.tolist() == [2024]
