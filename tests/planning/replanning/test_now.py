"""`now` against brute force, and the aims of a kept plan in their order."""

import itertools
import random
from collections import Counter
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from types import SimpleNamespace

import pytest

from dstt_cli import InfeasibleError, InputError, Instance, Outage, Task, check_schedule, solve
from tests.repeating import clash, continues, periods, valid_schedules

CYCLE = 14


def station(seed):
    """An instance with an outage, a plan that was valid without it, and a moment."""
    draw = random.Random(seed)
    tasks = [
        Task(start, start + draw.randint(1, 4), draw.randrange(2), frequency=draw.choice([1, 2]))
        for start in draw.choices(range(CYCLE - 1), k=5)
    ]
    usual = Instance(
        [[draw.randint(1, 30) for _ in range(2)] for _ in range(3)],
        tasks,
        cycle=draw.choice([None, CYCLE]),
        changeover=draw.choice([0, 0, 1]),
        continuous=draw.random() < 0.4,
        per_hour=draw.random() < 0.3,
    )
    plans = sorted(valid_schedules(usual, optional=False))
    if not plans:
        return None
    kept = draw.choice(plans)
    j = draw.randrange(len(tasks))
    # The outage lies within the cycle, and after what runs on from the one before.
    start = min(max(draw.randrange(tasks[j].start, tasks[j].end), 3), CYCLE - 1)
    outage = Outage(kept[j], start, min(start + draw.randint(1, 4), CYCLE))
    return replace(usual, outages=[outage]), kept, min(start + draw.randint(-2, 1), CYCLE - 1)


def parts_of(instance, kept, now):
    """(task index, part, whether it has started), with an airing parted where it fails."""
    (outage,) = instance.outages
    failure = max(outage.start, now)
    for j, task in enumerate(instance.tasks):
        fails = kept[j] == outage.equipment and failure < min(task.end, outage.end)
        if task.start < now and fails:
            yield j, replace(task, end=failure, weight=int(instance.per_hour)), True
            yield j, replace(task, start=failure), False
        else:
            yield j, task, task.start < now


def best_by_brute_force(instance, kept, now):
    """The fewest moves and then the highest value, or None if there is no schedule."""
    (outage,) = instance.outages
    line = SimpleNamespace(cycle=None, changeover=instance.changeover)
    parts = list(parts_of(instance, kept, now))
    week = replace(instance, tasks=[replace(part, id=None) for _, part, _ in parts])
    around = [
        (replace(task, start=task.start + shift, end=task.end + shift), j)
        for j, task in enumerate(instance.tasks)
        for shift in ((-CYCLE, CYCLE) if instance.cycle else ())
    ]

    def is_free(n, e):
        j, part, _ = parts[n]
        if e == outage.equipment and periods(instance, outage) & periods(instance, part):
            return False
        for other, k in around:
            if kept[k] == e and k != j and clash(line, part, other):
                return False
            goes_on = part.end == other.start and continues(instance, *map(task_at, (j, k)))
            if goes_on and kept[k] != e:
                return False
        return True

    def task_at(j):
        return instance.tasks[j]

    def follower(n):
        ends = week.tasks[n]
        later = (m for m, task in enumerate(week.tasks) if task.start == ends.end)
        return next((m for m in later if continues(week, ends, week.tasks[m])), None)

    def can_stay(n, e):
        return n is None or (is_free(n, e) and can_stay(follower(n), e))

    joined = [
        (n, m)
        for n, (j, _, started) in enumerate(parts)
        if (m := follower(n)) is not None and not parts[m][2]
        if not started or can_stay(m, kept[j])
    ]
    apart = [
        (n, m)
        for n, m in itertools.combinations(range(len(parts)), 2)
        if clash(line, parts[n][1], parts[m][1])
    ]
    choices = [
        [kept[j]] if started else [e for e in range(3) if is_free(n, e)]
        for n, (j, _, started) in enumerate(parts)
    ]
    merits = []
    for on in itertools.product(*choices):
        if all(on[n] != on[m] for n, m in apart) and all(on[n] == on[m] for n, m in joined):
            moves = value = 0
            for e, (j, part, _) in zip(on, parts, strict=True):
                length = part.end - part.start if instance.per_hour else 1
                moves += e != kept[j]
                value += instance.value_matrix[e][part.band] * part.weight * length
            merits.append((-moves, value))
    return max(merits, default=None)


