"""Holding a sweep's rows to what `solve` gives in the caller's process.

No pickle carries all that a function can depend on, so this notices whatever was left behind. The trials run in a fork,
which has the caller's whole state, and whose crashes and side effects do not reach the caller.
"""

import sys
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from ._algorithm import Algorithm, Function, of
from ._fork import in_fork
from ._settings import Path
from ._solve import COMPARED_COLUMNS, solve
from ._sql import sql

Row = dict[str, Any]

_MOST_TRIALS = 4
# Beyond the first trial of each function, a check has no more than took this long together.
_MOST_TIME_S = 2
# A library's threads are missing in a fork, which can then hang. It gets this long, and thrice its trials' time.
_START_TIME_S = 30
_UNCHECKED = "note: the results are stored, but not all could be compared with `solve`: "


def _sample(sweep: str, algorithm: Algorithm, db: Path) -> list[Row]:
    """Trials of some points and options. Their last seeds are the least likely to have been a process's first."""
    name, version = algorithm.declaration.name, algorithm.declaration.version
    rows = sql(
        f"""SELECT algorithm, point_id, seed, runtime_s, {", ".join(COMPARED_COLUMNS)} FROM trials
            WHERE sweep = ? AND algorithm_name = ? AND algorithm_version = ? LIMIT 4000""",
        db,
        params=[sweep, name, version],
    )
    spread = rows.iloc[:: -max(1, len(rows) // _MOST_TRIALS)][:_MOST_TRIALS]
    records: list[Row] = spread[spread.runtime_s.cumsum().shift(fill_value=0) < _MOST_TIME_S].to_dict("records")
    return records


def _stored_metrics(sweep: str, row: Row, db: Path) -> dict[str, list[float]]:
    """A single number is a list of one."""
    of_trial = "WHERE sweep = ? AND algorithm = ? AND point_id = ? AND seed = ?"
    values = sql(
        f"""SELECT metric, 0 AS step, value FROM metrics {of_trial}
            UNION ALL SELECT metric, step, value FROM traces {of_trial} ORDER BY 1, 2""",
        db,
        params=2 * [sweep, row["algorithm"], row["point_id"], row["seed"]],
    )
    return {name: steps.value.tolist() for name, steps in values.groupby("metric")}


def _differences(sweep: str, function: Function, row: Row, db: Path) -> Iterator[str]:
    result = solve({key: row[key] for key in ("algorithm", "point_id", "seed")}, load=function, db=db)
    values = {column: ([row[column]], [getattr(result, column)]) for column in COMPARED_COLUMNS}
    stored = _stored_metrics(sweep, row, db)
    for name in sorted((stored.keys() | result.metrics.keys()) - set(of(function).declaration.timings)):
        here: Any = result.metrics.get(name, [])
        values[name] = stored.get(name, []), here if isinstance(here, list) else [here]
    for name, (there, here) in values.items():
        if there != here:
            was, now = next(pair for pair in zip_longest(there, here) if pair[0] != pair[1])
            yield f"`{row['algorithm']}` has {name} = {was} at seed {row['seed']}, but `solve` gives {now} here"


def _report(sweep: str, trials: list[tuple[Function, Row]], db: Path) -> str:
    report = ""
    for function, row in trials:
        try:
            for difference in _differences(sweep, function, row, db):
                return difference
        except Exception as error:  # noqa: BLE001
            # It may only be unable to run in a fork, as CUDA is.
            report = (
                f"{_UNCHECKED}`{row['algorithm']}` raised {error!r} at seed {row['seed']} in a fork of this process"
            )
    return report


def difference_from_solve(sweep: str, functions: Sequence[Function], db: Path) -> str:
    """The first that a few stored trials of each function show, in words. Empty if there is none."""
    trials = [(function, row) for function in functions for row in _sample(sweep, of(function), db)]
    if not trials:
        return ""
    limit_s = _START_TIME_S + 3 * sum(row["runtime_s"] for _, row in trials)
    report = in_fork(lambda: _report(sweep, trials, db), limit_s)
    if report is None:
        report = f"{_UNCHECKED}a fork of this process crashed or hung"
    if report.startswith(_UNCHECKED):
        print(report, file=sys.stderr)
        return ""
    return report
