import math

import numpy as np
import pytest

from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.auto.lagrangian import tree as tree_module
from dstt_cli.solvers.auto.lagrangian.bound import first_multipliers
from dstt_cli.solvers.auto.lagrangian.segments import cuts_for, segments
from dstt_cli.solvers.auto.lagrangian.tree import Tree
from tests.solvers.auto.lagrangian.exhaustive import is_valid, optimum, small_problem


@pytest.fixture(autouse=True)
def narrow_beams(monkeypatch):
    """Problems this small would be settled by one beam, with no branching to test."""
    monkeypatch.setattr(tree_module, "_BEAM_WIDTH", 1)


def segment_of(seed, optional):
    """The whole of a small problem, or the middle of three segments."""
    count = 1 + 2 * (seed // 4 % 2)
    problem = small_problem(seed, tasks=24 * count)
    penalty = float(1 + problem.spread * (seed % 3)) if optional else math.inf
    parts = segments(problem, first_multipliers(problem), penalty, cuts_for(problem, count))
    return list(parts)[count // 2]


def grow(tree, best, stop, most=2000):
    segment = tree.segment
    for _ in range(most):
        assert tree.best <= best <= tree.bound
        if tree.finished:
            break
        found = tree.branch(segment.problem.spread / 10, stop)
        if found is not None:
            assert is_valid(segment.problem, found)
            assert segment.score(found) == tree.best


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("seed", range(48))
def test_the_bound_always_holds_and_ends_at_the_optimum(seed, optional):
    segment = segment_of(seed, optional)
    tree, best = Tree(segment, 1e8), optimum(segment.problem, segment.penalties)
    grow(tree, best, new_stop_flag(), 2000 if best > -math.inf else 30)
    if best > -math.inf:
        assert (tree.best, tree.bound) == (best, best)
    else:
        assert tree.bound < 0


def test_the_bound_holds_when_nodes_are_dropped_to_save_memory():
    """It goes on until no node is open, so that only the dropped ones can hold the bound up."""
    optimum_dropped = 0
    for seed in range(20):
        problem = small_problem(seed, tasks=100)
        (segment,) = segments(problem, first_multipliers(problem), 2.0 * problem.spread, [])
        tree, best = Tree(segment, 0), optimum(segment.problem, segment.penalties)
        while tree._open:
            tree.branch(problem.spread / 10, new_stop_flag())
            assert tree.best <= best <= tree.bound
        assert tree.finished
        optimum_dropped += tree.best < best
    assert optimum_dropped


@pytest.mark.parametrize("seed", range(12))
def test_a_stopped_branching_loses_no_node(seed):
    segment = segment_of(seed, optional=True)
    tree, best = Tree(segment, 1e8), optimum(segment.problem, segment.penalties)
    grow(tree, best, np.ones(1, np.uint8), 3)
    grow(tree, best, new_stop_flag())
    assert tree.bound == best
