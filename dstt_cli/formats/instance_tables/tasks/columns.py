"""The table of tasks: all of a row but its times."""

import logging
from collections.abc import Callable
from contextlib import suppress

from dstt_cli.formats.instance_tables.settings import Settings
from dstt_cli.formats.tables.columns.content import looks_like_days
from dstt_cli.formats.tables.columns.header import SETTINGS
from dstt_cli.formats.tables.columns.table import Columns, Table
from dstt_cli.formats.tables.numbers import CellError, NumberReader
from dstt_cli.formats.tables.quantities import FrequencyReader, read_power
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.sheets import column_key
from dstt_cli.model.bands import band_of
from dstt_cli.model.errors import InputError, listed, quoted

log = logging.getLogger(__name__)

TASKS = Columns(
    (("start", "time", "date"), ("end", "duration", "time", "end-date"), ("band", "frequency")),
    (
        *("id", "title", "series", "weight", "equipment", "power"),
        *("days", "all-day", "zone", SETTINGS),
    ),
    quiet=("value", "moved", "movedfrom"),
    role="tasks",
)


class TaskColumns:
    """A table's bands and frequencies, which are read before the values, and then the rest."""

    def __init__(self, table: Table, settings: Settings, decimal: str | None) -> None:
        self.table = table
        self.number = NumberReader(table.sheet, decimal)
        self.band_names = table.column("band")
        self.frequencies: list[float | None] = [None] * len(table)
        if "frequency" in table:
            self._read_frequencies(settings)
        else:
            table.filled("band")

    def bands(self, names: CellNames) -> list[int | None]:
        """The index of each row's band."""
        written = self.table.column("band")
        for name in dict.fromkeys(self.band_names if "" in written else ()):
            if names.match(name) is None and not written[k := self.band_names.index(name)]:
                cause = f"{self.frequencies[k]} kHz is in the band {name}, which has no values"
                raise self.table.error(k, "frequency", f"{cause}; they have {listed(names.names)}")
        return references(self.table, "band", names, self.band_names)

    def weights(self) -> list[float]:
        """Each row's weight."""
        return [1 if w is None else w for w in self.table.converted("weight", self.number)]

    def powers(self, needed: bool) -> list[float | None]:
        """Each row's power in kW. Unless it is `needed`, a cell that is no power is passed over."""
        unit = self.table.headers["power"].unit if "power" in self.table else None
        return self._read("power", lambda cell: read_power(cell, unit, self.number), needed)

    def _read_frequencies(self, settings: Settings) -> None:
        table, cells = self.table, self.table.column("frequency")
        header = table.headers["frequency"]
        reader = FrequencyReader(self.number, header.unit, cells)
        read = reader.as_written if settings.stored else reader
        if "band" in table and any(map(looks_like_days, set(cells))):
            table.unused.append(header)  # Airlines call their days a frequency.
        needed = bool(settings.rules.get("changeover") or settings.rules.get("continuous"))
        alone = ["" if band else cell for band, cell in zip(self.band_names, cells, strict=True)]
        derived = table.converted("frequency", lambda cell: _band_at(read(cell)), alone)
        self.frequencies = self._read("frequency", read, needed)
        self.band_names = [a or b or "" for a, b in zip(self.band_names, derived, strict=True)]
        if "" in self.band_names:
            cause = "the task has neither a band nor a frequency"
            raise table.error(self.band_names.index(""), None, cause)

    def _read(self, column: str, read: Callable[[str], float], needed: bool) -> list[float | None]:
        unread = []

        def tolerant(cell: str) -> float | None:
            with suppress(CellError):
                return read(cell)
            unread.append(cell)
            return None

        found = self.table.converted(column, read if needed else tolerant)
        if unread:
            place = self.table.place(self.table.column(column).index(unread[0]), column)
            log.info(
                "%s: %s is not one %s, and is not kept.", place, quoted(str(unread[0])), column
            )
        return found


def references(
    table: Table, column: str, names: CellNames, cells: list[str] | None = None
) -> list[int | None]:
    """The indices of the names in a column. Under `Transmitter`, 1 is never the second of them."""
    header = table.headers.get(column)
    indexed = header is not None and column_key(header.text) == column and not header.unit
    return table.converted(
        column, lambda cell: names.require(cell, table.sheet.name, indexed), cells
    )


def _band_at(khz: float) -> str:
    try:
        return band_of(khz)
    except InputError as error:
        raise CellError(str(error)) from None
