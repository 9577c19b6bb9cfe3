"""The kernel cache: what its names depend on, a first run without it, and damage to it."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import llvmlite.binding as llvm
import numpy as np
import pytest

from dstt_cli.runtime.compiled import cache, jit
from tests.support import EXAMPLES, ROOT, run_process

DAY, WEEK = EXAMPLES / "station_day.json", ROOT / "benchmarks" / "data" / "week.json"


def python(code, **environment):
    command = [sys.executable, "-c", code]
    options = {"capture_output": True, "text": True, "check": False, "cwd": Path(ROOT.anchor)}
    return subprocess.run(command, env=os.environ | environment, **options)


def forget_sources():
    for function in (cache.digest_of_sources, cache._text, cache._imported_by):
        function.cache_clear()


def test_a_kernel_is_named_for_every_file_that_it_reads_and_for_no_path(tmp_path, monkeypatch):
    source = "solvers/genetic.py"
    digests = [cache.digest_of_sources(ROOT / "dstt_cli" / source)]
    copy = shutil.copytree(ROOT / "dstt_cli", tmp_path / "copy", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(cache, "_PACKAGE", copy)
    read = "model/randomness.py", "model/problem.py", "runtime/compiled/intrinsics.py", source
    for edited in ("commands/solve.py", *read):
        with (copy / edited).open("ab") as file:
            file.write(b"# edited\n")
        forget_sources()
        digests.append(cache.digest_of_sources(copy / source))
    forget_sources()
    assert digests[0] == digests[1] and len(set(digests)) == 1 + len(read)


def test_the_sources_hold_whatever_any_kernel_module_refers_to():
    for file in (ROOT / "dstt_cli" / "solvers").rglob("*.py"):
        import_module(
            ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        )
    assert len(jit.KERNELS) > 10
    for name in {module for module, _ in jit.KERNELS if module.startswith("dstt_cli.")}:
        module = sys.modules[name]
        sources = cache.sources_of(Path(module.__file__))
        for value in vars(module).values():
            home = getattr(value, "__module__", None) or getattr(value, "__name__", "")
            if str(home).startswith("dstt_cli."):
                assert Path(sys.modules[home].__file__) in sources, (name, value)


def with_features(patch, **features):
    patch.setattr(llvm, "get_host_cpu_features", lambda: llvm.FeatureMap(features))


OTHER_MACHINES = {
    "processor": lambda patch: patch.setattr(llvm, "get_host_cpu_name", lambda: "other"),
    "features": lambda patch: with_features(patch, made_up=True),
    "target": lambda patch: patch.setenv("NUMBA_CPU_NAME", "other"),
    "Python": lambda patch: patch.setattr(sys, "version_info", (3, 99, 0)),
    "Numba": lambda patch: patch.setattr(cache, "_text", lambda file: b'"version": "9.9"'),
    "llvmlite": lambda patch: patch.setattr("llvmlite.__version__", "9.9"),
    "NumPy": lambda patch: patch.setattr(np, "__version__", "9.9"),
}


@pytest.mark.parametrize("features", [{}, {"sse2": True}], ids=["unlisted", "listed"])
@pytest.mark.parametrize("difference", OTHER_MACHINES)
def test_another_processor_or_version_has_another_folder(difference, features, monkeypatch):
    """On Apple's processors, LLVM lists no features."""
    with_features(monkeypatch, **features)
    ours = cache._name_of_target()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_NUM_THREADS", "7")
        assert cache._name_of_target() == ours
        OTHER_MACHINES[difference](patch)
        assert cache._name_of_target() != ours


def test_features_that_llvm_refuses_to_list_count_as_none(monkeypatch):
    with_features(monkeypatch)
    with_none = cache._name_of_target()
    monkeypatch.setattr(llvm, "get_host_cpu_features", Mock(side_effect=RuntimeError))
    assert cache._name_of_target() == with_none


def double(number: int) -> int:
    return 2 * number


def triple(number: int) -> int:
    return 3 * number


def zero_a_block(data, other):
    middle = len(data) // 2
    return data[:middle] + bytes(512) + data[middle + 512 :]


DAMAGE = {
    "a zeroed block": zero_a_block,
    "one bit": lambda data, other: data[:-1] + bytes([data[-1] ^ 1]),
    "cut short": lambda data, other: data[:1000],
    "empty": lambda data, other: b"",
    "another kernel": lambda data, other: other,
}


def test_a_damaged_kernel_is_compiled_again_and_mended(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "folder", lambda: tmp_path)
    first, other = jit.kernel()(double), jit.kernel()(triple)
    assert first.needs_compiling and (first(4), other(4)) == (8, 12)
    for name, damage in DAMAGE.items():
        file = first.cached.path
        file.write_bytes(damage(file.read_bytes(), other.cached.path.read_bytes()))
        again = jit.kernel()(double)
        assert again.needs_compiling and again(4) == 8, name
        mended = jit.kernel()(double)
        assert not mended.needs_compiling and mended(4) == 8 and mended.load().stats.cache_hits


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(jit, "folder", lambda: tmp_path / "a file" / "below")
    assert jit.kernel()(double)(4) == 8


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


def test_with_numba_disabled_the_command_works_and_python_says_why_not():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = run_process("solve", DAY, "--method", "dpso", env=environment)
    assert done.returncode == 0, done.stderr
    code = f"""
import dstt_cli
for method in "genetic", "dpso":
    try:
        dstt_cli.solve({str(DAY)!r}, method)
    except dstt_cli.InputError as error:
        print(error)
"""
    assert python(code, NUMBA_DISABLE_JIT="1").stdout.count("NUMBA_DISABLE_JIT is set") == 2
