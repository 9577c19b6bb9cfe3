import math
import random

import numpy as np
import pytest

from benchmarks import public
from dstt_cli import InfeasibleError, Instance, solve
from dstt_cli.model.reduction.reduce import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.auto.combine import combine
from dstt_cli.solvers.auto.subproblem import cut_subproblem
from dstt_cli.solvers.control import Search, new_stop_flag
from dstt_cli.solvers.lagrangian.beam import beam_search
from dstt_cli.solvers.lagrangian.bound import first_multipliers, lower_multipliers, relax
from dstt_cli.solvers.swarm.population import first_population
from tests.support import VALUE_KINDS, all_schedules, naive_value, public_file, random_instance


def medium_instance(seed):
    """Too large for brute force, small enough for HiGHS; some overloaded, some with twins."""
    draw = random.Random(seed)
    shape = Shape(draw.randint(5, 9), 30, draw.randint(30, 60), 6, draw.choice([0.7, 0.9, 1.0]))
    tasks, value = study_sequence(shape, seed, 0).tasks, draw.choice(list(VALUE_KINDS.values()))
    nulls, kinds = draw.choice([0, 0.1, 0.25]), draw.choice([3, 9])
    rows = [
        [None if draw.random() < nulls else value(draw) for _ in range(6)] for _ in range(kinds)
    ]
    return Instance(
        [rows[e % kinds] for e in range(shape.equipment - draw.choice([0, 0, 1]))], tasks
    )


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_auto_without_highs_agrees_with_highs(seed, optional):
    instance, settings = medium_instance(seed), {"allow_unassigned": optional, "time_limit": None}
    try:
        best = solve(instance, "exact", **settings)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            solve(instance, iterations=200, **settings)
        return
    for turns in (1, 200) if optional else (200,):
        result = solve(instance, iterations=turns, **settings)
        assert result.bound >= best.value - 1e-9
        if result.status == "optimal" or turns > 1:
            assert len(result.unassigned) == len(best.unassigned)
            assert result.value == pytest.approx(best.value, rel=1e-10)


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


@pytest.mark.parametrize("seed", range(10))
def test_subproblems_and_combinations_stay_valid(seed):
    instance = study_sequence(Shape(5, 60, 50, 4, 0.7), seed, 0)
    reduction = reduce_instance(instance)
    problem = reduction.problem
    one, other = first_population(Search(problem), 2, seed)
    mixed = combine(problem, one, other)
    assert naive_value(instance, reduction.assignment(mixed)) is not None
    assert problem.gain(mixed) >= max(problem.gain(one), problem.gain(other))
    subproblem = cut_subproblem(problem, one, 10, 40, np.array([0, 2, 3])).backwards()
    assert np.array_equal(subproblem.put_back(subproblem.position), one)
    for inside in first_population(Search(subproblem.problem), 10, seed):
        assert naive_value(instance, reduction.assignment(subproblem.put_back(inside))) is not None


def test_turns_make_a_run_repeatable_whatever_the_magnitude_of_periods():
    instance = public.scale_instance("day")
    componented = [
        {"start": t.start * 10**25, "end": t.end * 10**25, "band": t.band} for t in instance.tasks
    ]
    twin = Instance(instance.value_matrix, componented)
    first, second = (solve(each, iterations=40, time_limit=None) for each in (instance, twin))
    assert (first.assignment, first.bound) == (second.assignment, second.bound)
    assert first.gap < 0.005


@pytest.mark.parametrize(
    ("name", "greedy"), [("day", 15_317), ("week", 106_564), ("network", 173_805)]
)
def test_a_few_turns_come_within_a_percent_of_the_bound(name, greedy):
    instance = public.scale_instance(name)
    assert solve(instance, "greedy").value == greedy
    assert solve(instance, iterations=150, time_limit=None).gap < 0.01


@pytest.mark.parametrize(
    ("name", "optimum", "methods"),
    [
        ("assignment/assign100.txt", 9_795, ["auto", "exact"]),
        ("assignment/assign500.txt", 49_509, ["auto"]),
        ("eligibility/data_1_23_40_66.dat", 3_652, ["auto", "exact"]),
        ("eligibility/data_10_51_111_66.dat", 10_653, ["auto", "exact"]),
    ],
)
def test_published_optima(name, optimum, methods):
    instance = public.public_instance(public_file(name))
    for method in methods:
        result = solve(instance, method, time_limit=120)
        assert (result.status, result.value) == ("optimal", optimum)
