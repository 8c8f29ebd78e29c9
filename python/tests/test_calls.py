"""What run, submit, verify and sql take and give."""

import json
import sqlite3
import sys
import textwrap
from contextlib import closing

import numpy as np
import pytest
from support import PACKAGE, RESULTS, command, wait_until, write

import broadfarm

STAR = {"name": "s", "seeds": 1, "algorithms": ["star"]}
OWN = """
import broadfarm

@broadfarm.algorithm(version=1)
def own(problem):
    return problem.plan_at([0, 0, 123])

"""
SUBMIT = 'broadfarm.submit({"name": "s", "seeds": 2, "algorithms": [own]}, access="client.access")\n'


def test_run_returns_the_summary_of_its_own_sweep():
    broadfarm.run(STAR | {"name": "other"}, threads=1)
    write("s.toml", 'name = "a.b"\nseeds = 3\nalgorithms = ["star"]\n[scenario]\nusers = [5, 9]')
    summary = broadfarm.run("s.toml", threads=1)
    means = broadfarm.sql("SELECT * FROM trials WHERE sweep = 'a.b'").groupby("users").satisfied.mean()
    assert summary[["sweep", "users", "n"]].values.tolist() == [["a.b", 5, 3], ["a.b", 9, 3]]
    assert summary.satisfied_mean.tolist() == pytest.approx(means.tolist())
    assert broadfarm.run("s.toml", dry_run=True) is None


@pytest.mark.parametrize("rate_mbps", [None, 0.1 + 0.2, np.random.default_rng(1).uniform(0.1, 9, 40)])
def test_a_dict_takes_arrays_of_users_and_a_range_of_seeds(rate_mbps, capsys):
    users = {"users_m": np.random.default_rng(0).normal(0, 200, (40, 2)), "rate_mbps": rate_mbps}
    for _ in range(2):
        broadfarm.run(STAR | {"seeds": range(7, 9), "scenario": users}, threads=1)
    assert "computed 0 new trials" in capsys.readouterr().err
    rows = broadfarm.sql("SELECT * FROM trials ORDER BY seed")
    assert rows[["seed", "users_file"]].values.tolist() == [[7, "users_m"], [8, "users_m"]]
    stored, given = broadfarm.solve(rows.iloc[0]).problem, broadfarm.Problem(7, **users)
    assert np.array_equal(stored.users_m, users["users_m"]) and np.array_equal(stored.rate_mbps, given.rate_mbps)


def test_a_warning_about_users_names_the_array_s_row(capsys):
    users_m = [*np.random.default_rng(0).normal(0, 99, (30, 2)), [9000, 0]]
    broadfarm.run(STAR | {"scenario": {"users_m": users_m}}, dry_run=True)
    assert "warning: users_m: far from the others: 1 user (row 30)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("mistake", "start"),
    [
        ({"scenario": {"users": 5, "delta": 1}}, 'sweep["scenario"]["delta"]: '),
        ({"solver": {"admission": "best"}, "scenario": {"users": 5}}, 'sweep["solver"]["admission"]: '),
        ({"scenario": {"users": {1, 2}}}, 'sweep["scenario"]["users"]: '),
        ({"senario": {"users": 5}}, 'sweep["senario"]: '),
        ({"algorithms": ["stra"]}, 'sweep["algorithms"]: '),
        ({"seeds": range(0, 9, 2)}, 'sweep["seeds"]: '),
        ({"seeds": range(-1, 9)}, 'sweep["seeds"]: '),
        ({"name": None}, "the sweep has no name"),
        ({"users_m": [[0, 0]]}, 'sweep["users_m"]: it belongs in sweep["scenario"]'),
        ({"scenario": {"users_m": [[0, 0], [np.nan, 0]]}}, 'sweep["scenario"], `users_m` and `rate_mbps`: user 1'),
        ({"scenario": {"rate_mbps": 1}}, 'sweep["scenario"], `users_m` and `rate_mbps`: `rate_mbps` needs'),
        ({"scenario": {"users_m": [[0, 0]], "users_file": "u.csv"}}, 'sweep["scenario"]: give'),
    ],
)
def test_a_mistake_in_a_dict_names_its_key(mistake, start):
    with pytest.raises(broadfarm.InputError) as refusal:
        broadfarm.run(STAR | mistake)
    assert str(refusal.value).startswith(start) and "<stdin>" not in str(refusal.value)


