import math

import numpy as np
import pytest

from dstt_cli.model.problem import LEFT_OUT
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.auto.lagrangian.beam import beam_search
from dstt_cli.solvers.auto.lagrangian.bound import first_multipliers, lower_multipliers, relax
from dstt_cli.solvers.auto.lagrangian.segments import cuts_for, scale_for, segments
from tests.solvers.auto.lagrangian.exhaustive import optimum, small_problem


def good_multipliers(problem, penalty):
    fall = problem.spread, problem.spread / 1000
    start = first_multipliers(problem)
    return lower_multipliers(problem, start, penalty, 2000, fall, new_stop_flag())


@pytest.mark.parametrize("seed", range(60))
def test_a_position_scores_the_sum_of_its_segments_at_any_multipliers(seed):
    problem, draw = small_problem(seed), np.random.default_rng(seed)
    penalty = float(draw.integers(1, problem.ceiling + 2))
    multipliers = draw.normal(0, [1, 1e3, 1e30][seed % 3] * problem.spread, problem.tasks)
    cuts = sorted(set(draw.integers(1, problem.tasks, draw.integers(0, 9)).tolist()))
    parts = list(segments(problem, multipliers, penalty, cuts))
    for _ in range(5):
        guide = relax(problem, draw.normal(0, problem.spread, problem.tasks))
        position = beam_search(guide, 1, 0.0, -math.inf, new_stop_flag()).position
        score = problem.gain(position) - int(penalty) * np.count_nonzero(position == LEFT_OUT)
        in_parts = sum(int(part.score(position[part.tasks])) + part.offset for part in parts)
        assert in_parts == score * scale_for(problem, cuts)
    for part in parts:
        assert np.array_equal(part.problem.gains < 0, problem.gains[part.tasks] < 0)
        assert np.array_equal(
            part.problem.next_compatible, problem.part(part.tasks).next_compatible
        )
        start = relax(part.problem, part.multipliers)
        assert start.total >= optimum(part.problem, part.penalties)


@pytest.mark.parametrize("optional", [False, True])
def test_segments_lie_between_the_optimum_and_the_linear_bound(optional):
    for seed in range(40):
        problem = small_problem(seed, tasks=60)
        penalty = 2.0 * problem.spread if optional else math.inf
        if (best := optimum(problem, penalty)) == -math.inf:
            continue
        multipliers, cuts = good_multipliers(problem, penalty), cuts_for(problem, 2 + seed % 2)
        parts = segments(problem, multipliers, penalty, cuts)
        total = sum(optimum(part.problem, part.penalties) + part.offset for part in parts)
        scale, linear = scale_for(problem, cuts), relax(problem, multipliers).total
        assert best * scale <= total <= (linear + problem.spread / 100) * scale
