"""Writing a plan as JSON, as a table for a CSV file, or as a workbook.

A workbook also has a sheet for each equipment, to print. Its sheet `contents` records whose each
of those is and a fingerprint of its rows, so that reading can tell which sheet was edited.

A plan for one week only (`--once`) is written as its exceptions. JSON has the whole week as well.
"""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.instance_json import format_of, json_lines
from dstt_cli.files.table_cells import settings_header
from dstt_cli.model.errors import counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import is_weekly, lines_of, show_moment
from dstt_cli.model.names import column_key, loose, one_line
from dstt_cli.model.schedule import Solution
from dstt_cli.planning.plans.changes import change_rows, exception_rows
from dstt_cli.planning.plans.rows import (
    LeftOutLine,
    caption,
    left_out_lines,
    left_out_rows,
    line_cells,
    moved_lines,
    plan_rows,
    show_times,
    task_cells,
    time_of_day_order,
    time_on_air,
)

FORMAT = 4
"""The newest version. A plan is written in the oldest version that holds all that it uses."""

RULES = ("cycle", "changeover", "continuous")
"""The rules that flags can set. A plan records them, since `check` needs the same flags."""

# The equipment's sheets are for printing. Beyond these, they would only double the time and size.
_MOST_SHEETS = 200
_MOST_ROWS_COPIED = 10_000
_MOST_LEFT_OUT_IN_SUMMARY = 20

NOWHERE = {"left out": "(left out)", "cancelled": "(cancelled)"}
"""Where the sheet `exceptions` sends an airing, since an empty cell says nothing on paper."""

CONTENTS = "contents"
"""The sheet that says whose each sheet is, and what was on it."""

# Excel keeps `History` for itself.
_RESERVED = {"schedule", "summary", "move", "content", "task", "value", "outage", "history"}
_RESERVED |= {"leftout", "exception", "change"}
# Excel counts a title's length in UTF-16, where some letters take two places.
_FORBIDDEN = re.compile(r"[][\\/?*:\U00010000-\U0010ffff]")
_LONGEST_TITLE = 31


def plan_as_json(instance: Instance, result: Solution) -> str:
    """The result, with an equipment index for each task, and the names to read those by."""
    document: dict[str, object] = {
        **_summary(instance, result, as_list=False),
        "unassigned": tuple(map(instance.task_name, result.unassigned)),
        "assignment": result.assignment,
        "moved": tuple(map(instance.task_name, result.moved)),
    }
    if result.moves is not None:
        document["moves"] = _objects(_move_rows(instance, result))
    if result.once:
        document["exceptions"] = _objects(exception_rows(instance, result, details=False))
    elif result.moves is not None:
        document["changes"] = _objects(change_rows(instance, result))
    if result.warnings:
        document["warnings"] = list(result.warnings)
    lost = left_out_lines(instance, result)
    if lost:
        document["left_out"] = [
            {"id": x.line.id, "worth": x.worth, "blocked_by": x.blocked_by} for x in lost
        ]
    document |= {"equipment": instance.equipment, "tasks": tuple(t.id for t in instance.tasks)}
    document |= _airing_fields(instance)
    if any(task.details for task in instance.tasks):
        document["lines"] = [
            {"id": line.id, "details": dict(instance.tasks[line.tasks[0]].details or {})}
            for line in lines_of(instance)
        ]
    return json_lines(document)


def _airing_fields(instance: Instance) -> dict[str, object]:
    """When and on which frequency each task is aired, so that `--keep` can tell what changed."""
    cells = [task_cells(instance, task) for task in instance.tasks]
    fields: dict[str, object] = {
        "times": tuple((each["start"], each["end"], each["band"]) for each in cells)
    }
    if is_weekly(instance):
        fields["days"] = tuple(each["days"] for each in cells)
    if any(each["frequency"] for each in cells):
        fields["frequencies"] = tuple(each["frequency"] for each in cells)
    return fields


