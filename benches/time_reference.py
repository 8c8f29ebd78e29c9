"""Times reference.py for `cargo bench --bench algorithms`, one request a line.

A request is an algorithm, a users file and any parameter=value pairs, with tabs between them. The reply is the
number of satisfied users and the least CPU seconds of several runs. Imports and reading the file are not timed.
"""

from __future__ import annotations

import math
import os
import sys
import time

import reference

MOST_RUNS = 5
ENOUGH_SECONDS = 0.1


def satisfied(algorithm: str, scenario: reference.Scenario) -> int:
    position = reference.optimal(scenario)[0] if algorithm == "optimal" else reference.HEURISTICS[algorithm](scenario)
    return len(reference.admit(scenario, position))


def measure(algorithm: str, path: str, *pairs: str) -> tuple[int, float]:
    parameters = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
    scenario = reference.Scenario.read(path, **parameters)
    count, least, total = 0, math.inf, 0.0
    for _ in range(MOST_RUNS):
        started = time.process_time()
        count = satisfied(algorithm, scenario)
        seconds = time.process_time() - started
        least, total = min(least, seconds), total + seconds
        if total > ENOUGH_SECONDS:
            break
    return count, least


def main() -> None:
    # HiGHS can print to standard output, so the replies keep that stream to themselves.
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        for request in sys.stdin:
            print(*measure(*request.rstrip("\n").split("\t")), file=replies, flush=True)


if __name__ == "__main__":
    main()
