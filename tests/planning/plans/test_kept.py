import json
import random
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from dstt_cli import InputError, Instance, Outage, Task, read_instance
from dstt_cli.planning.hfcc_import import import_hfcc
from tests.planning.plans.kept_names import read_kept
from tests.support import ROOT

RELEASED = ROOT / "tests" / "release_1_0_0" / "files"
FORMS = ["json", "csv", "xlsx"]


def by_id(path, instance):
    return {instance.task_name(j): name for j, name in read_kept(path, instance).items()}


def released(name):
    instance = read_instance(RELEASED / f"{name}.json")
    assignment = json.loads((RELEASED / "plans" / f"{name}.json").read_bytes())["assignment"]
    placed = zip(instance.tasks, assignment, strict=True)
    return instance, {task.id: instance.equipment[e] for task, e in placed if e is not None}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["periods", "clock", "dated", "crowded", "hfcc"])
def test_every_plan_of_the_first_release_after_an_outage(name, form):
    instance, right = released(name)
    changed = replace(instance, outages=[Outage(0, 0, 10**5)])
    assert by_id(RELEASED / "plans" / f"{name}.{form}", changed) == right


@pytest.mark.parametrize("form", FORMS)
def test_a_plan_of_the_first_release_for_a_new_import(form):
    instance = import_hfcc(
        RELEASED / "season.txt", "XMP", "2026-07-20", RELEASED / "site_values.csv", days=2
    )
    assert by_id(RELEASED / "plans" / f"hfcc.{form}", instance) == released("hfcc")[1]


def test_a_plan_for_some_dates_is_kept_on_those_weekdays():
    week = import_hfcc(
        RELEASED / "season.txt", "XMP", "2026-07-29", RELEASED / "site_values.csv", repeat="week"
    )
    kept = by_id(RELEASED / "plans" / "hfcc.csv", week)
    assert len(kept) == 14 - 2, "7290 kHz has no Monday or Tuesday in that week"
    assert {name: on for name, on in kept.items() if "#101" in name or "#108" in name} == {
        **{f"XAA 5950 2300 #101 {day}": "TX1" for day in ("Sun", "Mon", "Tue")},
        "XCC 11905 1500 #108 Mon": "TX2",
    }


@pytest.mark.parametrize("form", FORMS)
def test_lines_and_equipment_may_come_go_and_change(table, saved, form, caplog):
    saved(table(), (0, 2, 1), f"p.{form}")
    header, _, *rows = Path("values.csv").read_text("utf-8").splitlines()
    Path("less.csv").write_text("\n".join([header, *reversed(rows)]).replace("TX3", "tx 3"))
    changed = table(
        "id,days,start,end,frequency\nQuiz,Mo,01:00,02:00,5950\n"
        "Owl,Su,22:00,23:00,7290\nNews,Th-Sa,06:00,07:00,5950\n",
        "less.csv",
    )
    kept = by_id(f"p.{form}", changed)
    assert kept == {"Owl Sun": "tx 3", "News Thu": "TX1", "News Fri": "TX1"}
    assert "the station no longer has TX1" in caplog.text


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("days", ["", "SaSu"])
def test_lines_without_ids_are_known_by_their_times(table, saved, form, days):
    def lines(*spans):
        return table(f"{'days,' * bool(days)}start,end,band\n" + "".join(
            f"{(days + ',') * bool(days)}{span},49m\n" for span in spans
        ))  # fmt: skip

    saved(lines("06:00,07:00", "08:00,09:00", "10:00,11:00"), (0, 1, 3), f"p.{form}")
    for spans, right in [
        (("04:00,05:00", "06:00,07:00", "10:00,11:00"), {"T1": "TX1", "T2": "TX4"}),
        (("06:00,07:00", "08:00,09:30"), {"T0": "TX1", "T1": "TX2"}),
    ]:
        kept = by_id(f"p.{form}", lines(*spans))
        assert {name[:2]: on for name, on in kept.items()} == right
        assert len(kept) == (4 if days else 2)