def plan_as_table(instance: Instance, result: Solution) -> list[list[Cell]]:
    """The rows, to be stored. From version 2, a last header holds the version and the rules."""
    rows = (exception_rows if result.once else plan_rows)(instance, result)
    return _with_settings(instance, result, rows)


def plan_as_workbook(instance: Instance, result: Solution, source: str = "") -> bytes:
    """The plan, its summary, what it leaves out and moves, and a sheet for each equipment.

    `source` is the name of the instance's file, which the pages show if the site has no name.
    """
    from dstt_cli.timetables.tables.workbook_writing import workbook_bytes

    rows = (exception_rows if result.once else plan_rows)(instance, result)
    if result.once:
        to = rows[0].index("to")
        for row, change in zip(rows[1:], result.changes, strict=True):
            row[to] = row[to] or NOWHERE[change.kind]
    lost = left_out_lines(instance, result)
    facts = _summary(instance, result, as_list=result.once)
    sheets: dict[str, Sequence[Sequence[Cell]]] = {
        "exceptions" if result.once else "schedule": _with_settings(instance, result, rows),
        "summary": [],
    }
    if lost:
        sheets["left out"] = left_out_rows(instance, lost)
    if result.moves is not None:
        facts["moved"] = len(result.moves)
    if not result.once:
        if result.moves is not None:
            sheets["moves"] = _move_rows(instance, result)
            sheets["changes"] = change_rows(instance, result)
        own = _equipment_sheets(instance, result, rows)
        if own:
            sheets |= own
        elif instance.tasks:
            facts["equipment sheets"] = "none in so large a plan; filter the sheet schedule"
    unit, amounts = time_on_air(instance, result)
    sheets["summary"] = [
        ("field", "value"),
        *(("warning", text) for text in result.warnings),
        *_left_out_fields(instance, lost),
        *facts.items(),
        *((f"{unit} on {name}", n) for name, n in zip(instance.equipment, amounts, strict=True)),
    ]
    return workbook_bytes(sheets, caption(instance, result, source))


def is_untouched_plan(path: Path) -> bool:
    """Whether a file is a plan's workbook that no other program has saved since.

    Ours carry a fixed date as the time of their last change, and any other program stamps its own.
    """
    try:
        with zipfile.ZipFile(path) as book:
            properties = book.read("docProps/core.xml")
            sheets = book.read("xl/workbook.xml")
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False
    return b">2000-01-01T00:00:00Z</dcterms:modified>" in properties and b'"summary"' in sheets


def _version(instance: Instance, result: Solution, as_list: bool) -> int:
    """The version of a file that has the whole plan, or has only its exceptions (`as_list`)."""
    has_parts = result.own_tasks not in (None, len(instance.tasks))
    cancels = any(change.kind == "cancelled" for change in result.changes)
    if (result.once and has_parts) or (as_list and (cancels or result.follows_lists)):
        return 4
    if result.once or format_of(instance) >= 3:
        return 3
    ruled = any(getattr(instance, key) for key in (*RULES, "equipment_power"))
    return 2 if ruled or any(task.series for task in instance.tasks) else 1


def _with_settings(
    instance: Instance, result: Solution, rows: list[list[Cell]]
) -> list[list[Cell]]:
    version = _version(instance, result, as_list=result.once)
    if version == 1:
        return rows
    return [[*rows[0], settings_header(instance, version)], *([*row, None] for row in rows[1:])]


def _summary(instance: Instance, result: Solution, as_list: bool) -> dict[str, Cell]:
    version = _version(instance, result, as_list)
    facts: dict[str, Cell] = {
        "format": version,
        "status": result.status,
        "value": result.value,
        "bound": result.bound,
        "gap": result.gap,
        "method": result.method,
        "seed": result.seed,
        "seconds": round(result.seconds, 4),
        "stopped_by": result.stopped_by,
    }
    keys = [*RULES, "per_hour"]
    if version >= 3:
        keys += ["site", "time_zone"]
    facts |= {key: value for key in keys if (value := getattr(instance, key))}
    if instance.unit != "minute":
        facts["unit"] = instance.unit
    if result.leave_out is not None:
        facts |= {
            "leave_out": result.leave_out,
            "placed": result.placed,
            "most_placed": result.most_placed,
        }
    if result.once:
        facts["once"] = True
    if result.past:
        facts["now"] = show_moment(instance, result.past.now).partition(" ")[2]
    if instance.week_of:
        facts["week_of"] = instance.week_of.isoformat()
    return facts


