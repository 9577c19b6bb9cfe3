import io
import json
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from dstt_cli import Instance, read_instance, write_instance
from dstt_cli.commands.plan_output import deliver
from dstt_cli.model.schedule import Move, Solution
from dstt_cli.planning import plans
from dstt_cli.planning.plans.writing import sheet_titles
from dstt_cli.planning.replanning.replan import Replan
from tests.planning.plans.kept_names import read_kept
from tests.support import TRICKY_NAMES

ON = (0, 0, 1)


def test_a_weekly_plan_has_a_row_for_each_line(table, saved):
    assert saved(table(), ON, "p.csv").read_text("utf-8").splitlines() == [
        "id,days,start,end,frequency,band,equipment,value,"
        "end (dstt format=2 origin=00:00 cycle=10080)",
        "News,Mo-Fr,06:00,07:00,5950,49m,TX1,460,",
        "Owl,Su,23:00,01:00,7290,41m,TX1,88,",
        "Talk,daily,06:30,24:00,9500,31m,TX2,630,",
    ]
    pinned = read_instance("p.csv", "values.csv")
    assert [task.equipment for task in pinned.tasks] == [0] * 6 + [1] * 7
    assert [replace(task, equipment=None) for task in pinned.tasks] == list(table().tasks)


def test_only_a_new_rule_gives_a_new_version(table, saved):
    plain = table("id,start,end,frequency\nNews,06:00,07:00,5950\n")
    assert saved(plain, [0], "p.csv").read_text("utf-8").split()[0] == (
        "id,start,end,band,equipment,value,frequency"
    )
    plan = saved(plain, [0], "p.json")
    assert (plan["format"], plan["moved"], plan["tasks"]) == (1, [], ["News"])
    for rule in ({"changeover": 2}, {"cycle": 1440}, {"continuous": True}):
        assert saved(replace(plain, **rule), [0], "p.json")["format"] == 2
    for key in ({"required": True}, {"allowed": (0, 1)}, {"details": {"language": "Eng"}}):
        newer = replace(plain, tasks=[replace(plain.tasks[0], **key)])
        assert saved(newer, [0], "p.json")["format"] == 3
        assert "(dstt format=3 " in saved(newer, [0], "p.csv").read_text("utf-8")
    assert "time_zone" not in saved(replace(plain, time_zone="UTC"), [0], "p.json")


def test_each_equipment_has_a_sheet_in_order_of_time(table, saved):
    instance = table("id,start,end,band\nLate,20:00,21:00,49m\nEarly,06:00,07:00,49m\n")
    book = openpyxl.load_workbook(saved(instance, (1, 1), "p.xlsx"))
    assert book.sheetnames == ["schedule", "summary", "TX1", "TX2", "TX3", "TX4", "contents"]
    assert [row[0] for row in book["TX2"].values] == ["id", "Early", "Late"]


def test_any_names_give_sheets_that_excel_takes_and_check_reads(dstt, saved):
    names = [*TRICKY_NAMES, "a/b", "a:b", "A?B", "'", "Schedule", "summary (2)", "History", "tasks"]
    names += ["x" * 40, "x" * 41, "📻" * 20, "contents", "tx", "TX", "1", "2026-07-20"]
    titles = sheet_titles(names)
    assert len({title.casefold() for title in titles}) == len(names)
    assert all(re.fullmatch(r"(?!')[^][\\/?*:]{1,31}(?<!')", title) for title in titles)
    assert max(len(title.encode("utf-16-le")) for title in titles) <= 62
    tasks = [{"start": 0, "end": 1, "band": 0}] * len(names)
    write_instance(instance := Instance([[1]] * len(names), tasks, names), "i.json")
    saved(instance, range(len(names)), "p.xlsx")
    checked = dstt("check i.json p.xlsx")
    assert (checked.stdout, checked.stderr) == (f"valid: value {len(names)}\n", "")


@pytest.mark.parametrize(("busy", "sheets"), [(3, 3 + 3), (201, 2)])
def test_a_large_network_gets_no_heap_of_sheets(saved, busy, sheets):
    instance = Instance([[1]] * 2000, [{"start": 0, "end": 1, "band": 0}] * busy)
    book = openpyxl.load_workbook(saved(instance, range(busy), "p.xlsx"), read_only=True)
    assert len(book.sheetnames) == sheets
    book.close()


def test_moves_are_listed_by_line(table, saved, capsys):
    moves = (*(Move(j, "TX3", -0.1) for j in range(3)), Move(3, "TX4", 2), Move(5, "TX9", None))
    plan = saved(table(), ON, "p.json", moves=moves)
    assert plan["moved"] == ["News Mon", "News Tue", "News Wed", "News Thu", "Owl Sun"]
    assert capsys.readouterr().out.splitlines()[:5] == [
        "Moved, which changes the value by +1.7, apart from 1 task (the values no longer",
        "say what they were worth):",
        "  News: Mo-We 06:00 to 07:00, from TX3 to TX1, value -0.3",
        "  News: Th 06:00 to 07:00, from TX4 to TX1, value +2",
        "  Owl: Su 23:00 to 01:00, from TX9 to TX1",
    ]
    book = openpyxl.load_workbook(saved(table(), ON, "p.xlsx", moves=moves))
    assert [row[-2] for row in book["schedule"].values] == ["moved from", "TX3, TX4", "TX9", None]
    assert list(book["moves"].values)[1] == tuple(plan["moves"][0].values())
    assert list(plan["moves"][0].values()) == [
        "News",
        "Mo-We",
        "06:00",
        "07:00",
        3,
        "TX3",
        "TX1",
        -0.3,
    ]


