"""`Run` in this process, against independent answers."""

import copy
import itertools
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from dstt_cli import BudgetSpent, InfeasibleError, InputError, Instance, Run, check_schedule
from dstt_cli.model.sequences import Shape, study_sequence
from tests.support import all_schedules, naive_value, overlap, random_instance

SEQUENCE = study_sequence(Shape.of_size(6), 0, 0)
SMALL = [each for seed in range(120) if (each := random_instance(seed, 3, 5)).tasks]


def naive_move(instance, schedule, task, target, conflict):
    """Swap all that hangs together with the task, by overlaps on the two equipment."""
    source, tasks = schedule[task], instance.tasks
    on_either, window = [j for j, e in enumerate(schedule) if e in (source, target)], {task}
    for _ in tasks:
        window |= {j for j in on_either for k in window if overlap(tasks[j], tasks[k])}
    moved = [source + target - e if j in window else e for j, e in enumerate(schedule)]
    leaving = sum(schedule[j] == source for j in window)
    blocked = {"window": False, "displace": leaving > 1, "skip": len(window) > 1}[conflict]
    return schedule if blocked or naive_value(instance, moved) is None else moved


def test_every_assignment_of_small_instances_gets_its_value_or_none():
    for instance in SMALL:
        run = Run(instance, 0, 10**6)
        every = list(itertools.product(range(len(instance.equipment)), repeat=len(instance.tasks)))
        for assignment in every * 2:
            value, right = run.evaluate(list(assignment)), naive_value(instance, assignment)
            assert value == (None if right is None else pytest.approx(float(right), abs=1e-9))
        assert run.remaining == 10**6 - 2 * len(every)


@pytest.mark.parametrize("conflict", ["window", "displace", "skip"])
def test_moves_are_dpsos_and_leave_their_input_alone(conflict):
    changed = 0
    for instance in [SEQUENCE, *(each for each in SMALL if any(all_schedules(each)))]:
        run, draw = Run(instance, 1, 100, conflict=conflict), random.Random(0)
        schedule = run.random_schedule()
        for _ in range(60):
            task, target = draw.randrange(len(schedule)), draw.randrange(len(instance.equipment))
            before, moved = list(schedule), run.move(schedule, task, target)
            assert moved == naive_move(instance, before, task, target, conflict)
            assert schedule == before and moved is not schedule
            assert run.evaluate(moved) == pytest.approx(float(naive_value(instance, moved)))
            changed += moved != before
            schedule = draw.choice([schedule, moved])
    assert changed > 100


def test_more_equipment_than_a_byte_can_number():
    tasks = [{"start": 0, "end": 1, "band": 0}] * 2
    run = Run(Instance([[e] for e in range(400)], tasks), 0, 9)
    assert [run.evaluate([e, 300]) for e in (399, 398, 300, 400)] == [699, 698, None, None]
    assert run.move([399, 300], 0, 300) == [300, 399]


def test_random_schedules_depend_on_the_seed_alone_and_are_valid():
    one, again, other = ([Run(SEQUENCE, s, 1).random_schedule()] for s in (5, 5, 6))
    assert one == again != other
    run = Run(SEQUENCE, 5, 1)
    drawn = {tuple(run.random_schedule()) for _ in range(1000)}
    assert len(drawn) > 500 and all(check_schedule(SEQUENCE, each).valid for each in drawn)
    assert run.remaining == 1


def test_any_form_of_a_schedule_has_its_value():
    run = Run(SEQUENCE, 0, 100)
    schedule = run.random_schedule()
    names = [SEQUENCE.equipment[e] for e in schedule]
    forms = [
        *(tuple(schedule), np.array(schedule), np.array(schedule, np.uint8), pd.Series(schedule)),
        *(list(np.array(schedule)), np.array(schedule, float), list(map(float, schedule)), names),
        {task.id: name for task, name in zip(SEQUENCE.tasks, names, strict=True)},
    ]
    moved = run.move(schedule, 2, 3)
    for form in forms:
        assert run.evaluate(form) == check_schedule(SEQUENCE, schedule).value
        assert run.move(form, np.int64(2), 3.0) == run.move(form, "T2", "E3") == moved
    assert run.remaining == 100 - len(forms)


def test_what_is_no_valid_schedule_is_none_and_counts():
    run = Run(SEQUENCE, 0, 100)
    good = run.random_schedule()
    wrong = [[last, *good[1:]] for last in (good[0] - 6, 6, None, 0.5, np.nan, "E9", 2**70, [0])]
    wrong += [good[1:], [*good, 0], [], None, 3, "abc", set(good), np.array([good]), [0] * 12]
    for schedule in wrong:
        assert run.evaluate(good) is not None
        assert run.evaluate(schedule) is None
        with pytest.raises(InputError, match="a move needs a valid one, but "):
            run.move(schedule, 0, 1)
    assert run.remaining == 100 - 2 * len(wrong)


@pytest.mark.parametrize("move", [(-1, 0), (12, 0), (0, -1), (0, 6), (0.5, 0), (0, None), ("x", 0)])
def test_a_move_out_of_range_is_refused(move):
    run = Run(SEQUENCE, 0, 1)
    with pytest.raises(InputError, match=r"^(task|equipment): "):
        run.move(run.random_schedule(), *move)


@pytest.mark.parametrize("last", [None, "the same"])
def test_the_budget_ends_a_run_past_any_except_exception(last):
    run = Run(SEQUENCE, 0, 3)
    schedule = run.random_schedule()
    assert None not in [run.evaluate(schedule) for _ in range(3)]
    with pytest.raises(BudgetSpent):
        run.evaluate(last and schedule)
    assert run.remaining == 0 and not issubclass(BudgetSpent, Exception)


def test_threads_share_one_count_and_get_right_values():
    run = Run(SEQUENCE, 0, 20_000)
    schedules = [run.random_schedule() for _ in range(200)]
    with ThreadPoolExecutor(4) as threads:
        values = list(threads.map(lambda _: list(map(run.evaluate, schedules)), range(100)))
    assert values == [[naive_value(SEQUENCE, each) for each in schedules]] * 100
    assert run.remaining == 0


def test_copies_of_a_run_count_against_its_budget():
    run = Run(SEQUENCE, 0, 3)
    schedule, copies = run.random_schedule(), [copy.copy(run), *copy.deepcopy([run, run])]
    assert [each.evaluate(schedule) for each in copies] == [naive_value(SEQUENCE, schedule)] * 3
    assert run.remaining == 0
    with pytest.raises(BudgetSpent):
        copy.deepcopy(run).evaluate(schedule)


def test_a_run_cannot_be_pickled_or_given_more():
    run = Run(SEQUENCE, 0, 3)
    with pytest.raises(TypeError, match="counts evaluations"):
        pickle.dumps(run)
    for name in ("instance", "seed", "evaluations", "remaining"):
        with pytest.raises(AttributeError):
            setattr(run, name, 10)


def test_bad_arguments():
    for arguments in (
        ("day.json", 0, 1),
        (SEQUENCE, "0", 1),
        (SEQUENCE, 0, 0),
        (SEQUENCE, 0, 1e30),
    ):
        with pytest.raises(InputError):
            Run(*arguments)
    task = {"start": 0, "end": 1, "band": 0}
    with pytest.raises(InputError, match="cycle"):
        Run(Instance([[1]], [task, {"start": 4, "end": 6, "band": 0}], cycle=5), 0, 1)
    with pytest.raises(InfeasibleError):
        Run(Instance([[1]], [task] * 2), 0, 1).random_schedule()
