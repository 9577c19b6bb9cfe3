"""A JSON instance as a newcomer types it: clock times, and errors that show the right form."""

import json
import random
from datetime import UTC, datetime, timedelta, timezone

import pytest

from dstt_cli import InputError, Instance, Outage, Task, read_instance, solve, write_instance
from dstt_cli.files.instance_json import instance_from_json
from dstt_cli.files.json_examples import INSTANCE_EXAMPLES, SMALLEST_INSTANCE, TASK_EXAMPLES
from dstt_cli.model import tasks as task_module
from tests.support import EXAMPLES


def timed(tasks, outages=(), **keys):
    """Reads an instance whose tasks are given as `start end` or `start end days`."""

    def times(text):
        words = [int(word) if word.isdecimal() else word for word in text.split()]
        return dict(zip(("start", "end", "days"), words, strict=False))

    document = keys | {
        "value_matrix": [[1]],
        "tasks": [times(task) | {"band": 0} for task in tasks],
        "outages": [times(outage) | {"equipment": 0} for outage in outages],
    }
    return instance_from_json(json.dumps(document), "i.json")


def spans(items):
    return [(item.start, item.end) for item in items]


def test_the_small_example(tmp_path):
    instance = read_instance(EXAMPLES / "small.json")
    assert spans(instance.tasks) == [(1200, 1260), (1230, 1320), (1290, 1410), (1380, 1500)]
    # Each task overlaps the next, so the two transmitters take turns.
    assert solve(instance).value == 90 + 80 + 90 + 80
    write_instance(instance, tmp_path / "again.json")
    assert read_instance(tmp_path / "again.json") == instance


@pytest.mark.parametrize(
    ("task", "span"),
    [
        ("6:00 24:00", (360, 1440)),
        ("22:00 6:00", (1320, 1800)),
        ("23:00 00:00", (1380, 1440)),
        ("00:00 00:00", (0, 1440)),
        ("23:00 25:30", (1380, 1530)),
        ("25:30 02:00", (1530, 1560)),
        ("01:00+1 02:00+2", (1500, 3000)),
        ("06:00:00 07:00:00.000000", (360, 420)),
        ("2026-07-20T23:00 01:00", (1380, 1500)),
        ("2026-07-20T23:00 2026-07-22T01:00", (1380, 2940)),
        ("2026-07-20T23:00+02:00 2026-07-20T23:00Z", (1380, 1500)),
    ],
)
def test_times_as_text(task, span):
    assert spans(timed([task]).tasks) == [span]


