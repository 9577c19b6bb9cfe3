"""A column is understood, or harmless, or refused with the flag that settles it."""

import re
import shlex

import pytest

from dstt_cli import InputError

PLAIN = "id,start,end,band\nA,06:00,07:00,49m\nB,08:00,09:00,49m"
OUTAGES = "equipment,start,end\nAlder,06:00,07:00\nBirch,01:00,02:00"
VALUES = "equipment,49m\nAlder,90\nBirch,50"
TABLES = {"tasks": PLAIN, "values": VALUES, "outages": OUTAGES}


def with_column(table, *cells):
    return "\n".join(
        f'{line},"{cell}"' for line, cell in zip(table.split("\n"), cells, strict=True)
    )


def ignoring(error):
    """The answers in an error's advice that drop columns, as a shell would pass them."""
    words = shlex.split(str(error).split("Give ")[-1])
    return [word for word in words if word.endswith("=ignore")]


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("tasks", ("Sender", "", "birch")),
        ("tasks", ("Rig", "Alder/Birch", "any")),
        ("tasks", ("Notes", "Birch", "")),
        ("tasks", ("Station", "Alder", "Birch")),
        ("tasks", ("When", "Weekends only", "")),
        ("tasks", ("Tage/Days", ".23456.", "1234567")),
        ("tasks", ("Remarks", "Mo-Fr", "daily")),
        ("tasks", ("", "2026-07-20", "2026-07-21")),
        ("tasks", ("Gültig", "15Sep", "")),
        ("tasks", ("Not on", "2026-07-21; 2026-07-22", "")),
        ("tasks", ("Lokal", "08:00", "10:00")),
        ("tasks", ("Second airing", "1800-1900", "")),
        ("tasks", ("FDATE", "290326", "290326")),
        ("tasks", ("Week", "odd", "even")),
        ("tasks", ("Sunday", "x", "")),
        ("tasks", ("Status", "ok", "Cancelled")),
        ("tasks", ("Active", "yes", "no")),
        ("tasks", ("frequency", "Mo-Fr", "Sa")),
        ("tasks", ("Target transmitter", "Birch", "")),
        ("tasks", ("Valid $to", "2026-10-25", "")),
        ("outages", ("Back on", "2026-07-23", "")),
        ("outages", ("Also", "Birch", "")),
        ("outages", ("Repeat", "monthly", "")),
        ("outages", ("band", "49m", "")),
        ("values", ("Available from", "2026-08-01", "")),
        ("values", ("Available", "1", "0")),
        ("values", ("Notes", "new valve", "off air until August")),
        ("values", ("Changeover", "3", "10")),
        ("values", ("Manned", "06:00-18:00", "")),
    ],
)
def test_a_doubtful_column_is_refused_and_its_flag_settles_it(read, table, cells):
    tables = TABLES | {table: with_column(TABLES[table], *cells)}
    with pytest.raises(InputError, match=f"{table}.csv, row 1: .* could change") as caught:
        read(**tables)
    (answer,) = ignoring(caught.value)
    assert read(**tables, columns=[f"{table}:{answer}"]).without_labels() == read(**TABLES)


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("tasks", ("Language", "Fr", "Sa")),
        ("tasks", ("Remarks", "moved from Monday 06:00", "Birch")),
        ("tasks", ("Notes", "cancelled once", "2026-07-20")),
        ("tasks", ("CIRAF zones", "27-28", "4,9")),
        ("tasks", ("Azimuth", "45", "1230")),
        ("tasks", ("Season", "2025-2026", "A26")),
        ("tasks", ("Code", "FR", "M")),
        ("tasks", ("ADM", "USA", "EST")),
        ("tasks", ("Station", "TWR", "TWR")),
        ("tasks", ("Studio", "1A", "2P")),
        ("tasks", ("Flight", "FR 1234", "SA 203")),
        ("tasks", ("Mode", "AM", "AM")),
        ("tasks", ("SLW", "-10", "+12")),
        ("tasks", ("Notes", "relay of 0800 local time", "")),
        ("tasks", ("To", "Europe", "Asia")),
        ("tasks", ("Length", "long", "short")),
        ("tasks", ("Transmitter site", "Kashi", "Nauen")),
        ("tasks", ("Last modified", "2026-01-01 12:00", "")),
        ("tasks", ("Status", "confirmed", "tentative")),
        ("tasks", ("Active", "yes", "yes")),
        ("tasks", ("Repeat", "no", "")),
        ("tasks", ("End Date", "", "")),
        ("tasks", ("Stop", "07:00", "09:00")),
        ("tasks", ("Title", "News", "Talk")),
        ("tasks", ("frequency", "TBD", "5950, 7290")),
        ("tasks", ("power", "high", "?")),
        ("outages", ("Reason", "maintenance", "new valve")),
        ("values", ("Installed", "1998-05-01", "2011-01-01")),
        ("values", ("Maker", "Thales", "RIZ")),
        ("values", ("Power", "high", "low")),
    ],
)
def test_a_harmless_column_changes_nothing(read, table, cells):
    assert read(**TABLES | {table: with_column(TABLES[table], *cells)}).without_labels() == read(
        **TABLES
    )


