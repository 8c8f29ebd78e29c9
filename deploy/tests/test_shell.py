"""The shell scripts."""

from processes import DEPLOY, require, run


def test_the_scripts_pass_shellcheck() -> None:
    require("shellcheck")
    scripts = [file for file in DEPLOY.rglob("*") if file.is_file() and file.read_bytes().startswith(b"#!")]
    assert {"release", "sweep.sbatch"} <= {script.name for script in scripts}
    run("shellcheck", *scripts)