@pytest.mark.parametrize("seed", range(30))
def test_json_reads_times_as_a_table_does(tmp_path, seed):
    draw = random.Random(seed)
    form = draw.choice(["%H:%M", "%H:%M:%S", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S"])
    rows = ["13:00 14:00" if "%Y" not in form else "2026-07-21T13:00 14:00"]
    for _ in range(5):
        start = datetime(2026, 7, 20) + timedelta(seconds=draw.randrange(3 * 86400))
        end = start + timedelta(seconds=draw.randrange(120, 80000))
        rows.append(f"{start:{form}} {end:{form}}")
    lines = ["start,end,band", *(row.replace(" ", ",") + ",B0" for row in rows)]
    (tmp_path / "tasks.csv").write_text("\n".join(lines))
    (tmp_path / "values.csv").write_text("equipment,B0\nE0,1\n")
    table = read_instance(tmp_path / "tasks.csv", tmp_path / "values.csv", changeover=5)
    assert timed(rows, changeover=5) == table


def test_offsets_are_joined_into_true_moments():
    draw = random.Random(1)
    starts = [
        datetime(2026, 7, 20, tzinfo=UTC) + timedelta(minutes=draw.randrange(5000))
        for _ in range(50)
    ]
    rows = []
    for start in starts:
        zones = [timezone(timedelta(minutes=30 * draw.randint(-20, 20))) for _ in range(2)]
        end = start + timedelta(hours=1)
        rows.append(
            f"{start.astimezone(zones[0]).isoformat()} {end.astimezone(zones[1]).isoformat()}"
        )
    instance = timed(rows)
    assert [instance.origin + timedelta(minutes=task.start) for task in instance.tasks] == starts
    assert {task.end - task.start for task in instance.tasks} == {60}


def test_texts_count_from_a_given_origin():
    assert spans(timed(["06:00 07:00", "1 2"], origin="05:00").tasks) == [(60, 120), (1, 2)]
    assert spans(timed(["06:00 07:00"], origin="2026-07-20").tasks) == [(360, 420)]
    dated = timed(["1 2"], ["2026-07-21T06:00 07:00"], origin="2026-07-20T12:00+02:00")
    assert spans(dated.outages) == [(1080, 1140)]


def test_seconds_leave_the_rules_as_long_as_they_were():
    instance = timed(["06:00:30 07:00"], changeover=5, cycle=1440)
    assert (instance.unit, instance.changeover, instance.cycle) == ("second", 300, 86400)


def test_outages_of_a_week_hold_each_day_or_on_the_weekday_of_their_date():
    instance = timed(["23:00 01:00 Su"], ["2026-07-21T23:00 2026-07-22T02:00", "01:00 02:00"])
    assert spans(instance.tasks) == [(10020, 10140)]
    daily = [(60 + 1440 * day, 120 + 1440 * day) for day in range(7)]
    assert spans(instance.outages) == [(2820, 3000), *daily]


def test_python_takes_the_same_texts():
    instance = Instance([[1]], [Task("23:00", "01:00", 0)], outages=[Outage(0, "06:00", "07:00")])
    assert instance == timed(["23:00 01:00"], ["06:00 07:00"])


@pytest.mark.parametrize(
    ("tasks", "outages", "keys", "message"),
    [
        (["06:00 06:00"], [], {}, r"tasks\[0\]: the end \(06:00\) must be after"),
        (["11:00 1:30"], [], {}, r'tasks\[0\].end: .*"13:30" for the afternoon, or "01:30"'),
        (["06:00 700"], [], {}, r"tasks\[0\].end: .* not 700"),
        (["6PM 7PM"], [], {}, r"tasks\[0\].start: expected a 24-hour time"),
        (["06:00 06:60"], [], {}, r"tasks\[0\].end: expected a 24-hour time"),
        (["2026-02-30T06:00 07:00"], [], {}, "expected a 24-hour time"),
        (["06:00 07:00", "600 700"], [], {}, r"tasks\[1\].start: its times are numbers"),
        (["06:00 2026-07-20T07:00"], [], {}, "needs a date"),
        (["2026-07-20T06:00 07:00"], ["06:00 07:00"], {}, r"outages\[0\].start: .* needs a date"),
        (["1 9000"], ["06:00 07:00"], {"origin": "2026-07-20"}, "needs a date"),
        (["06:00 07:00"], ["2026-07-20T06:00 07:00"], {}, r"outages\[0\].start: .* has a date"),
        (["2026-07-20T06:00Z 07:00", "2026-07-20T08:00 09:00"], [], {}, r"tasks\[1\].* offset"),
        (["2026-07-20T06:00 07:00", "2026-07-20T08:00Z 09:00"], [], {}, r"tasks\[1\].* offset"),
        (["06:00 07:00 Mo", "08:00 09:00"], [], {}, r'tasks\[1\]: .*"daily"'),
        (["1 2", "06:00:30 07:00"], [], {"origin": "00:00"}, "not a whole minute"),
        (["9999-12-31T23:00 01:00"], [], {}, "outside the years"),
    ],
)
def test_times_that_are_wrong_or_leave_a_doubt(tasks, outages, keys, message):
    with pytest.raises(InputError, match=message):
        timed(tasks, outages, **keys)


@pytest.mark.parametrize(
    ("task", "keys"), [("600 730", {"origin": "00:00"}), ("600 730 Mo-Fr", {})]
)
def test_minutes_that_look_like_clock_times_are_shown_as_read(caplog, task, keys):
    timed(["0 30", task], **keys)
    assert "tasks[1]: 600 to 730 counts minutes, and is read as 10:00 to 12:10" in caplog.text
    assert '"06:00" and "07:30"' in caplog.text


@pytest.mark.parametrize(
    ("tasks", "keys"),
    [
        (["600 730"], {}),
        (["600 730", "360 420"], {"origin": "00:00"}),
        (["600 730"], {"origin": "00:00", "unit": "second"}),
        (["06:00 07:30"], {}),
    ],
)
def test_other_numbers_get_no_warning(caplog, tasks, keys):
    timed(tasks, **keys)
    assert not caplog.text


@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [
        ('"value_matrix": [[90, 70], [60, 80]],', "", SMALLEST_INSTANCE),
        ('"value_matrix"', '"values"', SMALLEST_INSTANCE),
        (', "end": "07:00"', "", SMALLEST_INSTANCE),
        ('"end"', '"duration"', SMALLEST_INSTANCE),
        (SMALLEST_INSTANCE, "[]", SMALLEST_INSTANCE),
        ("[[90, 70], [60, 80]]", '{"TX1": {"49m": 90}}', "a row for each equipment"),
        ('"bands": ["49m", "31m"],', "", '"bands": ["49m", "31m"]'),
        ('["TX1", "TX2"]', "2", '"equipment": ["TX1", "TX2"]'),
        ('"id"', '"equipment": ["TX1"], "id"', '"allowed": ["TX1", "TX2"]'),
        ('"id"', '"days": ["Mon"], "id"', '"days": "Mo-Fr"'),
        ('"id"', '"required": "yes", "id"', '"required": true'),
        ('"id"', '"frequency": "5950 kHz", "id"', '"frequency": 5950'),
        ('"06:00"', '"6 AM"', '"start": "23:00", "end": "01:00"'),
        ('"bands"', '"changeover": "5 min", "bands"', '"changeover": 5'),
        ('"bands"', '"outages": [{"TX1": "06:00"}], "bands"', '"outages": [{"equipment": "TX1"'),
        ('"bands"', '"format": "1", "bands"', "drop the quotes"),
        ('"06:00"', "06:00", 'a time needs quotes, as in "06:00"'),
        ('"06:00"', "16:00", 'a time needs quotes, as in "06:00"'),
        ('"06:00"', "0600", 'a time needs quotes, as in "06:00"'),
        ('"06:00"', "2026-07-20T06:00", "a time needs quotes"),
        ('"49m"}]', '"49m"},]', "a comma may not follow the last item"),
        ('"49m"}]', '"49m", }]', "a comma may not follow the last item"),
        ('"bands"', '// the bands\n"bands"', "cannot have comments"),
        ('"News"', "'News'", "straight double quotes"),
        ('"49m"}', "49m}", "need double quotes"),
        ("80", "None", "true, false or null"),
        ('"06:00",', '"06:00"', "Expecting ',' delimiter"),
    ],
    ids=lambda text: text[:30],
)
def test_a_first_guess_is_shown_the_right_form(old, new, shown):
    assert old in SMALLEST_INSTANCE
    with pytest.raises(InputError) as refusal:
        instance_from_json(SMALLEST_INSTANCE.replace(old, new), "i.json")
    assert shown in str(refusal.value)


@pytest.mark.parametrize("examples", [INSTANCE_EXAMPLES, TASK_EXAMPLES], ids=["instance", "task"])
def test_every_form_that_an_error_shows_is_read(examples):
    for key, forms in examples.items():
        for form in forms:
            document = json.loads(SMALLEST_INSTANCE)
            target = document if examples is INSTANCE_EXAMPLES else document["tasks"][0]
            target |= json.loads(f"{{{form}}}")
            assert key in target or "allowed" in target
            assert instance_from_json(json.dumps(document), "i.json").tasks


def test_too_many_days_are_refused_before_any_task_is_made(monkeypatch):
    monkeypatch.setattr(task_module, "_checked", None)
    tasks = [{"start": 0, "end": 1, "band": 0, "days": "Mo-Fr"}] * 40_000
    with pytest.raises(InputError, match="too many tasks: 200,001; the limit is 200,000"):
        Instance([[1]], [*tasks, Task(0, 1, 0)])
