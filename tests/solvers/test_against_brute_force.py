"""Every method on seeded small instances with every feature of the format."""

from collections import Counter

import numpy as np
import pytest

from dstt_cli import InfeasibleError, NoScheduleError, solve
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.baselines import enumeration
from tests.support import all_schedules, brute_force, naive_value, overlap, random_instance, worth


def merit(instance, result):
    value = naive_value(instance, result.assignment)
    assert value is not None
    assert result.value == float(value)
    return len(instance.tasks) - len(result.unassigned), value


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("batch", range(8))
def test_proofs_match_brute_force_and_heuristics_never_beat_it(batch, optional):
    seen = Counter()
    for seed in range(50 * batch, 50 * batch + 50):
        instance = random_instance(seed, most_tasks=6 if optional else 7)
        best = brute_force(instance, optional)
        seen[best is None] += 1
        for method in ("auto", "exact", "enumeration", "dpso", "genetic", "greedy"):
            proves = method in ("auto", "exact", "enumeration")
            settings = {"allow_unassigned": optional, "iterations": None if proves else 20}
            if best is None:
                with pytest.raises(
                    (InfeasibleError, NoScheduleError) if method == "greedy" else InfeasibleError
                ):
                    solve(instance, method, **settings)
                continue
            try:
                result = solve(instance, method, **settings)
            except NoScheduleError:
                assert method == "greedy", seed
                continue
            assert merit(instance, result) <= best, (seed, method)
            if proves:
                assert (result.status, merit(instance, result)) == ("optimal", best), (seed, method)
                assert (result.bound, result.gap) == (result.value, 0)
    assert seen[False] > 10
    assert optional or seen[True] > 5


def test_enumeration_visits_every_schedule_once():
    for seed in range(80):
        instance, optional = random_instance(seed, most_tasks=5), bool(seed % 2)
        if instance.tasks:
            problem = reduce_instance(instance, optional).problem
            rules, best = (
                (problem.gains, problem.next_compatible, optional),
                np.empty(problem.tasks, np.int64),
            )
            visited, finished = enumeration.visit_all(*rules, best, new_stop_flag())
            assert (visited, finished) == (len(list(all_schedules(instance, optional))), True)


def test_greedy_is_the_plain_rule():
    compared = 0
    for seed in range(300):
        instance, placed = random_instance(seed), {}
        for j, task in sorted(enumerate(instance.tasks), key=lambda pair: pair[1].start):
            busy = {e for k, e in placed.items() if overlap(instance.tasks[k], task)}
            values = {
                e: worth(instance, task, e) for e in range(len(instance.equipment)) if e not in busy
            }
            if free := [e for e, value in values.items() if value is not None]:
                placed[j] = max(free, key=values.get)
        if len(placed) == len(instance.tasks):
            assert solve(instance, "greedy").assignment == tuple(placed[j] for j in sorted(placed))
            compared += 1
    assert compared > 100
