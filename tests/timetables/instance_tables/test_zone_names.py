"""The names that Windows and Outlook give to zones, and abbreviations with two meanings."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

import pytest

from dstt_cli import InputError
from dstt_cli.timetables.tables.zones import ZONES

# The places are those of CLDR's windowsZones.
PLACES = {
    "GMT Standard Time": "Europe/London",
    "(UTC+00:00) Dublin, Edinburgh, Lisbon, London": "Europe/London",
    "(UTC) Dublin, Edinburgh, Lisbon, London": "Europe/London",
    "(GMT) Greenwich Mean Time : Dublin, Edinburgh, Lisbon, London": "Europe/London",
    "(UTC+00:00) Monrovia, Reykjavik": "Atlantic/Reykjavik",
    "(UTC+01:00) Amsterdam, Berlin, Bern, Rome, Stockholm, Vienna": "Europe/Berlin",
    "(GMT+01:00) Brussels, Copenhagen, Madrid, Paris": "Europe/Paris",
    "(UTC+02:00) Helsinki, Kyiv, Riga, Sofia, Tallinn, Vilnius": "Europe/Kiev",
    "(UTC+02:00) Harare, Pretoria": "Africa/Johannesburg",
    "(UTC+05:30) Chennai, Kolkata, Mumbai, New Delhi": "Asia/Calcutta",
    "(UTC+08:00) Beijing, Chongqing, Hong Kong, Urumqi": "Asia/Shanghai",
    "(UTC+10:00) Canberra, Melbourne, Sydney": "Australia/Sydney",
    "(UTC+10:30) Lord Howe Island": "Australia/Lord_Howe",
    "(UTC+12:00) Auckland, Wellington": "Pacific/Auckland",
    "(UTC-03:30) Newfoundland": "America/St_Johns",
    "(UTC-05:00) Eastern Time (US & Canada)": "America/New_York",
    "(UTC-05:00) Indiana (East)": "America/Indianapolis",
    "(UTC-06:00) Guadalajara, Mexico City, Monterrey": "America/Mexico_City",
    "(UTC-07:00) Arizona": "America/Phoenix",
    "(UTC-08:00) Baja California": "America/Tijuana",
    "(UTC-08:00) Pacific Time (US & Canada)": "America/Los_Angeles",
    "(UTC-09:00) Alaska": "America/Anchorage",
}
FORMS = {
    "column": 'date,start,end,band,time zone\n{day},13:00,14:00,49m,"{zone}"',
    "other column": 'date,start,end,band,Zone\n{day},13:00,14:00,49m,"{zone}"',
    "title": "Time zone: {zone}\ndate,start,end,band\n{day},13:00,14:00,49m",
    "header": 'date,"start ({zone})",end,band\n{day},13:00,14:00,49m',
}


def offset_read(read, form, name, day="2026-07-20", **options):
    """How far ahead of UTC a task at 13:00 is taken to be, by an outage at 13:00 UTC."""
    outages = f"equipment,date,start (UTC),end (UTC)\nAlder,{day},13:00,14:00"
    instance = read(FORMS[form].format(zone=name, day=day), outages=outages, **options)
    return timedelta(minutes=instance.outages[0].start - instance.tasks[0].start)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", PLACES)
def test_a_name_has_the_summer_time_of_its_place(read, form, name):
    for day in ("2026-01-20", "2026-07-20"):
        true_offset = ZoneInfo(PLACES[name]).utcoffset(datetime.fromisoformat(f"{day}T13:00"))
        assert offset_read(read, form, name, day) == true_offset


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "name",
    ["PST", "Pacific Standard Time", "W. Europe Standard Time", "AUS Eastern Daylight Time"],
)
def test_an_unclear_name_is_asked_about(read, form, name):
    with pytest.raises(InputError, match="--zone"):
        offset_read(read, form, name)
    assert offset_read(read, form, name, zone="Asia/Manila") == timedelta(hours=8)


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("PST (UTC-8)", -8),
        ("UTC+8 (PST)", 8),
        ("(UTC) London studio", 0),
        ("(UTC+01:00) July", 1),
        ("(UTC) Coordinated Universal Time", 0),
        ("(UTC-03:00) Brasilia", -3),
    ],
)
def test_an_offset_that_is_no_label_stays_an_offset(read, title, hours):
    assert offset_read(read, "title", title) == timedelta(hours=hours)


@pytest.mark.parametrize(
    ("one", "other"),
    [("W. Europe", "E. Europe"), ("Tokyo", "India"), ("Eastern", "AUS Eastern")],
)
def test_two_names_are_not_taken_for_one_zone(read, one, other):
    tasks = f"{one} Standard Time\nstart,end,band\n13:00,14:00,49m"
    with pytest.raises(InputError, match="several zones"):
        read(tasks, outages=f"{other} Standard Time\nequipment,start,end\nAlder,13:00,14:00")


def test_an_abbreviation_with_a_fixed_offset_has_no_other_in_the_tz_database():
    for key in available_timezones():
        for month in (1, 7):
            moment = datetime(2026, month, 15, tzinfo=ZoneInfo(key))
            minutes = ZONES.get(moment.tzname().lower())
            if isinstance(minutes, int):
                assert moment.utcoffset() == timedelta(minutes=minutes), key
