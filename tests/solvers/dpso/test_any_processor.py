"""Lanes become other instructions on other processors, and must give the same runs."""

import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest
from llvmlite import ir

from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.runtime.compiled.lanes import LANES, byte_shuffle, permuted
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso import swarm as dpso
from tests.support import ROOT

FEATURES = {"sse2": "+sse2", "ssse3": "+ssse3", "avx2": "+ssse3,+avx,+avx2"}
# Whole runs in the study's layout, and both kinds of lookup.
RUNS = "from tests.solvers.dpso.test_any_processor import runs; print(runs())"
LOOKUPS = """
import numpy as np
from dstt_cli.runtime.compiled.jit import subroutine
from dstt_cli.runtime.compiled.lanes import load, look_up, store

@subroutine
def looked_up(cells, picks, found):
    store(found, (0,), look_up(cells, (0,), load(picks, (0,))))

for kind in np.int8, np.int32:
    draw = np.random.default_rng(0)
    cells = draw.integers(np.iinfo(kind).min, np.iinfo(kind).max, 32, kind)
    looked_up(cells, picks := draw.permutation(32).astype(kind), found := np.empty_like(cells))
    assert (found == cells[picks]).all()
"""


def runs():
    instance = study_sequence(Shape.of_size(40), 0, 0)
    problem = reduce_instance(instance).problem
    # Shifts of one valid schedule, which spare the child process compiling a second kernel.
    first = (first_fit(problem) + np.arange(40)[:, None]) % problem.equipment
    found = dpso.run_groups(Search(problem), first, [(0.3, 0.3, 0.4)], 1, 200)
    return found.improvements.tolist(), found.best.tolist()


def first_fit(problem):
    free_from, position = np.zeros(problem.equipment, int), np.empty(problem.tasks, np.int64)
    for j, end in enumerate(problem.next_compatible):
        position[j] = e = free_from.argmin()
        free_from[e] = end
    return position


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 features")
@pytest.mark.parametrize("feature", FEATURES)
def test_a_plainer_processor_makes_the_same_runs(feature):
    has = llvm.get_host_cpu_features()
    if not has.get(feature):
        pytest.skip(f"this processor lacks {feature}")
    # SSSE3 differs from SSE2 only in its lookups, and so does AVX2 from a processor with no more.
    in_full = feature == "sse2" or (feature == "avx2" and has.get("avx512bw"))
    processor = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": FEATURES[feature]}
    command = [sys.executable, "-c", LOOKUPS + (RUNS if in_full else "")]
    printed = subprocess.check_output(command, cwd=ROOT, env=os.environ | processor, text=True)
    assert not in_full or printed.strip() == str(runs())


@pytest.mark.parametrize("triple", ["arm64-apple-darwin23.0.0", "aarch64-unknown-linux-gnu"])
def test_arm_looks_up_with_neon_also_where_llvm_lists_no_features(triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine()
    except RuntimeError:
        pytest.skip("this build of LLVM has no ARM target")
    lanes, module = ir.VectorType(ir.IntType(8), LANES), ir.Module()
    function = ir.Function(module, ir.FunctionType(lanes, [lanes, lanes]), "look_up")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(permuted(builder, *function.args, byte_shuffle(triple, features="")))
    assert machine.emit_assembly(llvm.parse_assembly(str(module))).count("tbl") == 4
