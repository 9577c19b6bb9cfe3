from datetime import datetime, time
from pathlib import Path

import pytest

from dstt_cli import Instance, Task
from dstt_cli.planning.report.summary import past_midnight_note

DAY = 1440


@pytest.mark.parametrize(
    ("late", "early", "on", "noted"),
    [
        ((1380, 1500), (0, 120), (0, 0), True),
        ((1380, 1500), (0, 120), (0, 1), False),
        ((1380, 1500), (60, 120), (0, 0), False),
        ((1380, 1440), (0, 120), (0, 0), False),
        ((1470, 1530), (0, 120), (0, 0), True),
        ((DAY + 600, DAY + 660), (600, 660), (0, 0), False),
    ],
)
def test_a_clash_past_midnight_is_noted(late, early, on, noted):
    tasks = [Task(*late, 0, "late"), Task(*early, 0, "early")]
    note = past_midnight_note(Instance([[1], [1]], tasks, origin=time(0)), on)
    assert ("late runs into early on E0" in (note or "")) == noted
    assert past_midnight_note(Instance([[1], [1]], tasks, origin=datetime(2026, 7, 20)), on) is None


def test_solve_and_check_name_the_flag(dstt):
    Path("t.csv").write_text("id,start,end,band\nLate,23:00,01:00,49m\nOwl,00:00,02:00,49m\n")
    for command in ("solve t.csv -o p.csv --method greedy", "check t.csv p.csv"):
        assert "give --repeat day" in dstt(f"{command} --values values.csv").stderr
