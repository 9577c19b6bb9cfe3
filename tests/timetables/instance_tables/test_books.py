"""A workbook's sheet is read, or harmless, or refused with the flag that settles it."""

from datetime import datetime

import pytest

from dstt_cli import InputError, read_instance
from dstt_cli.timetables.tables.workbook_writing import workbook_bytes

TASKS = [["id", "start", "end", "band"], ["A", "06:00", "07:00", "49m"]]
MORE = [TASKS[0], ["B", "08:00", "09:00", "49m"]]
VALUES = [["equipment", "49m"], ["Alder", 90], ["Birch", 50]]
OUTAGES = [["Transmitter", "From", "To"], ["Birch", "06:00", "08:00"]]


@pytest.fixture
def book(tmp_path):
    def book(name="book", **sheets):
        (path := tmp_path / f"{name}.xlsx").write_bytes(workbook_bytes(sheets))
        return path

    return book


@pytest.mark.parametrize(
    ("rows", "role"),
    [
        (MORE, "tasks"),
        ([["Was", "Wann", "Wo"], ["B", "0800-0900", "49m"]], "tasks"),
        (OUTAGES, "outages"),
        ([["Wer", "Wann"], ["Birch", "Tuesdays"]], "outages"),
        ([["Wer", "Wann"], ["Birch", str(datetime(2026, 7, 20))]], "outages"),
    ],
)
def test_a_sheet_that_looks_like_more_is_refused(book, rows, role):
    path = book(tasks=TASKS, values=VALUES, **{"July works": rows})
    with pytest.raises(InputError, match=f'--sheet "July works={role}" to use it'):
        read_instance(path)
    plain = read_instance(book("plain", tasks=TASKS, values=VALUES))
    assert read_instance(path, sheets=["july works=ignore"]) == plain


def test_sheets_can_be_told(book):
    path = book(tasks=TASKS, Extra=MORE, Worth=VALUES, Works=OUTAGES)
    instance = read_instance(path, sheets={"Extra": "tasks", "Worth": "values", "Works": "outages"})
    assert [task.id for task in instance.tasks] == ["A", "B"]
    assert [(o.equipment, o.start, o.end) for o in instance.outages] == [(1, 360, 480)]


def test_a_fault_is_placed_in_its_own_sheet(book):
    path = book(tasks=TASKS, values=VALUES, Extra=[TASKS[0], ["B", "08:00", "08:00", "49m"]])
    with pytest.raises(InputError, match="sheet Extra, row 2: the end"):
        read_instance(path, sheets=["Extra=tasks"])


def test_sheets_are_known_by_their_headers_and_others_are_harmless(book):
    notes = [["Kept by the planning desk"], ["Updated", "2026-07-01"], ["Alder", "is new"]]
    stock = [["Transmitter", "Installed"], ["Alder", "1998-05-01"]]
    path = book(
        Sheet1=TASKS,
        Sheet2=VALUES,
        Notes=notes,
        Stock=stock,
        Empty=[],
        Template=OUTAGES[:1],
    )
    assert read_instance(path) == read_instance(book("plain", tasks=TASKS, values=VALUES))


def test_a_plan_pasted_beside_its_tasks_is_harmless(book):
    plan = [[*TASKS[0], "equipment", "value"], [*TASKS[1], "Alder", 90]]
    (task,) = read_instance(book(tasks=TASKS, values=VALUES, Result=plan)).tasks
    assert task.equipment is None


def test_outages_beside_the_values_are_not_dropped(book):
    tasks, station = book(tasks=MORE), book("station", tasks=TASKS, values=VALUES, outages=OUTAGES)
    with pytest.raises(InputError, match="--sheet outages=outages to use it"):
        read_instance(tasks, station)
    told = read_instance(tasks, station, sheets=["outages=outages"])
    assert told == read_instance(tasks, station, station)
    assert (len(told.outages), [task.id for task in told.tasks]) == (1, ["B"])


def test_a_sheet_named_for_outages_needs_no_times_to_be_refused(book):
    with pytest.raises(InputError, match="--sheet Maintenance=ignore"):
        read_instance(book(tasks=TASKS, values=VALUES, Maintenance=[["Alder", "all month"]]))


def test_a_planners_own_schedule_and_summary_are_no_plan(book):
    path = book(schedule=TASKS, summary=[["Hours", 1]], values=VALUES, Works=OUTAGES)
    with pytest.raises(InputError, match="--sheet Works=outages"):
        read_instance(path)


def test_two_sheets_of_tasks_need_a_choice(book):
    with pytest.raises(InputError, match=r"no sheet 'tasks'.* --sheet Summer=tasks"):
        read_instance(book(Summer=TASKS, Winter=MORE, values=VALUES))
