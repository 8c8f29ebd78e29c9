"""Arguments as options, and callables of every kind as algorithms."""

import dataclasses
import enum
import functools
import math
import sys
from pathlib import Path
from typing import Annotated, Literal, Optional

import numpy as np
import pytest

import broadfarm
from broadfarm import InputError, solve

Start = enum.Enum("Start", {"LOW": "low", "HIGH": "high"}, type=str)
Level = enum.IntEnum("Level", {"ONE": 1, "TWO": 2})
Shape = enum.Enum("Shape", {"WIDE": (2, 1), "TALL": (1, 2)})
Parts = enum.IntFlag("Parts", {"A": 1, "B": 2})
UNSET = object()


def received(annotation, default, **options):
    seen = []

    def own(problem, option=default):
        seen.append(option)
        return problem.plan_at([0, 0, 99])

    own.__annotations__ = {} if annotation is UNSET else {"option": annotation}
    solve(own, users=1, options=options)
    return type(seen[0]), seen[0]


@pytest.mark.parametrize(
    ("annotation", "default", "given", "expected"),
    [
        (Start, Start.LOW, "high", Start.HIGH),
        (UNSET, Start.LOW, Start.HIGH, Start.HIGH),
        (Level, Level.ONE, 2, Level.TWO),
        (Shape, Shape.WIDE, "TALL", Shape.TALL),
        (Shape | None, None, Shape.TALL, Shape.TALL),
        (Parts, Parts.A, 3, Parts.A | Parts.B),
        (Literal["a", "b"], "a", "b", "b"),
        (Literal[1, 2] | None, None, 2, 2),
        (Literal["auto"] | str, "auto", "other", "other"),
        (int | None, None, 3, 3),
        (Optional[float], None, 3, 3.0),  # noqa: UP045
        ("Start | None", None, "high", Start.HIGH),
        ("int | Unknown", None, 3, 3),
        (int, None, 3, 3),
        (float, math.inf, 3, 3.0),
        (int, math.inf, 3, 3),
        (int, sys.maxsize, 3, 3),
        (str, "two\nlines", "one", "one"),
        (Annotated[float, "m"], 1.0, 0.5, 0.5),
        (np.float64, 1.0, 0.5, 0.5),
    ],
)
def test_an_option_arrives_as_the_function_declares_it(annotation, default, given, expected):
    assert received(annotation, default) == (type(default), default)
    assert received(annotation, default, option=given) == (type(expected), expected)


@pytest.mark.parametrize("default", [None, (1, 2), Path("a"), [1]])
def test_any_other_argument_keeps_its_default(default):
    assert received(list[int] | None, default)[1] is default


@pytest.mark.parametrize(("annotation", "default"), [(Literal["low", "high"], "low"), (Start, Start.LOW)])
def test_a_mistyped_choice_is_refused(annotation, default):
    with pytest.raises(InputError, match="hihg: expected one of low, high"):
        received(annotation, default, option="hihg")


def test_a_sweep_takes_enums_and_leaves_an_optional_option_alone():
    def own(problem, start: Start = Start.LOW, level=Level.TWO, most: int | None = None, limit_m: float = math.inf):
        assert level is Level.TWO and most is None
        return problem.plan_at([0, 0, min(200 if start is Start.LOW else 2000, limit_m)])

    def run(starts):
        broadfarm.run(
            {"name": "s", "seeds": 1, "algorithms": [own], "algorithm": {"own": {"start": starts}}}, threads=1
        )

    with pytest.raises(InputError, match="expected one of low, high"):
        run(["low", "hihg"])
    run(list(Start))
    stored = broadfarm.sql("SELECT algorithm, altitude_m FROM trials ORDER BY 2").values.tolist()
    assert stored == [["own(start=low)", 200], ["own(start=high)", 2000]]


def hover(problem, up_m: float = 100):
    return problem.plan_at([0, 0, up_m])


def test_callables_of_every_kind_are_swept():
    @dataclasses.dataclass
    class Agent:
        up_m: float

        def __call__(self, problem):
            return hover(problem, self.up_m)

        def act(self, problem):
            return self(problem)

        @broadfarm.algorithm(version=3)
        def marked(self, problem, more_m: float = 1):
            return hover(problem, self.up_m + more_m)

    def PSO(problem):
        return hover(problem, 105)

    agent, named = Agent(103), broadfarm.algorithm(functools.partial(hover, up_m=107), name="named", version=2)
    functions = [functools.partial(hover, up_m=101), Agent(102), agent.act, agent.marked, PSO, named]
    broadfarm.run({"name": "s", "seeds": 1, "algorithms": functions}, load=agent.act, threads=1)
    rows = broadfarm.sql("SELECT * FROM trials ORDER BY altitude_m")
    assert rows.algorithm.tolist() == ["partial", "agent", "act", "marked", "pso", "named"]
    assert rows.altitude_m.tolist() == [101, 102, 103, 104, 105, 107]
    assert rows.algorithm_version.tolist() == [1, 1, 1, 3, 1, 2]
    assert [solve(row, load=functions).altitude_m for row in rows.itertuples()] == rows.altitude_m.tolist()


@pytest.mark.parametrize("functions", [[lambda p: None], [functools.partial(hover), functools.partial(hover)]])
def test_a_missing_name_is_asked_for(functions):
    with pytest.raises(InputError, match=r"broadfarm.algorithm\(function, name="):
        broadfarm.run({"name": "s", "seeds": 1, "algorithms": functions})


def test_solve_repeats_a_row_of_failures():
    def own(problem, up_m: float = 100):
        raise ValueError(f"{problem.seed} {problem.parameters['delta_km']} {len(problem.users_m)} {up_m}")

    Path("users.csv").write_text("x_m,y_m\n0,0\n9,9\n")
    scenario = {"delta_km": 7, "users_file": "users.csv"}
    with pytest.raises(broadfarm.Error, match="failed"):
        sweep = {"name": "s", "seeds": 2, "algorithms": [own], "algorithm": {"own": {"up_m": 80}}, "scenario": scenario}
        broadfarm.run(sweep, threads=1)
    with pytest.raises(ValueError, match="^1 7.0 2 80.0$"):
        solve(broadfarm.sql("SELECT * FROM failures WHERE seed = 1").iloc[0], load=own)
