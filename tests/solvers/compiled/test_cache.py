"""The kernel cache: what its names depend on, and a first run without it."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from dstt_cli.solvers.compiled import cache, jit
from tests.support import EXAMPLES, ROOT, run_process

DAY, WEEK = EXAMPLES / "station_day.json", ROOT / "benchmarks" / "data" / "week.json"
FOLDER_OF_A_KERNEL = "from dstt_cli.solvers.swarm.genetic import breed; print(breed.folder)"


def python(code, **environment):
    command = [sys.executable, "-c", code]
    options = {"capture_output": True, "text": True, "check": False, "cwd": Path(ROOT.anchor)}
    return subprocess.run(command, env=os.environ | environment, **options)


def test_a_folder_is_named_for_every_file_that_its_kernel_reads(tmp_path):
    shutil.copytree(ROOT / "dstt_cli", tmp_path / "dstt_cli", ignore=lambda *_: ["__pycache__"])
    folders = []
    for edited in (
        "model/randomness.py",
        "model/problem.py",
        "solvers/compiled/intrinsics.py",
        "solvers/swarm/moves.py",
        "solvers/swarm/genetic.py",
        "commands/solve.py",
    ):
        with (tmp_path / "dstt_cli" / edited).open("a") as file:
            file.write("# edited\n")
        folders.append(python(FOLDER_OF_A_KERNEL, PYTHONPATH=str(tmp_path)).stdout)
        if len(folders) == 1:
            assert folders[0].strip() not in ("", "None")
    assert len(set(folders)) == 5 and folders[-1] == folders[-2]


def test_the_sources_hold_whatever_any_kernel_module_refers_to():
    for file in (ROOT / "dstt_cli" / "solvers").rglob("*.py"):
        import_module(
            ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        )
    assert len(jit.KERNELS) > 10
    for name in {module for module, _ in jit.KERNELS}:
        module = sys.modules[name]
        sources = cache.sources_of(Path(module.__file__))
        for value in vars(module).values():
            home = getattr(value, "__module__", None) or getattr(value, "__name__", "")
            if str(home).startswith("dstt_cli."):
                assert Path(sys.modules[home].__file__) in sources, (name, value)


def test_the_example_needs_no_kernel(tmp_path):
    code = (
        f"import sys, dstt_cli; print(dstt_cli.solve({str(DAY)!r}).status, 'numba' in sys.modules)"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["optimal", "False"]


def test_a_first_run_compiles_off_the_clock_and_a_second_does_not_compile(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = "solve", WEEK, "--method", "greedy", "--time-limit", "0.3", "--format", "json"
    first, second = (run_process(*command, env=environment) for _ in range(2))
    assert json.loads(first.stdout)["value"] == json.loads(second.stdout)["value"]
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)


def test_a_source_that_is_newer_but_unchanged_is_compiled_at_most_once_more(tmp_path):
    code = (
        "from dstt_cli.solvers.baselines.greedy import place_greedily as kernel; "
        "from dstt_cli.solvers.compiled.loading import load_kernels; "
        "print(kernel.needs_compiling); load_kernels([kernel], 1)"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["True"]
    for file in tmp_path.rglob("*.nbc"):
        os.utime(file, (0, 0))
    guesses = [python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.strip() for _ in range(2)]
    assert guesses == ["True", "False"]


@pytest.mark.parametrize("method", ["genetic", "dpso"])
def test_with_numba_disabled_the_command_works_and_python_says_why_not(method):
    done = run_process(
        "solve", DAY, "--method", method, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert done.returncode == 0, done.stderr
    code = f"import dstt_cli; dstt_cli.solve({str(DAY)!r}, {method!r})"
    assert "InputError: NUMBA_DISABLE_JIT is set" in python(code, NUMBA_DISABLE_JIT="1").stderr