def on_the_air(instance, assignment, before):
    return {
        (period, e, task.id.split()[0])
        for task, e in zip(instance.tasks, assignment, strict=True)
        for period in range(task.start, min(task.end, before))
    }


def test_nothing_changes_before_now_and_the_moves_are_the_fewest():
    seen = Counter()
    for seed in range(250):
        found = station(seed)
        if found is None:
            continue
        instance, kept, now = found
        keywords = {"keep": dict(enumerate(kept)), "now": now}
        method = ("auto", "exact")[seed % 2]
        best = best_by_brute_force(instance, kept, now)
        if best is None:
            with pytest.raises(InfeasibleError):
                solve(instance, method, **keywords)
            seen["no schedule"] += 1
            continue
        result = solve(instance, method, **keywords)
        assert (result.status, -len(result.moved), result.value) == ("optimal", *best), seed
        assert len(result.exceptions()) == len(result.moved), seed
        aired = on_the_air(result.instance, result.assignment, now)
        assert aired == on_the_air(instance, kept, now), seed
        assert result.history.iloc[-1][["placed", "value"]].tolist() == [result.placed, best[1]]
        assert check_schedule(instance, result, **keywords).value == result.value, seed
        assert check_schedule(instance, result.assignment[:5], **keywords).valid, seed
        seen[min(len(result.moved), 2)] += 1
        seen["handed over"] += len(result.assignment) > 5
    assert min(seen[key] for key in (0, 1, 2, "handed over", "no schedule")) >= 3, seen


def test_worth_comes_before_any_number_of_moves():
    """The new task is worth just 1 more than the one that it displaces, and costs three moves."""
    values = [[10, 11, 1, 1], [None, None, 1, 1], [None, None, None, 1]]
    tasks = [
        Task(0, 1, 0, "old"),
        Task(0, 3, 1, "new"),
        Task(1, 2, 2, "one"),
        Task(2, 3, 2, "two"),
    ]
    kept = {"old": 0, "one": 0, "two": 0}
    result = solve(Instance(values, tasks), "exact", keep=kept, leave_out="cheapest")
    assert (result.assignment, result.value) == ((None, 0, 1, 1), 13)


def test_what_was_aired_may_break_todays_rules_but_may_not_be_changed():
    tasks = [Task(0, 2, 0, "a"), Task(2, 4, 0, "b"), Task(4, 6, 0, "c")]
    instance = Instance([[9], [1]], tasks, outages=[Outage(0, 0, 1)], changeover=1)
    keywords = {"keep": dict.fromkeys("abc", 0), "now": 3}
    assert solve(instance, **keywords).assignment == (0, 0, 1)
    (changed,) = check_schedule(instance, [1, 0, 1], **keywords).violations
    assert changed == "a is on E1, but it began before --now and was aired on E0"
    (too_soon,) = check_schedule(instance, [0, 0, 0], **keywords).violations
    assert too_soon.startswith("c follows b on E0 after 0 periods")


def test_a_series_that_has_started_stays_together_while_it_can():
    tasks = [Task(2 * k, 2 * k + 1, 0, f"s{k}", series="s") for k in range(3)]
    blocker = Task(4, 5, 0, "new")
    keywords = {"keep": {"s0": 1, "s1": 0, "s2": 0}, "now": 1}
    instance = Instance([[9], [1]], [*tasks, blocker])
    assert solve(instance, **keywords).assignment == (1, 1, 1, 0)
    assert not check_schedule(instance, [1, 0, 0, 1], **keywords).valid
    failed = replace(instance, outages=[Outage(1, 2, 3)])
    assert solve(failed, **keywords).assignment == (1, 0, 0, 1)


