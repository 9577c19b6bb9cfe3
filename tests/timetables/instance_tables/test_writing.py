"""The rules of repeating plans in written tables."""

import random
from dataclasses import replace

import pytest

from dstt_cli import InputError, Instance, read_instance, solve, write_instance
from dstt_cli.files.csv_writing import csv_bytes
from dstt_cli.model.clock import PERIODS_IN_MINUTE
from dstt_cli.model.names import column_key
from dstt_cli.planning.plans.rows import plan_rows
from dstt_cli.planning.plans.writing import plan_as_workbook
from tests.support import read_csv

WEEKLY = (
    "id,days,start,end,frequency,power,series\nNews,Mo-Fr,06:00,07:00,5950,100,\n"
    "Talk,SaSu,23:00,01:00,9420.5,,S\nMusic,Su,12:00,13:00,7290,,S"
)
OUTAGES = "equipment,days,start,end\nAlder,Tu-Th,02:00,03:00"


def ruled_instance(seed):
    draw = random.Random(seed)
    origin = draw.choice([None, "00:00", "05:30", "2026-07-22T00:00", "2026-07-20T06:00+08:00"])
    unit = draw.choice(["minute", "minute", "second", "millisecond"]) if origin else "minute"
    minute = PERIODS_IN_MINUTE[unit]
    cycle = draw.choice([0, 1440, 10080, 10080, 5000]) * minute or None

    def span():
        start = draw.choice([draw.randrange(-3000, 20000), draw.randrange(1000, 1400), 0])
        start = start * minute + draw.choice([0, minute - 1])
        return {"start": start, "end": start + draw.choice([1, 59, 1439 * minute, 1440 * minute])}

    tasks = [
        span()
        | {"band": draw.randrange(2), "series": draw.choice([None, "a", "7"])}
        | {
            "frequency": draw.choice([None, 5950, 5.955, 1e6]),
            "power": draw.choice([None, 0, 0.25]),
        }
        for _ in range(draw.randrange(4))
    ]
    return Instance(
        [[1, 2], [3, None]],
        tasks,
        outages=[span() | {"equipment": 1} for _ in range(draw.randrange(3))],
        origin=origin,
        cycle=cycle,
        changeover=draw.choice([1, 45]),
        continuous=draw.random() < 0.5,
        equipment_power=draw.choice([None, [None, 1.125]]),
        unit=unit,
    )


@pytest.mark.parametrize(("suffix", "count"), [(".csv", 300), (".xlsx", 25)])
def test_every_rule_reads_back_equal(tmp_path, suffix, count):
    for seed in range(count):
        instance = ruled_instance(seed)
        assert read_instance(*write_instance(instance, tmp_path / f"x{suffix}")) == instance, seed


@pytest.mark.parametrize("origin", ["00:00", "2026-07-20T00:00"])
def test_a_week_is_written_line_by_line(read, tmp_path, origin):
    instance = replace(read(WEEKLY, outages=OUTAGES, changeover=3), origin=origin)
    files = write_instance(instance, tmp_path / "week.csv")
    assert [(r["id"], r["days"], r["start"], r["series"]) for r in read_csv(files[0])] == [
        ("News", "Mo-Fr", "06:00", ""),
        ("Talk", "Sa,Su", "23:00", "S"),
        ("Music", "Su", "12:00", "S"),
    ]
    assert read_instance(*files) == instance