def test_daily_is_doubtful_only_beside_dates(read):
    tasks = with_column(PLAIN, "Runs", "daily", "")
    assert read(tasks).without_labels() == read(PLAIN)
    with pytest.raises(InputError, match="--column Runs=days"):
        read(with_column(tasks, "date", "2026-07-20", ""))


def test_columns_in_a_listing_are_not_guessed(read):
    listing = "Shortwave list, 2026\nFRE   STATION   UTC       Days\n5950  Harbour   0600-0700 12"
    with pytest.raises(InputError, match="row 2: only spaces part the columns"):
        read(listing)


def test_all_doubtful_columns_are_named_at_once(read):
    tasks = with_column(with_column(PLAIN, "FDATE", "290326", ""), "Valid to", "241026", "")
    with pytest.raises(InputError) as caught:
        read(tasks)
    assert read(tasks, columns=ignoring(caught.value)).without_labels() == read(PLAIN)


@pytest.mark.parametrize("header", ["Transmitter", "TX", "Tx No.", "assigned_gate", "发射机"])
def test_other_words_pin(read, header):
    assert [t.equipment for t in read(with_column(PLAIN, header, "Birch", "")).tasks] == [1, None]


def test_a_number_is_not_taken_for_the_wrong_equipment(read):
    values = "equipment,49m\nTX1,1\nTX2,1"
    assert [t.equipment for t in read(with_column(PLAIN, "TX", 1, 2), values).tasks] == [0, 1]
    with pytest.raises(InputError, match="1 could be 'TX1', or as an index from 0, 'TX2'"):
        read(with_column(PLAIN, "equipment", 1, ""), values)
    with pytest.raises(InputError, match=r"unknown equipment '1'.*--column TX=ignore"):
        read(with_column(PLAIN, "TX", 1, ""))


@pytest.mark.parametrize("form", [dict, lambda pairs: [f"{a}={b}" for a, b in pairs]])
def test_columns_can_be_told(read, form):
    told = [("a=b", "id"), ("KICK OFF", "start"), ("Over", "stop"), ("column 4", "band")]
    assert read(
        PLAIN.replace("id,start,end,band", "a=b,Kick off,Over,"), columns=form(told)
    ) == read(PLAIN)


def test_ignoring_a_column_of_the_tasks_spares_the_tables_that_need_it(read):
    tables = {key: text.replace("equipment", "Transmitter") for key, text in TABLES.items()}
    tables["tasks"] = with_column(PLAIN, "Transmitter", "Kashi", "Nauen")
    assert read(**tables, columns="Transmitter=ignore").without_labels() == read(**TABLES)


def test_a_missing_column_lists_the_headers_and_the_flag(read):
    message = "has 'id', 'Kick off', 'end', 'band'.* --column \"Kick off=start\""
    with pytest.raises(InputError, match=message):
        read(PLAIN.replace("start", "Kick off"))


def test_two_starts_need_a_choice(read):
    tasks = with_column(PLAIN.replace("start", "Start (UTC)"), "Start (local)", "08:00", "10:00")
    with pytest.raises(InputError, match=re.escape('--column "Start (local)=ignore"')):
        read(tasks)
    assert read(tasks, columns=["Start (local)=ignore"]).without_labels() == read(PLAIN)


@pytest.mark.parametrize(
    ("header", "cell", "khz", "band"),
    [
        *(
            ("frequency", cell, 5950, "49m")
            for cell in ("5950", "5.95", "5,950", "5.950", "5950kHz")
        ),
        *(("Freq (MHz)", cell, 6000, "49m") for cell in ("6", "6.000", "6000", "6000 kHz")),
        ("frequency", "9.4205 MHz", 9420.5, "31m"),
        ("frequency_hz", "7290000", 7290, "41m"),
        ("kHz:75", "1215", 1215, "MW"),
        ("QRG", "198", 198, "LW"),
    ],
)
def test_frequencies(read, header, cell, khz, band):
    instance = read(f'start,end,{header}\n06:00,07:00,"{cell}"')
    assert (instance.tasks[0].frequency, instance.bands[instance.tasks[0].band]) == (khz, band)


@pytest.mark.parametrize(
    ("header", "cell"), [("frequency", "25"), ("kHz", "16.3"), ("freq", "5950/7290")]
)
def test_what_is_not_one_broadcast_frequency_is_refused(read, header, cell):
    with pytest.raises(InputError, match=r"row 2, column frequency: .* frequency"):
        read(f"start,end,{header}\n06:00,07:00,{cell}")


@pytest.mark.parametrize("rule", [{"changeover": 3}, {"continuous": True}])
def test_a_rule_on_frequencies_needs_them_all_understood(read, rule):
    with pytest.raises(InputError, match="row 3, column frequency: expected one frequency"):
        read(with_column(PLAIN, "frequency", "5950", "TBD"), **rule)


