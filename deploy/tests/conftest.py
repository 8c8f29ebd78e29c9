"""What the routes share, and the closing line."""

import math
import os
import resource
import secrets
import shutil
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest
from processes import DEPLOY, attempt, require, run, show
from slurm_cluster import Slurm, slurm_cluster
from sweep_script import SweepScript

from farm import Reference, result_rows, write_sweep

COLD_BUILD_S = 3600
# Long enough, on a machine of any speed, that a test can get hold of the sweep before it ends.
SWEEP_CPU_S = 12
PILOT_SEEDS = 20
READY_BINARY = os.environ.get("BROADFARM_TEST_BINARY")
# deploy/test-arm builds what these need.
collect_ignore = [] if "BROADFARM_ARM_BINARY" in os.environ else ["test_arm.py"]


def pytest_configure() -> None:
    # So that the fixtures clean up, as they do after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def pytest_runtest_setup(item: pytest.Item) -> None:
    if READY_BINARY and (item.path.name == "test_release.py" or "image" in getattr(item, "fixturenames", ())):
        pytest.skip("needs the static binary of the archive, not BROADFARM_TEST_BINARY")


def pytest_unconfigure(config: pytest.Config) -> None:
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    assert isinstance(reporter, pytest.TerminalReporter)
    passed, failed, errors, skipped = (len(reporter.stats.get(k, [])) for k in ("passed", "failed", "error", "skipped"))
    reporter.write_line(f"deploy: {passed} passed, {failed + errors} failed, {skipped} skipped")


@pytest.fixture(scope="session")
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="broadfarm-deploy-") as folder:
        yield Path(folder)


@pytest.fixture
def folder(scratch: Path) -> Path:
    """An empty one for each test."""
    return Path(tempfile.mkdtemp(dir=scratch))


@pytest.fixture(scope="session")
def archive(scratch: Path) -> Path:
    flags = ("--profile", "dev", "--no-wheel", "--out", scratch / "dist")
    return Path(run(DEPLOY / "release", *flags, timeout_s=COLD_BUILD_S).strip())


@pytest.fixture(scope="session")
def unpacked(request: pytest.FixtureRequest, scratch: Path) -> Path:
    """Every route starts from here, as a user's would."""
    if READY_BINARY:
        shutil.copytree(DEPLOY, scratch / "ready/deploy")
        shutil.copy(READY_BINARY, scratch / "ready/broadfarm")
        return scratch / "ready"
    archive: Path = request.getfixturevalue("archive")
    run("tar", "--extract", "--file", archive, cwd=scratch)
    return scratch / archive.name.removesuffix(".tar.gz")


@pytest.fixture(scope="session")
def binary(unpacked: Path) -> Path:
    return unpacked / "broadfarm"


@pytest.fixture(scope="session")
def reference(binary: Path, scratch: Path) -> Reference:
    sweep, database = scratch / "deployed.toml", scratch / "reference.db"

    def cpu_s_to_reach(seeds: int) -> float:
        before_s = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        run(binary, "run", write_sweep(sweep, seeds), "--db", database, "--threads=2")
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before_s

    seeds = max(PILOT_SEEDS, math.ceil(PILOT_SEEDS * SWEEP_CPU_S / cpu_s_to_reach(PILOT_SEEDS)))
    cpu_s_to_reach(seeds)
    rows = result_rows(binary, database)
    assert len(set(rows)) == seeds * 10
    return Reference(sweep, rows)


@pytest.fixture(scope="session")
def image(request: pytest.FixtureRequest) -> Iterator[str]:
    require("docker")
    if attempt("docker", "info").returncode != 0:
        pytest.skip("no Docker engine answers")
    name = f"broadfarm-test-{secrets.token_hex(4)}"
    unpacked = request.getfixturevalue("unpacked")
    build = ("docker", "build", "--force-rm", "--file", "deploy/docker/Dockerfile", ".")
    try:
        # Without a tag, the first stage would be left behind.
        run(*build, "--target", "empty", "--tag", f"{name}-stage", cwd=unpacked)
        run(*build, "--tag", name, cwd=unpacked)
        yield name
    finally:
        attempt("docker", "image", "rm", name, f"{name}-stage")


@pytest.fixture
def slurm(scratch: Path, folder: Path) -> Iterator[Slurm]:
    with slurm_cluster(Path(tempfile.mkdtemp(dir=scratch)), folder) as cluster:
        yield cluster
    for log in sorted(folder.glob("broadfarm-*.log")):
        show(log)


@pytest.fixture
def script(slurm: Slurm, unpacked: Path) -> SweepScript:
    return SweepScript(slurm, unpacked)


def pytest_sessionfinish(session):
    """Where every tool should be there, a skipped test fails the run."""
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and os.environ.get("BROADFARM_NO_SKIPS"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
