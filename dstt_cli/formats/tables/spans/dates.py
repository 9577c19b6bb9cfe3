"""What a table's dates leave open."""

from collections.abc import Iterator, Sequence

from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.spans.time_columns import TimeColumns
from dstt_cli.formats.tables.times.cell import Moment
from dstt_cli.model.errors import InputError, quoted

_Where = str | tuple[int, str]
"""The text of a start or an end, or a record and its column."""

_SEASON_DAYS = 28
"""No one broadcast lasts this long, so such dates are more likely those of its season."""


def date_order(tables: Sequence[TimeColumns], given: str | None) -> str:
    """`dmy` or `mdy`: the order in which all the dates exist."""
    dated = [(columns, *each) for columns in tables for each in _dates(columns)]
    order = given or next((next(iter(dates)) for *_, dates in dated if len(dates) == 1), None)
    for columns, where, dates in dated:
        if order is None and dates["dmy"] != dates["mdy"]:
            raise _fail(
                columns, where, "could be day/month or month/day; give --date-order dmy or mdy"
            )
        if order is not None and order not in dates:
            cause = f"is not a date in the order {order}, which the other dates are read in"
            raise _fail(columns, where, cause)
    return order or "dmy"


def require_one_stretch(table: Table, days: list[int]) -> None:
    """`From date, To date, Start, End` may be a season in which a task runs each day. A calendar,
    whose tasks run from the one to the other, has each time beside its date."""
    header = table.headers.get("end-date")
    if header is None or header.told or "date" not in table:
        return
    longest, is_outage = max(days, default=0), table.columns.role == "outages"
    side_by_side = abs(header.place - table.headers["date"].place) == 1 and "end" in table
    if "time" in table:
        doubtful = longest >= 2
    else:
        doubtful = not is_outage and longest >= (2 if side_by_side else _SEASON_DAYS)
    if doubtful:
        season = f"to plan a day or a week of a season, give {table.headers['date'].flag()} "
        otherwise = "otherwise give each day a row" if is_outage else season + header.flag()
        raise table.error(
            days.index(longest),
            "end-date",
            "the row could last without a break until this date, or come on each day until then. "
            f"For the first, give {header.flag('end-date')}; {otherwise}",
        )


def _dates(columns: TimeColumns) -> Iterator[tuple[_Where, dict[str, int]]]:
    """The dates whose order matters."""
    cells: tuple[tuple[_Where, Moment], ...] = (
        *columns.moments.items(),
        *(((k, "date"), moment) for k, moment in enumerate(columns.dates) if moment),
        *(((k, "end-date"), moment) for k, moment in enumerate(columns.end_dates) if moment),
    )
    for where, moment in cells:
        if (dates := moment.dates) and dates.get("dmy") != dates.get("mdy"):
            yield where, dates


def _fail(columns: TimeColumns, where: _Where, cause: str) -> InputError:
    if isinstance(where, str):
        return columns.fail(where, cause)
    cell = columns.table.column(where[1])[where[0]]
    return columns.table.error(*where, f"{quoted(str(cell)) if cell else 'its date'} {cause}")
