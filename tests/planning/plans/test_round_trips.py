import json
import random
from dataclasses import replace
from datetime import datetime, time, timedelta, timezone

import pytest

from dstt_cli import InputError, Instance, Task
from dstt_cli.files.csv_writing import csv_bytes
from dstt_cli.model.clock import Clock
from dstt_cli.model.schedule import Solution
from dstt_cli.model.tasks import id_on_day
from dstt_cli.planning import plans
from dstt_cli.planning.plans.reading import Plan, read_plan
from dstt_cli.planning.plans.stored import open_plan
from dstt_cli.planning.replanning.checking import week_of_list
from dstt_cli.planning.replanning.replan import Replan
from tests.planning.plans.kept_names import read_kept
from tests.support import TRICKY_NAMES

DAY = 1440
ZONE = timezone(timedelta(hours=8))
ORIGINS = [None, time(0), time(6, 30), datetime(2026, 7, 22, 5), datetime(2026, 7, 20, tzinfo=ZONE)]
HEADERS = [*TRICKY_NAMES, "id", "Equipment", "days", "end (dstt format=9)", "to", "Mon", "kHz"]


def any_plan(seed):
    """Lines with any days and times. Reading a plan back does not need it to be valid."""
    draw = random.Random(seed)
    origin = draw.choice(ORIGINS)
    cycle = draw.choice([None, DAY, 7 * DAY, 7 * DAY, 7 * DAY, 10 * DAY])
    clock = Clock(origin or time(0))
    tasks, on, shared = [], [], draw.choice([None, 1])
    for name in draw.sample([*TRICKY_NAMES, "Total", "a, b", "News Mon"], draw.randint(1, 6)):
        start = draw.choice([0, -30, 1380, draw.randrange(DAY)])
        length = min(draw.choice([1, 60, DAY, DAY + 60, DAY - start % DAY]), cycle or 2 * DAY)
        facts = draw.choice([{}, {"frequency": 5950.5}, {"frequency": 7290, "power": 0.5}])
        facts["details"] = draw.choice([None, {draw.choice(HEADERS): draw.choice(TRICKY_NAMES)}])
        series, e = draw.choice([(name, draw.choice([None, 0, 1, 2])), ("shared", shared)])
        for day in draw.sample(range(7), draw.choice([1, 1, 3, 7])):
            first = start + day * DAY
            task_id = id_on_day(name, clock.in_week(first) // DAY)
            tasks.append(Task(first, first + length, 0, task_id, series=series, **facts))
            on.append(e)
    equipment = draw.sample(TRICKY_NAMES, 3)
    instance = Instance([[1]] * 3, tasks, equipment, origin=origin, cycle=cycle)
    return instance, Solution("feasible", 0, None, tuple(on), "greedy", 0, 0)


@pytest.mark.parametrize("seed", range(60))
def test_every_form_reads_back_as_it_was_written(tmp_path, seed):
    instance, plan = any_plan(seed)
    files = {
        "p.json": plans.plan_as_json(instance, plan).encode(),
        "p.csv": csv_bytes(plans.plan_as_table(instance, plan)),
        "p.xlsx": plans.plan_as_workbook(instance, plan),
    }
    names = {j: instance.equipment[e] for j, e in enumerate(plan.assignment) if e is not None}
    for name, data in files.items():
        (path := tmp_path / name).write_bytes(data)
        assert read_plan(path, instance) == Plan(list(plan.assignment))
        assert read_kept(path, instance) == names


@pytest.mark.parametrize("seed", range(40))
def test_exceptions_read_back_as_the_week_that_they_were_written_for(tmp_path, seed):
    instance, usual = any_plan(seed)
    draw = random.Random(seed)
    if instance.origin is not None and seed % 2:
        tasks = [replace(t, start=60 * t.start + 1, end=60 * t.end) for t in instance.tasks]
        cycle = instance.cycle and 60 * instance.cycle
        instance = replace(instance, tasks=tasks, cycle=cycle, unit="second")
    (tmp_path / "p.csv").write_bytes(csv_bytes(plans.plan_as_table(instance, usual)))
    replan = Replan(instance, tmp_path / "p.csv", once=True, now=None, issued=None)
    assert not replan.described(usual).changes
    week = tuple(draw.choice([e, e, None, 0, 1, 2]) for e in usual.assignment)
    plan = replan.described(replace(usual, assignment=week, once=True))
    (tmp_path / "x.csv").write_bytes(csv_bytes(plans.plan_as_table(instance, plan)))
    rows = open_plan(tmp_path / "x.csv", instance, None).exceptions
    assert week_of_list(replan, rows) == Plan(list(week))


@pytest.mark.parametrize(
    "key", ["assignment", "tasks", "equipment", "times", "unassigned", "value"]
)
@pytest.mark.parametrize("named", [True, False])
def test_a_damaged_json_plan_is_read_or_refused(tmp_path, key, named):
    instance = Instance([[1], [2]], [Task(0, 1, 0), Task(0, 1, 0)])
    plan = Solution("feasible", 3, None, (0, 1), "greedy", 0, 0)
    document = json.loads(plans.plan_as_json(instance, plan))
    if not named:
        del document["tasks"]
    for junk in (None, True, "x", 10**400, {}, [], [[], {}], [-1, 9], ["", " "], [0.5, None]):
        (path := tmp_path / "p.json").write_text(json.dumps(document | {key: junk}))
        try:
            assert len(read_plan(path, instance).assignment) <= 2
            assert set(read_kept(path, instance)) <= {0, 1}
        except InputError as error:
            assert "p.json" in str(error)
