"""Reading results."""

from typing import Any

import pandas

from . import _native
from ._params import Params, bind
from ._settings import Path, source_flags


def sql(
    query: str, db: Path | None = None, *, access: Path | None = None, params: Params | None = None
) -> pandas.DataFrame:
    """Runs one read-only SQL statement, as `broadfarm sql` does, also while a sweep runs.

    Args:
        query: the statement; `sqrt`, `stddev` and `median` are available.
        db: the database; by default `broadfarm.db`.
        access: a coordinator's `client.access` file, in place of `db`.
        params: the values of the placeholders: a list for `?`, or a dict for `:name`.

    Returns:
        A row for each of the statement's, at full precision. NULL is NaN, also in a column that has nothing else.

    >>> sql("SELECT algorithm, satisfied_mean FROM summary WHERE sweep = ?", params=["fog"])  # doctest: +SKIP
    """

    def series(values: list[Any]) -> Any:
        return pandas.Series(values, dtype=float if all(value is None for value in values) else None)

    columns = _native.query(bind(query, params), source_flags(db, access))
    # By place, since two columns may have one name.
    frame = pandas.DataFrame({place: series(values) for place, (_, values) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis="columns")
