"""Habits of research code that copying a function to another process, or seeding it, could spoil."""

import binascii
import enum
import json
import linecache
import random
import sys
import time
import warnings

import numpy as np
import pytest
from support import command, write

import broadfarm
from broadfarm import _shipping

STUDY = """
import functools
import numpy as np, pandas

class Settings(dict):
    def __init__(self): self.__dict__ = self

class Wrapper:
    def __init__(self, inner): self.inner = inner
    def __getattr__(self, name): return getattr(self.inner, name)

class SlimWrapper:
    __slots__ = ("inner",)
    __init__, __getattr__ = Wrapper.__init__, Wrapper.__getattr__

class Rule: pass
class Greedy(Rule): gain = 0

@functools.lru_cache(typed=True)
def model(layers=1, size=1): return [0]

SETTINGS, WRAPPED, LIMIT, SCALE = Settings(), SlimWrapper(Wrapper(Greedy())), 0, 0
TABLE = pandas.DataFrame({"rate": [1, 2, 3], "kind": pandas.Series(["a", np.nan, np.nan], dtype=object)})
COLUMN = np.random.default_rng(0).normal(size=(1000, 50))[:, 3]
scaled = np.vectorize(lambda x: x * SCALE, otypes=[float])

def own(problem):
    SETTINGS["seed"] = problem.seed
    return problem.plan_at([0, 0, 100], dict(
        own_dict=SETTINGS.seed, wrapped=WRAPPED.weight, query=TABLE.query("rate > @LIMIT").rate.sum(),
        subclass=Rule.__subclasses__()[-1].gain, vectorized=scaled([1])[0], text=len(str(np.array([1 / 3]))),
        typed=model()[0] + model(2)[0] + model(size=2)[0] + model(2, size=2.0)[0],
        gaps=sum(kind is np.nan for kind in TABLE.kind), stride=COLUMN.strides[0], member=Area.URBAN.second,
    ))
"""


def test_values_that_a_plain_pickle_would_spoil_reach_the_sweep():
    write("study.py", STUDY)
    write(
        "main.py",
        """
        import enum, json, numpy as np, broadfarm, study
        class Area(enum.Enum):
            URBAN = (7, 8)
            def __init__(self, first, second): self.second = second
        study.Area = Area
        class Mine(study.Rule): gain = 4
        study.WRAPPED.inner.inner.weight, study.LIMIT, study.SCALE = 2, 2, 5
        np.set_printoptions(precision=2)
        study.model()[0], study.model(2)[0], study.model(size=2)[0], study.model(2, size=2.0)[0] = 1, 10, 100, 1000
        broadfarm.solve(study.own, 0, users=5)
        broadfarm.run({"name": "s", "seeds": 2, "algorithms": [study.own], "scenario": {"users": 5}}, threads=1)
        stored = dict(broadfarm.sql("SELECT metric, value FROM metrics WHERE seed = 1").values)
        print(json.dumps([stored, broadfarm.solve(study.own, 1, users=5).metrics]))
        """,
    )
    expected = {"own_dict": 1, "wrapped": 2, "query": 3, "subclass": 4, "vectorized": 5, "text": 6}
    expected |= {"typed": 1111, "gaps": 2, "stride": 400, "member": 8}
    ended = command([sys.executable, "main.py"])
    assert json.loads(ended.stdout.splitlines()[-1]) == [expected, expected]
    assert "warning" not in ended.stderr.lower()


def cell(name, source, monkeypatch):
    """As a notebook runs one."""
    monkeypatch.setitem(linecache.cache, name, (len(source), None, source.splitlines(keepends=True), name))
    names = {}
    exec(compile(source, name, "exec"), names)  # noqa: S102
    return names


def test_only_the_cells_that_define_the_functions_are_sent(monkeypatch):
    cell("<cell 1>", "password = 'swordfish'", monkeypatch)
    own = cell("<cell 2>", "def own(p): return p.plan_at([0, 0, 100])  # remark", monkeypatch)["own"]
    pickled = b"".join(map(binascii.a2b_base64, _shipping.as_source([own], True).splitlines()[1:]))
    assert b"remark" in pickled and b"swordfish" not in pickled


TABLES = """
import functools, random
RNG, KEPT, LATE = random.Random(7), {}, None
@functools.cache
def once(): return RNG.random()
@functools.cache
def by_size(size): return random.random()
@functools.cache
def exact(size): return size / 2
def in_dict(): return KEPT.setdefault("table", RNG.random())
"""


def test_a_table_that_is_drawn_once_does_not_depend_on_the_first_trial(monkeypatch):
    own = cell("<cell>", TABLES + "def own(p): return p.plan_at([0, 0, 100], {'v': once()})", monkeypatch)["own"]
    assert broadfarm.solve(own, 3, users=5).metrics == {"v": random.Random(7).random()}


def test_draws_that_a_trial_keeps_for_others_get_a_warning():
    write(
        "own.py",
        TABLES
        + """
import broadfarm
def late():
    global LATE
    LATE = LATE or RNG.random()
    return LATE
@broadfarm.algorithm(version=1)
def own(p): return p.plan_at([0, 0, 100 + by_size(5) + exact(5) + late() + in_dict()])
""",
    )
    write(
        "main.py",
        "import broadfarm\nbroadfarm.run({'name': 's', 'seeds': 1, 'algorithms': ['own']}, 'own.py', threads=1)",
    )
    lines = command([sys.executable, "main.py"]).stderr.splitlines()
    named = {line.split("`")[1] for line in lines if "was filled in a trial that drew" in line}
    assert named == {"own.by_size", "own.KEPT", "own.LATE"}


