"""The tests run against the installed package, each in an empty folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import PACKAGE, wait_until


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROADFARM_PYTHON", sys.executable)
    return tmp_path


@pytest.fixture(params=["package", "binary"])
def program(request):
    """The command line: the package's, which imports a file itself, and the Rust binary, which asks a Python."""
    if request.param == "package":
        return PACKAGE
    if "BROADFARM_BINARY" not in os.environ:
        pytest.skip("BROADFARM_BINARY does not name the Rust binary")
    return [os.environ["BROADFARM_BINARY"]]


@pytest.fixture
def start():
    """Starts processes, and kills those that outlive the test."""
    started = []

    def start(*command, **settings):
        started.append(subprocess.Popen(command, **settings))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def coordinator(start):
    start(*PACKAGE, "coordinator", "--listen=127.0.0.1:0", "--db=farm.db")
    wait_until(lambda: Path("client.access").exists() and Path("worker.access").exists())


def pytest_sessionfinish(session):
    """Where every tool should be there, a skipped test fails the run."""
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and os.environ.get("BROADFARM_NO_SKIPS"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
