"""Each row's date, where one that is given once stands for the rows under it."""

from collections.abc import Callable, Sequence

from dstt_cli.formats.tables.columns.content import is_daily
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.times.cell import parse_date

_LATE, _EARLY = 18 * 60, 6 * 60
"""A row that starts before 06:00, under one that starts after 18:00, may be on the next day."""


class RowDates:
    """The column `date`, and dates in rows of their own. `moments` has one for each row."""

    def __init__(self, table: Table, has_own: Callable[[int], bool]) -> None:
        self.table = table
        self._carried: list[int] = []
        cells, days = table.column("date"), table.column("days")
        is_outage, above, in_column = table.columns.role == "outages", "", False
        for k, cell in enumerate(cells if any(cells) or table.headings else ()):
            if cell or k in table.headings:
                above, in_column = cell or table.headings[k], bool(cell)
                cells[k] = above = "" if is_outage and is_daily(above) else above
            elif above and not has_own(k) and not (is_outage and days[k]):
                if is_outage and in_column:
                    cause = "an empty cell could be the date above, or every day"
                    raise table.error(k, "date", f"{cause}; write a date or `daily`")
                cells[k] = above
                self._carried.append(k)
        self.moments = table.converted("date", parse_date, cells)

    def require_same_day(self, starts: Sequence[int], column: str) -> None:
        """Refuse a row that takes the date above it, but seems to come after that day's end."""
        for k in self._carried:
            if starts[k - 1] >= _LATE and starts[k] < _EARLY:
                cause = "it could be early on the date above it, or in the night after"
                raise self.table.error(k, column, f"{cause}; write its date")
