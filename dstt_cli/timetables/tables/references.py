"""Finding the name that a cell refers to, even if a spreadsheet has turned it into a number."""

import csv
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from dstt_cli.model.errors import quoted, suggestion
from dstt_cli.model.names import Names, loose
from dstt_cli.timetables.tables.numbers import CellError, numbers_in

log = logging.getLogger(__name__)

_METRES = re.compile(r"-?(?:m|met(?:er|re)s?)(?:-?band|b)?$")
_BETWEEN_NAMES = re.compile(r"[,;|/、，\n]|\s(?:or|oder|ou)\s|或", re.IGNORECASE)  # noqa: RUF001
_WAVES = {"mediumwave": "mw", "longwave": "lw"}


class CellNames(Names):
    """Names that cells refer to. `7.0` finds `007`, and `31` finds the band `31m`."""

    _noted_index = False

    @cached_property
    def _by_key(self) -> dict[Decimal | str, int | None]:
        found: dict[Decimal | str, int | None] = {}
        for index, name in enumerate(self.names):
            key = numbers_in(short := self._short(name)).get("point", short)
            found[key] = None if key in found else index
        return found

    def _short(self, name: str) -> str:
        if self.kind != "band":
            return name
        return _WAVES.get(loose(name)) or _METRES.sub("", loose(name))

    def match(self, cell: str) -> int | None:
        """The index of the name that the cell holds, if it holds one."""
        found = self.find(cell)
        if found is not None:
            return found
        short = self._short(cell)
        keys = set(numbers_in(short).values()) or {short} & set(_WAVES.values())
        return self._by_key.get(keys.pop()) if len(keys) == 1 else None

    def require(self, cell: str, sheet: str, indexed: bool = True) -> int:
        """The index of the cell's name. `2` finds `TX2`; with `indexed`, and where no name is a
        number, a number is also an index from 0."""
        found = self.match(cell)
        if found is not None:
            return found
        number = next(iter(numbers_in(cell).values()), None)
        named = self._ending_in(number) if number is not None and self.kind != "band" else None
        if not (indexed and number is not None and self._is_index(number)):
            if named is not None:
                return named
            hint = suggestion(cell, self.names)
            raise CellError(f"unknown {self.kind} {quoted(str(cell))}; {hint}")
        name = quoted(self.names[index := int(number)])
        if named not in (None, index):
            raise CellError(
                f"{self.kind} {cell} could be {quoted(self.names[named or 0])}, or as an index "
                f"from 0, {name}; write the name"
            )
        if not self._noted_index:
            self._noted_index = True
            log.info(
                "%s: %s %s is read as an index from 0, which is %s.", sheet, self.kind, cell, name
            )
        return index

    def require_each(self, cell: str, sheet: str, indexed: bool = True) -> tuple[int, ...]:
        """The indices of the names in a cell such as `TX1`, `TX1, TX2` or `TX1 or TX2`."""
        for names in _as_lists(cell):
            if None not in (found := [self.match(name) for name in names]):
                return tuple(sorted({index or 0 for index in found}))
        names = [name.strip() for name in _BETWEEN_NAMES.split(cell) if name.strip()]
        names = names if len(names) > 1 else [cell]
        return tuple(sorted({self.require(name, sheet, indexed) for name in names}))

    def as_cell(self, indices: tuple[int, ...]) -> str:
        """Several names as one cell, in quotes if they could otherwise be mistaken."""
        names = [self.names[index] for index in indices]
        cell = ", ".join(names)
        if len(names) == 1 or not (re.search('[,"\n]', "".join(names)) or cell in self.names):
            return cell
        return ", ".join('"' + name.replace('"', '""') + '"' for name in names)

    def _is_index(self, number: Decimal) -> bool:
        return number in range(len(self.names)) and not any(map(numbers_in, self.names))

    def _ending_in(self, number: Decimal) -> int | None:
        ends = (re.fullmatch(r"\D+(\d{1,9})", name) for name in self.names)
        found = [index for index, end in enumerate(ends) if end and int(end[1]) == number]
        return found[0] if len(found) == 1 else None


def _as_lists(cell: str) -> Iterator[list[str]]:
    """The names that a cell could list. A name may itself hold a comma, a slash or a space."""
    yield [cell]
    for delimiter in ",; ":
        with suppress(csv.Error):
            names = next(csv.reader([cell.strip()], delimiter=delimiter, skipinitialspace=True))
            names = list(filter(None, names))
            if names:
                yield names