def test_what_an_algorithm_prints_is_neither_reworded_nor_taken_for_the_sweep_s_name(capsys):
    lines = ["<stdin>:2: RuntimeWarning: overflow", 'warning: File "<stdin>", line 2']

    def talking(problem):
        print(*lines, sep="\n", flush=True)
        return problem.plan_at([0, 0, 100])

    assert broadfarm.run(STAR | {"algorithms": [talking]}, threads=1).sweep.tolist() == ["s"]
    assert set(lines) <= set(capsys.readouterr().err.splitlines())


def test_verify_repeats_a_function_and_notices_other_code(capsys):
    def hover(up_m):
        return broadfarm.algorithm(name="hover")(lambda problem: problem.plan_at([0, 0, up_m]))

    sweep = STAR | {"seeds": 3, "algorithms": [hover(100)]}
    broadfarm.run(sweep, threads=1)
    broadfarm.verify(sweep, complete=True)
    assert "3 of 3 stored trials computed again, all with the same bits" in capsys.readouterr().out
    with pytest.raises(broadfarm.Error, match="3 differences"):
        broadfarm.verify("s", load=hover(200))
    with pytest.raises(broadfarm.Error, match="not every algorithm"):
        broadfarm.verify(complete=True)


def test_params_give_what_sqlite_s_own_binding_gives(coordinator):
    bits = np.random.default_rng(0).integers(0, 2**64, 500, dtype=np.uint64)
    reals = [*bits.view(np.float64).tolist(), 5e-324, sys.float_info.max, 0.0, 0.1 + 0.2, -np.inf, np.nan]
    cases = [
        (f"SELECT {', '.join('?' * len(reals))}", reals),
        ("SELECT ?, ?, ?, ?, ?, ?", ["it's'; --", "a\0?é", b"\0'", None, True, -(2**63)]),
        ("SELECT 1-?, typeof(?), ? / 2", [-1, 2.0, 3]),
        ("SELECT '?''?' AS \"?\", ?2 AS [:a], /* ? */ ?1 AS a$b, ? -- ?", [1, 2, 3]),
        ("SELECT * FROM (VALUES (1), (2)) ORDER BY ?, 1 DESC LIMIT?", [1, 1]),
        ("SELECT :a, @b, $a, ':a'", {"a": 1, "b": "x", "unused": 0}),
    ]
    with closing(sqlite3.connect(":memory:")) as oracle:
        for query, params in cases:
            for source in ({"db": "farm.db"}, {"access": "client.access"}):
                (row,) = broadfarm.sql(query, params=params, **source).itertuples(index=False)
                assert tuple(None if value != value else value for value in row) == (  # noqa: PLR0124 (NaN)
                    oracle.execute(query, params).fetchone()
                )
    assert broadfarm.sql("SELECT ? AS n", "farm.db", params=np.array([7])).n[0] == 7
    with pytest.raises(broadfarm.InputError, match="the query failed"):
        broadfarm.sql("SELECT * FROM ?", "farm.db", params=["trials"])
    wrong = ["a", [1, 2], frozenset([1]), [[1]], [2**63], [np.datetime64("2020-01-01", "ns")]]
    for query, params in [("?, ?", [1]), (":a", [1]), *(("?", params) for params in wrong)]:
        with pytest.raises(broadfarm.InputError, match="`params`"):
            broadfarm.sql(f"SELECT {query}", "farm.db", params=params)


def test_submit_refuses_a_function_that_no_worker_can_have(coordinator, start):
    write("unguarded.py", OWN + SUBMIT)
    write("hidden.py", 'if __name__ == "__main__":' + textwrap.indent(OWN + SUBMIT, "    "))
    for arguments in (["-c", OWN + SUBMIT], ["unguarded.py"], ["hidden.py"]):
        error = command([sys.executable], *arguments, code=1).stderr
        assert "no worker can have `own`" in error and "executor=" in error
    assert broadfarm.sql("SELECT * FROM sweeps", access="client.access").empty

    # A worker may load these later.
    write("guarded.py", f'{OWN}if __name__ == "__main__":\n    {SUBMIT}')
    write("module.py", OWN)
    command([sys.executable], "guarded.py")
    command([sys.executable], "-c", f"import broadfarm; from module import own; {SUBMIT}")

    # A connected worker has a copy.
    start(*PACKAGE, "worker", "--access=worker.access", "--threads=1", "--load=guarded.py")
    wait_until(lambda: json.loads(command(PACKAGE, "status", "--json", "--access=client.access").stdout)["workers"])
    command([sys.executable], "-c", OWN + SUBMIT.replace(")\n", ", wait=True)"))
    assert broadfarm.sql(RESULTS, access="client.access").altitude_m.tolist() == [123, 123]
