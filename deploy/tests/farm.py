"""Looking at a farm from outside: its status, and its rows."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from processes import Word, attempt, run, wait_until

Rows = list[tuple[str, ...]]


def write_sweep(file: Path, seeds: int) -> Path:
    file.write_text(f"""name = "deployed"
seeds = {seeds}
algorithms = ["broad", "star", "soap", "stable", "rescue"]

[scenario]
delta_km = [5, 12]
users = 2000
""")
    return file


def result_rows(binary: Path, database: Path) -> Rows:
    """All of `trials` at full precision, but for who computed it and how fast."""
    table = run(binary, "sql", "--db", database, "--format=csv", "SELECT * FROM trials")
    return sorted(
        tuple(value for column, value in row.items() if column not in ("worker", "runtime_s"))
        for row in csv.DictReader(io.StringIO(table))
    )


@dataclass(frozen=True)
class Reference:
    """A sweep, and the rows of its undisturbed local run."""

    sweep: Path
    rows: Rows


@dataclass(frozen=True)
class Client:
    program: Sequence[Word]
    access_flags: Sequence[Word]

    def run(self, *arguments: Word) -> str:
        return run(*self.program, *arguments, *self.access_flags)

    def wait_for_answer(self) -> None:
        wait_until("it answers", lambda: attempt(*self.program, "status", *self.access_flags).returncode == 0)

    def status(self) -> Any:
        return json.loads(self.run("status", "--json"))

    def workers(self) -> dict[str, Any]:
        return {worker["name"]: worker for worker in self.status()["workers"]}

    def busy_workers(self) -> set[str]:
        """Those that have handed in results, and hold a lease on more."""
        return {name for name, worker in self.workers().items() if worker["trials"] and worker["leases"]}

    def expect_mid_sweep(self) -> int:
        """Returns how many trials are stored."""
        (sweep,) = self.status()["sweeps"]
        assert sweep["state"] == "running" and 0 < sweep["done"] < sweep["total"], sweep
        return int(sweep["done"])

    def finish(self, sweep: Path, copy: Path) -> Path:
        """Waits for the sweep to end without a failure or a conflict, and pulls the database."""
        self.run("submit", sweep, "--wait")
        self.run("pull", "--db", copy)
        return copy
