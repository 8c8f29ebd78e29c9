"""Computing in a fork, which has this process's state but must not disturb its files, connections and pools."""

import fcntl
import math
import os
import select
import signal
import socket
import stat
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress


def _detach_descriptor(descriptor: int) -> None:
    """What is written goes nowhere, a file is read at a position of its own, and a pipe or a socket is broken."""
    if not stat.S_ISREG(mode := os.fstat(descriptor).st_mode):
        if not stat.S_ISFIFO(mode) and not stat.S_ISSOCK(mode):
            return
        # Unlike the null device, this can be polled, as the native module does with its pipe for signals.
        own = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).detach()
        os.set_blocking(own, False)
    elif fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_WRONLY:
        own = os.open(os.devnull, os.O_WRONLY)
    else:
        own = os.open(f"/dev/fd/{descriptor}", os.O_RDONLY)
        os.lseek(own, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET)
    os.dup2(own, descriptor, inheritable=False)
    os.close(own)


def _detach(kept_pipe: int, limit_s: float) -> None:
    os.setsid()
    for number in (signal.SIGALRM, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    # It ends even if the caller is killed first.
    signal.alarm(math.ceil(limit_s))
    for descriptor in set(map(int, os.listdir("/dev/fd"))) - {kept_pipe}:
        with suppress(OSError):
            _detach_descriptor(descriptor)
    # A notebook's streams, which a logger may hold, would connect anew.
    for shown in (sys.stdout, sys.stderr):
        with suppress(TypeError):
            vars(shown)["write"] = len
    sys.stdin = sys.stdout = sys.stderr = open(os.devnull, "r+")  # noqa: SIM115
    for stream in range(3):
        os.dup2(sys.stdout.fileno(), stream)
    # joblib keeps its pool for the next call, and would wait for threads that a fork lacks.
    if loky := sys.modules.get("joblib.externals.loky.reusable_executor"):
        vars(loky)["_executor"] = None
    # As in a computing process, for the libraries that are yet to be imported.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in ("BLIS", "MKL", "OMP", "OPENBLAS")})


def in_fork(compute: Callable[[], str], limit_s: float) -> str | None:
    """The start of the text that it returns. None if it fails, crashes or takes too long."""
    reading, writing = os.pipe()
    with open(reading, "rb", buffering=0) as answer:
        with open(writing, "wb"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fork = os.fork()
            if fork == 0:
                try:
                    _detach(writing, limit_s)
                    os.write(writing, f"{compute()}\n".encode(errors="replace"))
                finally:
                    os._exit(0)
        try:
            waiting = select.poll()
            waiting.register(answer, select.POLLIN)
            text = answer.read(select.PIPE_BUF) if waiting.poll(1000 * limit_s) else b""
            return text.decode(errors="replace").strip() if text else None
        finally:
            with suppress(ProcessLookupError):
                os.kill(fork, signal.SIGKILL)
            # A pool's resource tracker outlasts this signal, to remove the pool's semaphores and folders.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(fork, signal.SIGTERM)
            with suppress(ChildProcessError):
                os.waitpid(fork, 0)
