"""What a plan's file says, in any of its forms, before it is matched with an instance."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from dstt_cli.files.documents import parse_json, require_format
from dstt_cli.files.source import FileName, read_source
from dstt_cli.model.errors import FieldError, InputError, in_file, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.names import as_name, column_key, one_line
from dstt_cli.model.tasks import as_list
from dstt_cli.model.validation import whole
from dstt_cli.planning.plans.changes import EXCEPTION_COLUMNS
from dstt_cli.planning.plans.writing import (
    CONTENTS,
    FORMAT,
    NOWHERE,
    fingerprint,
    is_reserved,
    sheet_titles,
)
from dstt_cli.timetables.instance_tables.finding import open_workbook
from dstt_cli.timetables.instance_tables.settings import read_settings
from dstt_cli.timetables.tables.columns import Columns, Table
from dstt_cli.timetables.tables.headers import SETTINGS
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.sheets import HEADER_SEARCH_ROWS, Sheet, read_delimited
from dstt_cli.timetables.tables.times import split_range

if TYPE_CHECKING:
    from dstt_cli.timetables.tables.workbook import Workbook

log = logging.getLogger(__name__)

# The columns that must agree with the instance. The others, such as details, are not read.
_COMPARED = ("days", "start", "end", "frequency", "band", "power", "series")
# The id of a row in which a planner has added up the values.
_TOTALS = ("", "total", "totals", "sum")
_SCHEDULE = Columns((("id",), ("equipment",)), (*_COMPARED, SETTINGS))
_EQUIPMENT_SHEET = Columns((("id",),), (*_COMPARED, "equipment"))


@dataclass(frozen=True, slots=True)
class PlanRow:
    """A row of a table, or a task of a JSON plan."""

    place: str
    """Where it is in the file, for messages."""
    id: str
    equipment: str
    """Empty for a line that is left out."""
    cells: dict[str, str]
    """What else the file says about the line, by the meaning of each column."""


@dataclass
class StoredPlan:
    """The contents of a plan's file."""

    name: str
    rows: list[PlanRow] | None
    """None for a JSON plan that does not name its tasks, and for a list of exceptions."""
    summary: dict[str, object] = field(default_factory=dict)
    """The plan's value, status and rules, as far as the file has them."""
    positions: list[int | str | None] | None = None
    """A JSON plan's `assignment`."""
    equipment_rows: list[PlanRow] = field(default_factory=list)
    """The rows of the sheets that a workbook has for each equipment."""
    conflicts: list[str] = field(default_factory=list)
    """Edits that were made in those sheets, but not in the sheet `schedule`."""
    exceptions: list[PlanRow] | None = None
    """What differs from another plan, for one week. `equipment` is where the airing goes."""

    @property
    def is_exceptions(self) -> bool:
        """Whether the exceptions are all that it has. A JSON plan has the whole week as well."""
        return self.exceptions is not None and self.positions is None


def open_plan(path: FileName, instance: Instance, encoding: str | None) -> StoredPlan:
    """Read a plan. The instance only supplies the names that the plan does not give."""
    source = read_source(path)
    if source.is_zip:
        return _from_workbook(open_workbook(source), source.name, instance)
    # We write UTF-8. A plan that is not has been saved again, in the encoding of the user's tables.
    text = source.text(None if source.is_utf8 else encoding)
    if not source.is_json:
        sheet = read_delimited(
            text, source.name, lambda cells: _SCHEDULE.is_header(cells) or _heads_exceptions(cells)
        )
        return _from_table(sheet, source.name)
    document = parse_json(text, source.name)
    if not isinstance(document, dict) or not isinstance(document.get("assignment"), list):
        cause = "expected an object with a list `assignment`, as `solve` writes"
        raise InputError(f"{source.name}: {cause}")
    require_format(document, FORMAT, source.name)
    with in_file(source.name):
        positions = [
            e if e is None or isinstance(e, str) else whole(e, "assignment", j)
            for j, e in enumerate(document["assignment"])
        ]
        plan = StoredPlan(source.name, _json_rows(document, positions), document, positions)
        if "exceptions" in document:
            plan.exceptions = _json_exceptions(document["exceptions"])
    return plan


