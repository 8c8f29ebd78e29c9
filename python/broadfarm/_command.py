"""Running the command line for a script or a notebook.

It gets a process of its own, so that its signals, threads and crashes never touch the caller's.
"""

import os
import re
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

from . import _host
from ._errors import Error, InputError

_PROGRESS = re.compile(r"(\d+) of (\d+) trials")
_ERROR_START = "error: "
# The command's own messages, unlike what an algorithm prints.
_OWN_STARTS = (_ERROR_START, "warning: ", "note: ")
_BAR_WIDTH = 24
_POLL_INTERVAL_MS = 50
_BAD_INPUT, _INTERRUPTED = 2, 130


class _Log:
    """Shows the command's log, with progress as a bar, and holds back the error that may end it."""

    def __init__(self, reword: Callable[[str], str]) -> None:
        self.reword = reword
        self.has_bar = sys.stderr.isatty() or "ipykernel" in sys.modules
        self.drawn = ""
        self.error: list[str] = []

    def add(self, line: str) -> None:
        if self.error or line.startswith(_OWN_STARTS):
            line = self.reword(line)
        progress = _PROGRESS.match(line)
        if progress or line.startswith(_ERROR_START):
            self.release()
        if self.error or line.startswith(_ERROR_START):
            self.error.append(line)
        elif progress and self.has_bar:
            filled = _BAR_WIDTH * int(progress[1]) // max(int(progress[2]), 1)
            self.draw(f"{'█' * filled}{'░' * (_BAR_WIDTH - filled)} {line}")
        else:
            self.say(line)

    def release(self) -> None:
        """What looked like the error was only printed by an algorithm."""
        while self.error:
            self.say(self.error.pop(0))

    def say(self, line: str) -> None:
        self.draw("")
        print(line, file=sys.stderr, flush=True)

    def draw(self, bar: str) -> None:
        if bar or self.drawn:
            print(f"\r{bar.ljust(len(self.drawn))}", end="" if bar else "\r", file=sys.stderr, flush=True)
        self.drawn = bar


def _lines(process: "subprocess.Popen[bytes]", meanwhile: Callable[[], None]) -> Iterator[str]:
    """Until the process ends, even if something that it started keeps the pipe open."""
    assert process.stderr is not None
    pipe, rest = select.poll(), b""
    pipe.register(process.stderr, select.POLLIN)
    while True:
        has_ended = process.poll() is not None
        if not has_ended:
            meanwhile()
        if not pipe.poll(0 if has_ended else _POLL_INTERVAL_MS):
            if has_ended:
                break
        elif chunk := os.read(process.stderr.fileno(), 1 << 16):
            *lines, rest = (rest + chunk).split(b"\n")
            yield from (line.decode(errors="replace") for line in lines)
        else:
            break
    if rest:
        yield rest.decode(errors="replace")


def _follow(process: "subprocess.Popen[bytes]", log: _Log, meanwhile: Callable[[], None] = lambda: None) -> None:
    for line in _lines(process, meanwhile):
        log.add(line)
    process.wait()


def ask(arguments: list[str]) -> str:
    """The output of a quick command. It is empty if the command fails."""
    command = [sys.executable, *_host.ARGUMENTS, *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False).stdout.decode()


def call(
    arguments: list[str],
    standard_input: str = "",
    reword: Callable[[str], str] = str,
    meanwhile: Callable[[], None] = lambda: None,
) -> str:
    """Prints the output, and returns it. An error of `meanwhile`, which is called often, stops it as Ctrl-C does."""
    log = _Log(reword)
    environment = {**os.environ, _host.CALLER_VARIABLE: str(os.getpid())}
    if log.has_bar:
        environment["BROADFARM_FREQUENT_PROGRESS"] = "1"
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as output:
        given.write(standard_input.encode())
        given.seek(0)
        command = [sys.executable, *_host.ARGUMENTS, *arguments]
        with subprocess.Popen(command, stdin=given, stdout=output, stderr=subprocess.PIPE, env=environment) as process:
            try:
                _follow(process, log, meanwhile)
            except BaseException:
                # It may have had the Ctrl-C too, and a second would end it before it hands in.
                process.terminate()
                _follow(process, log)
                raise
            finally:
                process.kill()
                log.draw("")
        output.seek(0)
        printed = output.read().decode(errors="replace")
        print(printed, end="", flush=True)
    if process.returncode == 0:
        log.release()
        return printed
    if process.returncode == _INTERRUPTED:
        raise KeyboardInterrupt
    message = "\n".join(log.error).removeprefix(_ERROR_START) or f"broadfarm ended with status {process.returncode}"
    raise (InputError if process.returncode == _BAD_INPUT else Error)(message)
