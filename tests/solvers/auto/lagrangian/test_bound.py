import math

import numpy as np
import pytest

from dstt_cli import Instance, solve
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.auto.lagrangian.beam import beam_search
from dstt_cli.solvers.auto.lagrangian.bound import (
    charged_for_idling,
    first_multipliers,
    lower_multipliers,
    relax,
)
from tests.solvers.auto.lagrangian.exhaustive import optimum, small_problem
from tests.support import all_schedules, naive_value, random_instance


@pytest.mark.parametrize("seed", range(60))
def test_bounds_hold_at_any_prices_and_beam_width(seed):
    instance = random_instance(seed, most_tasks=6)
    reduction = reduce_instance(instance, allow_unassigned=True)
    problem, draw = reduction.problem, np.random.default_rng(seed)
    if not problem.tasks:
        return
    penalty = float(draw.integers(1, 3 * problem.spread + 1))
    positions = [
        np.array([-1 if e is None else e for e in a])[reduction.order]
        for a, _ in all_schedules(instance, True)
    ]

    def score(position):
        return problem.gain(position) - penalty * np.count_nonzero(position < 0)

    best = max(map(score, positions))
    multipliers = draw.uniform(-penalty, problem.spread, problem.tasks)
    relaxed = relax(problem, multipliers, smoothing=seed % 2 * problem.spread / 5)
    assert relaxed.total >= best
    narrow = beam_search(relaxed, 1, penalty, -math.inf, new_stop_flag())
    assert max(score(narrow.position), narrow.unseen) >= best
    wide = beam_search(relaxed, 10_000, penalty, -math.inf, new_stop_flag())
    assert (score(wide.position), wide.unseen) == (best, -math.inf)


def test_descent_reaches_the_bound_of_an_assignment_problem():
    """With one period the relaxation has no gap, so the bound must come down to the optimum."""
    matrix = np.random.default_rng(0).integers(1, 101, (70, 70)).tolist()
    instance = Instance(matrix, [{"start": 0, "end": 1, "band": band} for band in range(70)])
    reduction = reduce_instance(instance)
    problem = reduction.problem
    multipliers = lower_multipliers(
        problem, first_multipliers(problem), math.inf, 3000, (50, 0.01), new_stop_flag()
    )
    relaxed, optimum = relax(problem, multipliers), solve(instance).value
    assert optimum <= reduction.offset + relaxed.total < optimum + 1
    found = beam_search(relaxed, 2000, math.inf, 0, new_stop_flag()).position
    assert naive_value(instance, reduction.assignment(found)) == optimum


def test_a_charge_for_idling_lowers_the_bound_but_not_below_the_optimum():
    lowered = 0
    for seed in range(60):
        problem = small_problem(seed)
        if (best := optimum(problem)) > -math.inf:
            start = first_multipliers(problem)
            plain = relax(problem, start).total
            charged = relax(problem, charged_for_idling(problem, start, problem.spread)).total
            assert best <= charged <= plain
            lowered += charged < plain
    assert lowered > 10