@pytest.mark.skipif(not sys.flags.hash_randomization, reason="this process has the order of a sweep")
@pytest.mark.parametrize(
    ("use", "count"),
    [
        ("[band for band in BANDS]", 1),
        ("list(BANDS)", 1),
        ("[band for band in {'l', 's', 'c'}]", 1),
        ("list(sorted(BANDS)), 'l' in BANDS, len(BANDS), list(USERS)", 0),
    ],
)
def test_a_loop_over_a_set_of_strings_gets_a_warning(use, count, monkeypatch):
    own = cell("<cell>", f"BANDS, USERS = {{'l', 's'}}, {{1, 2}}\ndef own(p): return {use}", monkeypatch)["own"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _shipping.as_source([own], True)
    assert sum("a set of strings has another order" in str(one.message) for one in caught) == count


def test_solves_that_overlap_leave_the_number_of_threads_as_it_was():
    # In a fresh process, since threadpoolctl obeys only the first living thread that has set a limit.
    write(
        "main.py",
        """
        import threading, threadpoolctl, broadfarm
        first_runs, second_runs = threading.Event(), threading.Event()

        def first(problem):
            first_runs.set(), second_runs.wait()
            return problem.plan_at([0, 0, 100])

        def second(problem):
            second_runs.set(), thread.join()
            return problem.plan_at([0, 0, 100])

        thread = threading.Thread(target=lambda: (threadpoolctl.threadpool_limits(2), broadfarm.solve(first)))
        thread.start(), first_runs.wait()
        broadfarm.solve(second)
        print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()})
        """,
    )
    assert command([sys.executable, "main.py"]).stdout == "{2}\n"


def test_state_that_no_pickle_carries_is_caught_by_solving_stored_trials():
    policy = np.zeros(1)
    learned, calls = {id(policy): 7}, []

    def by_id(problem):
        calls.append(problem.seed)
        return problem.plan_at([0, 0, 100], metrics={"best": [1, learned.get(id(policy), 0)]})

    sweep = {"name": "s", "seeds": 3, "algorithms": [by_id], "scenario": {"users": 5}}
    for _ in range(2):
        with pytest.raises(broadfarm.Error, match=r"`by_id` has best = 0.0 at seed 2, but `solve` gives 7.0 here"):
            broadfarm.run(sweep, threads=1)
    assert calls == []

    def mended(problem):
        return problem.plan_at([0, 0, 100], metrics={"best": [1, 7], "time_s": time.time()})

    sweep["algorithms"] = [broadfarm.algorithm(mended, name="by_id", timings=["time_s"])]
    assert broadfarm.run(sweep, threads=1, replace=True).n.tolist() == [3]


def test_solving_stored_trials_leaves_the_callers_files_alone_and_says_when_it_fails():
    write(
        "study.py",
        """
        import csv, logging, os
        notes, table = open(f"notes{os.getpid()}", "w"), open("study.py", "rb", buffering=0)

        def noisy(problem):
            logging.warning("a trial")
            print("a trial", file=notes, flush=True)
            table.seek(20)
            threads = int(os.environ["OPENBLAS_NUM_THREADS"])
            return problem.plan_at([0, 0, 100], metrics={"byte": table.read(1)[0], "threads": threads})

        def fussy(problem):
            assert csv.field_size_limit() != 77
            return problem.plan_at([0, 0, 100])
        """,
    )
    write(
        "main.py",
        """
        import contextlib, csv, logging, os, sys
        import broadfarm, study
        logging.basicConfig(filename="log")
        os.environ["OPENBLAS_NUM_THREADS"] = "2"
        csv.field_size_limit(77)
        study.notes.write("mine")
        sweep = {"name": "s", "seeds": 1, "algorithms": [study.fussy, study.noisy], "scenario": {"users": 5}}
        with contextlib.redirect_stderr(sys.stdout):
            broadfarm.run(sweep, threads=1)
        study.notes.close()
        print([open("log").read(), open(study.notes.name).read(), study.table.tell()])
        """,
    )
    *_, note, files = command([sys.executable, "main.py"]).stdout.splitlines()
    assert "not all could be compared with `solve`: `fussy` raised AssertionError() at seed 0" in note
    assert files == "['', 'mine', 0]"


def test_a_dict_sweep_takes_the_members_of_an_enum_of_text():
    Height = enum.Enum("Height", {"LOW": "low", "HIGH": "high"})

    def hover(problem, height=Height.LOW):
        return problem.plan_at([0, 0, 200 if height is Height.HIGH else 100])

    sweep = {"name": "s", "seeds": 1, "algorithms": [hover], "algorithm": {"hover": {"height": list(Height)}}}
    broadfarm.run(sweep | {"scenario": {"users": 5}}, threads=1)
    assert broadfarm.sql("SELECT altitude_m FROM trials ORDER BY 1").altitude_m.tolist() == [100, 200]
