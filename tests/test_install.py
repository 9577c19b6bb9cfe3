"""The package as users get it: installed elsewhere, with nowhere of its own to write."""

import ctypes
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


def obey_permissions():
    """Root ignores file modes, unless it gives up the right to."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0)


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_run_grid_with_a_read_only_package_and_home(tmp_path, source):
    repo, site, home, scratch = (tmp_path / name for name in ("repo", "site", "home", "scratch"))
    shutil.copytree(
        ROOT / "dstt_cli", repo / "dstt_cli", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, repo)
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if source == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, repo)
        (package,) = tmp_path.glob("dstt-*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "test"]):
            run("git", *step, cwd=repo)
        package = f"git+{repo.as_uri()}"
    run(*pip, "install", *offline, "--target", site, package)
    home.mkdir()
    scratch.mkdir()
    environment = {"PATH": os.environ["PATH"], "HOME": home, "TMPDIR": scratch, "PYTHONPATH": site}
    as_user = {"env": environment, "cwd": scratch, "preexec_fn": obey_permissions}
    run("chmod", "-R", "a-w", site, home)
    try:
        if (
            subprocess.run(
                ["touch", home / "x"], capture_output=True, check=False, **as_user
            ).returncode
            == 0
        ):
            pytest.skip("this user can write to read-only folders")
        where = run(sys.executable, "-c", "import dstt_cli; print(dstt_cli.__file__)", **as_user)
        assert where.stdout.startswith(str(site))
        study = site / "bin" / "dstt", "run-grid", "--sizes", "4,8", "--sequences", "2"
        assert "Compiling" in run(*study, **as_user).stderr
        assert (scratch / "results" / "paper" / "report.html").exists()
        assert "Compiling" not in run(*study, "--no-pictures", **as_user).stderr
    finally:
        run("chmod", "-R", "u+w", site, home)
