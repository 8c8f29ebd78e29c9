"""A host of its own, with nothing but loopback. Whatever runs in it ends with it."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
from processes import Word, attempt, require, run

UNSHARE = ("unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child")
# Slurm's name lookups find nothing on a host whose only address is 127.0.0.1.
# The shell stays, to reap orphans, until its standard input closes.
FIRST_PROCESS = """set -e
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo
echo ready
read -r _"""


@dataclass(frozen=True)
class Process:
    folder: Path
    arguments: list[str]
    environment: list[str]

    @property
    def group(self) -> str:
        return (self.folder / "stat").read_text().rpartition(")")[2].split()[2]


@dataclass(frozen=True)
class Namespace:
    first_pid: int

    def enter(self, folder: Path) -> list[Word]:
        """What to put before a command."""
        kinds = ("--net", "--uts", "--pid", "--mount")
        return ["nsenter", f"--target={self.first_pid}", *kinds, "env", f"--chdir={folder}"]

    def run(self, *command: Word) -> str:
        return run(*self.enter(Path("/")), *command)

    def cover(self, path: str, text: str, folder: Path) -> None:
        """Gives this host its own version of a file, which is kept in `folder`."""
        own = folder / Path(path).name
        own.write_text(text)
        own.chmod(0o644)
        self.run("mount", "--bind", own, path)

    def processes(self) -> list[Process]:
        found = []
        for folder in Path(f"/proc/{self.first_pid}/root/proc").glob("[0-9]*"):
            with suppress(FileNotFoundError, ProcessLookupError):
                lists = ((folder / name).read_text(errors="replace").split("\0") for name in ("cmdline", "environ"))
                found.append(Process(folder, *lists))
        return found

    def signal(self, signal: str, processes: Sequence[Process]) -> None:
        assert processes, "there is no such process"
        self.run("bash", "-c", 'kill -s "$@"', "kill", signal, *(process.folder.name for process in processes))


@contextmanager
def namespace() -> Iterator[Namespace]:
    require("unshare", "nsenter", "ip", "hostname")
    if (refusal := attempt(*UNSHARE, "true")).returncode != 0:
        pytest.skip(f"needs root, to make namespaces: {refusal.stderr.strip()}")
    command = [*UNSHARE, "bash", "-c", FIRST_PROCESS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as unshare:
        assert unshare.stdout and unshare.stdout.readline() == "ready\n"
        yield Namespace(int(Path(f"/proc/{unshare.pid}/task/{unshare.pid}/children").read_text()))
