"""Traces, timings and built-in plans."""

import collections
import shutil

import numpy as np
import pandas
import pytest
from support import EXAMPLES, PACKAGE, command, write

import broadfarm
from broadfarm import InputError, Problem, solve

PLAN = "seed, satisfied, x_m, y_m, altitude_m, throughput_mbps, access_utilization, iterations, upper_bound"


def expect_the_plans_of(built_in, own):
    plans = "SELECT " + PLAN + " FROM trials WHERE algorithm = '{}' ORDER BY seed"
    expected = broadfarm.sql(plans.format(built_in))
    assert len(expected) > 0 and broadfarm.sql(plans.format(own)).equals(expected)


def test_any_list_is_a_trace_and_none_is_left_out():
    lists = [[1, 2.0], (np.int8(1), np.float32(2)), range(1, 3), np.array([1, 2]), collections.deque([True, 2])]
    lists.append(pandas.Series([1.0, 2.0], index=[7, 0]))
    metrics = {f"m{place}": trace for place, trace in enumerate(lists)}
    result = solve(lambda p: p.plan_at([0, 0, 99], metrics | {"one": [3], "none": None, "empty": []}), users=3)
    assert result.metrics == {name: [1, 2] for name in metrics} | {"one": [3]}


def test_spectral_efficiency_takes_many_positions():
    problem = Problem(users=4)
    positions = np.random.default_rng(0).uniform(problem.low_m, problem.high_m, (2, 5, 3))
    singly = [[problem.spectral_efficiency(at) for at in row] for row in positions]
    assert np.array_equal(problem.spectral_efficiency(positions), singly) and np.shape(singly) == (2, 5, 4)
    assert problem.spectral_efficiency(np.empty((0, 3))).shape == (0, 4)


@pytest.mark.parametrize("question", ["backhaul_mbps", "spectral_efficiency"])
@pytest.mark.parametrize("position", [[np.nan, 0, 100], [0, 0, np.nan]])
def test_a_link_figure_at_a_position_with_nan_is_an_error(question, position):
    with pytest.raises(ValueError, match="is not finite"):
        getattr(Problem(users=3), question)(position)


def test_a_search_that_strays_serves_nobody_there_and_goes_on():
    strays = [[np.nan, 0, 100], [0, -np.inf, 100], [0, 0, -100]]

    def search(problem):
        assert problem.count(strays).tolist() == [0, 0, 0] and not problem.admit(strays[0]).any()
        assert problem.backhaul_mbps(strays[1]) == 0
        with pytest.raises(ValueError, match="is not finite"):
            problem.backhaul_mbps(strays[0])
        return max(map(problem.plan_at, [*strays, [0, 0, 99]]), key=lambda plan: len(plan.admitted))

    assert solve(search, users=3).altitude_m == 99


def test_bad_names_and_rows_are_named():
    with pytest.raises(ValueError, match="in row 1"):
        Problem(users=3).backhaul_mbps([[0, 0, 99], [0, 0, np.nan]])
    with pytest.raises(InputError, match="broad, star"):
        Problem(users=3).solve("brod")
    for timings, cause in [([1], "list of names"), (["runtime_s"], "built-in result")]:
        with pytest.raises(InputError, match=cause):
            broadfarm.algorithm(name="a", timings=timings)(lambda problem: None)


def test_a_timed_and_traced_built_in_plan_is_swept_under_weather_with_own_users(program):
    write(
        "timed.py",
        """
        import time, broadfarm
        @broadfarm.algorithm(timings=["search_s"])
        def timed(problem):
            started = time.perf_counter()
            plan = problem.solve("broad")
            plan.metrics = {"search_s": time.perf_counter() - started, "best": [problem.seed / 7, 0.1]}
            return plan
        """,
    )
    write("users.csv", "x_m,y_m\n" + "".join(f"{7 * user},{user * user}\n" for user in range(30)))
    hours = "".join(f"2024-01-01 {hour:02}:00,{0.7 + hour / 3},{60 + 7 * hour}\n" for hour in range(24))
    write("weather.csv", "time,visibility_km,ceiling_m\n" + hours)
    scenario = "users_file = 'users.csv'\nweather_file = 'weather.csv'\nbandwidth_mhz = 2"
    write("s.toml", f"name = 's'\nseeds = 8\nalgorithms = ['broad', 'timed']\n[scenario]\n{scenario}")
    command(program, "run", "s.toml", "--load=timed.py", "--threads=2")
    command(program, "verify", "--complete", "--load=timed.py")
    expect_the_plans_of("broad", "timed")
    values = broadfarm.sql("SELECT value FROM traces ORDER BY seed, step").value
    assert values.tolist() == [value for seed in range(8) for value in (seed / 7, 0.1)]
    assert broadfarm.sql("SELECT metric, n FROM metric_summary").to_numpy().tolist() == [["search_s", 8]]


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_has_built_in_plans_timings_and_traces_of_one_step():
    shutil.copytree(EXAMPLES / "matlab", ".", dirs_exist_ok=True)
    write("algorithms.m", "broadfarm_serve(struct('name', 'own', 'version', 1, 'solve', @own, 'timings', 'took_s'));")
    write(
        "own.m",
        """
        function plan = own(problem)
          started = tic;
          plan = problem.solve('broad');
          plan.metrics.best = (1:mod(problem.seed, 3)) / 7;
          plan.metrics.single = num2cell(1 / 3);
          plan.metrics.shape = size(problem.spectral_efficiency([0, 0, 70; 9, 0, 70]));
          plan.metrics.took_s = toc(started);
        end
        """,
    )
    write("s.toml", "name = 's'\nseeds = 12\nalgorithms = ['broad', 'own']\n[scenario]\nusers = 30\nbandwidth_mhz = 2")
    command(PACKAGE, "run", "s.toml", "--load=start", "--threads=1")
    expect_the_plans_of("broad", "own")
    steps = broadfarm.sql("SELECT metric, step, value, count(*) FROM traces GROUP BY 1, 2, 3 ORDER BY 1, 2")
    assert steps.to_numpy().tolist() == [
        ["best", 0, 1 / 7, 8],
        ["best", 1, 2 / 7, 4],
        ["shape", 0, 2, 12],
        ["shape", 1, 30, 12],
        ["single", 0, 1 / 3, 12],
    ]
    assert set(broadfarm.sql("SELECT metric FROM metrics").metric) == {"took_s"}