def _left_out_fields(instance: Instance, lost: list[LeftOutLine]) -> list[tuple[str, str]]:
    fields = [
        (f"left out: {x.line.id}", f"{show_times(instance, x.line)}; blocked: {x.blocked_by}")
        for x in lost[:_MOST_LEFT_OUT_IN_SUMMARY]
    ]
    rest = len(lost) - len(fields)
    if rest:
        fields.append(("also left out", f"{counted(rest, 'line')}; see the sheet left out"))
    return fields


def _objects(rows: list[list[Cell]]) -> list[dict[Cell, Cell]]:
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def _move_rows(instance: Instance, result: Solution) -> list[list[Cell]]:
    facts = ["id", "days", "start", "end"]
    rows: list[list[Cell]] = [[*facts, "tasks", "from", "to", "change"]]
    for move in moved_lines(instance, result):
        cells = map(line_cells(instance, move.line).get, facts)
        rows.append([*cells, len(move.line.tasks), move.was_on, move.now_on, move.change])
    return rows


def _equipment_sheets(
    instance: Instance, result: Solution, schedule: list[list[Cell]]
) -> dict[str, list[list[Cell]]]:
    """Each equipment's rows in order of time, and then their table of contents."""
    if len(schedule) - 1 > _MOST_ROWS_COPIED:
        return {}
    place = schedule[0].index("equipment")
    header, *rows = (row[:place] + row[place + 1 :] for row in schedule)
    hosted = defaultdict(list)
    for line, row in sorted(
        zip(lines_of(instance), rows, strict=True),
        key=lambda pair: time_of_day_order(instance, pair[0]),
    ):
        hosted[result.assignment[line.tasks[0]]].append(row)
    everyone = len(instance.equipment) <= _MOST_SHEETS
    chosen = [e for e in range(len(instance.equipment)) if everyone or e in hosted]
    if len(chosen) > _MOST_SHEETS:
        return {}
    names = [instance.equipment[e] for e in chosen]
    sheets, contents = {}, [list[Cell](("sheet", "equipment", "rows", "fingerprint"))]
    for e, name, title in zip(chosen, names, sheet_titles(names), strict=True):
        sheets[title] = [header, *hosted[e]]
        ids = [str(row[0]) for row in hosted[e]]
        contents.append([title, name, len(ids), fingerprint(ids)])
    return sheets | {CONTENTS: contents}


def is_reserved(title: str) -> bool:
    """Whether dstt or Excel would take a sheet of this title for something else."""
    return column_key(title).rstrip("s") in _RESERVED


def sheet_titles(names: Iterable[str]) -> list[str]:
    """For each name a title that Excel takes, and that differs from the rest in more than case."""
    titles: dict[str, str] = {}
    for name in names:
        plain = _FORBIDDEN.sub("_", one_line(name))[:_LONGEST_TITLE].strip("' ") or "_"
        if is_reserved(plain):
            plain = f"on {plain}"[:_LONGEST_TITLE].strip("' ")
        title = plain
        copy = 1
        while loose(title) in titles:
            copy += 1
            suffix = f" ({copy})"
            title = plain[: _LONGEST_TITLE - len(suffix)] + suffix
        titles[loose(title)] = title
    return list(titles.values())


def fingerprint(ids: Iterable[str]) -> str:
    """A short text that changes when a row is added to a sheet or taken off it."""
    return f"#{zlib.crc32(' '.join(sorted(map(one_line, ids))).encode()):08x}"
