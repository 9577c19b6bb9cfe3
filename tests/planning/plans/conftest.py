import json
from pathlib import Path

import pytest

from dstt_cli import check_schedule, read_instance
from dstt_cli.commands.plan_output import deliver
from dstt_cli.model.lines import lines_of
from dstt_cli.model.schedule import Solution

WEEK = """id,days,start,end,frequency
News,Mo-Fr,06:00,07:00,5950
Owl,Su,23:00,01:00,7290
Talk,daily,06:30,24:00,9500
"""


@pytest.fixture
def table(dstt):
    """Reads a table of tasks, which it leaves in t.csv, with the examples' values."""

    def read(text=WEEK, values="values.csv", **options):
        Path("t.csv").write_text(text, "utf-8")
        return read_instance("t.csv", values, **options)

    return read


@pytest.fixture
def saved(dstt):
    """Writes the plan that has each line on this equipment."""

    def write(instance, on, name, **more):
        by_task = {j: e for line, e in zip(lines_of(instance), on, strict=True) for j in line.tasks}
        assignment = tuple(by_task[j] for j in sorted(by_task))
        checked = check_schedule(instance, assignment, allow_unassigned=True)
        assert checked.valid, checked.violations
        plan = Solution("feasible", checked.value, None, assignment, "greedy", 0, 0, **more)
        deliver(instance, plan, Path(name).suffix[1:], Path(name), None)
        return json.loads(Path(name).read_bytes()) if name.endswith(".json") else Path(name)

    return write
