"""Problem, Plan and solve."""

import doctest
import importlib
import itertools
import json
import pickle

import numpy as np
import pytest
from support import PACKAGE, command, write

import broadfarm
from broadfarm import InputError, Plan, Problem, TrialError, solve


@pytest.mark.parametrize("module", ["", "._algorithm", "._plan", "._problem", "._solve", "._sweeps"])
def test_the_docstrings_examples_hold(module):
    outcome = doctest.testmod(importlib.import_module(f"broadfarm{module}"))
    assert outcome.attempted > 0 and outcome.failed == 0


@pytest.mark.parametrize("name", ["broad", "optimal"])
def test_solve_has_the_bits_of_the_command_line(program, name):
    flags = ["--seed=3", "--set=users=60", "--set=delta_km=17.100000000000001", "--set=environment=urban"]
    printed = json.loads(command(program, "solve", "--json", f"--algorithm={name}", *flags).stdout)
    result = solve(name, np.int64(3), users=60, delta_km=np.float64(17.1), environment="urban")
    assert result.admitted.tolist() == printed["admitted"]
    for column in ("satisfied", "x_m", "y_m", "altitude_m", "throughput_mbps", "upper_bound", "access_utilization"):
        assert getattr(result, column) == printed[column]


def test_the_users_are_those_of_the_command_line_and_can_be_given_back():
    write("users.csv", command(PACKAGE, "users", "--seed=5", "--set=users=30").stdout)
    table, problem = np.loadtxt("users.csv", delimiter=",", skiprows=1), Problem(5, users=30)
    assert (problem.users_m == table[:, :2]).all() and (problem.rate_mbps == table[:, 2]).all()
    given = solve("star", users_m=np.asfortranarray(table[:, :2]), rate_mbps=table[:, 2], delta_km=18)
    assert (given.position == solve("star", users_file="users.csv", delta_km=18).position).all()
    assert (pickle.loads(pickle.dumps(given.problem)).rate_mbps == table[:, 2]).all()


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_count_is_the_largest_set_that_fits(seed):
    problem = Problem(seed, users=9, bandwidth_mhz=2, delta_km=40, admission="exact")
    positions = np.random.default_rng(seed).uniform(problem.low_m, [9000, 250, 3000], (2, 4, 3))
    sets = np.array(list(itertools.product([0, 1], repeat=9)))
    for at, count in zip(positions.reshape(-1, 3), problem.count(positions).ravel(), strict=True):
        needs_mhz = problem.rate_mbps / problem.spectral_efficiency(at)
        fits = (sets @ needs_mhz <= 2) & (sets @ problem.rate_mbps <= problem.backhaul_mbps(at))
        assert count == sets[fits].sum(axis=1).max() == problem.count(at) == problem.admit(at).sum()


def test_options_arrive_with_their_types():
    def hover(problem, up_m: float = 100, tries=1, mode="a", is_low=False, weights=(1, 2)):
        assert [type(value) for value in (up_m, tries, mode, is_low)] == [float, int, str, bool]
        return problem.plan_at([0, 0, up_m], {"tries": tries, "is_low": np.bool_(is_low), "mode": len(mode)})

    result = solve(hover, up_m=70, options={"tries": 4.0, "mode": "123", "is_low": True})
    assert (result.altitude_m, result.metrics) == (70, {"is_low": 1, "mode": 3, "tries": 4})
    assert solve("hover(up_m=80)", load=[hover]).altitude_m == 80
    with pytest.raises(InputError, match="hover.tries.*whole number"):
        solve(hover, tries=1.5)


@pytest.mark.parametrize(
    ("answer", "error", "cause"),
    [
        (lambda p: None, TypeError, "returned None"),
        (lambda p: p.plan_at([0, 0]), ValueError, r"shape \(3,\)"),
        (lambda p: p.plan_at([0, np.nan, 99]), ValueError, "not finite"),
        (lambda p: p.plan_at([0, 0, 1]), TrialError, "altitude of 1 m"),
        (lambda p: Plan([0, 0, 99], range(500)), TrialError, "needs"),
        (lambda p: Plan([0, 0, 99], [-1]), ValueError, "numbered from 0"),
        (lambda p: Plan([0, 0, 99], [0.5]), TypeError, "indices"),
        (lambda p: Plan([0, 0, 99], [True]), ValueError, "500 users"),
        (lambda p: p.plan_at([0, 0, 99], {"gain": np.nan}), ValueError, "`gain` is NaN"),
        (lambda p: p.plan_at([0, 0, 99], {"gain": "1"}), TypeError, "`gain`"),
        (lambda p: p.plan_at([0, 0, 99], {"gain": np.ones((2, 2))}), TypeError, "`gain`"),
        (lambda p: p.plan_at([0, 0, 99], {"gain": [1.0, np.inf]}), ValueError, "`gain` is infinite at step 1"),
        (lambda p: p.plan_at([0, 0, 99], {"gain": [1, None]}), TypeError, "`gain` is None at step 1"),
        (lambda p: p.plan_at([0, 0, 99], {"gain": range(10**12)}), ValueError, "limit of 100000"),
        (lambda p: Plan([0, 0, 99], p.admit([0, 0, 99]).astype(int)), TrialError, r"mask.astype\(bool\)"),
        (lambda p: Plan([0, 0, 99], p.admit([0, 0, 99]).astype(float)), TypeError, "mask > 0.5"),
        (lambda p: Plan([0, 0, 99], np.where(p.admit([0, 0, 99]))), TypeError, "np.flatnonzero"),
        (lambda p: p.plan_at([0, 0, 99], {"satisfied": 1}), TrialError, "`satisfied`"),
        (lambda p: 1 / 0, ZeroDivisionError, "zero"),
    ],
)
def test_a_bad_plan_is_refused(answer, error, cause):
    with pytest.raises(error, match=cause):
        solve(answer)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Problem(delta=5), "delta_km"),
        (lambda: Problem(-1), "seed"),
        (lambda: Problem(delta_km=[1, 2]), "delta_km"),
        (lambda: Problem(users_m=np.zeros((2, 5))), r"\(n, 2\)"),
        (lambda: Problem(users_m=[[0, 0], [np.nan, 0]]), "user 1"),
        (lambda: Problem(users_m=[[0, 0]], rate_mbps=[1, 2]), "rate_mbps"),
        (lambda: solve("brod"), "broad"),
        (lambda: broadfarm.algorithm(name="Swarm")(lambda problem: None), "lower-case"),
        (lambda: broadfarm.algorithm(name="a")(lambda problem, size: None), "`size` needs a default"),
        (lambda: broadfarm.sql("SELECT 1", db="absent.db"), "absent.db"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
