"""Why a repeating plan has no schedule: the lines, the rule, and the least that would help."""

import itertools
import random

import numpy as np
import pytest

from dstt_cli import InfeasibleError, Instance, solve
from dstt_cli.solvers.hall_check import Matching


def line(name, first, last, days="daily", **fields):
    start, end = 60 * first, 60 * last
    return {"id": name, "start": start, "end": end, "band": 0, "days": days} | fields


def week(equipment, *lines, **rules):
    return Instance([[1]] * equipment, lines, [f"TX{e + 1}" for e in range(equipment)], **rules)


TRIANGLE = [line("a", 6, 7, "Mo,Tu"), line("b", 6, 7, "Tu,We"), line("c", 6, 7, "We,Mo")]
RING = [line(name, 4 * k, 4 * k + 5 + 4 * (k == 4)) for k, name in enumerate("abcde")]

CASES = {
    "crowd": (
        week(
            1, line("a", 13, 15), line("b", 14, 16, "Tu"), line("c", 14, 15, "Tu"), line("z", 1, 2)
        ),
        ["a, b, c", "needs 2 more transmitters on Tuesday at 14:00"],
    ),
    "across the end of the week": (
        week(1, line("a", 23, 25, "Su"), line("b", 0, 2, "Mo")),
        ["a, b", "needs 1 more transmitter on Monday at 00:00"],
    ),
    "changeover": (
        week(1, line("a", 6, 7, "Fr"), line("b", 7, 8, "Fr"), line("z", 1, 2), changeover=3),
        ["(a, b)", "1 more transmitter on Friday at 07:00", "exists without the changeover"],
    ),
    "series": (
        week(2, *TRIANGLE, line("z", 1, 2)),
        ["(a, b, c)", "needs 1 more transmitter.", "without the rule that a series keeps one"],
    ),
    "an odd ring": (
        week(2, *RING, line("z", 2, 3)),
        [
            "these 5 lines (a, b, c, d, e)",
            "1 more transmitter, for any band",
            "and the repeating cycle",
        ],
    ),
    "a series with itself": (
        week(2, line("a", 6, 8, series="s"), line("b", 7, 9, "We", series="s")),
        ["a Wed and b Wed must share an equipment as the series s, but overlap"],
    ),
    "a continuous broadcast": (
        week(
            2,
            line("a", 6, 7, "Mo", frequency=5950, equipment="TX1"),
            line("b", 7, 8, "Mo", frequency=5950, equipment="TX2"),
            continuous=True,
        ),
        ["continuous broadcast", "a Mon, b Mon"],
    ),
    "power": (
        week(2, line("a", 6, 7, power=500), equipment_power=[100, 250]),
        ["a Mon needs a power of 500"],
    ),
    "too little power for two": (
        week(2, line("a", 6, 7, power=250), line("b", 6, 7, power=250), equipment_power=[100, 250]),
        ["(a, b)", "only 1 equipment (TX2)", "exists without the limits on power"],
    ),
}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("case", CASES)
def test_the_cause_names_lines_rule_and_remedy(case, method):
    instance, parts = CASES[case]
    with pytest.raises(InfeasibleError) as raised:
        solve(instance, method, time_limit=None)
    assert [part for part in parts if part not in str(raised.value)] == [], raised.value


def test_no_remedy_is_promised_while_another_conflict_remains():
    tight = [line("p", 12, 13), line("q", 12, 13), line("r", 13, 14)]
    with pytest.raises(InfeasibleError, match="This comes from") as raised:
        solve(week(2, *TRIANGLE, *tight, changeover=3), time_limit=None)
    assert "A schedule exists" not in str(raised.value)


def test_the_matching_fails_exactly_where_halls_condition_does():
    for seed in range(300):
        draw = random.Random(seed)
        allowed = np.array([[draw.random() < 0.4 for _ in range(5)] for _ in range(9)])
        matching, rows = Matching(allowed), []
        for row in range(9):
            if len(rows) > 2 and draw.random() < 0.5:
                matching.remove(rows.pop(draw.randrange(len(rows))))
            fits = any(
                allowed[[*rows, row], columns].all()
                for columns in itertools.permutations(range(5), len(rows) + 1)
            )
            crowd = matching.add(row)
            assert fits != bool(crowd)
            assert not crowd or allowed[crowd].any(axis=0).sum() == len(crowd) - 1
            rows += [row] * fits