@pytest.mark.parametrize("form", FORMS)
def test_a_plan_for_other_tasks_is_refused(table, saved, form):
    saved(table(), (0, 0, 1), f"p.{form}")
    with pytest.raises(InputError, match=r"none of its tasks is in the instance.*'Quiz'"):
        read_kept(f"p.{form}", table("id,start,end,band\nQuiz,0,1,49m\n"))


def test_a_plan_that_contradicts_itself_is_refused(table, saved):
    plan = saved(table(), (0, 0, 1), "p.csv")
    plan.write_text(plan.read_text("utf-8") + "Owl,Su,23:00,01:00,7290,41m,TX2,80\n")
    with pytest.raises(InputError, match="row 5: Owl Sun is also in row 3"):
        read_kept(plan, table())
    book = openpyxl.load_workbook(saved(table(), (0, 0, 1), "p.xlsx"))
    book["TX1"].delete_rows(2)
    book.save("p.xlsx")
    with pytest.raises(InputError, match="sheet TX1: News is not here"):
        read_kept("p.xlsx", table())


@pytest.mark.parametrize("place", [0, 6, 14])
def test_positions_are_matched_around_a_new_task(place):
    instance, right = released("hfcc")
    tasks = [*instance.tasks[:place], Task(0, 3000, 1, "new"), *instance.tasks[place:]]
    assert by_id(RELEASED / "plans" / "hfcc.json", replace(instance, tasks=tasks)) == right


def test_positions_are_matched_after_a_time_has_changed():
    instance, right = released("hfcc")
    tasks = [replace(instance.tasks[0], end=600), *instance.tasks[1:]]
    assert by_id(RELEASED / "plans" / "hfcc.json", replace(instance, tasks=tasks)) == right


@pytest.mark.parametrize(
    "change",
    [
        lambda old: {"tasks": old.tasks[1:]},
        lambda old: {"tasks": old.tasks[::-1]},
        lambda old: {"value_matrix": old.value_matrix[1:], "equipment": old.equipment[1:]},
        lambda old: {"value_matrix": old.value_matrix[::-1], "equipment": old.equipment[::-1]},
    ],
)
def test_positions_that_no_longer_fit_are_refused_with_advice(change):
    instance, _ = released("hfcc")
    with pytest.raises(InputError, match=r"gives positions and no ids.*--output old\.csv"):
        read_kept(RELEASED / "plans" / "hfcc.json", replace(instance, **change(instance)))


def test_positions_are_never_matched_wrongly_around_new_tasks(tmp_path):
    draw, matched = random.Random(0), 0
    for _ in range(300):
        values = [[draw.choice([1, 1, draw.randint(1, 99)]) for _ in range(3)] for _ in range(2)]
        on = [draw.randrange(2) for _ in range(5)]
        old = [Task(k, k + 1, draw.randrange(3), f"old {k}") for k in range(5)]
        value = sum(values[e][task.band] for task, e in zip(old, on, strict=True))
        (tmp_path / "p.json").write_text(json.dumps({"value": value, "assignment": on}))
        new = [Task(k := draw.randrange(5), k + 3, draw.randrange(3), f"new {n}") for n in range(2)]
        place = draw.randint(0, 5)
        try:
            kept = by_id(tmp_path / "p.json", Instance(values, old[:place] + new + old[place:]))
        except InputError:
            continue
        assert kept == {f"old {k}": f"E{e}" for k, e in enumerate(on)}
        matched += 1
    assert matched > 200


def test_the_ids_left_out_show_that_positions_have_shifted(tmp_path):
    plan = {"value": 1, "unassigned": ["b"], "assignment": [0, None]}
    (tmp_path / "p.json").write_text(json.dumps(plan))
    a, b = Task(0, 2, 0, "a"), Task(1, 3, 0, "b")
    assert by_id(tmp_path / "p.json", Instance([[1]], [a, b])) == {"a": "E0"}
    with pytest.raises(InputError, match="does not fit the tasks in their present order"):
        read_kept(tmp_path / "p.json", Instance([[1]], [b, a]))