def _json_exceptions(given: object) -> list[PlanRow]:
    rows = []
    for k, record in enumerate(as_list(given, "exceptions")):
        if not isinstance(record, dict) or not record.get("line"):
            raise FieldError("expected an object with a `line`", "exceptions", k)
        rows.append(exception_row(f"exceptions[{k}]", record))
    return rows


def exception_row(place: str, record: Mapping[str, object]) -> PlanRow:
    """One row of a list of exceptions, from its cells by header."""
    texts = defaultdict(str)
    for key, cell in record.items():
        if cell is not None:
            texts[key] = cell if isinstance(cell, str) else str(cell)
    start, end = split_range(texts["time"]) or texts["time"].partition(" to ")[::2]
    cells = {key: texts[key] for key in ("from", "frequency", "band", "date")}
    cells |= {"days": texts["day"], "start": start, "end": end}
    cells["change"] = texts["change"].strip().lower()
    if texts["to"] == NOWHERE["cancelled"]:
        cells["change"] = "cancelled"
    to = "" if texts["to"] in NOWHERE.values() else texts["to"]
    return PlanRow(place, texts["line"], to, cells)


def _json_rows(
    document: dict[str, object], positions: list[int | str | None]
) -> list[PlanRow] | None:
    """A row for each task. None if the plan lacks the names, or they no longer fit its list."""
    if "tasks" not in document or "equipment" not in document:
        return None
    ids, names = (
        [as_name(name, key, k) for k, name in enumerate(as_list(document[key], key))]
        for key in ("tasks", "equipment")
    )
    if len(ids) != len(positions):
        return None
    times = _for_each_task(document, "times", len(ids), [])
    days = _for_each_task(document, "days", len(ids), None)
    frequencies = _for_each_task(document, "frequencies", len(ids), None)
    rows = []
    for j, (task, e) in enumerate(zip(ids, positions, strict=True)):
        if isinstance(e, int) and not 0 <= e < len(names):
            return None
        cells = dict(zip(("start", "end", "band"), as_list(times[j], "times", j), strict=False))
        cells |= {"days": days[j], "frequency": frequencies[j]}
        texts = {key: str(cell) for key, cell in cells.items() if cell is not None}
        name = names[e] if isinstance(e, int) else e or ""
        rows.append(PlanRow(f"assignment[{j}]", task, name, texts))
    return rows


def _for_each_task(
    document: dict[str, object], key: str, count: int, empty: object
) -> list[object]:
    entries = as_list(document.get(key, [empty] * count), key)
    if len(entries) != count:
        raise FieldError(f"has {len(entries)} entries for {count} tasks", key)
    return entries


def _from_table(sheet: Sheet, name: str) -> StoredPlan:
    for k, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        if _SCHEDULE.is_header(cells):
            break
        if _heads_exceptions(cells):
            return _from_exceptions(replace(sheet, rows=sheet.rows[k:]), name)
    table = Table(sheet, _SCHEDULE)
    return StoredPlan(name, _plan_rows(table), _rules(table))


def _rules(table: Table) -> dict[str, object]:
    settings = read_settings(table, newest=FORMAT)
    return {**settings.rules, "unit": settings.clock.unit if settings.clock else "minute"}


def _heads_exceptions(cells: Sequence[str]) -> bool:
    return set(map(column_key, cells)) >= {"line", "from", "to"}


def _from_exceptions(sheet: Sheet, name: str) -> StoredPlan:
    """Its `from` and `to` are equipment. In any other table they would be times."""
    table = Table(sheet, Columns((), ("frequency", "band", SETTINGS)))
    number, headers = table.header_row
    keys = [column_key(header) for header in headers]
    repeated = [key for key in EXCEPTION_COLUMNS if keys.count(key) > 1]
    if repeated:
        raise InputError(f"{sheet.place(number)}: the column {repeated[0]!r} is repeated")
    waves = {key: table.column(key) for key in ("frequency", "band")}
    rows = []
    for k, (number, texts) in enumerate(table.body):
        own = dict(zip(keys, texts, strict=False))
        if not own.get("line"):
            raise InputError(f"{sheet.place(number, 'line')}: the cell is empty")
        own |= {key: column[k] for key, column in waves.items()}
        rows.append(exception_row(f"row {number}", own))
    return StoredPlan(name, None, _rules(table), exceptions=rows)


