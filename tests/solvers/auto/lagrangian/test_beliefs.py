import math

import numpy as np
import pytest

from dstt_cli.model.problem import FORBIDDEN, Problem
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.auto.lagrangian.beam import beam_search
from dstt_cli.solvers.auto.lagrangian.beliefs import Beliefs
from dstt_cli.solvers.auto.lagrangian.bound import first_multipliers
from tests.solvers.auto.lagrangian.exhaustive import is_valid, optimum, small_problem


def settled(problem, penalty, temperature, reinforcement=(0, 1)):
    beliefs = Beliefs(problem, first_multipliers(problem), penalty, temperature, 0)
    beliefs.propagate(500, 0.5, 0.7, reinforcement, new_stop_flag())
    return beliefs.guide()


@pytest.mark.parametrize("equipment", [2, 16, 17, 40])
def test_a_lone_tasks_odds_follow_its_gains(equipment):
    """With one task the factor graph is a tree, on which plain belief propagation is exact."""
    gains = np.random.default_rng(equipment).integers(0, 40, (1, equipment))
    problem = Problem(gains, np.array([1]))
    beliefs = Beliefs(problem, first_multipliers(problem), math.inf, 10.0, 0)
    beliefs.propagate(200, 1.0, 0.5, (0, 0), new_stop_flag())
    # An equipment's weight is 1 for idling plus its odds of taking the task.
    taking = 1 - 2 ** -(beliefs.guide().to_go[0] / 10)
    assert taking == pytest.approx(2 ** (gains[0] / 10) / (2 ** (gains[0] / 10)).sum(), rel=0.03)


def test_beliefs_lead_a_beam_of_width_one_to_the_optimum_mostly():
    hits = []
    for seed in range(60):
        problem = small_problem(seed)
        if (best := optimum(problem)) > -math.inf:
            guide = settled(problem, math.inf, problem.spread / 20)
            found = beam_search(guide, 1, math.inf, -math.inf, new_stop_flag()).position
            hits.append(found is not None and problem.gain(found) >= 0.99 * best)
    assert np.mean(hits) > 0.7


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("temperature", [1e-3, 1e12])
def test_the_guide_stays_finite_where_there_is_no_schedule(seed, temperature):
    problem = small_problem(seed)
    problem.gains[seed % problem.tasks] = FORBIDDEN
    guide = settled(problem, [math.inf, 50.0][seed % 2], temperature, (0, 1.2))
    assert np.isfinite(guide.to_go).all()
    outcome = beam_search(guide, 3, 1e3, -math.inf, new_stop_flag())
    assert is_valid(problem, outcome.position)
    assert outcome.unseen in (math.inf, -math.inf)