def test_a_week_keeps_its_first_day_and_the_order_of_its_tasks(read, tmp_path):
    settings = "end (dstt format=2 origin=2026-07-22T00:00 cycle=10080)"
    instance = read(f"id,days,time,band,{settings}\nA,MoWe,0600-0700,49m\nB,Th,0600-0700,49m")
    starts = [(task.id, task.start // 1440) for task in instance.tasks]
    assert starts == [("A Wed", 0), ("A Mon", 5), ("B Thu", 1)]
    by_time = replace(instance, tasks=sorted(instance.tasks, key=lambda task: task.start))
    for each, rows in ((instance, 2), (by_time, 3)):
        files = write_instance(each, tmp_path / "week.csv")
        assert (read_instance(*files), len(read_csv(files[0]))) == (each, rows)


def test_times_in_another_zone_are_counted_from_the_stored_origin(read):
    header = "start,end,band,end (dstt format=2 origin=2026-07-20T00:00+02:00)"
    assert read(f"{header}\n2026-07-20T06:00Z,07:00,49m").tasks[0].start == 480


def test_only_a_file_with_new_rules_has_the_second_end_that_release_1_0_0_refuses(read, tmp_path):
    plain = read("start,end,band\n06:00,07:00,49m")
    for changes, ends in (({}, 1), ({"changeover": 3}, 2), ({"equipment_power": [1, 2]}, 2)):
        (row,) = read_csv(write_instance(replace(plain, **changes), tmp_path / "x.csv")[0])
        assert [*map(column_key, row)].count("end") == ends


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("cycle_10080", "must be like"),
        ("format=4", "needs a newer dstt"),
        ("cycel=5", "unknown key"),
        ("changeover=x", "changeover"),
    ],
)
def test_bad_settings_are_refused(read, settings, message):
    with pytest.raises(InputError, match=f"tasks.csv, row 1, .*{message}"):
        read(f"start,end,band,end (dstt {settings})\n0,1,49m,")


def test_settings_outlast_a_change_of_case(read):
    instance = read("START,END,BAND,END (DSTT CHANGEOVER=3 CONTINUOUS=TRUE)\n1000,1130,49m,")
    assert (instance.changeover, instance.continuous, instance.tasks[0].end) == (3, True, 1130)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_weekly_plan_is_a_table_of_pinned_tasks(read, tmp_path, suffix):
    instance = read(WEEKLY)
    result, path = solve(instance), tmp_path / f"plan{suffix}"
    rows = plan_rows(instance, result)
    path.write_bytes(csv_bytes(rows) if suffix == ".csv" else plan_as_workbook(instance, result))
    pinned = [
        replace(t, equipment=e) for t, e in zip(instance.tasks, result.assignment, strict=True)
    ]
    assert read_instance(path, tmp_path / "values.csv") == replace(instance, tasks=pinned)


NAMES = ["A", "B", "A, B", 'say "C"', "D/E", "F or G", "7"]
DETAILS = {
    "Language": ["Eng", "=1+1"],
    "Transmitter": ["Kashi", "A"],
    "Remarks": ["Mo-Fr", "Sundays only", "two\nlines"],
    "Mon": ["x"],
    "value": ["12"],
    "Title": ["News", "06:00"],
    "Target:62": ["Eu"],
    "Clock": ["UTC", "PM"],
    "detail: twice": ["cancelled"],
    "end (dstt format=1)": ["?"],
}


@pytest.mark.parametrize(("suffix", "count"), [(".csv", 100), (".xlsx", 8)])
def test_required_allowed_and_details_read_back_equal(tmp_path, suffix, count):
    for seed in range(count):
        draw = random.Random(seed)
        tasks = [
            {"start": k, "end": k + 1, "band": 0, "required": draw.random() < 0.3}
            | {"equipment": draw.choice([None, None, *NAMES[:3]])}
            | {"allowed": draw.sample(NAMES, draw.randrange(4)) or None}
            | {"details": {h: draw.choice(DETAILS[h]) for h in DETAILS if draw.random() < 0.3}}
            for k in range(3)
        ]
        instance = Instance([[1]] * len(NAMES), tasks, NAMES, site="Mont (Nord) 2", time_zone="UTC")
        assert read_instance(*write_instance(instance, tmp_path / f"x{suffix}")) == instance, seed


@pytest.mark.parametrize(
    ("column", "cell", "version"),
    [("required", "no", 2), ("required", "x", 3), ("tx", "Alder/Birch", 3), ("Notes", "new", 3)],
)
def test_the_newest_version_is_written_only_where_it_is_needed(
    read, tmp_path, column, cell, version
):
    instance = read(f"start,end,band,{column}\n06:00,07:00,49m,{cell}", changeover=1)
    (row,) = read_csv(write_instance(instance, tmp_path / "x.csv")[0])
    assert list(row)[-1].startswith(f"end (dstt format={version} ")
