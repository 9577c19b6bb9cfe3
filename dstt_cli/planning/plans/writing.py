"""Writing a plan as JSON, as a table for a CSV file, or as a workbook.

A workbook also has a sheet for each equipment, to print. Its sheet `contents` records whose each
of those is and a fingerprint of its rows, so that reading can tell which sheet was edited.

A plan for one week only (`--once`) is written as its exceptions. JSON has the whole week as well.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.instance_json import format_of, json_lines
from dstt_cli.files.table_cells import settings_header
from dstt_cli.model.errors import counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import lines_of
from dstt_cli.model.names import column_key, loose, one_line
from dstt_cli.model.schedule import Solution
from dstt_cli.planning.plans.rows import (
    EXCEPTION_COLUMNS,
    LeftOutLine,
    caption,
    exception_rows,
    is_unnamed,
    left_out_lines,
    left_out_rows,
    line_cells,
    moved_lines,
    plan_rows,
    show_times,
    time_of_day_order,
    time_on_air,
    times_and_band,
)

FORMAT = 3
"""The newest version. A plan is written in the oldest version that holds all that it uses."""

RULES = ("cycle", "changeover", "continuous")
"""The rules that flags can set. A plan records them, since `check` needs the same flags."""

# The equipment's sheets are for printing. Beyond these, they would only double the time and size.
_MOST_SHEETS = 200
_MOST_ROWS_COPIED = 10_000
_MOST_LEFT_OUT_IN_SUMMARY = 20

NOWHERE = "(left out)"
"""Where the sheet `exceptions` sends an airing, since an empty cell says nothing on paper."""

CONTENTS = "contents"
"""The sheet that says whose each sheet is, and what was on it."""

# Excel keeps `History` for itself.
_RESERVED = {"schedule", "summary", "move", "content", "task", "value", "outage", "history"}
_RESERVED |= {"leftout", "exception"}
# Excel counts a title's length in UTF-16, where some letters take two places.
_FORBIDDEN = re.compile(r"[][\\/?*:\U00010000-\U0010ffff]")
_LONGEST_TITLE = 31


def plan_as_json(instance: Instance, result: Solution) -> str:
    """The result, with an equipment index for each task, and the names to read those by."""
    document: dict[str, object] = {
        **_summary(instance, result),
        "unassigned": tuple(map(instance.task_name, result.unassigned)),
        "assignment": result.assignment,
        "moved": tuple(map(instance.task_name, result.moved)),
    }
    if result.moves is not None:
        document["moves"] = _objects(_move_rows(instance, result))
    if result.once:
        width = len(EXCEPTION_COLUMNS)
        document["exceptions"] = _objects([row[:width] for row in exception_rows(instance, result)])
    if lost := left_out_lines(instance, result):
        document["left_out"] = [
            {"id": x.line.id, "worth": x.worth, "blocked_by": x.blocked_by} for x in lost
        ]
    document |= {"equipment": instance.equipment, "tasks": tuple(t.id for t in instance.tasks)}
    if is_unnamed(lines_of(instance)):
        document["times"] = tuple(times_and_band(instance, task) for task in instance.tasks)
    if any(task.details for task in instance.tasks):
        document["lines"] = [
            {"id": line.id, "details": dict(instance.tasks[line.tasks[0]].details or {})}
            for line in lines_of(instance)
        ]
    return json_lines(document)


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
        to = EXCEPTION_COLUMNS.index("to")
        for row in rows:
            row[to] = row[to] or NOWHERE
    lost, facts = left_out_lines(instance, result), _summary(instance, result)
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
        if own := _equipment_sheets(instance, result, rows):
            sheets |= own
        elif instance.tasks:
            facts["equipment sheets"] = "none in so large a plan; filter the sheet schedule"
    unit, amounts = time_on_air(instance, result)
    sheets["summary"] = [
        ("field", "value"),
        *_left_out_fields(instance, lost),
        *facts.items(),
        *((f"{unit} on {name}", n) for name, n in zip(instance.equipment, amounts, strict=True)),
    ]
    return workbook_bytes(sheets, caption(instance, result, source))


def _version(instance: Instance, result: Solution) -> int:
    if result.once or format_of(instance) >= 3:
        return 3
    ruled = any(getattr(instance, key) for key in (*RULES, "equipment_power"))
    return 2 if ruled or any(task.series for task in instance.tasks) else 1


def _with_settings(
    instance: Instance, result: Solution, rows: list[list[Cell]]
) -> list[list[Cell]]:
    if (version := _version(instance, result)) == 1:
        return rows
    return [[*rows[0], settings_header(instance, version)], *([*row, None] for row in rows[1:])]


def _summary(instance: Instance, result: Solution) -> dict[str, Cell]:
    facts: dict[str, Cell] = {
        "format": _version(instance, result),
        "status": result.status,
        "value": result.value,
        "bound": result.bound,
        "gap": result.gap,
        "method": result.method,
        "seed": result.seed,
        "seconds": round(result.seconds, 4),
        "stopped_by": result.stopped_by,
    }
    keys = (*RULES, "site", "time_zone") if facts["format"] == 3 else RULES
    facts |= {key: value for key in keys if (value := getattr(instance, key))}
    if instance.unit != "minute":
        facts["unit"] = instance.unit
    if result.leave_out is not None:
        facts |= {
            "leave_out": result.leave_out,
            "placed": result.placed,
            "most_placed": result.most_placed,
        }
    return facts | ({"once": True} if result.once else {})


def _left_out_fields(instance: Instance, lost: list[LeftOutLine]) -> list[tuple[str, str]]:
    fields = [
        (f"left out: {x.line.id}", f"{show_times(instance, x.line)}; blocked: {x.blocked_by}")
        for x in lost[:_MOST_LEFT_OUT_IN_SUMMARY]
    ]
    if rest := len(lost) - len(fields):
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
        title, copy = plain, 1
        while loose(title) in titles:
            suffix = f" ({(copy := copy + 1)})"
            title = plain[: _LONGEST_TITLE - len(suffix)] + suffix
        titles[loose(title)] = title
    return list(titles.values())


def fingerprint(ids: Iterable[str]) -> str:
    """A short text that changes when a row is added to a sheet or taken off it."""
    return f"#{zlib.crc32(' '.join(sorted(map(one_line, ids))).encode()):08x}"