def _plan_rows(table: Table, place: str = "", equipment: str = "") -> list[PlanRow]:
    columns = {key: table.column(key) for key in _COMPARED if key in table}
    rows = []
    for k, (name, on) in enumerate(zip(table.column("id"), table.column("equipment"), strict=True)):
        cells = {key: column[k] for key, column in columns.items()}
        if not on and not cells.get("start") and column_key(name) in _TOTALS:
            continue
        if not name:
            raise table.error(k, "id", "the cell is empty")
        rows.append(PlanRow(f"{place}row {table.body[k][0]}", name, on or equipment, cells))
    return rows


def _from_workbook(book: "Workbook", name: str, instance: Instance) -> StoredPlan:
    summary = {cells[0]: cells[1] for cells in _cells(book, "summary") if len(cells) > 1}
    version = summary.get("format", "")
    if version.isdecimal():
        require_format({"format": int(version[:9])}, FORMAT, name)
    titles = [title for title in book.titles if column_key(title).rstrip("s") == "schedule"]
    titles = titles or [title for title in book.titles if title.lower() == "exceptions"]
    titles = titles or book.titles
    if len(titles) != 1:
        raise InputError(f"{name}: expected one sheet 'schedule'; it has: {listed(book.titles)}")
    plan = _from_table(book.read(titles[0]), name)
    plan.summary |= summary
    if plan.is_exceptions or titles == book.titles:
        return plan
    sheets = _equipment_sheets(book, instance)
    owners = CellNames("equipment", [equipment for equipment, _ in sheets.values()])
    scheduled = defaultdict(list)
    for row in plan.rows or ():
        scheduled[owners.match(row.equipment)].append(row)
    stale = []
    for e, (title, (equipment, as_written)) in enumerate(sheets.items()):
        sheet, place = book.read(title), f"sheet {title}, "
        rows = _plan_rows(Table(sheet, _EQUIPMENT_SHEET), place, equipment) if sheet.rows else []
        plan.equipment_rows += rows
        rows = [row for row in rows if owners.match(row.equipment) == e]
        differences = _differences(title, rows, scheduled[e])
        # If the sheet is as it was written, then it is `schedule` that was edited, which is fine.
        if differences and fingerprint(row.id for row in rows) == as_written:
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


def _equipment_sheets(book: "Workbook", instance: Instance) -> dict[str, tuple[str, str]]:
    """For the title of each equipment's sheet, the equipment and the fingerprint as written."""
    written = {row[0]: (row[1], row[3]) for row in _cells(book, CONTENTS)[1:] if len(row) > 3}
    if not written:
        titled = zip(sheet_titles(instance.equipment), instance.equipment, strict=True)
        return {title: (name, "") for title, name in titled if title in book.titles}
    # A sheet that was renamed still has its place among the others, and its header.
    lost = [title for title in written if title not in book.titles]
    others = (title for title in book.titles if title not in written and not is_reserved(title))
    renamed = (title for title in others if any(row[0] == "id" for row in _cells(book, title)[:1]))
    written |= {new: written[old] for old, new in zip(lost, renamed, strict=False)}
    return {title: written[title] for title in book.titles if title in written}


def _cells(book: "Workbook", title: str) -> list[list[str]]:
    return [cells for _, cells in book.read(title).rows] if title in book.titles else []


def _differences(title: str, rows: list[PlanRow], scheduled: list[PlanRow]) -> list[str]:
    here, there = ({one_line(row.id) for row in rows} for rows in (rows, scheduled))
    advice = "equipment is chosen in the sheet schedule"
    return [
        f"{row.place}: {row.id} is here, but the sheet schedule has it elsewhere; {advice}"
        for row in rows
        if one_line(row.id) not in there
    ] + [
        f"sheet {title}: {row.id} is not here, but the sheet schedule has it on "
        f"{row.equipment}; {advice}"
        for row in scheduled
        if one_line(row.id) not in here
    ]