def test_a_line_that_is_left_out_heads_the_summary_and_has_a_sheet(table, saved, capsys):
    Path("repair.csv").write_text("equipment,days\nTX2,Tu\n")
    instance = table(outages="repair.csv")
    book = openpyxl.load_workbook(saved(instance, (0, None, None), "p.xlsx", leave_out="cheapest"))
    header, talk, owl = book["left out"].values
    assert header[-2:] == ("worth", "blocked by")
    assert [(row[0], row[-2]) for row in (talk, owl)] == [("Talk", 7 * 78), ("Owl", 88)]
    assert "TX2: outage" in talk[-1]
    summary = list(book["summary"].values)
    assert summary[1] == ("left out: Talk", f"daily 06:30 to 24:00; blocked: {talk[-1]}")
    assert summary[-4:] == [(f"hours on TX{e + 1}", 5 * (e == 0)) for e in range(4)]
    assert capsys.readouterr().out.startswith(
        "Left out:\n  Talk: daily 06:30 to 24:00, 9500 kHz, worth 546\n    blocked: TX"
    )
    plan = saved(instance, (0, None, None), "p.json", leave_out="fewest", most_placed=6)
    assert plan["left_out"][0] == {"id": "Talk", "worth": 546, "blocked_by": talk[-1]}
    assert (plan["format"], plan["placed"], plan["most_placed"]) == (2, 5, 6)


DETAILS = {
    "Language": "=1+1",
    "Azimuth": "090",
    "value": "high",
    "Transmitter": "the old one",
    "ID": "17",
    "moved from": "studio 2",
    "to": "Europe",
    "Start": "soon",
    "note": "a, b",
    "NOTE": "发射机",
}


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
def test_details_follow_a_line_and_disturb_no_reader(dstt, table, saved, form):
    plain = table()
    tasks = [replace(t, details=DETAILS if t.series == "News" else None) for t in plain.tasks]
    write_instance(instance := replace(plain, tasks=tasks), "i.json")
    plan = saved(instance, ON, f"p.{form}", moves=(Move(5, "TX2", 8),))
    checked = dstt(f"check i.json p.{form}")
    assert (checked.stdout[:5], checked.stderr) == ("valid", "")
    assert len(read_kept(f"p.{form}", plain)) == len(tasks)
    if form == "json":
        assert (plan["format"], plan["lines"][0]) == (3, {"id": "News", "details": DETAILS})
        return
    pinned = read_instance(plan, "values.csv")
    assert [task.details for task in pinned.tasks] == [task.details for task in tasks]
    if form == "csv":
        assert ",'=1+1,090," in plan.read_text("utf-8")
        return
    book = openpyxl.load_workbook(plan)
    for title in ("schedule", "TX1"):
        news = dict(zip(*list(book[title].values)[:2], strict=True))
        assert (news["Language"], news["Azimuth"], news["value"]) == ("=1+1", "090", 460)
        assert news["detail: value"] == "high"


def test_a_plan_for_one_week_is_its_exceptions(table):
    instance = table()
    assignment = (0, 3, 0, 0, 0, None, *[1] * 7)
    kept = {j: "TX1" if j < 6 else "TX2" for j in range(13) if j != 7}
    replan = Replan(instance, kept, once=True, now=None, issued=None)
    result = replan.described(Solution("feasible", 0, None, assignment, "greedy", 0, 0, once=True))
    rows = [
        ["day", "time", "line", "from", "to"],
        ["Tue", "06:00 to 07:00", "News", "TX1", "TX4"],
        ["Tue", "06:30 to 24:00", "Talk", None, "TX2"],
        ["Sun", "23:00 to 01:00", "Owl", "TX1", None],
    ]
    assert [row[:5] for row in plans.plan_as_table(instance, result)] == rows
    book = openpyxl.load_workbook(io.BytesIO(plans.plan_as_workbook(instance, result)))
    assert book.sheetnames == ["exceptions", "summary", "left out"]
    assert [row[4] for row in book["exceptions"].values] == ["to", "TX4", "TX2", "(left out)"]
    plan = json.loads(plans.plan_as_json(instance, result))
    assert (plan["format"], plan["once"], plan["assignment"]) == (3, True, list(assignment))
    assert [[each[key] for key in rows[0]] for each in plan["exceptions"]] == rows[1:]
    assert [each["change"] for each in plan["exceptions"]] == ["moved", "added", "left out"]
    whole = {row[0]: row[6] for row in plans.plan_rows(instance, result)[1:]}
    assert (whole["News Mon"], whole["News Tue"], whole["Talk"]) == ("TX1", "TX4", "TX2")


@pytest.mark.parametrize("name", ["plan.pdf", "plan.PNG", "plan.docx", "plan.xls", "plan.html"])
def test_a_plan_is_not_written_under_another_formats_suffix(dstt, name):
    for form in ("", "--format json"):
        assert "--plot" in dstt(f"solve station_day.json -o {name} {form}", code=2).stderr
    assert not Path(name).exists()


def test_the_pages_name_the_file_if_the_site_has_no_name(table):
    result = Solution("feasible", 0, None, (0,) * 6 + (1,) * 7, "greedy", 0, 0)
    deliver(table(), result, "xlsx", Path("p.xlsx"), None, "folder/we\udcffek.csv")
    footer = openpyxl.load_workbook("p.xlsx")["TX1"].oddFooter.left.text
    assert footer.strip() == "week.csv, repeating week, no time zone given"
