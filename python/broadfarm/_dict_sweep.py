"""A sweep given as a dict: what it may hold beyond a sweep file, and its keys in place of lines in messages."""

import os
import re
from collections.abc import Mapping
from typing import Any

from . import _settings, _toml
from ._algorithm import Function, of
from ._errors import InputError

# The command knows this name, and stores `users_m` in place of the path.
_USERS_FILE = "broadfarm_users_m.csv"
_ARRAY_KEYS = ("users_m", "rate_mbps")


def _seeds(seeds: range) -> dict[str, int]:
    if seeds.step != 1 or not 0 <= seeds.start < seeds.stop:
        raise InputError(f'sweep["seeds"]: {seeds} must hold at least one seed, none below 0, in steps of 1')
    return {"first": seeds.start, "count": seeds.stop - seeds.start}


def _with_users_file(scenario: Mapping[str, Any], path: str) -> dict[str, Any]:
    users_m, rate_mbps = map(scenario.get, _ARRAY_KEYS)
    if scenario.get("users_file") is not None:
        raise InputError('sweep["scenario"]: give `users_m` and `rate_mbps`, or `users_file`, not both')
    try:
        _settings.point({}, users_m, rate_mbps, [])
    except (InputError, TypeError, ValueError) as error:
        raise InputError(f'sweep["scenario"], `users_m` and `rate_mbps`: {error}') from None
    assert users_m is not None
    columns = [column for column in _settings.user_columns(users_m, rate_mbps) if column is not None]
    with open(path, "w") as file:
        print(*["x_m", "y_m", "rate_mbps"][: len(columns)], sep=",", file=file)
        file.writelines(",".join(map(repr, user)) + "\n" for user in zip(*columns, strict=True))
    return {key: value for key, value in scenario.items() if key not in _ARRAY_KEYS} | {"users_file": path}


def _rows(lines: str) -> str:
    """The users file's line numbers as the array's indices. The first user is on the second line."""
    return re.sub(r"\d+", lambda number: str(int(number[0]) - 2), lines)


class DictSweep:
    """`text` is the sweep file. It may name a file in `folder`."""

    def __init__(self, sweep: Mapping[str, Any], folder: str) -> None:
        sweep = dict(sweep)
        self.functions: list[Function] = []
        self.users_path = os.path.join(folder, _USERS_FILE)
        if sweep.get("name") is None:
            raise InputError('the sweep has no name; add `"name": "my-sweep"`')
        if misplaced := [key for key in _ARRAY_KEYS if key in sweep]:
            raise InputError(f'sweep["{misplaced[0]}"]: it belongs in sweep["scenario"]')
        if isinstance(chosen := sweep.get("algorithms"), list | tuple):
            self.functions += filter(callable, chosen)
            sweep["algorithms"] = [of(item).declaration.name if callable(item) else item for item in chosen]
        if isinstance(sweep.get("seeds"), range):
            sweep["seeds"] = _seeds(sweep["seeds"])
        scenario = sweep.get("scenario")
        if isinstance(scenario, Mapping) and any(scenario.get(key) is not None for key in _ARRAY_KEYS):
            sweep["scenario"] = _with_users_file(scenario, self.users_path)
        lines = _toml.lines(sweep)
        self.text = "".join(f"{line}\n" for _, line in lines)
        self.places = {
            number: _toml.place([*keys[:-1], "users_m"] if _USERS_FILE in line else keys)
            for number, (keys, line) in enumerate(lines, 1)
        }

    def reword(self, message: str) -> str:
        """With keys in place of the lines of files that the user has never seen."""
        # In quotes, it is a traceback's name for code that was typed at Python's prompt.
        if "<stdin>" in message and '"<stdin>"' not in message:
            message = re.sub(r"(?<=`points` and )on line (\d+)", lambda at: f"in {self._place(at[1])}", message)
            message = re.sub(r"line (\d+)(?= sets it)", lambda at: self._place(at[1]), message)
            message = re.sub(r"<stdin>(?::(\d+))?", lambda at: self._place(at[1] or "0"), message)
        if self.users_path in message:
            message = re.sub(rf"{re.escape(self.users_path)}:(\d+)", lambda at: f"users_m[{_rows(at[1])}]", message)
            message = re.sub(
                r"\bline(s? \d+(?:(?:,| and| to) \d+\b(?! more))*)", lambda at: f"row{_rows(at[1])}", message
            )
        return message.replace(self.users_path, "users_m")

    def _place(self, line: str) -> str:
        return self.places.get(int(line), "sweep")
