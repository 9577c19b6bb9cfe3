"""Frequencies and powers, whose unit may stand in the header or in the cell."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal

from dstt_cli.formats.tables.numbers import CellError, NumberReader, as_number, readings
from dstt_cli.model.bands import band_of
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.fields.limits import MAX_VALUE

KHZ_IN = {"khz": Decimal(1), "mhz": Decimal(1000), "hz": Decimal("0.001")}
KW_IN = {"kw": Decimal(1), "mw": Decimal(1000), "w": Decimal("0.001"), "watts": Decimal("0.001")}

_MOST_MHZ = 30


class FrequencyReader:
    """Reads a column in kHz. Only one meaning of `5.950` or `5,95` is a broadcast frequency."""

    def __init__(self, number: NumberReader, unit: str | None, cells: Iterable[str]) -> None:
        self.number = number
        self.unit = unit
        # Whole numbers alone, such as 25 and 19, could as well be metres.
        in_mhz = any(0 < n < _MOST_MHZ and n % 1 for c in set(cells) for n in readings(c).values())
        self.units = [unit, "khz"] if unit else ["khz", "mhz"] if in_mhz else ["khz"]

    def __call__(self, cell: str) -> float:
        """The frequency in a cell."""
        text, unit = _without_unit(cell, KHZ_IN)
        if not (numbers := readings(text).values()):
            several = len(re.findall(r"\d{3,}|\d+\.\d+", text)) > 1
            advice = "; give each frequency a row of its own" * several
            raise CellError(f"expected one frequency, not {quoted(str(cell))}{advice}")
        for each in [unit] if unit else self.units:
            for number in numbers:
                if _is_broadcast(khz := as_number(number * KHZ_IN[each])):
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
    if not readings(text) or (amount := number(text)) < 0:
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
