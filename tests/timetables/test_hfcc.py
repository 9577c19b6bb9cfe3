import random
import re
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from dstt_cli import InputError, Task, check_schedule, read_instance
from dstt_cli.model.bands import SHORTWAVE_KHZ, band_of
from dstt_cli.model.lines import lines_of
from dstt_cli.model.rules import continuations
from dstt_cli.planning.hfcc_import import import_hfcc
from dstt_cli.timetables.hfcc import read_horizon
from tests.support import EXAMPLES, public_file

SEASON = EXAMPLES / "season.txt"
VALUES = EXAMPLES / "values.csv"
MONDAY = date(2026, 7, 20)


def line(freq=5950, times="0600 0700", power=100, days="1234567", dates="290326 251026", req=1):
    """A line in ITU's columns."""
    return (
        f"{freq:>5} {times} {'27,28':30} QQA {power:>4} 90        0 206 {days:7} {dates:13} "
        f"D       Eng        QQQ QQB QQQ {req:>5}"
    )


@pytest.fixture
def imported(tmp_path):
    def run(*lines, first=MONDAY, heading="; A26 QQQ 01-feb-2026", **options):
        (tmp_path / "s.txt").write_text("\n".join([heading, *lines]))
        return import_hfcc(tmp_path / "s.txt", "QQA", first, VALUES, **options)

    return run


def spans(khz, first, days=1):
    horizon = read_horizon(SEASON, "xmp", first, days)
    return [(task.start, task.end) for task in horizon.tasks if task.frequency == khz]


