"""configs/examples/dpso.py cannot be told from the built-in DPSO."""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from dstt_cli import BudgetSpent, Run
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.population import first_population
from dstt_cli.solvers.dpso.swarm import run_groups, thresholds
from dstt_cli.solvers.options import PAPER_FACTORS
from tests.solvers.dpso.test_dpso import instances, with_forbidden_pairs
from tests.support import EXAMPLES

SOURCE = (EXAMPLES / "dpso.py").read_text(encoding="utf-8")
PARTICLES, ITERATIONS, SEQUENCES, LEVEL = 30, 24, 100, 0.01


def built_in(instance, seed):
    """Its first swarm as schedules, and its best value after each iteration."""
    reduction = reduce_instance(instance)
    search = Search(reduction.problem)
    first = first_population(search, PARTICLES, seed)
    best = np.empty(ITERATIONS)
    for _, iteration, gain in run_groups(
        search, first, [PAPER_FACTORS], seed, ITERATIONS
    ).improvements.tolist():
        best[iteration - 1 :] = reduction.value(gain)
    return [list(reduction.assignment(row)) for row in first], best


def example(instance, seed, source=SOURCE, first=None, draws=None):
    """Its best value after each iteration. It may be given its first swarm and its draws."""
    exec(source, names := {})
    run, values = Run(instance, seed, PARTICLES * ITERATIONS), []
    evaluate = run.evaluate
    run.evaluate = lambda schedule: values.append(evaluate(schedule)) or values[-1]
    if draws:
        run.random_schedule = iter(first).__next__
        names["random"] = SimpleNamespace(Random=lambda _: draws)
    with suppress(BudgetSpent):
        names["dpso"](run)
    return np.maximum.accumulate(values)[PARTICLES - 1 :: PARTICLES]


class KernelDraws:
    """Stands in for `random.Random`, and cuts each move's choices from the kernel's 64 bits."""

    def __init__(self, seed):
        self.stream = Stream(derive_seed(seed, "moves", *thresholds(PAPER_FACTORS)))

    def choices(self, guides, factors):
        self.bits = self.stream.bits()
        return [guides[sum(self.bits >> 48 >= cut for cut in thresholds(factors))]]

    def choice(self, items):
        low, self.bits = self.bits & 0xFFFFFF, self.bits >> 24
        return items[low * len(items) >> 24]


def test_given_the_same_draws_it_makes_the_same_run():
    for seed, instance in enumerate([*instances()[:3], *instances()[12:], with_forbidden_pairs(0)]):
        first, best = built_in(instance, seed)
        assert example(instance, seed, SOURCE, first, KernelDraws(seed)) == pytest.approx(best)


@pytest.fixture(scope="module")
def sequences():
    return [study_sequence(Shape.of_size(12), 0, k) for k in range(SEQUENCES)]


def leads(sequences, source):
    """On each sequence, how far the built-in DPSO ends ahead."""
    return np.array(
        [
            built_in(each, k)[1][-1] - example(each, k, source)[-1]
            for k, each in enumerate(sequences)
        ]
    )


def test_with_its_own_draws_a_paired_test_finds_no_difference(sequences):
    assert ttest_1samp(leads(sequences, SOURCE), 0).pvalue > LEVEL


def test_that_paired_test_finds_a_changed_line_but_not_once_the_labels_are_shuffled(sequences):
    """The change is the reading `absolute`, which docs/method.md gives a gap 2 points wider."""
    line = "worth[j][guide[j]] - worth[j][position[j]]"
    assert line in SOURCE
    planted = leads(sequences, SOURCE.replace(line, f"abs({line})"))
    assert ttest_1samp(planted, 0).pvalue < LEVEL
    shuffled = planted * np.random.default_rng(0).choice([-1, 1], (1000, SEQUENCES))
    assert (ttest_1samp(shuffled, 0, axis=1).pvalue < LEVEL).mean() < 2 * LEVEL
