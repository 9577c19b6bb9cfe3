"""The trace and the reported improvements, against the plain twin and the checker."""

import numpy as np
import pandas as pd
import pytest

from dstt_cli import InputError, Instance, Task, check_schedule
from dstt_cli.model.randomness import derive_seed
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.population import first_population
from dstt_cli.solvers.dpso.swarm import Dpso, thresholds
from dstt_cli.solvers.dpso.trace import TracedDpso
from dstt_cli.solvers.genetic import Genetic
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.reading import Reading
from tests.solvers.dpso.plain_swarm import PlainSwarm
from tests.solvers.dpso.test_dpso import SINGLE_CHANGES, name, with_forbidden_pairs

SEQUENCE = study_sequence(Shape.of_size(8), 0, 0)
CROWDED = Instance(
    [[5.5, 1.25], [2, None]], [Task(k % 5, k % 5 + 2, k % 2, weight=1 + k / 4) for k in range(9)]
)


def run(method, instance, allow_unassigned=False, **options):
    reduction = reduce_instance(instance, allow_unassigned)
    method.run(search := Search(reduction.problem), Options(**options))
    return reduction, search


def traced(instance, allow_unassigned=False, **options):
    """The trace and the search, which must be what it is without a trace."""
    reduction, search = run(method := TracedDpso(), instance, allow_unassigned, **options)
    _, untraced = run(Dpso(), instance, allow_unassigned, **options)
    assert (search.position.tolist(), search.steps) == (untraced.position.tolist(), untraced.steps)
    return method.frame(reduction, instance), reduction, search


class WatchedSwarm(PlainSwarm):
    """Notes the guide and the last attempt of each move."""

    def guided(self, now, guide, bits):
        self.attempt = None, None, None
        return super().guided(now, guide, bits)

    def restarted(self, now, stream):
        new = super().restarted(now, stream)
        self.attempt = None, None, None
        return new

    def sent(self, now, task, target, conflict):
        self.attempt = self.tasks[task].id, f"E{now[task]}", f"E{target}"
        return super().sent(now, task, target, conflict)


@pytest.mark.parametrize("reading", [Reading(), *SINGLE_CHANGES], ids=name)
@pytest.mark.parametrize("instance", [SEQUENCE, with_forbidden_pairs(0)], ids=["full", "forbidden"])
def test_every_row_is_the_plain_twins_move(instance, reading):
    factors, seed = (0.3, 0.3, 0.4), derive_seed("dpso", 0)
    trace, _, search = traced(
        instance, particles=5, iterations=30, factors=factors, reading=reading
    )
    first = first_population(search, 5, seed).tolist()
    moves = derive_seed(seed, "moves", *thresholds(factors))
    plain = WatchedSwarm(instance, first, factors, moves, reading)
    values = list(map(plain.total, first))
    rows = [
        (1, i, "start", None, None, None, v, v, max(values[: i + 1])) for i, v in enumerate(values)
    ]
    for iteration in range(2, 31):
        for i, guide in enumerate(plain.moves()):
            values = map(plain.total, (plain.now[i], plain.best[i], plain.leader))
            rows.append((iteration, i, guide, *plain.attempt, *values))
    pd.testing.assert_frame_equal(
        trace, pd.DataFrame(rows, columns=trace.columns), check_dtype=False
    )


def test_tasks_that_are_left_out_have_no_equipment_and_no_value():
    trace, reduction, search = traced(CROWDED, True, particles=4, iterations=40)
    verdict = check_schedule(CROWDED, reduction.assignment(search.position), allow_unassigned=True)
    assert trace["global_best"].iloc[-1] == pytest.approx(verdict.value)
    moves = trace[trace["iteration"] > 1]
    assert moves["task"].notna().all() and moves["target"].isna().any()
    assert set(moves["target"].dropna()) == {"E0", "E1"}


def test_with_one_equipment_there_is_only_the_start():
    trace, *_ = traced(Instance([[7]], [Task(0, 1, 0)]), particles=2, iterations=9)
    assert trace[["guide", "value"]].to_numpy().tolist() == [["start", 7]] * 2


def test_a_run_that_is_stopped_has_only_the_moves_that_it_made():
    reduction, method = reduce_instance(SEQUENCE), TracedDpso()
    assert method.frame(reduction, SEQUENCE).empty
    search = Search(reduction.problem)
    first = first_population(search, 3, seed=0)
    search.stop[0] = 1
    method.improve(search, first, 0, Options(iterations=9))
    assert method.frame(reduction, SEQUENCE)["guide"].tolist() == ["start"] * 3


def test_a_huge_trace_is_refused_with_the_way_to_shorten_it():
    problem = reduce_instance(SEQUENCE).problem
    with pytest.raises(InputError, match=r"1,000,020 rows.* --iterations 33333 or fewer"):
        TracedDpso().kernels(problem, Options(iterations=33_334))
    assert TracedDpso().kernels(problem, Options(iterations=33_333))


@pytest.mark.parametrize("method", [Dpso, Genetic])
@pytest.mark.parametrize("instance", [SEQUENCE, CROWDED], ids=["complete", "left out"])
def test_each_improvement_is_reported_with_the_iteration_that_first_reaches_it(method, instance):
    def searched(iterations):
        return run(method(), instance, instance is CROWDED, particles=3, iterations=iterations)[1]

    firsts = {}
    for iterations in range(1, 41):
        search = searched(iterations)
        firsts.setdefault(search.problem.merit(search.position), iterations)
    steps = {(step.placed, step.gain): step.iteration for step in search.steps}
    assert steps == firsts and len(search.steps) == len(firsts) > 1
    assert (np.diff(list(steps.values())) > 0).all()
