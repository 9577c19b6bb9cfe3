import random
import zipfile
from datetime import date
from pathlib import Path

import pytest

from dstt_cli import InputError, read_instance
from dstt_cli.formats.bands import band_of
from dstt_cli.formats.hfcc import read_horizon
from dstt_cli.model.bands import SHORTWAVE_KHZ
from tests.support import EXAMPLES, public_file

SEASON = EXAMPLES / "season.txt"


def spans(khz, first, days=1):
    horizon = read_horizon(SEASON, "xmp", first, days)
    return [(start, end) for name, start, end, _ in horizon.tasks if f" {khz} " in name]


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
    assert task == ("XDD 9500 07-20 0000 #110", 0, 1440, "31m")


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
    (tmp_path / "s.txt").write_text(SEASON.read_text().replace("0530", "0570"))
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
