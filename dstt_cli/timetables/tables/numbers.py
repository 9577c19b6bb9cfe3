"""Numbers in cells, with a decimal point or comma, and frequencies and powers with their units."""

import logging
import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import cached_property

from dstt_cli.model.bands import band_of
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.limits import MAX_VALUE
from dstt_cli.timetables.tables.sheets import Numeric, Sheet

log = logging.getLogger(__name__)


_WITH_POINT = re.compile(
    r"[+-]?(?:(?:\d{1,120}|[1-9]\d{0,2}(?:[, ]\d{3}){1,9})(?:\.\d{0,400})?|\.\d{1,400})"
    r"(?:e[+-]?\d{1,3})?",
    re.IGNORECASE | re.ASCII,
)
_TYPESET = str.maketrans("−\xa0\u202f\u2009'\u2019", "-     ")
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789+-.,"}
_SWAP_MARKS = str.maketrans(".,", ",.")


class CellError(Exception):
    """A cell cannot be read. Whoever knows where it is adds the place."""


def numbers_in(cell: str) -> dict[str, Decimal]:
    """The cell's value with each decimal mark, `point` or `comma`, under which it is a number."""
    text = cell if cell.isascii() and "'" not in cell else cell.translate(_TYPESET | _FULL_WIDTH)
    forms = (
        {"point": text}
        if isinstance(cell, Numeric)
        else {"point": text, "comma": text.translate(_SWAP_MARKS)}
    )
    return {
        mark: Decimal(form.replace(",", "").replace(" ", ""))
        for mark, form in forms.items()
        if _WITH_POINT.fullmatch(form)
    }


def as_number(value: Decimal) -> float:
    """An int if it is whole, and otherwise a float."""
    return int(value) if value == value.to_integral_value() else float(value)


class NumberReader:
    """Reads a sheet's numbers. Whether 1,234 is a thousand or so, its other cells may tell."""

    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        self.sheet = sheet
        self.decimal = decimal
        self._noted_mark = False

    def __call__(self, cell: str) -> float:
        """The number in a cell; an int if it is whole."""
        if len(cell) < 19 and cell.isascii() and cell.isdigit():
            return int(cell)
        found = numbers_in(cell)
        if not found:
            raise CellError(f"expected a number, not {quoted(str(cell))}")
        value = found[self._mark(cell)] if len(set(found.values())) > 1 else found.popitem()[1]
        return as_number(value)

    def _mark(self, cell: str) -> str:
        mark = self.decimal or self._mark_in_use
        if mark:
            return mark
        usual, sign = ("comma", ",") if self.sheet.delimiter == ";" else ("point", ".")
        if sign not in cell:
            raise CellError(
                f"{quoted(cell)} could be a decimal or a number of thousands; "
                "give --decimal point or --decimal comma"
            )
        if self.sheet.delimiter != "," and not self._noted_mark:
            self._noted_mark = True
            log.info(
                "%s: %s is read as a decimal; --decimal says otherwise.", self.sheet.name, cell
            )
        return usual

    @cached_property
    def _mark_in_use(self) -> str | None:
        marks: set[str] = set()
        for _, cells in self.sheet.rows:
            for cell in cells:
                marked = ("." in cell or "," in cell) and not isinstance(cell, Numeric)
                if marked and len(found := numbers_in(cell)) == 1:
                    marks.update(found)
        return marks.pop() if len(marks) == 1 else None


KHZ_IN = {"khz": Decimal(1), "mhz": Decimal(1000), "hz": Decimal("0.001")}
KW_IN = {"kw": Decimal(1), "mw": Decimal(1000), "w": Decimal("0.001"), "watts": Decimal("0.001")}

_MOST_MHZ = 30


class FrequencyReader:
    """Reads a column in kHz. Only one meaning of `5.950` or `5,95` is a broadcast frequency."""

    def __init__(self, number: NumberReader, unit: str | None, cells: Iterable[str]) -> None:
        self.number = number
        self.unit = unit
        # Whole numbers alone, such as 25 and 19, could as well be metres.
        in_mhz = any(
            0 < n < _MOST_MHZ and n % 1 for c in set(cells) for n in numbers_in(c).values()
        )
        self.units = [unit, "khz"] if unit else ["khz", "mhz"] if in_mhz else ["khz"]

    def __call__(self, cell: str) -> float:
        """The frequency in a cell."""
        text, unit = _without_unit(cell, KHZ_IN)
        numbers = numbers_in(text).values()
        if not numbers:
            several = len(re.findall(r"\d{3,}|\d+\.\d+", text)) > 1
            advice = "; give each frequency a row of its own" if several else ""
            raise CellError(f"expected one frequency, not {quoted(str(cell))}{advice}")
        for each in [unit] if unit else self.units:
            for number in numbers:
                khz = as_number(number * KHZ_IN[each])
                if _is_broadcast(khz):
                    return khz
        return self.as_written(cell)

    def as_written(self, cell: str) -> float:
        """The number in a cell, in its stated unit, whether or not it is a broadcast frequency."""
        text, unit = _without_unit(cell, KHZ_IN)
        if (
            not 0
            < (khz := _scaled(self.number(text), KHZ_IN[unit or self.unit or "khz"]))
            < MAX_VALUE
        ):
            raise CellError(f"expected a frequency, not {quoted(str(cell))}")
        return khz


def read_power(cell: str, header_unit: str | None, number: NumberReader) -> float:
    """The power in a cell, in kW."""
    text, unit = _without_unit(cell, KW_IN)
    if not numbers_in(text) or (amount := number(text)) < 0:
        raise CellError(f"expected a power such as 100 or 100 kW, not {quoted(str(cell))}")
    return _scaled(amount, KW_IN[unit or header_unit or "kw"])


def _without_unit(cell: str, units: Collection[str]) -> tuple[str, str | None]:
    text = cell.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
    unit = cell[len(text) :].lower()
    return (text.strip(), unit) if unit in units else (cell, None)


def _is_broadcast(khz: float) -> bool:
    try:
        return bool(band_of(khz))
    except InputError:
        return False


def _scaled(amount: float, factor: Decimal) -> float:
    return amount if factor == 1 else as_number(Decimal(str(amount)) * factor)