def test_a_frequency_needs_values_for_its_band(read):
    with pytest.raises(InputError, match="row 3, column frequency: 1215 kHz is in the band MW"):
        read("start,end,band,frequency\n0,1,49m,1215\n0,1,,1215", VALUES)


def test_units_may_have_a_row_of_their_own(read):
    (task,) = read("id,start,duration,frequency\n-,UTC,[h],MHz\nA,06:00,2,6").tasks
    assert (task.end, task.frequency) == (480, 6000)


def test_powers_are_in_kilowatts(read):
    values = with_column(VALUES, "Power (W)", "100000", "0.5 MW")
    instance = read(with_column(PLAIN, "POWR", "250", "1500 W"), values)
    assert [task.power for task in instance.tasks] == [250, 1.5]
    assert (instance.equipment_power, instance.bands) == ((100, 500), ("49m",))


def test_a_power_that_counts_must_be_understood(read):
    tasks, values = with_column(PLAIN, "power", "250", ""), with_column(VALUES, "power", "100", "")
    with pytest.raises(InputError, match=r"tasks.csv, row 2, column power: expected a power"):
        read(tasks.replace("250", "100/250"), values)
    with pytest.raises(InputError, match=r"values.csv, row 2, column power: expected a power"):
        read(tasks, values.replace("100", "big"))


def test_values_may_number_their_equipment(read):
    assert read(PLAIN, "No.,Transmitter,49 m\n1,Alder,90\n2,Birch,50") == read(PLAIN, VALUES)


def test_a_repeated_title_gets_an_id_that_does_not_depend_on_the_order(read):
    rows = [
        "News,06:00,07:00,49m",
        "News,18:00,19:00,49m",
        "News,18:00,19:00,31m",
        "Talk,1:00,2:00,49m",
    ]
    ids = ["News 06:00", "News 18:00 49m", "News 18:00 31m", "Talk"]
    for step in (1, -1):
        instance = read("\n".join(["id,start,end,band", *rows[::step]]))
        assert [task.id for task in instance.tasks] == ids[::step]


def test_titles_name_tasks_except_where_saved_plans_have_numbers(read):
    assert read("Flight,Arrival,Departure,band\nMU1,06:00,07:00,49m").tasks[0].id == "MU1"
    assert read("Flight,start,end,band\nMU1,06:00,07:00,49m").tasks[0].id == "T0"


@pytest.mark.parametrize(
    "cell",
    ["TX1, TX3", "tx3;TX 1", "TX1 or TX3", "TX1/TX3", "TX1 TX3", "TX1/3", "1, 3", "TX1\nTX3"],
)
def test_several_names_are_the_allowed_equipment(read, cell):
    tasks = read(with_column(PLAIN, "TX", cell, "TX2"), "equipment,49m\nTX1,1\nTX2,1\nTX3,1").tasks
    assert [(task.equipment, task.allowed) for task in tasks] == [(None, (0, 2)), (1, None)]


@pytest.mark.parametrize("cell", ["Alder, Cedar", "Alder + Birch", "not Alder", ","])
def test_a_list_that_is_not_all_equipment_is_refused(read, cell):
    with pytest.raises(InputError, match="row 2, column equipment: unknown equipment"):
        read(with_column(PLAIN, "equipment", cell, ""))


def test_an_outage_may_name_several_equipment(read):
    outages = read(PLAIN, outages='equipment,start,end\n"Alder, Birch",06:00,07:00').outages
    assert [outage.equipment for outage in outages] == [0, 1]


def test_required_rows(read):
    for cells in (("required", "yes", ""), ("Must air", "TRUE", "0"), ("Required?", "x", "no")):
        assert [task.required for task in read(with_column(PLAIN, *cells)).tasks] == [True, False]
    with pytest.raises(InputError, match="row 3, column required: expected yes or no"):
        read(with_column(PLAIN, "required", "yes", "maybe"))


def test_every_column_that_is_passed_over_is_a_detail_of_each_airing(read):
    tasks = "id,Title,days,time,band,Note,TX,Note,\nA,News,SaSu,0600-0700,49m,007,Kashi,,odd"
    details = {"Title": "News", "Note": "007", "TX": "Kashi", "column 9": "odd"}
    assert [task.details for task in read(tasks, columns="TX=ignore").tasks] == [details] * 2


@pytest.mark.parametrize("title_rows", [50, 1200])
@pytest.mark.parametrize("title", ["A note", "A note; with, marks"])
def test_a_header_that_is_too_low_is_refused_with_the_limit(read, title_rows, title):
    tasks = "start;end;band\n1;2;49m\n"
    assert read(f"{title}\n" * 49 + tasks).tasks
    with pytest.raises(InputError, match="within the first 50 rows"):
        read(f"{title}\n" * title_rows + tasks)


def test_so_is_that_of_the_values(read):
    with pytest.raises(InputError, match=r"values.csv, row 61: .* within the first 50 rows"):
        read("start,end,band\n1,2,49m\n", "A note\n" * 60 + "equipment,49m\nAlder,1\n")
