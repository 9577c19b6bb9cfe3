"""The `start` and `end` columns of an instance's tables, which must all be read one way."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from dstt_cli.formats.files.source import ReadOptions
from dstt_cli.formats.tables.numbers import CellError, NumberReader, readings
from dstt_cli.formats.tables.sheets import Table
from dstt_cli.formats.tables.times.cell import Dated, hhmm, parse_moment
from dstt_cli.model.clock import DAY, Origin, minute_of_day
from dstt_cli.model.errors import InputError, quoted

log = logging.getLogger(__name__)

Span = tuple[int, int]
_MINUTE = timedelta(minutes=1)
_EXAMPLES = "a period number, a time such as 06:30, or a date such as 2026-07-20 06:30"


@dataclass(frozen=True, slots=True)
class _Entry:
    """A cell: a moment, or else a bare number."""

    table: Table
    record: int
    column: str
    text: str
    moment: int | Dated | None
    number: float

    def fail(self, cause: str) -> InputError:
        return InputError(
            f"{self.table.place(self.record, self.column)}: {quoted(str(self.text))} {cause}"
        )


def read_spans(tables: Sequence[Table], read_options: ReadOptions) -> tuple[list[Span], Origin]:
    """The periods of the tables' records, one table after the other, and their origin."""
    pairs = [
        pair
        for table in tables
        for pair in zip(
            _entries(table, "start", read_options),
            _entries(table, "end", read_options),
            strict=True,
        )
    ]
    entries = [entry for pair in pairs for entry in pair]
    if any(isinstance(entry.moment, Dated) for entry in entries):
        return _dated_spans(pairs, _date_order(entries, read_options))
    if _are_clock_times(pairs, entries, read_options):
        spans = []
        for start, end in pairs:
            first = _clock(start, read_options)
            spans.append((first, _past_midnight(first, _clock(end, read_options))))
        return spans, time(0)
    return [(_period(start), _period(end)) for start, end in pairs], None


def means(cell: str, period: int, origin: Origin) -> bool:
    """Whether a cell of a saved plan, however a spreadsheet has restyled it, is this period."""
    try:
        moment = parse_moment(cell)
    except CellError:
        return False
    numbers = set(readings(cell).values())
    if origin is None:
        return period in numbers
    if isinstance(moment, Dated):
        wanted = isinstance(origin, datetime) and (origin + period * _MINUTE).replace(tzinfo=None)
        return any(found.replace(tzinfo=None) == wanted for found in moment.by_order.values())
    minutes = [moment] if moment is not None else [hhmm(int(n)) for n in numbers if n == int(n)]
    return any(m is not None and (m - minute_of_day(origin) - period) % DAY == 0 for m in minutes)


def _entries(table: Table, column: str, read_options: ReadOptions) -> Iterator[_Entry]:
    number = NumberReader(table.sheet, read_options.decimal)
    dates = table.column("date") if column == "start" else None
    known: dict[str, tuple[int | Dated | None, float]] = {}
    for k, cell in table.filled(column):
        if dates and dates[k]:
            cell = f"{dates[k].removesuffix(' 00:00:00')} {cell.zfill(3 * cell.isdigit())}"
        if cell not in known:
            try:
                moment = None if cell.isdigit() else parse_moment(cell)
                if moment is None and not readings(cell):
                    raise CellError(f"expected {_EXAMPLES}, not {quoted(str(cell))}")
                known[cell] = moment, number(cell) if moment is None else 0
            except CellError as error:
                raise InputError(f"{table.place(k, column)}: {error}") from None
        yield _Entry(table, k, column, cell, *known[cell])


def _are_clock_times(
    pairs: list[tuple[_Entry, _Entry]], entries: list[_Entry], read_options: ReadOptions
) -> bool:
    written_as_clock = next((entry for entry in entries if entry.moment is not None), None)
    if read_options.times == "periods" and written_as_clock:
        raise written_as_clock.fail("is a clock time, but --times periods was given")
    if read_options.times or written_as_clock:
        return read_options.times != "periods"
    name = entries[0].table.sheet.name if entries else ""
    padded = any(re.fullmatch(r"0\d\d\d", entry.text) for entry in entries)
    if not padded:
        if any(hhmm(e.number) is None for e in entries) or all(e.number < 100 for e in entries):
            return False
        if backwards := next((end for start, end in pairs if end.number < start.number), None):
            raise backwards.fail(
                "is an end before its start. If these numbers are clock times (HHMM) and this one "
                "runs past midnight, give --times clock"
            )
    if padded or all(len(entry.text) == 4 for entry in entries):
        log.info(
            "%s: start and end are read as clock times (HHMM); if not, give --times periods.", name
        )
        return True
    log.info("%s: start and end are read as period numbers; for HHMM, give --times clock.", name)
    return False


def _period(entry: _Entry) -> int:
    if not isinstance(entry.number, int):
        raise entry.fail("is not a whole number of periods; write a clock time as 06:30")
    return entry.number


def _clock(entry: _Entry, read_options: ReadOptions | None = None) -> int:
    if isinstance(entry.moment, int):
        return entry.moment
    if (minutes := hhmm(entry.number)) is None:
        raise entry.fail("is not a clock time, as other cells are")
    if (
        0 < entry.number < 100
        and not entry.text.startswith("00")
        and not (read_options and read_options.times)
    ):
        raise entry.fail("could be hours or minutes; write HH:MM, or give --times clock for HHMM")
    return minutes


def _past_midnight(start: int, end: int) -> int:
    return end + DAY if end < start else end


def _date_order(entries: list[_Entry], read_options: ReadOptions) -> str:
    dated = [(e, e.moment.by_order) for e in entries if isinstance(e.moment, Dated)]
    order = read_options.date_order or next(
        (next(iter(by)) for _, by in dated if len(by) == 1), None
    )
    for entry, by_order in dated:
        if order is None and by_order["dmy"] != by_order["mdy"]:
            raise entry.fail("could be day/month or month/day; give --date-order dmy or mdy")
        if order is not None and order not in by_order:
            raise entry.fail(
                f"is not a date in the order {order}, which the other dates are read in"
            )
    return order or "dmy"


def _dated_spans(pairs: list[tuple[_Entry, _Entry]], order: str) -> tuple[list[Span], Origin]:
    moments: list[tuple[datetime, datetime | int]] = []
    for start, end in pairs:
        if not isinstance(start.moment, Dated):
            raise start.fail("has no date, as other cells have")
        first = start.moment.by_order[order]
        last = end.moment.by_order[order] if isinstance(end.moment, Dated) else _clock(end)
        zoned = (moments[0][0] if moments else first).tzinfo is not None
        for entry, moment in ((start, first), (end, last)):
            if isinstance(moment, datetime) and (moment.tzinfo is not None) != zoned:
                raise entry.fail(
                    "cannot be compared: some times have a time zone and some have none"
                )
        moments.append((first, last))
    origin = min(first for first, _ in moments).replace(hour=0, minute=0)
    spans = []
    for first, last in moments:
        begin, clock = (first - origin) // _MINUTE, minute_of_day(first)
        if isinstance(last, int):
            spans.append((begin, begin + _past_midnight(clock, last) - clock))
        else:
            spans.append((begin, (last - origin) // _MINUTE))
    return spans, origin
