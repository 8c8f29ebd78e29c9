"""`run` computes with what the caller's process holds, as `solve` does, or says why it cannot."""

import binascii
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import PACKAGE, command, write

import broadfarm
from broadfarm import _pickling, _shipping

# Prints the metrics of `own`: from a sweep, and from `solve`.
COMPARE = """
def compare(own):
    import broadfarm, json
    broadfarm.run({"name": "s", "seeds": 2, "algorithms": [own], "scenario": {"users": 5}}, threads=1)
    stored = dict(broadfarm.sql("SELECT metric, value FROM metrics WHERE seed = 1").values)
    print(json.dumps([stored, broadfarm.solve(own, 1, users=5).metrics]))
"""


def script(*arguments, code=0):
    write("compare.py", COMPARE)
    return command([sys.executable, "main.py"], *arguments, code=code)


def expect_metrics(expected, *arguments):
    assert json.loads(script(*arguments).stdout.splitlines()[-1]) == [expected, expected]


def test_what_a_script_changed_in_its_modules_reaches_the_sweep():
    write("lab/__init__.py", "")
    write("lab/deep/config.py", "NESTED = 0\nBY_NAME = 0\nLATE = 0\nDELETED = 0\nSHARED = {'a': 0}")
    write("late.py", "from lab.deep import config\ndef read(): return config.LATE")
    write(
        "policy.py",
        """
        import dataclasses, enum, functools, logging, threading
        import numpy as np, broadfarm
        from lab.deep import config
        from lab.deep.config import SHARED

        class Policy:
            gain = 0
            def __init__(self): self.weight, self.lock = 0, threading.Lock()
            def method(self): return 0
            @functools.cached_property
            def once(self): return self.weight

        class Child(Policy):
            __slots__ = ("slot",)
            def method(self): return super().method()

        @dataclasses.dataclass
        class Settings:
            rate: float = 0
            steps: list = dataclasses.field(default_factory=list)

        class Mode(enum.Enum):
            A = 0
            B = 12

        def make_counter():
            count = 0
            def add(step):
                nonlocal count
                count += step
            return add, lambda: count

        def train(value):
            global REBOUND
            REBOUND = value

        @functools.lru_cache(maxsize=4)
        def model(name, size=1): return Policy()
        def patched(): return 0
        def with_default(value=0): return value
        def with_attribute(): return with_attribute.value
        @functools.singledispatch
        def dispatched(value): return REBOUND

        POLICY, REBOUND, MODE, UNSET = Policy(), 0, Mode.A, object()
        LOG, LOGGER = open("log", "a"), logging.getLogger("policy")
        THETA = np.zeros((4, 4))
        LAYER = THETA[1:, ::2].T
        add, counted = make_counter()

        @broadfarm.algorithm(version=1)
        def own(problem, settings=Settings(), unset=UNSET):
            import late
            LOG.write("x"), LOGGER.debug("x"), add(0)
            THETA[3, 2] = config.SHARED["b"] = problem.seed + 14
            return problem.plan_at([0, 0, 100], dict(
                instance=POLICY.once, rebound=REBOUND, of_class=Child().gain, method=Child().method(),
                nested=config.NESTED, by_name=getattr(config, "by_name".upper()), late=late.read(),
                patched=patched(), default=with_default(), attribute=with_attribute(), closure=counted(),
                enum=MODE.value * (MODE is Mode.B), dataclass=settings.rate + len(Settings().steps),
                cached=model("a", size=2).weight, view=LAYER[1, 2], alias=SHARED["b"], dispatched=dispatched(1),
                sentinel=unset is UNSET, deleted=hasattr(config, "DELETED"),
            ))
        """,
    )
    write(
        "main.py",
        """
        import policy
        from compare import compare
        from lab.deep import config
        EIGHT = 8
        policy.POLICY.weight = 1
        policy.train(2)
        policy.Policy.gain, policy.Policy.method = 3, lambda self: 4
        config.NESTED, config.BY_NAME, config.LATE = 5, 6, 7
        policy.patched, policy.with_default.__defaults__, policy.with_attribute.value = lambda: EIGHT, (9,), 10
        policy.add(11)
        policy.MODE = policy.Mode.B
        policy.own.__wrapped__.__defaults__[0].rate = 13
        policy.model("a", size=2).weight = 14
        del config.DELETED
        compare(policy.own)
        """,
    )
    names = "instance rebound of_class method nested by_name late patched default attribute closure enum dataclass"
    counted = {name: number for number, name in enumerate([*names.split(), "cached", "view"], 1)}
    expect_metrics(counted | {"alias": 15, "dispatched": 2, "sentinel": 1, "deleted": 0})