def test_day_1_is_sunday():
    """9640 kHz has days 1 and 7; 2026-07-20 is a Monday."""
    assert [start // 1440 for start, _ in spans(9640, date(2026, 7, 20), 7)] == [5, 6]


def test_a_transmission_across_midnight_is_clipped_at_both_edges():
    assert spans(5950, date(2026, 7, 20), 2) == [(0, 120), (1380, 1560), (2820, 2880)]


def test_validity_is_inclusive_and_applies_to_the_day_of_the_start():
    assert spans(7290, date(2026, 7, 31), 2) == [(1020, 1200)]
    assert spans(7310, date(2026, 7, 31), 2) == [(2460, 2640)]
    assert spans(5950, date(2026, 3, 29)) == [(1380, 1440)]


def test_a_stop_at_the_start_is_a_day_later():
    (task,) = read_horizon(SEASON, "XMQ", date(2026, 7, 20), 1).tasks
    right = Task(0, 1440, 0, "XDD 9500 07-20 0000 #110", frequency=9500, power=100)
    assert replace(task, details=None) == right


@pytest.mark.parametrize(
    ("khz", "band"), [(5900, "49m"), (5745, "49m"), (7490, "41m"), (9265, "31m"), (15825, "19m")]
)
def test_the_nearest_band(khz, band):
    assert band_of(khz) == band


def test_the_schedule_is_found_among_a_zips_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "a26.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("site.txt", ";--+----\n;Code Site\nXMP Example\n")
        archive.write(SEASON, "A26all00.TXT")
    first = date(2026, 7, 20)
    assert read_horizon(tmp_path / "a26.zip", "XMP", first, 3) == read_horizon(
        SEASON, "XMP", first, 3
    )


def test_a_faulty_line_of_our_site_is_named(tmp_path):
    (tmp_path / "s.txt").write_text(SEASON.read_text("utf-8").replace("0530", "0570"))
    with pytest.raises(InputError, match=r"s\.txt, line 10: STRT 0570 is not a time"):
        read_horizon(tmp_path / "s.txt", "XMP", date(2026, 7, 20), 1)


def test_messages_and_the_template(dstt):
    command = "import-hfcc season.txt --site"
    assert "near matches: XMQ, XMP" in dstt(f"{command} XMR --from 2026-07-20", code=2).stderr
    outside = dstt(f"{command} XMP --from 2026-12-01", code=2).stderr
    assert "outside season A26, which runs from 2026-03-29 to 2026-10-25" in outside
    asked = dstt(f"{command} XMP --from 2026-07-20", code=2)
    assert asked.stdout.startswith("equipment,49m,41m,31m,25m,19m\nTX1,")
    assert "--values" in asked.stderr
    Path("template.csv").write_text(asked.stdout)
    instance = dstt(f"{command} XMP --from 2026-07-20 --values template.csv").stdout
    assert "optimal: value 8," in dstt("solve -", stdin=instance).stdout
    Path("few.csv").write_text("equipment,49m\nTX1,5\n")
    assert (
        "no column: 41m, 31m"
        in dstt(f"{command} XMP --from 2026-07-20 --values few.csv", code=2).stderr
    )


@pytest.mark.parametrize(
    ("site", "day", "week", "most"), [("KAS", 184, 1264, 15), ("NAU", 46, 403, 13)]
)
def test_the_real_season(site, day, week, most):
    one, seven = (
        read_horizon(public_file("hfcc/A26all00.TXT"), site, date(2026, 7, 20), days)
        for days in (1, 7)
    )
    assert (len(one.tasks), len(seven.tasks), seven.most_at_once) == (day, week, most)


def test_a_real_week_goes_from_the_season_file_to_a_checked_schedule(dstt):
    """No value matrix is public, so this one is made up."""
    draw = random.Random(0)
    rows = [["equipment", *SHORTWAVE_KHZ]] + [
        [f"TX{e}", *(str(draw.randint(1, 100)) for _ in SHORTWAVE_KHZ)] for e in range(15)
    ]
    Path("made-up.csv").write_text("\n".join(map(",".join, rows)))
    season = public_file("hfcc/A26all00.TXT")
    dstt(
        "import-hfcc --site KAS --from 2026-07-20 --days 7 --values made-up.csv -o kas.json", season
    )
    assert read_instance("kas.json").origin.isoformat() == "2026-07-20T00:00:00"
    headline = dstt("solve kas.json -o plan.csv").stdout
    assert "gap 0." in headline
    assert dstt("check kas.json plan.csv").stdout.split()[-1] in headline


@pytest.mark.parametrize(
    ("site", "lines", "tasks", "most"),
    [("KAS", 180, 1260, 15), ("NAU", 124, 402, 13), ("ISS", 103, 595, 10)],
)
def test_a_real_repeating_week(site, lines, tasks, most):
    week = read_horizon(public_file("hfcc/A26all00.TXT"), site, MONDAY, 7, repeats=True)
    series = {task.series for task in week.tasks}
    assert (len(series), len(week.tasks), week.most_at_once) == (lines, tasks, most)


def test_a_week_is_not_clipped_and_wraps_round(imported):
    week = imported(
        line(times="2300 0200", days="1"), line(7290, "0100 0300", days="2", req=2), repeat="week"
    )
    assert week.cycle == 7 * 1440
    assert [(task.id, task.series, task.start, task.end) for task in week.tasks] == [
        ("QQB 5950 2300 #1 Sun", "QQB 5950 2300 #1", 6 * 1440 + 1380, 7 * 1440 + 120),
        ("QQB 7290 0100 #2 Mon", "QQB 7290 0100 #2", 60, 180),
    ]
    assert "overlap" in check_schedule(week, [0, 0]).violations[0]


@pytest.mark.parametrize("first", ["2026-07-20", "2026-07-23", "2026-09-06"])
def test_lines_keep_their_ids_and_days_whatever_the_week_and_the_other_lines(imported, first):
    lines = line(days="23456"), line(times="2400 0100", days="1", req=2), line(days="17", req=1)
    for others in ((), (line(9500, req=9),)):
        week = imported(*others, *lines, first=first, repeat="week")
        found = {line.id: sorted(line.days) for line in lines_of(week) if "9500" not in line.id}
        assert found == {
            "QQB 5950 0600 #1": [0, 1, 2, 3, 4],
            "QQB 5950 2400 #2": [0],
            "QQB 5950 0600 #1 (2)": [5, 6],
        }


def test_a_repeating_day(imported):
    day = imported(line(times="2300 0200"), line(days="1", req=2), repeat="day")
    assert (day.cycle, [(task.start, task.end) for task in day.tasks]) == (1440, [(1380, 1560)])


def test_a_line_whose_dates_end_within_the_week_is_noted(imported, caplog):
    week = imported(line(), line(7290, dates="290326 220726", req=2), repeat="week")
    assert len(week.tasks) == 7 + 3
    assert "only the days that they have in it repeat: QQB 7290 0600 #2.\n" in caplog.text


@pytest.mark.parametrize("repeat", [None, "week"])
def test_every_import_keeps_frequency_and_power(imported, repeat):
    lines = line(power=250, days="2"), line(7290, power="", days="2"), line(9500, power=0.5)
    tasks = imported(*lines, repeat=repeat).tasks[:3]
    assert [(t.frequency, t.power) for t in tasks] == [(5950, 250), (7290, None), (9500, 0.5)]


@pytest.mark.parametrize(
    ("heading", "inside", "outside"),
    [
        ("; A26 QQQ", ["2026-03-29", "2026-10-25"], ["2026-03-28", "2026-10-26"]),
        ("; B26 QQQ", ["2026-10-25", "2027-03-28"], ["2026-10-24", "2027-03-29"]),
        ("", ["2026-01-01", "2031-12-31"], ["9999-12-31"]),
    ],
)
def test_blank_dates_are_the_whole_season(imported, heading, inside, outside):
    for first in inside:
        assert len(imported(line(dates=""), heading=heading, first=first).tasks) == 1
    for first in outside:
        with pytest.raises(InputError, match="is outside"):
            imported(line(dates=""), heading=heading, first=first)


def test_one_blank_date_is_that_end_of_the_season(imported):
    lines = line(dates="210726"), line(7290, dates="       200726")
    tasks = imported(*lines, days=2).tasks
    assert [(task.frequency, task.start // 1440) for task in tasks] == [(7290, 0), (5950, 1)]


def test_a_band_in_mhz_is_no_frequency(imported):
    station = imported(line(6), line(6, "0700 0800", req=2), line(15, req=3), line(11, req=4))
    assert [station.bands[task.band] for task in station.tasks] == ["49m", "19m", "25m", "49m"]
    assert {task.frequency for task in station.tasks} == {None}
    assert not continuations(replace(station, continuous=True))


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        (line(49), "FREQ 49 is neither"),
        (line(1215), "FREQ 1215 is neither"),
        (line(power="high"), "POWR should be a power"),
        (line(days=""), "DAYS should be"),
        (line(dates="").replace("206 ", "206"), "DAYS is not within columns 73 to 79"),
        (line()[:75], "the line is cut short"),
        (line().strip(), "STRT should be"),
    ],
)
def test_a_faulty_line_without_a_ruler_is_named(imported, faulty, cause):
    with pytest.raises(InputError, match=f"s.txt, line 3: {cause}"):
        imported(line(), faulty)


@pytest.mark.parametrize(
    ("second", "repeat", "noted"),
    [
        (line(times="2300 0100", days="1"), "week", True),
        (line(times="0030 0200", days="2"), "week", True),
        (line(times="0100 0200", days="2"), "week", False),
        (line(7290, times="2300 0100", days="1"), "week", False),
        (line(times="0000 0030", days="2"), None, True),
    ],
)
def test_two_beams_on_one_frequency_are_noted(imported, caplog, second, repeat, noted):
    assert len(imported(line(times="2300 0100", days="1"), second, repeat=repeat).tasks) == 2
    ids = r"are QQB 5950 (07-19 )?2300 #1 and QQB 5950 .*#1\b"
    assert bool(re.search(ids, caplog.text)) == noted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repeat": "week", "days": 3}, "--repeat week takes 7 days"),
        ({"repeat": "month"}, "repeat: expected day or week"),
        ({"days": "3"}, "days: expected a whole number"),
        ({"first": "20/07/2026"}, "first_day: expected a date"),
    ],
)
def test_bad_arguments(imported, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(line(), **options)


def test_values_that_are_no_path_are_refused():
    with pytest.raises(InputError, match="values: expected the path of a file"):
        import_hfcc(SEASON, "XMP", MONDAY, [[1]])


IMPORT = "import-hfcc season.txt --site XMP --from 2026-07-20 --repeat week"


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json"])
def test_an_import_keeps_each_edited_file_that_it_replaces(dstt, suffix):
    command, week = f"{IMPORT} --values values.csv -o week.{suffix}", Path(f"week.{suffix}")
    dstt(command)
    fresh = week.read_bytes()
    assert "kept" not in dstt(command).stderr
    for old in ("old", "old2"):
        week.write_bytes(old.encode())
        assert f"is kept as week.{old}.{suffix}" in dstt(command).stderr
    kept = [Path(f"week.{old}.{suffix}").read_bytes() for old in ("old", "old2")]
    assert (kept, week.read_bytes()) == ([b"old", b"old2"], fresh)
    assert Path("week.old.values.csv").exists() == (suffix == "csv")


@pytest.mark.parametrize("template", ["template.xlsx", "template.csv"])
def test_the_template_is_written_to_the_output(dstt, template):
    Path(template).write_bytes(b"filled in")
    assert f"--values {template}" in dstt(f"{IMPORT} -o {template}", code=2).stderr
    assert Path(template.replace(".", ".old.")).read_bytes() == b"filled in"
    dstt(f"{IMPORT} --values {template} -o week.json")
    assert read_instance("week.json").value_matrix == ((1,) * 5,) * 3


def test_an_import_is_not_written_under_another_formats_suffix(dstt):
    refusal = dstt(f"{IMPORT} --values values.csv -o week.pdf", code=2).stderr
    assert "cannot write it as .pdf" in refusal
    assert not Path("week.pdf").exists()


@pytest.mark.parametrize("repeat", [None, "week"])
def test_an_import_keeps_the_beam_the_language_and_the_broadcaster(imported, repeat):
    instance = imported(line(), repeat=repeat)
    assert (instance.site, instance.time_zone) == ("QQA", "UTC")
    assert instance.tasks[0].details == {
        "azimuth": "90",
        "antenna": "206",
        "language": "Eng",
        "target zones": "27,28",
        "broadcaster": "QQB",
    }


def test_a_season_in_place_of_an_instance_names_the_import(dstt):
    Path("itu.txt").write_text(line())
    with zipfile.ZipFile("a26.zip", "w") as archive:
        archive.write("season.txt", "A26all00.TXT")
    for name in ("season.txt", "itu.txt", "a26.zip"):
        for values in ("", "--values values.csv"):
            assert (
                f"dstt import-hfcc {name} --site" in dstt(f"solve {name} {values}", code=2).stderr
            )
