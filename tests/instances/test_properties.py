"""What is written reads back equal; what is mangled gives a clear error or a valid instance."""

import io
import random
import zipfile
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dstt_cli import InputError, Instance, StudyConfig, read_instance, solve, write_instance
from dstt_cli.files.csv_writing import csv_bytes
from dstt_cli.model.names import loose
from dstt_cli.planning import plans
from dstt_cli.planning.plans.reading import Plan, read_plan
from dstt_cli.timetables.hfcc import read_horizon
from tests.support import EXAMPLES, ROOT, TRICKY_NAMES

NAMES = st.sampled_from(TRICKY_NAMES) | st.text(
    "abÉß新闻,;\"'=<&$_ 19\n", min_size=1, max_size=6
).map(str.strip).filter(bool)
NUMBERS = st.integers(-(10**14), 10**14) | st.integers(-(10**6), 10**6).map(lambda n: n / 1000)


@st.composite
def instances(draw):
    equipment, bands, ids = (
        draw(st.lists(NAMES, min_size=1, max_size=4, unique_by=loose)) for _ in range(3)
    )
    origin = draw(st.sampled_from([None, "00:00", "2026-07-20T00:00", "2026-07-20T00:00+08:00"]))
    stride = 1 if origin else draw(st.sampled_from([1, 10**9, 10**20]))

    def span(latest=3000):
        start = draw(st.integers(0, latest if origin else 40))
        return {
            "start": start * stride,
            "end": (start + draw(st.integers(1, 2000 if origin else 40))) * stride,
        }

    tasks = [
        span(3000 if k else 1439)  # Dated tables begin at the midnight before their first time.
        | {"id": name, "band": draw(st.sampled_from(bands)), "weight": draw(NUMBERS)}
        | {"equipment": draw(st.none() | st.sampled_from(equipment))}
        for k, name in enumerate(ids)
    ]
    outages = [
        span() | {"equipment": name}
        for name in draw(st.lists(st.sampled_from(equipment), max_size=2))
    ]
    matrix = [[draw(st.none() | NUMBERS) for _ in bands] for _ in equipment]
    return Instance(matrix, tasks, equipment, bands, outages, origin)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@given(instance=instances())
def test_an_instance_reads_back_equal(tmp_path_factory, suffix, instance):
    files = write_instance(instance, tmp_path_factory.mktemp("round") / f"station{suffix}")
    assert read_instance(*files) == instance


@settings(max_examples=40)
@given(instance=instances())
def test_a_plan_reads_back_equal(tmp_path_factory, instance):
    result, path = (
        solve(instance, "greedy", allow_unassigned=True),
        tmp_path_factory.mktemp("plan") / "plan",
    )
    json, table = plans.plan_as_json(instance, result), plans.plan_rows(instance, result)
    for data in (json.encode(), csv_bytes(table), plans.plan_as_workbook(instance, result)):
        path.write_bytes(data)
        assert read_plan(path, instance) == Plan(list(result.assignment))


def mangled(data, draw):
    at, other = sorted(draw.randrange(len(data)) for _ in range(2))
    junk = draw.choice(
        [
            b'"',
            b",",
            b"\0",
            b"\xff",
            b"[",
            b"-",
            b"9" * 30,
            b"\n",
            b"e9",
            b"null",
            b":",
            b"/",
            "²٣".encode(),
        ]
    )
    return draw.choice(
        [
            data[:at],
            data[:at] + data[other:],
            data[:other] + data[at:],
            data[:at] + junk + data[at:],
            data[:at] + junk + data[at + len(junk) :],
            data[:at] + bytes([draw.randrange(256)]) + data[at + 1 :],
        ]
    )


def mangled_inside(data, draw):
    """An intact archive with one damaged member."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as target:
        victim = draw.choice(source.namelist())
        for name in source.namelist():
            target.writestr(
                name, mangled(source.read(name), draw) if name == victim else source.read(name)
            )
    return out.getvalue()


WEEKLY = (
    "Station,Days,Time (UTC),Freq (MHz),Power (W),end (dstt format=2 origin=00:00 changeover=3)\n"
    "A,Mo-Fr,0600-0700,5.95,1000,\nA,.23456.,6.30-7.15,7290 kHz,2 kW,\nB,,11-1 PM,9.42,,\n"
)
CALENDAR = (
    "Subject,Start Date,Start Time,End Date,End Time,Duration,All day,Time zone,band\n"
    "A,7/20/2026,6:00 AM,7/20/2026,7:00 AM,60,false,UTC+2,49m\n"
    "A,,08:00:00+02,,,1h30,,CET,49m\nB,46224,,46225,,,true,UTC,31m\n"
)
OUTAGES = "TX,date,days,from,to\nTX1,2026-07-20,,09:00,25:30\n2,,Tu,,\nTX3,daily,,0100,0200\n"


def samples(folder):
    day, values = read_instance(EXAMPLES / "station_day.json"), EXAMPLES / "values.csv"
    dated = Instance(day.value_matrix, day.tasks[:5], day.equipment, day.bands, origin="2026-07-20")
    result, (book,) = (
        solve(day, "greedy", allow_unassigned=True),
        write_instance(day, folder / "day.xlsx"),
    )
    with zipfile.ZipFile(folder / "season.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(EXAMPLES / "season.txt", "season.txt")

    def season(path):
        return read_horizon(path, "XMP", date(2026, 7, 20), 2)

    return {
        "json": ((EXAMPLES / "station_day.json").read_bytes(), read_instance),
        "tasks": ((EXAMPLES / "tasks.csv").read_bytes(), lambda path: read_instance(path, values)),
        "dated": (
            write_instance(dated, folder / "d.csv")[0].read_bytes(),
            lambda path: read_instance(path, values),
        ),
        "weekly": (WEEKLY.encode(), lambda path: read_instance(path, values)),
        "calendar": (CALENDAR.encode(), lambda path: read_instance(path, values)),
        "outages": (
            OUTAGES.encode(),
            lambda path: read_instance(EXAMPLES / "tasks.csv", values, path, repeat="week"),
        ),
        "values": (values.read_bytes(), lambda path: read_instance(EXAMPLES / "tasks.csv", path)),
        "xlsx": (book.read_bytes(), read_instance),
        "toml": ((ROOT / "configs" / "paper.toml").read_bytes(), StudyConfig.from_file),
        "hfcc": ((EXAMPLES / "season.txt").read_bytes(), season),
        "zip": ((folder / "season.zip").read_bytes(), season),
        "plan json": (
            plans.plan_as_json(day, result).encode(),
            lambda path: read_plan(path, day),
        ),
        "plan csv": (
            csv_bytes(plans.plan_rows(day, result)),
            lambda path: read_plan(path, day),
        ),
    }


@pytest.mark.parametrize(
    "kind",
    [
        "json",
        "tasks",
        "dated",
        "weekly",
        "calendar",
        "outages",
        "values",
        "xlsx",
        "toml",
        "hfcc",
        "zip",
        "plan json",
        "plan csv",
    ],
)
def test_a_mangled_file_never_gives_a_traceback(tmp_path, kind):
    (data, read), draw, path = samples(tmp_path)[kind], random.Random(kind), tmp_path / "mangled"
    messages = []
    for k in range(400):
        path.write_bytes(
            (mangled_inside if kind in ("xlsx", "zip") and k % 2 else mangled)(data, draw)
        )
        try:
            read(path)
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 40
    assert [m for m in messages if "mangled" not in m and "tasks.csv" not in m] == []