def test_a_new_task_is_aired_only_from_now_on():
    tasks = [Task(0, 1, 0, "old"), Task(1, 2, 0, "over"), Task(2, 6, 0, "late")]
    result = solve(Instance([[5]], tasks), keep={"old": 0}, now=4)
    assert (result.assignment, result.unassigned) == ((0, None, 0), ())
    assert result.exceptions()[["time", "line", "change"]].to_numpy().tolist() == [
        ["4 to 6", "late", "added"]
    ]


DAILY = [{"id": "a", "start": 600, "end": 660, "band": 0, "days": "daily"}]
WEEKLY = Instance([[1]], DAILY, week_of="2026-07-22", time_zone="UTC")
DATED = Instance([[1]], [Task(600, 660, 0, "a"), Task(2000, 2060, 0, "b")], origin="2026-07-20")


@pytest.mark.parametrize(
    ("instance", "now", "period"),
    [
        (WEEKLY, "Tue 19:00", 2580),
        (WEEKLY, "tuesday 7 pm", 2580),
        (WEEKLY, "2026-07-21T21:00+02:00", 2580),
        (WEEKLY, datetime(2026, 7, 21, 19, 0, 30), 2580),
        (WEEKLY, "2580", 2580),
        (DATED, "2026-07-21 19:00", 2580),
        (DATED, "Tue 19:00", 2580),
        (Instance([[1]], [Task(0, 9, 0, "a")], origin="06:00", cycle="day"), "05:00", 1380),
    ],
)
def test_the_ways_to_say_now(instance, now, period):
    assert solve(instance, keep={"a": 0}, now=now).past.now == period


@pytest.mark.parametrize(
    ("instance", "now", "message"),
    [
        (WEEKLY, "19:00", "expected a day and a time"),
        (WEEKLY, "Tue", "expected a day and a time"),
        (WEEKLY, "Mo-Fr 19:00", "expected a day and a time"),
        (WEEKLY, 1.5, "expected a day and a time"),
        (WEEKLY, "2026-07-28 19:00", "is not in the week of 2026-07-20"),
        (WEEKLY, "07/08/2026 19:00", "could be two dates"),
        (DATED, "19:00", "expected a date and a time"),
        (DATED, "2026-07-21 19:00 UTC", "without a time zone"),
        (Instance([[1]], [Task(0, 9, 0, "a")]), "Tue 19:00", "expected a period"),
    ],
)
def test_a_moment_that_is_not_clear_is_refused(instance, now, message):
    with pytest.raises(InputError, match=f"--now: .*{message}"):
        solve(instance, keep={"a": 0}, now=now)


@pytest.mark.parametrize("keywords", [{"now": 3}, {"issued": ["list.csv"]}])
def test_now_and_issued_need_a_kept_plan(keywords):
    with pytest.raises(InputError, match=f"--{next(iter(keywords))} needs --keep"):
        solve(WEEKLY, **keywords)


@pytest.mark.parametrize("keep", [False, True])
def test_per_hour_is_exact_and_proven(keep):
    for seed in range(25):
        draw = random.Random(seed)
        tasks = [
            Task(start, start + draw.randint(1, 50), 0, weight=draw.choice([1, 0.1, 3]))
            for start in draw.choices(range(60), k=5)
        ]
        instance = Instance([[draw.randint(1, 99) / 10] for _ in range(2)], tasks, origin="00:00")

        def value(on, instance=instance):
            return sum(
                Fraction(f"{instance.value_matrix[e][0]}")
                * Fraction(f"{task.weight}")
                * length
                / 60
                for task, e in zip(instance.tasks, on, strict=True)
                if e is not None and (length := task.end - task.start)
            )

        best = max(map(value, valid_schedules(instance, optional=True)))
        result = solve(instance, leave_out="cheapest", per_hour=True)
        if keep:
            result = solve(instance, leave_out="cheapest", per_hour=True, keep=result)
        assert (result.status, result.value) == ("optimal", float(best)), seed
        checked = check_schedule(instance, result, leave_out="cheapest", per_hour=True)
        assert checked.value == result.value
