from datetime import datetime, time

import pytest

from dstt_cli import Instance, Task, solve
from dstt_cli.planning.report.gantt import gantt_bytes, gantt_figure
from dstt_cli.planning.report.timetable import timetable
from tests.planning.report.plans import plan
from tests.support import random_instance

DAY = 1440


@pytest.mark.parametrize("seed", range(25))
def test_any_instance_can_be_shown(seed):
    instance = random_instance(seed, most_tasks=40 if seed % 2 else 5)
    result = solve(instance, "greedy", allow_unassigned=True)
    shown = timetable(instance, result)
    assert all(name in shown for name in (task.id for task in instance.tasks))
    assert gantt_bytes(instance, result, "svg").count(b">E0<") >= 1


@pytest.mark.parametrize("cycle", [1, 7, 1000, 1441, 14 * DAY, 365 * DAY, 10**30])
@pytest.mark.parametrize("origin", [None, time(6), datetime(2026, 7, 22, 6)])
def test_any_cycle_can_be_shown(cycle, origin):
    instance = Instance([[1]], [Task(-1, min(cycle, 5) - 1, 0, "only")], origin=origin, cycle=cycle)
    assert "only" in timetable(instance, plan(0))
    assert any(axes.collections[1].get_paths() for axes in gantt_figure(instance, plan(0)).axes)
