import math
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import public
from dstt_cli import InfeasibleError, Instance, solve
from dstt_cli.model.problem import LEFT_OUT
from dstt_cli.model.randomness import Stream
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers import packing
from dstt_cli.solvers.auto import method, portfolio, scheduler
from dstt_cli.solvers.auto.component import Component, combine, cut_subproblem
from dstt_cli.solvers.auto.scheduler import Scheduler, any_schedule
from dstt_cli.solvers.auto.tactic import Tactic
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.dpso.population import first_population
from dstt_cli.solvers.packing import equal_columns
from tests.solvers.auto.lagrangian.exhaustive import is_valid, optimum, small_problem
from tests.support import VALUE_KINDS, naive_value, public_file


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
    stretched = [
        {"start": t.start * 10**25, "end": t.end * 10**25, "band": t.band} for t in instance.tasks
    ]
    twin = Instance(instance.value_matrix, stretched)
    first, second = (solve(each, iterations=40, time_limit=None) for each in (instance, twin))
    assert (first.assignment, first.bound) == (second.assignment, second.bound)
    assert first.gap < 0.005


@pytest.mark.parametrize(
    ("name", "greedy"), [("day", 15_317), ("week", 106_564), ("network", 173_805)]
)
def test_a_few_turns_come_within_a_percent_of_the_bound(name, greedy):
    instance = public.scale_instance(name)
    assert solve(instance, "greedy").value == greedy
    assert solve(instance, iterations=50, time_limit=None).gap < 0.01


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
    for each in methods:
        result = solve(instance, each, time_limit=120)
        assert (result.status, result.value) == ("optimal", optimum)


@pytest.fixture
def take_turns(monkeypatch):
    """Runs the tactics of a timed run for some turns on one thread, without HiGHS."""
    monkeypatch.setattr(portfolio, "_MOST_MIP_PAIRS", 0)

    def run(problem, turns, position=None):
        search = Search(problem, position=position)
        Scheduler(search, 0, 1, turns, timed=True).work()
        return search

    return run


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_trees_alone_prove_the_optimum(seed, optional, take_turns, monkeypatch):
    """Segments start so short that they must grow several times before a tree makes the proof."""
    monkeypatch.setattr(portfolio, "FIRST_LENGTH", 2)
    monkeypatch.setattr(Tactic, "prove", lambda self, relaxed, width, penalty: relaxed.total)
    problem = replace(small_problem(seed, tasks=70), optional=optional)
    reward = problem.ceiling + 1
    best = optimum(problem, reward if optional else math.inf)
    if best == -math.inf:
        with pytest.raises(Infeasible):
            take_turns(problem, 2000)
        return
    search = take_turns(problem, 2000)
    placed, gain = problem.merit(search.position)
    assert is_valid(problem, search.position)
    assert gain - reward * (problem.tasks - placed) == best
    assert (search.bound, search.most_placed, search.proven) == (gain, placed, True)


def test_day_is_proven(take_turns):
    """CP-SAT and HiGHS find nothing better, and the linear programme's bound is 17,173."""
    reduction = reduce_instance(public.scale_instance("day"))
    search = take_turns(reduction.problem, 3000)
    assert (reduction.value(search.bound), search.proven) == (17_112, True)


def test_segments_bring_a_long_stations_bound_well_below_the_linear_programmes(take_turns):
    """That is 120,338, and the best schedule known has 119,565."""
    reduction = reduce_instance(public.scale_instance("week"))
    assert 119_565 <= reduction.value(take_turns(reduction.problem, 150).bound) < 120_150


@pytest.mark.parametrize("seed", [None, *range(10)])
def test_a_full_station_with_scarce_eligibility_gets_a_schedule(seed, take_turns, monkeypatch):
    # End at the first schedule. The turns allowed are about a second of work.
    monkeypatch.setattr(Component, "closed", Component.has_schedule)
    instance = public.scale_instance("tight") if seed is None else public.tight_instance(seed)
    reduction = reduce_instance(instance)
    position = take_turns(reduction.problem, 250).position
    assert naive_value(instance, reduction.assignment(position)) is not None


def test_an_untimed_run_calls_on_beliefs_only_if_it_finds_no_schedule():
    instance = public.scale_instance("tight")
    first, second = (solve(instance, iterations=10, time_limit=None) for _ in range(2))
    assert first.assignment == second.assignment
    # Plain problems give the same plan in every release.
    assert solve(public.scale_instance("week"), iterations=40, time_limit=None).value == 119_411


def test_any_schedule_calls_on_beliefs_in_the_end(monkeypatch):
    monkeypatch.setattr(scheduler, "_PATIENCE_SECONDS", 0.05)
    problem = reduce_instance(public.scale_instance("tight")).problem
    position = any_schedule(Search(problem))
    assert is_valid(problem, position)
    assert LEFT_OUT not in position


def test_a_search_starts_from_the_position_that_it_holds(take_turns):
    problem = reduce_instance(public.scale_instance("week")).problem
    good = take_turns(problem, 20).position
    assert problem.gain(take_turns(problem, 0).position) < problem.gain(good)
    assert problem.gain(take_turns(problem, 0, good).position) >= problem.gain(good)


@pytest.mark.parametrize("seed", range(0, 40, 5))
def test_highs_on_classes_of_equal_equipment_proves_a_component(seed):
    problem = small_problem(seed, tasks=40)
    twins = problem.gains.take(np.arange(problem.equipment) // 2, axis=1).clip(max=80)
    problem = replace(problem, gains=twins, optional=True)
    component = Component(Search(problem), np.arange(40), np.full(40, LEFT_OUT))
    portfolio.MipProof(component, Stream(0), equal_columns(twins)).turn()
    reward = problem.ceiling + 1
    assert component.closed and is_valid(problem, component.position)
    assert component.gain - reward * component.left_out == optimum(problem, reward)


def test_the_limit_on_cliques_does_not_touch_a_plain_problem_while_kernels_compile(monkeypatch):
    def compiling(search, kernels, jobs, meanwhile):
        meanwhile(search)

    monkeypatch.setattr(method, "load_off_the_clock", compiling)
    monkeypatch.setattr(method, "MAX_MEMBERS", 10)
    monkeypatch.setattr(packing, "MAX_MEMBERS", 10)
    monkeypatch.setattr(Scheduler, "work", lambda self: None)
    assert solve(public.scale_instance("day"), time_limit=None).value == 15_317
