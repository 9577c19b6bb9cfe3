"""Finding what a table cell refers to, after a spreadsheet has had its way with it."""

import logging
from decimal import Decimal
from functools import cached_property

from dstt_cli.formats.tables.numbers import CellError, readings
from dstt_cli.model.errors import quoted, suggestion
from dstt_cli.model.fields.names import Names, loose

log = logging.getLogger(__name__)


class CellNames(Names):
    """Names that cells refer to. `7.0` finds `007`, and `31` finds the band `31m`."""

    told = False

    @cached_property
    def _by_number(self) -> dict[Decimal, int | None]:
        found: dict[Decimal, int | None] = {}
        for index, name in enumerate(self.names):
            if (number := readings(self._digits(name)).get("point")) is not None:
                found[number] = None if number in found else index
        return found

    def _digits(self, name: str) -> str:
        return loose(name).removesuffix("m") if self.kind == "band" else name

    def match(self, cell: str) -> int | None:
        """The index of the name that the cell holds, if it holds one."""
        if (found := self.find(cell)) is not None:
            return found
        numbers = set(readings(self._digits(cell)).values())
        return self._by_number.get(numbers.pop()) if len(numbers) == 1 else None

    def require(self, cell: str, sheet: str) -> int:
        """The index of the cell's name; where no name is a number, a number is an index from 0."""
        if (found := self.match(cell)) is not None:
            return found
        index = next(iter(readings(cell).values()), None)
        numbered = any(readings(name) for name in self.names) if index is not None else True
        if index is None or numbered or index not in range(len(self.names)):
            hint = suggestion(cell, self.names)
            raise CellError(f"unknown {self.kind} {quoted(str(cell))}; {hint}")
        if not self.told:
            self.told = True
            name = quoted(self.names[int(index)])
            log.info(
                "%s: %s %s is read as an index from 0, which is %s.", sheet, self.kind, cell, name
            )
        return int(index)
