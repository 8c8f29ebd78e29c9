"""One task of an executor: it runs a worker until the run ends.

It travels as source and uses only the standard library, so that a machine without the package can say so.
"""

import collections
import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

# A file's content and its permissions, by its path on the caller's machine.
Files = dict[str, tuple[bytes, int]]

_CONNECT_TIME_S = 10
_KEPT_LOG_LINES = 60
_PROGRAM = [sys.executable, *(["-P"] if sys.version_info >= (3, 11) else []), "-m", "broadfarm"]


class _Unfit(Exception):
    """Another task would fare no better here. The text continues "a worker …"."""


def _check_connection(address: str, advice: str) -> None:
    """First of all, since a task that waited in a queue may start long after its run has ended."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_TIME_S).close()
    except OSError as error:
        raise _Unfit(f"cannot reach the coordinator at {address} ({error}); {advice}") from None


def _check_package(release: str) -> None:
    asked = subprocess.run([*_PROGRAM, "--version"], capture_output=True, text=True, errors="replace", check=False)
    if release not in asked.stdout.split():
        answer = (asked.stdout or asked.stderr).strip().rpartition("\n")[2]
        raise _Unfit(f"lacks broadfarm {release} ({answer}); install it for {sys.executable}")


def _is_here(path: str, content: bytes) -> bool:
    with suppress(OSError):
        return os.path.getsize(path) == len(content) and Path(path).read_bytes() == content
    return False


def _placed(code: dict[str, Any], files: Files, root: str) -> dict[str, Any]:
    """The record of one loaded file, for this machine. Files that are here stay in place, beside their data."""
    code = {**code, "python": code["python"] and sys.executable}
    if all(_is_here(path, content) for path, (content, _) in files.items()):
        return code
    copies = {path: root + os.path.normpath(path) for path in files}
    for path, (content, permissions) in files.items():
        os.makedirs(os.path.dirname(copies[path]), exist_ok=True)
        Path(copies[path]).write_bytes(content)
        os.chmod(copies[path], permissions | 0o600)
    fingerprints = {copies[path]: digest for path, digest in code["fingerprints"].items()}
    return {**code, "path": copies[code["path"]], "fingerprints": fingerprints}


def _relay(log: IO[bytes], kept: "collections.deque[bytes]") -> None:
    """What algorithms print goes to the executor's own log."""
    with log:
        for line in log:
            kept.append(line)
            # A short run may end before its worker connects. If the run still goes on, it raises this error itself.
            if not line.startswith(b"error: cannot reach the coordinator"):
                with suppress(OSError):
                    os.write(2, line)


def _run_worker(order: dict[str, Any], root: str) -> str:
    codes = [_placed(code, files, root) for code, files in order["codes"]]
    flags = ["--supervised", "--task", "--inherit-code", "--log-level=warn", f"--threads={order['threads']}"]
    # A session of its own keeps Ctrl-C away. It leaves when its input closes, so also when this process is killed.
    worker = subprocess.Popen(
        [*_PROGRAM, "worker", *flags],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=order["folder"] if os.access(order["folder"], os.X_OK) else root,
        env={**os.environ, "BROADFARM_SUPERVISED_ACCESS": order["access"]},
        start_new_session=True,
    )
    assert worker.stdin is not None
    kept: collections.deque[bytes] = collections.deque(maxlen=_KEPT_LOG_LINES)
    relay = threading.Thread(target=_relay, args=[worker.stderr, kept], daemon=True)
    try:
        relay.start()
        with suppress(BrokenPipeError):
            worker.stdin.write(f"{json.dumps(codes) if codes else ''}\n".encode())
            worker.stdin.flush()
        worker.wait()
    finally:
        with suppress(BrokenPipeError):
            worker.stdin.close()
        status = worker.wait()
    if status > 0:
        # Something that an algorithm started may keep the pipe open.
        relay.join(_CONNECT_TIME_S)
        log = "\n" + b"".join(kept.copy()).decode(errors="replace")
        raise _Unfit("stopped: " + log.rpartition("\nerror: ")[2].strip())
    return f"was ended by signal {-status}" if status else "left"


def work(order: dict[str, Any]) -> tuple[bool, str]:
    """Whether another worker is worth starting, and how this one ended.

    It raises nothing, since an executor may log a failed task's arguments, and the order has a token.
    """
    worker = f"a worker on {socket.gethostname()}"
    try:
        _check_connection(order["address"], order["advice"])
        _check_package(order["release"])
        with tempfile.TemporaryDirectory(prefix="broadfarm-") as root:
            return True, f"{worker} {_run_worker(order, root)}"
    except _Unfit as error:
        return False, f"{worker} {error}"
    except OSError as error:
        return False, f"{worker} cannot start: {error}"
