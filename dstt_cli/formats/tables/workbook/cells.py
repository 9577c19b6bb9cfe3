"""A worksheet's cells as the text that a CSV file would hold."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from openpyxl.utils.datetime import from_excel

from dstt_cli.formats.tables.sheets import Numeric

# Built-in formats of dates and times in East Asian and Thai Excel, which openpyxl does not know.
_REGIONAL_TIME_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
# A time of a day or more comes back as a date just after the workbook's epoch.
_EPOCHS = {1899: datetime(1899, 12, 30), 1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
_LITERAL = r'"[^"]*"|\\.'
_DIGITS = re.compile(r"[^0#]*#*(0[0#]*)?(?:([:.h])[0#]{2})?[^0#]*")

# Each row of a filled series of times drifts by up to 5 ms more than the row above. More
# tolerance forgives longer series, and takes more real seconds for drift. Where the format hides
# the seconds, the author hardly meant any.
_DRIFT_A_ROW = 0.005
_DRIFT_IF_SHOWN, _DRIFT_IF_HIDDEN, _MOST_DRIFT = 0.5, 6, 25


@dataclass(frozen=True)
class _Format:
    """What a number format says about the meaning of a number."""

    is_regional_time: bool
    shows_hours: bool
    shows_seconds: bool
    digits: int
    """How many digits a whole number is padded to."""
    has_two_decimals: bool
    """Whether 6.3 is shown as 6.30, as some write a time."""
    is_clock: bool
    """Whether 630 is shown as 06:30."""

    @classmethod
    def of(cls, cell: Any) -> "_Format":
        code = re.sub(r"\[[^]]{3,}]|[_*].", "", cell.number_format.split(";")[0])
        unquoted = re.sub(_LITERAL, "", code)
        found = _DIGITS.fullmatch(re.sub(r'["\\]', "", code))
        return cls(
            cell.style_array.numFmtId in _REGIONAL_TIME_FORMATS,
            "h" in unquoted.lower(),
            "s" in unquoted.lower(),
            len(found[1] or "") if found else 0,
            bool(re.fullmatch(r"#*0+\.00", unquoted)),
            bool(found and found[2] and "." not in unquoted),
        )


class CellReader:
    """Reads one sheet's cells."""

    def __init__(self, epoch: datetime) -> None:
        self.epoch = epoch
        self.rounded: list[str] = []
        """The cells whose times were visibly off the minute, and were rounded to it."""
        self._formats: dict[int, _Format] = {}

    def text(self, cell: Any) -> str:
        """A date is `2026-07-20` or `2026-07-20 06:30:00`, and a time `06:30:00` or `25:30:00`."""
        if (value := cell.value) is None:
            return ""
        if isinstance(value, str):
            return value.strip()
        if isinstance(value, bool):
            return str(value)
        if (form := self._formats.get(cell._style_id)) is None:
            form = self._formats[cell._style_id] = _Format.of(cell)
        if isinstance(value, int | float):
            if not form.is_regional_time:
                return _number(value, form)
            value = from_excel(value, self.epoch)
        return self._moment(value, form, cell)

    def _moment(self, value: date | time | timedelta, form: _Format, cell: Any) -> str:
        if isinstance(value, time):
            if not value.second and not value.microsecond:
                return value.isoformat()
            value = datetime.combine(date.min, value) - datetime.min
        elif isinstance(value, datetime) and value.year in _EPOCHS:
            value = value - _EPOCHS[value.year]
        if isinstance(value, timedelta):
            seconds = self._without_drift(value.total_seconds(), form, cell)
            minutes, second = divmod(abs(seconds), 60)
            return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"
        if not isinstance(value, datetime):
            return str(value)
        if value.second or value.microsecond:
            seconds = self._without_drift(value.second + value.microsecond / 1e6, form, cell)
            value = value.replace(second=0, microsecond=0) + timedelta(seconds=seconds)
        text = value.isoformat(" ", "seconds")
        return text if form.shows_hours else text.removesuffix(" 00:00:00")

    def _without_drift(self, seconds: float, form: _Format, cell: Any) -> int:
        minute = round(seconds / 60) * 60
        allowed = _DRIFT_IF_SHOWN if form.shows_seconds else _DRIFT_IF_HIDDEN
        if abs(seconds - minute) > min(allowed + _DRIFT_A_ROW * cell.row, _MOST_DRIFT):
            return round(seconds)
        if round(seconds) != minute:
            self.rounded.append(cell.coordinate)
        return minute


def _number(value: float, form: _Format) -> str:
    if form.has_two_decimals and round(value, 2) == value:
        return Numeric(f"{value:.2f}".zfill(form.digits + len(".00")))
    if not float(value).is_integer():
        return Numeric(value)
    if form.is_clock and value >= 0:
        return "{:02}:{:02}".format(*divmod(int(value), 100))
    return Numeric(str(int(value)).zfill(form.digits))
