"""Values of very different sizes: no bound below the optimum, and no false `optimal`."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from dstt_cli import (
    InputError,
    Instance,
    NoScheduleError,
    StudyConfig,
    run_study,
    solve,
    write_instance,
)
from tests.support import brute_force, naive_value, random_instance

TOLERANCE = Fraction(1, 10**9)


def far_apart(seed):
    draw, plain = random.Random(seed), random_instance(seed, most_tasks=5)
    small = draw.choice([lambda: draw.randint(1, 100), lambda: 100 * draw.random()])
    huge = 10 ** draw.randint(7, 18)
    other = draw.choice(
        [
            lambda: -huge,
            lambda: -huge,
            lambda: draw.choice([-huge, huge]),
            lambda: draw.uniform(-1, 1) * 10 ** draw.randint(0, 18),
            lambda: huge // 2 + draw.randint(0, 9),
            lambda: draw.random() / huge,
        ]
    )
    matrix = [
        [value and (other() if draw.random() < 0.3 else small()) for value in row]
        for row in plain.value_matrix
    ]
    return Instance(matrix, plain.tasks, outages=plain.outages)


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("batch", range(3))
def test_bounds_and_proofs_against_brute_force_in_fractions(batch, optional):
    statuses = Counter()
    for seed in range(80 * batch, 80 * batch + 80):
        instance = far_apart(seed)
        if (best := brute_force(instance, optional)) is None:
            continue
        runs = [("auto", None), ("auto", 30), ("exact", None), ("enumeration", None)]
        for method, iterations in [*runs, ("dpso", 5), ("genetic", 5), ("greedy", None)]:
            try:
                result = solve(instance, method, allow_unassigned=optional, iterations=iterations)
            except NoScheduleError:
                assert method == "greedy"
                continue
            value = naive_value(instance, result.assignment)
            statuses[method, result.status] += 1
            if result.status == "optimal":
                assert len(instance.tasks) - len(result.unassigned) == best[0], (seed, method)
                assert best[1] - value <= TOLERANCE * abs(value) / 1000, (seed, method)
            elif result.bound is not None:
                assert Fraction(repr(result.bound)) >= best[1], (seed, method)
    assert statuses["exact", "optimal"] > 2 * statuses["exact", "feasible"] > 0


@pytest.mark.parametrize("method", ["auto", "exact", "enumeration"])
@pytest.mark.parametrize("avoid", [-1e9, -1e15, -(10**18)])
def test_a_value_that_means_avoid_costs_no_precision(method, avoid):
    matrix = [[100 / 3, avoid], [100 / 3 + 1e-4, 20 / 7], [avoid, 20 / 7 + 1e-4], [1, 1]]
    tasks = [{"start": j // 2, "end": j // 2 + 1, "band": j % 2} for j in range(6)]
    result = solve(Instance(matrix, tasks), method)
    assert (result.status, result.assignment) == ("optimal", (1, 2) * 3)


def test_a_total_that_huge_values_cancel_in_is_not_called_optimal():
    matrix = [[1e15, -1e15, 1 / 3], [-1e15, -1e15 - 2e6, 2 / 3]]
    tasks = [{"start": j, "end": j + 1, "band": j} for j in range(3)]
    result = solve(Instance(matrix, tasks))
    assert result.status == "feasible"
    assert result.bound >= 2 / 3


def test_rounding_that_is_large_beside_the_total_is_not_called_optimal():
    """Each task keeps its digits, but the total is a million times smaller than its parts."""
    matrix = [[1 / 3, -1 / 3 + 1e-7], [-5, -7]]
    tasks = [{"start": 0, "end": 1, "band": j, "weight": 1} for j in range(1)]
    tasks += [{"start": 1, "end": 2, "band": 1}]
    result = solve(Instance([*matrix, [1 / 3 - 1e-9, -1 / 3]], tasks), "enumeration")
    assert result.value == pytest.approx(1e-7)
    assert result.status == "feasible" and result.bound > result.value


def test_a_study_refuses_values_that_it_cannot_tell_apart(tmp_path):
    instance = Instance([[1 / 3], [90], [-1e15]], [{"start": 0, "end": 1, "band": 0}])
    write_instance(instance, tmp_path / "avoid.json")
    with pytest.raises(InputError, match=r"avoid.*too far apart.*null"):
        run_study(StudyConfig(instances=[tmp_path / "avoid.json"], sequences=2), tmp_path / "out")
