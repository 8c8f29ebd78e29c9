"""The hash by which Python code is known."""

import importlib
import sys

import numpy as np
import pytest
from support import command, write

import broadfarm

FILE = """
import broadfarm, helper
@broadfarm.algorithm(version=1)
def own(problem):
    return problem.plan_at([0, 0, helper.up_m('low')])
"""
TIDIED = '''
"""A docstring."""
import broadfarm, helper


@broadfarm.algorithm(version=1)  # a comment
def own(problem):
    """Another."""
    return (problem.plan_at(
        [0, 0, helper.up_m("low"),],
    ))
'''
PROGRAM = """
#!{python}
import json, sys
print(json.dumps({{"algorithms": {{"name": "own", "version": 1}}}}), flush=True)  # {comment}
for line in sys.stdin:
    print(json.dumps({{"trial": json.loads(line)["trial"], "plan": {{"position": [0, 0, {up_m}]}}}}), flush=True)
"""


def code_of(load, database):
    broadfarm.run({"name": "s", "seeds": 1, "algorithms": ["own"]}, load, db=database, threads=1)
    return broadfarm.sql("SELECT code FROM trials", db=database).code[0]


def test_a_file_is_known_by_its_syntax_and_that_of_its_own_modules():
    for folder, source, up_m in (("a", FILE, 100), ("b", TIDIED, 100), ("c", FILE, 101)):
        write(f"{folder}/{folder}_file.py", source)
        write(f"{folder}/helper.py", f"def up_m(kind): return {up_m}  # in {folder}")
    first, tidied, edited = (code_of(f"{folder}/{folder}_file.py", f"{folder}.db") for folder in "abc")
    assert first == tidied != edited and len(first) == 12


def test_a_script_that_speaks_json_lines_is_known_by_its_syntax(program, tmp_path):
    write("s.toml", "name = 's'\nseeds = 1\nalgorithms = ['own']")
    codes = []
    for name, comment, up_m in (("a", "one", 100), ("b", "two", 100), ("c", "one", 101)):
        write(f"{name}/own.py", PROGRAM.format(python=sys.executable, comment=comment, up_m=up_m))
        (script := tmp_path / name / "own.py").chmod(0o755)
        command(program, "run", "s.toml", f"--load={script}", f"--db={name}.db", "--threads=1")
        codes.append(broadfarm.sql("SELECT code FROM trials", db=f"{name}.db").code[0])
    assert codes[0] == codes[1] != codes[2]


def test_a_cell_s_function_is_known_by_what_it_does_and_refers_to():
    def from_cell(source, weights):
        cell = {"__name__": "__main__", "WEIGHTS": np.array(weights), "NAMES": {"a", "b", "c"}}
        exec(compile(source, f"<cell {len(source)}>", "exec"), cell)  # noqa: S102
        return cell["own"]

    helper = "class Lift:\n    def of(self): return WEIGHTS[0] + len(NAMES)\n"
    plain = helper + "def own(p):\n    return p.plan_at([0, 0, Lift().of()])"
    tidied = f"# a comment\n{helper}\ndef own(p):\n    'A docstring.'\n    return p.plan_at(\n[0, 0,\n Lift().of()])"
    cells = [(plain, [100]), (tidied, [100]), (plain, [101]), (plain.replace("+", "-"), [100])]
    codes = [code_of(from_cell(*cell), f"{place}.db") for place, cell in enumerate(cells)]
    assert codes[0] == codes[1] and len(set(codes)) == 3


def test_a_fixed_bug_needs_only_the_same_call_again():
    def run(divisor):
        own = broadfarm.algorithm(name="own")(lambda problem: problem.plan_at([0, 0, 100 / divisor]))
        broadfarm.run({"name": "s", "seeds": 2, "algorithms": [own]}, threads=1)

    with pytest.raises(broadfarm.Error, match="2 trials failed"):
        run(0)
    run(1)
    assert broadfarm.sql("SELECT altitude_m FROM trials").altitude_m.tolist() == [100, 100]


def test_a_module_that_was_edited_after_its_import_runs_as_solve_runs_it(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    source = """
    import broadfarm
    @broadfarm.algorithm(version={})
    def own(p, h: float = {}): return p.plan_at([0, 0, h + {}])
    """
    write("edited_module.py", source.format(1, 100, 0))
    own = importlib.import_module("edited_module").own
    write("edited_module.py", source.format(2, 500, 1))
    broadfarm.run({"name": "s", "seeds": 1, "algorithms": [own]}, threads=1)
    assert broadfarm.sql("SELECT algorithm_version, altitude_m FROM trials").values.tolist() == [[1, 100]]
    assert broadfarm.solve(own).altitude_m == 100
