"""`broadfarm ssh` against a real sshd."""

import shlex
import tomllib
from collections.abc import Iterator
from pathlib import Path

import pytest
from lab import USER_ID, Lab, lab_machines
from namespace import Process
from processes import Word, attempt, background, require, wait_until

from farm import Client, Reference, result_rows, write_sweep

PROGRAM = "--program=~/my bin/broadfarm"


@pytest.fixture
def lab(folder: Path, binary: Path) -> Iterator[Lab]:
    with lab_machines(folder, binary) as lab:
        yield lab


@pytest.fixture
def client(lab: Lab, binary: Path) -> Iterator[Client]:
    here = lab.host.enter(lab.folder)
    with background(*here, binary, "coordinator", cwd=lab.folder, log=lab.folder / "coordinator.log"):
        client = Client([*here, binary], ["--access=client.access"])
        client.wait_for_answer()
        yield client


def command(lab: Lab, binary: Path, *arguments: Word) -> list[Word]:
    """In a session of its own, as in a terminal."""
    ssh = (binary, "ssh", "--access=worker.access", "--threads=1", *arguments, "--", *lab.ssh_options)
    return [*lab.host.enter(lab.folder), "setsid", "--wait", *ssh]


def the_command(lab: Lab) -> Process:
    (found,) = (process for process in lab.host.processes() if process.arguments[1:2] == ["ssh"])
    return found


def test_tunnelled_workers_come_back_after_a_cut_and_hand_in_at_ctrl_c(
    lab: Lab, client: Client, binary: Path, reference: Reference
) -> None:
    (lab.folder / "lab.txt").write_bytes(b"\xef\xbb\xbf# Room 2\r\nnear\r\n\r\n far  # by the window\r\n")
    both, log = command(lab, binary, "near", "--hosts=lab.txt", "--tunnel", PROGRAM), lab.folder / "ssh.log"
    with background(*both, cwd=lab.folder, log=log) as started:
        first = wait_until("both have joined", lambda: len(names := set(client.workers())) == 2 and names)
        token = tomllib.loads((lab.folder / "worker.access").read_text())["token"]
        assert not [each for each in lab.host.processes() if token in "".join(each.arguments + each.environment)]
        assert [worker.folder.stat().st_uid for worker in lab.workers()] == [USER_ID] * 2
        assert all(str((worker.folder / "fd/3").readlink()).endswith("(deleted)") for worker in lab.workers())

        lab.host.signal("KILL", [each for each in lab.host.processes() if each.arguments[-3:] == ["far", "sh", ""]])
        wait_until("another has joined", lambda: set(client.workers()) - first)
        assert "far: the connection is lost" in log.read_text()
        wait_until("the old one has left", lambda: len(lab.workers()) == 2)

        client.run("submit", reference.sweep)
        wait_until("both are at work", lambda: len(client.busy_workers()) == 2)
        lab.host.run("bash", "-c", f"kill -INT -- -{the_command(lab).group}")
        assert started.wait() == 0
    assert not lab.workers() and not client.busy_workers() and client.status()["leases_lost"] == 0
    client.run("pull", "--db=copy.db")
    rows = result_rows(binary, lab.folder / "copy.db")
    assert rows and set(rows) <= set(reference.rows)


def test_no_worker_outlives_a_killed_command(lab: Lab, client: Client, binary: Path) -> None:
    with background(*command(lab, binary, "near", PROGRAM), cwd=lab.folder, log=lab.folder / "ssh.log"):
        wait_until("it has joined", client.workers)
        lab.host.signal("KILL", [the_command(lab)])
        wait_until("it has left", lambda: not lab.workers())
    assert not client.workers()


def test_hosts_that_fail_are_named_and_the_others_work(lab: Lab, client: Client, binary: Path) -> None:
    client.run("submit", write_sweep(lab.folder / "s.toml", seeds=1))
    ended = attempt(*command(lab, binary, "off", "near", "strict", "--tunnel", "--idle-exit=3", PROGRAM))
    assert ended.returncode == 1 and "2 of 3 hosts failed: off, strict" in ended.stderr, ended.stderr
    assert "Connection refused" in ended.stderr and "strict: Warning: remote port forwarding failed" in ended.stderr
    assert client.status()["trials_stored"] == 10

    # This machine's copy lies where the user may not look.
    ended = attempt(*command(lab, binary, "near"))
    assert ended.returncode == 1 and "near: cannot find broadfarm; copy it" in ended.stderr, ended.stderr
    assert "loopback address" in ended.stderr and "add --tunnel" in ended.stderr


def test_jump_hosts_and_a_config_for_logins_by_hand(lab: Lab, client: Client, binary: Path) -> None:
    require("script")
    ssh = (binary, "ssh", "inner", "locked", "desk", "--access=worker.access", "--tunnel", "--idle-exit=3", PROGRAM)
    # `script` gives it a terminal, on which the jump host's ssh would ask.
    in_terminal = ("script", "--quiet", "--return", "--command", shlex.join(map(str, [*ssh, "--", *lab.ssh_options])))
    ended = attempt(*lab.host.enter(lab.folder), *in_terminal, "/dev/null")
    assert ended.returncode == 1 and "1 of 3 hosts failed: locked" in ended.stdout, ended.stdout
    assert "Permission denied" in ended.stdout and "Address already in use" in ended.stdout
    assert (lab.folder / "coordinator.log").read_text().count("a worker joined") == 2


@pytest.mark.parametrize(("python", "expected"), [("/bin/sh", ["BROADFARM_PYTHON=/bin/sh"]), ("/only/here", [])])
def test_a_worker_gets_the_chosen_python_if_its_host_has_it(
    python: str, expected: list[str], lab: Lab, client: Client, binary: Path
) -> None:
    ssh = ("env", f"BROADFARM_PYTHON={python}", *command(lab, binary, "near", PROGRAM))
    with background(*ssh, cwd=lab.folder, log=lab.folder / "ssh.log"):
        wait_until("it has joined", client.workers)
        (worker,) = lab.workers()
        assert [each for each in worker.environment if each.startswith("BROADFARM_PYTHON=")] == expected
