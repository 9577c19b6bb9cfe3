"""The tactics for linked problems."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.networks import repeating_network
from dstt_cli import Instance, NoScheduleError, Task, solve
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.rules import LINKING_RULES, rules_of
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.auto import linked, method
from dstt_cli.solvers.auto.lagrangian.clique_prices import CliquePrices
from dstt_cli.solvers.auto.linked import LinkedSearch, Unlinked, solve_cores
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.mip.exact import branch_and_bound
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.packing import packing_of
from tests.repeating import random_repeating, valid_schedules
from tests.solvers.auto.packings import assert_sound, linked_cases, started, with_required


def test_annealing_comes_near_the_proven_optimum_of_a_small_network():
    network = repeating_network(equipment=8, tasks=320, seed=2)
    best = solve(network, "exact", time_limit=None)
    result = solve(network, iterations=20, time_limit=None)
    assert 0.98 * best.value <= result.value <= best.value <= result.bound <= 1.03 * best.value


def test_annealing_soon_finds_a_schedule_of_a_nearly_full_network_and_improves_it():
    """The first schedule that it meets is about a tenth below the bound."""
    assert solve(repeating_network(), iterations=120, time_limit=None).gap < 0.07


def test_a_daily_schedule_on_a_years_cycle_is_worth_its_day_so_many_times():
    day = study_sequence(Shape(5, 24, 12, 5, 0.9), 0, 0)
    tasks = [
        Task(task.start + 24 * k, task.end + 24 * k, task.band, series=task.id)
        for task in day.tasks
        for k in range(365)
    ]
    year = solve(Instance(day.value_matrix, tasks, cycle=24 * 365), time_limit=None)
    assert (year.status, year.value) == ("optimal", 365 * solve(day, "enumeration").value)


def test_a_schedule_of_the_unlinked_part_fits_the_bundles_that_are_held():
    tried = []
    for seed in range(200):
        instance = random_repeating(seed)
        reduction = reduce_instance(instance, allow_unassigned=True)
        if (links := reduction.problem.links) is None:
            continue
        packing = packing_of(reduction.problem)
        if unlinked := Unlinked.of(packing, links):
            position = first_fit(packing, lambda: False)
            problem, bundles = unlinked.around(position)
            position[bundles] = greedy_position(problem)
            assignment = reduction.assignment(position[packing.bundle])
            assert assignment in valid_schedules(instance, optional=True), seed
            tried.append(seed)
    assert len(tried) > 30


@pytest.mark.parametrize("optional", [False, True])
def test_the_tactics_for_large_problems_on_small_ones(monkeypatch, optional):
    monkeypatch.setattr(method, "_suits_highs", lambda *_: False)
    monkeypatch.setattr(linked, "_BOUNDING_STEPS", 50)
    tried = 0
    for seed in range(60):
        instance = random_repeating(seed)
        if rules_of(instance) & LINKING_RULES and (valid := valid_schedules(instance, optional)):
            best = max((-on.count(None), value) for on, value in valid.items())
            with contextlib.suppress(NoScheduleError):
                result = solve(instance, allow_unassigned=optional, time_limit=0.2, jobs=2)
                merit = -len(result.unassigned), valid[result.assignment]
                assert result.bound >= best[1] and (result.status == "feasible" or merit == best)
                tried += 1
    assert tried > 5


def test_no_schedule_outside_a_core_beats_the_bound_given_for_them(monkeypatch):
    """Poor prices make narrow cores miss the optimum, and put schedules just outside them."""
    cores, missed = [], 0

    def solve_core(best, core, seconds, outside):
        branch_and_bound(best, core, seconds, outside=outside)
        cores.append((core, outside))

    monkeypatch.setattr(linked, "branch_and_bound", solve_core)
    for problem, positions in linked_cases(range(250), optional=False):
        best = started(problem)
        prices = CliquePrices(best.packing, 0)
        prices.descend(1, (1, 1), best.over)
        solve_cores(best, prices, typical_gain=5 * problem.spread)
        assert best.search.proven
        assert_sound(best.search, positions)
        while cores:
            core, outside = cores.pop()
            beyond = [problem.gain(p) for p in positions if FORBIDDEN in core.gains[core.bundle, p]]
            assert max(beyond, default=outside) <= outside
            missed += max(map(problem.gain, positions)) in beyond
    assert missed


@pytest.mark.parametrize("cheapest", [False, True])
def test_annealing_prices_and_spares_keep_required_tasks(cheapest, monkeypatch):
    monkeypatch.setattr(linked, "_BOUNDING_STEPS", 50)
    tried = found = with_spares = 0
    for seed, case in enumerate(linked_cases(range(80), optional=True)):
        problem, positions = with_required(*case, seed)
        problem = replace(problem, cheapest=cheapest)
        best = started(problem, positions[0])
        if unlinked := Unlinked.of(best.packing, problem.links):
            position = best.position.copy()
            plain, bundles = unlinked.around(position)
            plain = unlinked.with_spares(plain, bundles, position, 0)
            if LEFT_OUT not in (on := greedy_position(plain)):
                position[bundles] = np.where(on < problem.equipment, on, LEFT_OUT)
                assert position[best.packing.bundle].tolist() in [p.tolist() for p in positions]
                with_spares += 1
        LinkedSearch(best, Options()).take_turns(10)
        assert_sound(best.search, positions)
        tried += 1
        found += problem.merit(best.search.position) == max(map(problem.merit, positions))
    assert found >= 0.9 * tried > 30 and with_spares > 5