def test_what_a_script_set_for_its_process_reaches_the_sweep():
    write("data/value.txt", "3")
    write(
        "site-packages/library.py",
        """
        class Model:
            def predict(self): return _model.weight
        TOLERANCE, MODEL = 0, Model()
        _model = MODEL
        def step(): return 0
        """,
    )
    write(
        "config.py",
        """
        import argparse, os
        parser = argparse.ArgumentParser()
        parser.add_argument("--gain", type=float, required=True)
        args = parser.parse_args()
        AT_IMPORT = float(os.environ["GAIN"])
        """,
    )
    write(
        "main.py",
        """
        import decimal, functools, os, sys, warnings
        from os import environ
        import numpy as np
        from compare import compare
        os.environ["GAIN"] = "2"
        import config
        sys.path.append(os.path.abspath("site-packages"))
        import library

        def raises(error, work):
            try: work()
            except error: return True
            return False

        @functools.cache
        def factorial(n): return n * factorial(n - 1) if n else 1
        def step_a(): return 9

        def own(problem):
            return problem.plan_at([0, 0, 100], dict(
                parsed=config.args.gain, argv=float(sys.argv[2]), at_import=config.AT_IMPORT,
                folder=float(open("value.txt").read()), environment=float(environ["GAIN"]),
                digits=decimal.getcontext().prec, depth=sys.getrecursionlimit(), cached=factorial(3),
                library=library.TOLERANCE, patched=library.step(), looked_up=globals()["step_" + "a".lower()](),
                model=library.MODEL.predict(),
                numpy=raises(FloatingPointError, lambda: np.ones(1) / 0),
                warning=raises(RuntimeWarning, lambda: warnings.warn("", RuntimeWarning)),
            ))

        os.chdir("data")
        library.MODEL.weight = 10
        os.environ["GAIN"], decimal.getcontext().prec, library.TOLERANCE, library.step = "4", 5, 7, lambda: 8
        sys.setrecursionlimit(5000), np.seterr(divide="raise"), warnings.simplefilter("error", RuntimeWarning)
        compare(own)
        """,
    )
    expected = {"parsed": 1, "argv": 1, "at_import": 2, "folder": 3, "environment": 4, "digits": 5, "cached": 6}
    expected |= {"library": 7, "patched": 8, "looked_up": 9, "model": 10, "depth": 5000, "numpy": 1, "warning": 1}
    expect_metrics(expected, "--gain", 1)


def test_an_installed_algorithm_keeps_its_state_and_its_hash_follows_that():
    write("site-packages/mine.py", "GAIN = [0]\ndef own(p): return p.plan_at([0, 0, 100], {'gain': GAIN[0]})")
    write(
        "main.py",
        """
        import sys
        sys.path.append("site-packages")
        import compare, mine
        mine.GAIN[0] = int(sys.argv[1])
        compare.compare(mine.own)
        """,
    )
    expect_metrics({"gain": 1}, 1)
    assert "is not that of the result" in script(2, code=1).stderr


def test_what_cannot_be_sent_is_imported_anew_unless_it_has_changed():
    write(
        "policy.py",
        """
        import ctypes, types
        POLICY = types.SimpleNamespace(gain=1, library=ctypes.CDLL(None))
        class Pair(ctypes.Structure): _fields_ = [("gain", ctypes.c_int)]
        def own(p): return p.plan_at([0, 0, 100], {"gain": POLICY.library.abs(Pair(POLICY.gain).gain)})
        """,
    )
    write("main.py", "import sys, compare, policy\npolicy.POLICY.gain = int(sys.argv[1])\ncompare.compare(policy.own)")
    assert "`policy.POLICY` is not as a fresh import makes it" in script(2, code=1).stderr
    assert not Path("broadfarm.db").exists()
    ended = script(1)
    assert "`policy.POLICY` cannot be sent" in ended.stderr and ended.stdout.endswith('{"gain": 1.0}]\n')
    write("main.py", Path("policy.py").read_text() + "import compare\ncompare.compare(own)")
    assert "InputError: `POLICY` cannot be sent to another process (" in script(code=1).stderr


def test_a_value_that_cannot_be_unpickled_is_refused_with_a_way_out():
    class Odd(Exception):
        def __init__(self, first, second):
            super().__init__(first + second)

    odd = Odd(1, 2)
    own = broadfarm.algorithm(lambda problem: problem.plan_at([0, 0, 100 + odd.args[0]]), name="own")
    with pytest.raises(broadfarm.InputError, match="cannot be unpickled .*Odd.*`load=`"):
        broadfarm.run({"name": "s", "seeds": 1, "algorithms": [own]})


