import subprocess
import sys
import textwrap
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PACKAGE = [sys.executable, "-m", "broadfarm"]
PATIENCE_S = 180
RESULTS = (
    "SELECT algorithm, seed, delta_km, satisfied, x_m, y_m, altitude_m, throughput_mbps FROM trials ORDER BY 1, 2, 3"
)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_text(textwrap.dedent(text).lstrip("\n"))


def command(program, *arguments, code=0):
    words = [*program, *map(str, arguments)]
    ended = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    assert ended.returncode == code, ended.stderr
    return ended


def wait_until(is_so):
    deadline = time.monotonic() + PATIENCE_S
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def expect_no_process_left():
    """Of those that noted their ids in the file `pids`."""
    wait_until(lambda: all(map(is_gone, Path("pids").read_text().split())))
