"""A host of its own, with nothing but loopback. Whatever runs in it ends with it."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
from processes import Word, attempt, require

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
class Namespace:
    first_pid: int

    def enter(self, folder: Path) -> list[Word]:
        """What to put before a command."""
        kinds = ("--net", "--uts", "--pid", "--mount")
        return ["nsenter", f"--target={self.first_pid}", *kinds, "env", f"--chdir={folder}"]


@contextmanager
def namespace() -> Iterator[Namespace]:
    require("unshare", "nsenter", "ip", "hostname")
    if (refusal := attempt(*UNSHARE, "true")).returncode != 0:
        pytest.skip(f"needs root, to make namespaces: {refusal.stderr.strip()}")
    command = [*UNSHARE, "bash", "-c", FIRST_PROCESS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as unshare:
        assert unshare.stdout and unshare.stdout.readline() == "ready\n"
        yield Namespace(int(Path(f"/proc/{unshare.pid}/task/{unshare.pid}/children").read_text()))