def test_the_file_of_functions_needs_no_other_file(monkeypatch):
    write("home/lab/config.py", "GAIN = 0")
    write("home/lab/late.py", "import os\nfrom . import config\nGAIN = config.GAIN + int(os.environ['GAIN'])")
    write("home/policy.py", "def own(p):\n    from lab.late import GAIN\n    return p.plan_at([0, 0, GAIN])")
    write(
        "home/main.py",
        """
        import os, lab.config, policy
        from broadfarm._shipping import as_source
        lab.config.GAIN, os.environ["GAIN"], os.environ["SECRET"] = 100, "23", "swordfish"
        print(as_source([policy.own], True), end="")
        """,
    )
    source = command([sys.executable, "home/main.py"]).stdout
    shutil.rmtree("home")
    write("sent.py", source)
    assert broadfarm.solve("own", load="sent.py", users=5).altitude_m == 123
    pickled = b"".join(map(binascii.a2b_base64, source.splitlines()[1:]))
    assert b"GAIN" in pickled and b"swordfish" not in pickled
    write("sent.py", source.replace("Python 3.", "Python 2.", 1))
    assert "are from Python 2." in command(PACKAGE, "solve", "--load=sent.py", code=2).stderr


def test_a_large_table_is_sent_once_and_one_past_the_limit_is_refused():
    def reading(table, name):
        return broadfarm.algorithm(lambda problem: problem.plan_at([0, 0, 100 + table[-1] % 7]), name=name)

    table = np.arange(7_000_004.0)
    functions = [reading(table, name) for name in "abc"]
    assert len(_shipping.as_source(functions, computes=False)) < 1.5 * table.nbytes
    broadfarm.run({"name": "s", "seeds": 1, "algorithms": functions}, threads=1)
    assert broadfarm.sql("SELECT altitude_m FROM trials").altitude_m.tolist() == [103] * 3
    # Untouched zeros take no memory.
    with pytest.raises(broadfarm.InputError, match="`huge`.*over the limit of 2 GiB"):
        broadfarm.run({"name": "t", "seeds": 1, "algorithms": [reading(np.zeros(_pickling.MOST_BYTES // 8), "huge")]})


GENERATORS = """
import random
from random import uniform
import numpy as np, broadfarm
from numpy.random import rand
np.random.seed(42)
RNG, OTHER, OLD, OWN = np.random.default_rng(1), np.random.default_rng(1), np.random.RandomState(), random.Random()

@broadfarm.algorithm(version=1)
def own(problem, default=np.random.default_rng()):
    drawn = [np.random.rand(), rand(), random.random(), uniform(0, 1)]
    drawn += [RNG.random(), OTHER.random(), OLD.randn(), OWN.gauss(0, 1), default.random()]
    return problem.plan_at([0, 0, 100], {f"m{place}": value for place, value in enumerate(drawn)})
"""


def test_global_generators_are_seeded_for_each_trial_however_the_code_is_loaded(program):
    write("own.py", GENERATORS)
    write("s.toml", "name = 's'\nseeds = 3\nalgorithms = ['own']")
    write("main.py", GENERATORS + "broadfarm.run('s.toml', own, db='sent.db', threads=1)")
    command(program, "run", "s.toml", "--load=own.py", "--threads=1")
    script()
    query = "SELECT value FROM metrics ORDER BY seed, metric"
    stored = broadfarm.sql(query).value.to_numpy().reshape(3, 9)
    assert len(set(stored.flat)) == 27 and broadfarm.sql(query, db="sent.db").equals(broadfarm.sql(query))
    cell = {}
    exec(GENERATORS, cell)  # noqa: S102
    for seed, drawn in enumerate(stored.tolist()):
        assert drawn[:2] == np.random.RandomState(seed).rand(2).tolist()
        assert drawn[2] == cell["random"].Random(seed).random()
        assert list(broadfarm.solve(cell["own"], seed).metrics.values()) == drawn
    # The caller's own draws go on as if nothing had run.
    assert (np.random.rand(), cell["RNG"].random()) == (
        np.random.RandomState(42).rand(),
        np.random.default_rng(1).random(),
    )


def test_state_that_one_trial_leaves_for_the_next_stops_the_sweep():
    calls = []

    def own(problem):
        calls.append(problem.seed)
        return problem.plan_at([0, 0, 100 + len(calls)])

    with pytest.raises(broadfarm.Error, match="keep nothing from one trial for the next"):
        broadfarm.run({"name": "s", "seeds": 2, "algorithms": [own]}, threads=1)
