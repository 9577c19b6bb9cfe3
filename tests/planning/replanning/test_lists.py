"""What the shift is told, and what `check` makes of it, on a station with two daily lines."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from dstt_cli import Outage, read_instance, solve, write_instance
from tests.support import read_csv

ONCE = "--keep plan.csv --once"
CANCELLED = f"tasks_cancelled.csv {ONCE} --outages tx1_wednesday.csv"
HEADER = "id,days,start,end,frequency\n"


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def cells(rows, keys="day time line from to change"):
    return [" | ".join(str(row[key] or "") for key in keys.split()) for row in rows]


def listing(case, arguments, *more, keys="day time line from to change"):
    case(f"solve {arguments} -o list.csv", *more)
    tasks, flags = arguments.split(" ", 1)
    case(f"check {tasks} list.csv {flags}", *more)
    return cells(read_csv(Path("list.csv")), keys)


def as_json(case, arguments, *more):
    return json.loads(case(f"solve {arguments} --format json", *more).stdout)


def test_a_cancelled_airing_is_listed_with_what_takes_its_place(case):
    assert listing(case, CANCELLED) == [
        "Wed | 10:00 to 12:00 | A | TX2 |  | cancelled",
        "Wed | 11:00 to 13:00 | B | TX1 | TX2 | moved",
    ]
    case(f"solve {CANCELLED} -o list.xlsx")
    assert pd.read_excel("list.xlsx")["to"].tolist() == ["(cancelled)", "TX2"]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json", "result", "frame"])
def test_every_form_of_a_plan_shows_what_has_changed_since(case, form):
    usual = solve(read_instance("tasks.csv", "values.csv"), keep="plan.csv")
    keep = {"result": usual, "frame": usual.to_frame()}.get(form, f"usual.{form}")
    if isinstance(keep, str):
        case(f"solve tasks.csv --keep plan.csv -o {keep}")
    write("new.csv", f"{HEADER}A,Mo-Sa,14:00,16:00,9700\nC,Tu,05:00,06:00,9500\n")
    result = solve(read_instance("new.csv", "values.csv"), keep=keep, once=True)
    rows = result.exceptions().fillna("").to_dict("records")
    assert cells(rows[:3], "day time line from change was") == [
        "Mon | 11:00 to 13:00 | B | TX1 | cancelled | ",
        "Mon | 14:00 to 16:00 | A | TX2 | changed | 10:00 to 12:00, 9500 kHz",
        "Tue | 05:00 to 06:00 | C |  | added | ",
    ]
    assert (len(rows), result.warnings) == (15, ())


def test_a_plan_without_times_is_not_said_to_hold(case):
    write("bare.csv", "id,equipment\nA,TX2\nB,TX1\nGone Wed,TX3\n")
    printed = case("solve tasks_retimed.csv --keep bare.csv --once -o list.csv").stdout
    assert "The kept plan has no times" in printed
    assert cells(read_csv(Path("list.csv"))) == ["Wed |  | Gone | TX3 |  | cancelled"]
    case("check tasks_retimed.csv list.csv --keep bare.csv --once")


def test_a_plan_that_a_spreadsheet_restyled_has_no_changes(case):
    text = "id;days;start;end;frequency;band;equipment\nA;daily;10:00:00 AM;1200;9,500;31;tx2\n"
    write("restyled.csv", text + "B;Mon-Sun;11:00;1:00 PM;9600.0;31 m;TX1\n")
    assert listing(case, "tasks.csv --keep restyled.csv --once") == []


def test_without_once_whole_lines_are_new_gone_or_changed(case):
    write("new.csv", f"{HEADER}A,Mo-Fr,14:00,16:00,9700\nC,SaSu,05:00,06:00,9500\n")
    printed = case("solve new.csv --keep plan.csv -o new.xlsx").stdout
    expected = [
        "daily | B | TX1 |  | cancelled",
        "Mo-Fr | A | TX2 | TX2 | changed",
        "Sa,Su | C |  | TX1 | added",
        "Sa,Su | A | TX2 |  | cancelled",
    ]
    keys = "days line from to change"
    sheet = pd.read_excel("new.xlsx", "changes").fillna("").to_dict("records")
    plan = as_json(case, "new.csv --keep plan.csv")
    assert cells(sheet, keys) == cells(plan["changes"], keys) == expected
    assert (plan["moved"], plan["format"]) == ([], 2)
    assert "daily   11:00 to 13:00  B       TX1     -     cancelled" in printed
    assert "A is on 9700 kHz, and was 10:00 to 12:00, 9500 kHz." in printed


def test_the_week_before_airs_a_line_that_this_week_cancels(case):
    write(
        "late.csv",
        "id,days,start,end,band,equipment\nOwl,Su,23:00,02:00,31m,TX1\nB,Tu,9:00,10:00,31m,TX2\n",
    )
    write("new.csv", "id,days,start,end,band\nLark,Mo,01:00,03:00,31m\nB,Tu,09:00,10:00,31m\n")
    assert listing(case, "new.csv --keep late.csv --once")[0].endswith("Lark |  | TX2 | added")
    write("list.csv", Path("list.csv").read_text().replace(",,TX2", ",,TX1"))
    verdict = case("check new.csv list.csv --keep late.csv --once", code=1).stdout
    assert "Owl Sun of the week before and Lark Mon overlap on TX1" in verdict


@pytest.mark.parametrize(
    ("old", "new", "violation"),
    [
        ("TX1,TX2", "tx 1,TX3", None),
        ("11:00 to 13:00", "11:00-13:00", None),
        (",", ";", None),
        ("day,", "Wednesday's shift\nDay,", None),
        ("Wed,11:00 to 13:00,B,", ",11:00 to 13:00,B Wed,", None),
        ("Wed,11:00", "We-Th,11:00", "A Thu and B Thu overlap on TX2"),
        ("Wed,10:00 to 12:00,A,TX2,,9500,31m,cancelled,\n", "", "does not cancel A"),
        (
            "B,TX1",
            "B,TX3",
            "B on Wednesday is taken from 'TX3' here, but the kept plan has it on TX1",
        ),
        ("Wed,10:00", "Wed,09:00", "row 2: the kept plan has A on Wednesday at another time"),
        ("Wed,11:00", "Wed,10:00", "row 3: it leaves B at 10:00 to 13:00, 9600 kHz, but the"),
        ("11:00 to 13:00", "morning", "expected a time such as 06:00 to 07:00, not 'morning'"),
        ("9600", "9605", "it leaves B at 11:00 to 13:00, 9605 kHz"),
        ("B,TX1,", "Quiz,,", "the instance has no task 'Quiz'"),
        ("TX1,TX2", "TX1,TX9", "B is on unknown equipment 'TX9'"),
        (
            "moved,\n",
            "moved,\nWed,11:00 to 13:00,B,TX2,TX3\n",
            "row 4: B on Wednesday is also in row 3",
        ),
    ],
)
def test_an_edited_list_is_checked(case, old, new, violation):
    case(f"solve {CANCELLED} -o list.csv")
    text = Path("list.csv").read_text()
    assert old in text
    write("list.csv", text.replace(old, new))
    command = f"check {CANCELLED.replace(' ', ' list.csv ', 1)}"
    assert (violation or "valid") in case(command, code=int(bool(violation))).stdout


def test_a_list_is_no_whole_plan_and_a_plan_no_list(case):
    case(f"solve {CANCELLED} -o list.csv")
    assert "to check it, add --once" in case("check tasks.csv list.csv", code=2).stderr
    assert "give the list as --issued" in case("solve tasks.csv --keep list.csv", code=2).stderr
    assert "a whole plan" in case(f"solve tasks.csv {ONCE} --issued plan.csv", code=2).stderr
    twice = case(f"solve {CANCELLED} --issued list.csv --issued list.csv", code=2).stderr
    assert "list.csv, row 2: A on Wednesday is taken from 'TX2' here" in twice
    write("list.csv", Path("list.csv").read_text().replace("format=4", "format=5"))
    assert "needs a newer dstt" in case(f"solve {CANCELLED} --issued list.csv", code=2).stderr


def test_only_what_release_1_2_would_misread_gets_version_4(case):
    def version(arguments, *more):
        header = case(f"solve {arguments} --format csv", *more).stdout.splitlines()[0]
        return int(header.partition("format=")[2][0])

    moved = f"tasks.csv {ONCE} --outages tx1_wednesday.csv"
    case(f"solve {moved} -o list.csv")
    assert version(f"tasks_retimed.csv {ONCE} --per-hour --week-of 2026-07-20") == 3
    assert version(moved, "--now", "Wed 08:00") == 3
    assert version(moved, "--now", "Wed 12:00") == 4
    assert version(f"{moved} --issued list.csv") == version(CANCELLED) == 4


def test_a_second_failure_builds_on_the_first_list(case):
    first = "tasks.csv --keep plan.csv --outages tx1_wednesday.csv"
    assert listing(case, first, "--now", "Wed 11:30") == [
        "Wed | 11:30 to 13:00 | B | TX1 | TX3 | moved"
    ]
    Path("list.csv").rename("first.csv")
    assert listing(case, f"{first} --issued first.csv") == []
    second = f"{first} --issued first.csv --outages tx3_wednesday.csv"
    assert listing(case, second, "--now", "Wed 12:15") == [
        "Wed | 12:15 to 13:00 | B | TX3 | TX2 | moved"
    ]


def test_lists_in_python(case):
    instance = read_instance("tasks.csv", "values.csv", "tx1_wednesday.csv")
    first = solve(instance, keep="plan.csv", now="Wed 11:30")
    instance = read_instance("tasks.csv", "values.csv", ["tx1_wednesday.csv", "tx3_wednesday.csv"])
    for issued in (first, [first.exceptions()]):
        second = solve(instance, keep="plan.csv", now="Wed 12:15", issued=issued)
        assert cells(second.exceptions().to_dict("records")) == [
            "Wed | 12:15 to 13:00 | B | TX3 | TX2 | moved"
        ]


def test_a_day_that_does_not_repeat_gets_a_whole_plan_that_can_be_kept(case):
    write("day.csv", "id,start,end,band\nA,10:00,14:00,31m\n")
    case("solve day.csv -o first.csv")
    write("one.csv", "equipment,start,end\nTX1,11:00,24:00\n")
    flags = "--outages one.csv --keep first.csv --now 10:30"
    case(f"solve day.csv {flags} -o second.csv")
    case(f"check day.csv second.csv {flags}")
    write("two.csv", "equipment,start,end\nTX2,12:00,24:00\n")
    case("solve day.csv --outages one.csv --outages two.csv --keep second.csv --now 12:00 -o 3.csv")
    assert cells(read_csv(Path("3.csv")), "id start end equipment") == [
        "A | 12:00 | 14:00 | TX3",
        "A until 11:00 | 10:00 | 11:00 | TX1",
        "A until 12:00 | 11:00 | 12:00 | TX2",
    ]


def test_a_change_to_what_has_started_comes_too_late(case):
    plan = as_json(case, "tasks_retimed.csv --keep plan.csv", "--now", "Sat 11:00")
    assert cells(plan["exceptions"], "day change") == ["Sun | changed"]
    assert plan["warnings"] == ["Aired as planned, since the change comes after the start: A Sat."]


def test_a_failure_on_sunday_night_reaches_into_the_next_week(case):
    write("early.csv", "id,days,start,end,band,equipment\nLark,daily,01:00,03:00,31m,TX1\n")
    write("new.csv", "id,days,start,end,band\nLark,daily,01:00,03:00,31m\n")
    write("night.csv", "equipment,days,start,end\nTX1,Su,20:00,06:00\n")
    flags = "new.csv --keep early.csv --outages night.csv --week-of 2026-07-20"
    assert listing(case, flags, "--now", "Sun 20:00", keys="date to") == ["2026-07-27 | TX2"]
    assert listing(case, flags, "--now", "Mon 00:30", keys="date to") == ["2026-07-20 | TX2"]


def test_a_real_week_has_dates(case):
    header = "id,days,start,end,frequency,date\n"
    lines = "A,daily,10:00,12:00,9500,\nB,daily,11:00,13:00,9600,\n"
    extra = "Urgent,,05:00,06:00,9700,2026-07-23\nLater,,05:00,06:00,9700,2026-07-30\n"
    write("extra.csv", header + extra + lines)
    rows = "TX1,2026-07-14 09:00,2026-07-14 14:00\nTX2,2026-07-18 09:00,2026-07-20 10:30\n"
    write("dated.csv", f"equipment,start,end\n{rows}")
    flags = f"extra.csv {ONCE} --outages dated.csv --week-of 2026-07-22"
    assert listing(case, flags, keys="date day line change") == [
        "2026-07-20 | Mon | A | moved",
        "2026-07-23 | Thu | Urgent | added",
    ]
    notes = case(f"solve {flags} -o list.xlsx").stderr
    assert "dated.csv, row 2: the outage is not in the week of 2026-07-20" in notes
    assert "extra.csv, row 3: the line is not in the week of 2026-07-20" in notes
    footer = openpyxl.load_workbook("list.xlsx")["exceptions"].oddFooter.left.text
    assert "2026-07-20 to 2026-07-26" in footer
    write("extra.csv", header + lines + extra)
    assert "--week-of" in case(f"solve extra.csv {ONCE}", code=2).stderr
    next_week = case(f"solve tasks.csv {ONCE} --issued list.xlsx --week-of 2026-07-27")
    assert "earlier week: 2 issued exceptions" in next_week.stderr
    assert next_week.stdout.startswith("No further exceptions")
    write("list.csv", Path("list.csv").read_text().replace("2026-07-23", "2026-07-30"))
    verdict = case(f"check {flags.replace(' ', ' list.csv ', 1)}", code=1).stdout
    assert "row 3: 2026-07-30 is not in the week that changes" in verdict


@pytest.mark.parametrize("origin", ["2026-07-06", "2026-07-22"])
def test_the_real_week_need_not_be_the_imported_one(dstt, origin):
    dstt(
        "import-hfcc season.txt --site XMP --repeat week --values values.csv -o w.json --from",
        origin,
    )
    dstt("solve w.json -o plan.json")
    write("out.csv", "equipment,start,end\nTX4,2026-07-21 13:00,2026-07-21 18:00\n")
    flags = "--keep plan.json --outages out.csv --week-of 2026-07-20 --format json --now"
    plan = json.loads(dstt(f"solve w.json {flags}", "2026-07-21 13:00").stdout)
    assert cells(plan["exceptions"], "date day time from") == [
        "2026-07-21 | Tue | 13:00 to 15:30 | TX4"
    ]


@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
def test_outages_add_up(case, dstt, form):
    instance = read_instance("tasks.csv", "values.csv", "tx2_dead.csv")
    files = write_instance(instance, f"own.{form}")
    given = "own.csv --values values.csv --outages own.outages.csv" if form == "csv" else files[0]
    dstt(f"solve {given}")
    dstt(f"solve {given} --outages tx3_wednesday.csv", code=3)
    verdict = dstt(f"check {given} plan.csv --outages tx1_wednesday.csv", code=1).stdout
    assert verdict.splitlines() == [
        "B Wed is on TX1 during its outage (Wednesday 09:00 to 14:00)",
        "A Mon is on TX2 during its outage (Monday 00:00 to 24:00); likewise on Tu-Su",
        "invalid: 2 violations",
    ]


@pytest.mark.parametrize(
    ("origin", "row", "span"),
    [
        (None, "3,5", (3, 5)),
        ("06:00", "07:00,08:00:30", (60, 121)),
        ("2026-07-20T00:00+02:00", "2026-07-21 10:00 UTC,2026-07-21 11:00 UTC", (2160, 2220)),
    ],
)
def test_outages_for_a_json_instance_are_put_on_its_clock(dstt, origin, row, span):
    task = {"start": 0, "end": 1, "band": 0}
    write("i.json", json.dumps({"value_matrix": [[1]], "tasks": [task], "origin": origin}))
    write("out.csv", f"equipment,start,end\nE0,{row}\n")
    assert read_instance("i.json", outages="out.csv").outages == (Outage(0, *span),)


def test_a_wrong_line_of_a_json_plan_is_reported_once(case):
    write("p.json", json.dumps(as_json(case, "tasks.csv --keep plan.csv")).replace("TX2", "TX9"))
    write("a.csv", f"{HEADER}A,daily,10:00,12:00,9500\n")
    *faults, _ = case("check a.csv p.json", code=1).stdout.splitlines()
    assert [fault.endswith("; likewise on Tu-Su") for fault in faults] == [True, True]


def test_an_input_that_is_given_twice_is_named(case):
    notes = case("solve tasks.csv --keep none.csv --keep plan.csv --values none.csv -q").stderr
    assert sorted(notes.splitlines()) == [
        "--keep is given more than once; only the last, plan.csv, is used.",
        "--values is given more than once; only the last, values.csv, is used.",
    ]


@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
@pytest.mark.parametrize(
    ("rule", "khz"), [("--changeover 5", 9600), ("--changeover 90s", 9600), ("--continuous", 9500)]
)
def test_a_rule_of_the_kept_plan_is_not_broken_in_silence(case, form, rule, khz):
    write("t.csv", f"{HEADER}A,daily,10:00,12:00,9500\nB,daily,12:00,13:00,{khz}\n")
    case(f"solve t.csv {rule} -o kept.{form}")
    plan = as_json(case, f"t.csv {rule} --keep kept.{form}")
    on = plan["equipment"][plan["assignment"][0]]
    write("out.csv", f"equipment,days,start,end\n{on},We,09:00,11:00\n")
    flags = f"t.csv --keep kept.{form} --once"
    assert "warnings" not in as_json(case, flags)
    flags += " --outages out.csv"
    assert f"give {rule} again" in as_json(case, flags)["warnings"][0]
    assert f"made with {rule}" in case(f"solve {flags} -o list.xlsx").stdout
    assert f"breaks {rule}" in pd.read_excel("list.xlsx")["warning"][0]
    assert rule in pd.read_excel("list.xlsx", "summary")["value"][0]
    assert rule not in str(as_json(case, f"{flags} {rule}").get("warnings"))


def test_a_transmitter_that_the_kept_plan_did_not_use_is_pointed_out(case):
    case("solve tasks.csv --keep plan.csv --outages tx2_dead.csv -o new.csv")
    assert [row["warning"][:12] for row in read_csv(Path("new.csv"))] == ["TX3 was idle", ""]
    (warning,) = as_json(case, "tasks.csv --keep plan.csv --outages tx2_dead.csv")["warnings"]
    assert "does not use TX3 at all" in warning
    assert "--outages" in warning
    assert "warnings" not in as_json(case, CANCELLED)
    case("check tasks.csv new.csv --outages tx2_dead.csv")


def test_an_edited_workbook_is_kept_beside_the_new_one(case):
    for _ in range(2):
        case("solve tasks.csv -o plan.xlsx")
    assert not Path("plan.old.xlsx").exists()
    book = openpyxl.load_workbook("plan.xlsx")
    book["schedule"]["G2"] = "TX3"
    book.save("plan.xlsx")
    edited = Path("plan.xlsx").read_bytes()
    assert "kept as plan.old.xlsx" in case("solve tasks.csv -o plan.xlsx").stderr
    assert Path("plan.old.xlsx").read_bytes() == edited != Path("plan.xlsx").read_bytes()


def test_per_hour_keeps_the_long_line_and_drops_its_lead_in(case):
    write("values.csv", "equipment,31m\nTX1,9\n")
    rows = "Lead-in,daily,09:59,10:01,31m,2\nLong,daily,10:00,14:00,31m,1\n"
    write("t.csv", f"id,days,start,end,band,weight\n{rows}")
    assert as_json(case, "t.csv --leave-out cheapest")["left_out"][0]["id"] == "Long"
    flags = "--leave-out cheapest --per-hour"
    plan = as_json(case, f"t.csv {flags}")
    assert (plan["value"], plan["left_out"][0]["worth"]) == (7 * 4 * 9, 4.2)
    write("p.json", json.dumps(plan))
    assert case(f"check t.csv p.json {flags}").stdout.startswith("valid: value 252;")
    assert "made with --per-hour" in case("check t.csv p.json --leave-out cheapest").stderr
    write_instance(read_instance("t.csv", "values.csv", per_hour=True), "stored.json")
    assert solve("stored.json", leave_out="cheapest").value == 252
