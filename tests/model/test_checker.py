import itertools
import re

import pytest

from dstt_cli import Instance, check_schedule
from tests.support import ROOT, naive_value, random_instance


@pytest.mark.parametrize("seed", range(60))
def test_checker_agrees_with_the_naive_rules_on_every_assignment(seed):
    instance = random_instance(seed, most_equipment=3, most_tasks=5)
    choices = [None, *range(len(instance.equipment))]
    for assignment in itertools.product(choices, repeat=len(instance.tasks)):
        expected = naive_value(instance, assignment)
        verdict = check_schedule(instance, assignment, allow_unassigned=True)
        assert verdict.valid == (expected is not None)
        assert check_schedule(instance, assignment).valid == (
            verdict.valid and None not in assignment
        )
        if verdict.valid:
            assert verdict.value == float(expected)


def test_each_violation_is_named():
    tasks = [
        {"id": "news", "start": 0, "end": 3, "band": "49m"},
        {"id": "talk", "start": 2, "end": 4, "band": "31m", "equipment": "TX2"},
        {"id": "late", "start": 5, "end": 7, "band": "31m"},
        {"id": "lost", "start": 8, "end": 9, "band": "31m"},
    ]
    outages = [{"equipment": "TX2", "start": 6, "end": 9}]
    instance = Instance([[1, 2], [3, None]], tasks, ["TX1", "TX2"], ["49m", "31m"], outages)
    assert set(check_schedule(instance, [0, 0, 1, 2]).violations) == {
        "news and talk overlap on TX1 (period 2)",
        "talk is pinned to TX2 but is on TX1",
        "late is on TX2, which cannot use 31m",
        "late is on TX2 during its outage (periods 6 to 9)",
        "lost is on equipment 2, which does not exist",
    }
    assert check_schedule(instance, [0]).violations == ("the schedule has 1 entries for 4 tasks",)


def test_the_checker_imports_none_of_the_solvers_rules():
    source = (ROOT / "dstt_cli" / "model" / "checker.py").read_text(encoding="utf-8")
    imported = set(re.findall(r"from dstt_cli\.([\w.]+) import", source))
    plain = "airings", "days", "errors", "instance", "lines", "once", "schedule"
    assert imported == {f"model.{name}" for name in plain}


def test_decimals_add_up_as_written():
    tasks = [{"start": 0, "end": 1, "band": 0}, {"start": 1, "end": 2, "band": 1}]
    assert check_schedule(Instance([[0.1, 0.2]], tasks), [0, 0]).value == 0.3
