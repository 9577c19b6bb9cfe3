"""What a plan's file says, in any of its forms, before it is matched with an instance."""

import logging
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dstt_cli.formats.files.documents import parse_json, require_format
from dstt_cli.formats.files.source import FileName, read_source
from dstt_cli.formats.instance_tables.books import open_workbook
from dstt_cli.formats.instances import is_json
from dstt_cli.formats.plans.equipment_sheets import CONTENTS, fingerprint
from dstt_cli.formats.plans.writing import FORMAT
from dstt_cli.formats.tables.columns.table import Columns, Table
from dstt_cli.formats.tables.delimited import read_delimited
from dstt_cli.formats.tables.sheets import Sheet
from dstt_cli.model.errors import FieldError, InputError, in_file, listed
from dstt_cli.model.fields.names import as_name, loose
from dstt_cli.model.fields.records import as_list
from dstt_cli.model.fields.scalars import whole
from dstt_cli.model.instance import Instance

if TYPE_CHECKING:
    from dstt_cli.formats.tables.workbook import Workbook

log = logging.getLogger(__name__)

_FACTS = ("days", "start", "end", "frequency", "band", "power", "series")
_NOTES = ("weight", "value", "movedfrom")
_SCHEDULE = Columns((("id",), ("equipment",)), _FACTS, _NOTES)
_EQUIPMENT_SHEET = Columns((("id",),), (*_FACTS, "equipment"), _NOTES)


@dataclass(frozen=True, slots=True)
class Entry:
    """A row of a table, or a task of a JSON plan."""

    place: str
    id: str
    equipment: str
    """Empty for what is left out."""
    facts: dict[str, str]
    """The other cells that the file has for it, by column."""


@dataclass
class StoredPlan:
    """A plan's file."""

    name: str
    entries: list[Entry] | None
    """None for a JSON plan that does not name its tasks."""
    summary: dict[str, Any] = field(default_factory=dict)
    positions: list[int | str | None] | None = None
    """A JSON plan's `assignment`."""
    copies: list[Entry] = field(default_factory=list)
    """The rows of a workbook's sheets for the equipment."""
    conflicts: list[str] = field(default_factory=list)
    """Edits in those sheets that `schedule` does not have."""


def open_plan(path: FileName, instance: Instance, encoding: str | None) -> StoredPlan:
    """Read a plan. The instance only supplies the names that the plan does not give."""
    source = read_source(path)
    if source.is_zip:
        return _from_workbook(open_workbook(source), source.name, instance)
    # `encoding` is that of the user's tables. A plan is UTF-8, unless it was saved again like them.
    if not is_json(source, text := source.text(None if source.is_utf8 else encoding)):
        sheet = read_delimited(text, source.name, _SCHEDULE.is_header)
        return StoredPlan(source.name, _entries(sheet, _SCHEDULE))
    document = parse_json(text, source.name)
    if not isinstance(document, dict) or not isinstance(document.get("assignment"), list):
        cause = "expected an object with a list `assignment`, as `solve` writes"
        raise InputError(f"{source.name}: {cause}")
    require_format(document, FORMAT, source.name)
    with in_file(source.name):
        positions = [
            entry if entry is None or isinstance(entry, str) else whole(entry, "assignment", j)
            for j, entry in enumerate(document["assignment"])
        ]
        return StoredPlan(source.name, _named(document, positions), document, positions)


def _named(document: dict[str, Any], positions: list[int | str | None]) -> list[Entry] | None:
    """A JSON plan's entries, unless it lacks the names, or was edited so that they do not fit."""
    if "tasks" not in document or "equipment" not in document:
        return None
    ids, names = (
        [as_name(name, key, k) for k, name in enumerate(as_list(document[key], key))]
        for key in ("tasks", "equipment")
    )
    if len(ids) != len(positions):
        return None
    times = as_list(document.get("times", [[]] * len(ids)), "times")
    if len(times) != len(ids):
        raise FieldError(f"has {len(times)} entries for {len(ids)} tasks", "times")
    entries = []
    for j, (task, e) in enumerate(zip(ids, positions, strict=True)):
        if isinstance(e, int) and not 0 <= e < len(names):
            return None
        cells = zip(("start", "end", "band"), as_list(times[j], "times", j), strict=False)
        name = names[e] if isinstance(e, int) else e or ""
        entries.append(Entry(f"assignment[{j}]", task, name, {k: str(v) for k, v in cells}))
    return entries


def _entries(sheet: Sheet, columns: Columns, place: str = "", equipment: str = "") -> list[Entry]:
    table = Table(sheet, columns)
    table.note_unused()
    facts = {key: table.column(key) for key in _FACTS if key in table}
    return [
        Entry(
            f"{place}row {table.body[k][0]}",
            name,
            machine or equipment,
            {key: cells[k] for key, cells in facts.items()},
        )
        for (k, name), machine in zip(table.filled("id"), table.column("equipment"), strict=True)
    ]


def _from_workbook(book: "Workbook", name: str, instance: Instance) -> StoredPlan:
    summary = {cells[0]: cells[1] for cells in _rows(book, "summary") if len(cells) > 1}
    if (version := summary.get("format", "")).isdecimal():
        require_format({"format": int(version[:9])}, FORMAT, name)
    entries = _entries(book.require("schedule", or_only=True), _SCHEDULE)
    plan = StoredPlan(name, entries, summary)
    written = {row[0]: (row[1], row[3]) for row in _rows(book, CONTENTS)[1:] if len(row) > 3}
    if not written and "summary" in book.titles:
        written = {each: (each, "") for each in instance.equipment if each != "schedule"}
    scheduled: dict[str, dict[str, Entry]] = {}
    for entry in entries:
        scheduled.setdefault(loose(entry.equipment), {})[loose(entry.id)] = entry
    stale = []
    for title in filter(written.__contains__, book.titles):
        equipment, as_written = written[title]
        sheet = book.read(title)
        place = f"sheet {title}, "
        rows = _entries(sheet, _EQUIPMENT_SHEET, place, equipment) if sheet.rows else []
        plan.copies += rows
        rows_here = [row for row in rows if loose(row.equipment) == loose(equipment)]
        if not (differences := _differences(title, rows_here, scheduled.get(loose(equipment), {}))):
            continue
        # A sheet that is as it was written differs because `schedule` was edited, as it may be.
        if fingerprint(row.id for row in rows_here) == as_written:
            stale.append(title)
        else:
            plan.conflicts += differences
    if stale:
        log.warning(
            "%s: `schedule` has been edited, so these sheets are out of date: %s.",
            name,
            listed(stale),
        )
    return plan


def _rows(book: "Workbook", title: str) -> list[list[str]]:
    return [cells for _, cells in book.read(title).rows] if title in book.titles else []


def _differences(title: str, rows: list[Entry], scheduled: dict[str, Entry]) -> list[str]:
    shown = {loose(row.id): row for row in rows}
    advice = "equipment is chosen in the sheet schedule"
    return [
        f"{row.place}: {row.id} is here, but the sheet schedule has it elsewhere; {advice}"
        for key, row in shown.items()
        if key not in scheduled
    ] + [
        f"sheet {title}: {entry.id} is not here, but the sheet schedule has it on "
        f"{entry.equipment}; {advice}"
        for key, entry in scheduled.items()
        if key not in shown
    ]
