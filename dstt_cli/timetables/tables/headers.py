"""What a column is, judged by its header and by the look of its cells.

`docs/tables.md` lists the same words as this module, and a test compares the two.
"""

import re
import unicodedata
from collections.abc import Container, Sequence
from functools import lru_cache
from typing import NamedTuple

from dstt_cli.files.read_options import Answers, flag
from dstt_cli.files.table_cells import SETTINGS_MARK
from dstt_cli.model.days import EVERY_DAY, parse_days
from dstt_cli.model.durations import MINUTES_IN, spelled_duration
from dstt_cli.model.errors import FieldError, InputError, quoted, suggestion
from dstt_cli.model.names import column_key, normalized
from dstt_cli.timetables.tables.numbers import KHZ_IN, KW_IN, numbers_in
from dstt_cli.timetables.tables.times import any_moment, hhmm, lacks_year, split_range
from dstt_cli.timetables.tables.zones import ZONES, Zone, without_zones, zone_in


def _each(words: str) -> tuple[str, ...]:
    return tuple(words.split(", "))


HEADER_WORDS = {
    "id": _each("id, task id"),
    "title": _each(
        "title, name, task, programme, program, show, subject, summary, event, station, "
        "broadcaster, flight, sendung, 节目"
    ),
    "start": _each(
        "start, start time, starts, strt, begin, begins, from, on, time on, sign on, on air, "
        "time from, from time, dtstart, arrival, arrival time, arr, sta, beginn, von, début, "
        "inicio, 开始, 开始时间"
    ),
    "end": _each(
        "end, end time, ends, stop, stop time, finish, finish time, to, until, off, time off, "
        "sign off, off air, time to, to time, dtend, departure, departure time, dep, std, ende, "
        "bis, fin, 结束, 结束时间"
    ),
    "time": _each("time, times, utc, gmt, slot, time slot, zeit, heure, hora, 时间"),
    "duration": _each("duration, dur, length, minutes, mins, hours, dauer, durée, duración, 时长"),
    "date": _each(
        "date, start date, begin date, from date, date from, arrival date, day of month, "
        "datum, fecha, 日期"
    ),
    "end-date": _each(
        "end date, stop date, finish date, to date, date to, departure date, end day"
    ),
    "all-day": _each("all day, all day event"),
    "zone": _each("time zone, tz, utc offset, zeitzone, 时区"),
    "days": _each(
        "days, day, start day, weekdays, weekday, day of week, days of week, dow, "
        "days of operation, tage, wochentag, jours, días, 星期, su-w-sa, smtwtfs, mtwtfss"
    ),
    "band": _each("band, metre band, meter band, wave band, bande, banda, 波段"),
    "frequency": _each(
        "frequency, freq, khz, frequency khz, frequencies, fre, mhz, qrg, frequenz, fréquence, "
        "frecuencia, 频率"
    ),
    "power": _each(
        "power, powr, pow, pwr, kw, tx power, transmitter power, max power, rated power, "
        "leistung, 功率"
    ),
    "weight": _each("weight"),
    "equipment": _each("equipment, transmitter, tx, xmtr, gate, stand, émetteur, 发射机"),
    "allowed": _each("allowed, allowed equipment, allowed transmitters"),
    "required": _each("required, mandatory, must air, must run"),
    "series": _each("series"),
}
"""For each meaning, the headers that have it. Case, spaces and accents make no difference."""

EXACT_WORDS = _each(
    "id, task id, start, start time, end, end time, date, band, frequency, freq, khz, "
    "frequency khz, weight, equipment, days, series, power"
)
"""These always have their meaning. Other headers yield to them, and must have cells that fit."""

FILLERS = _each(
    "in, at, scheduled, planned, assigned, pinned, no, nr, number, id, name, "
    "hhmm, hhmmss, hh, mm, ss"
)
"""Words that a header may add, as it may a unit or a zone."""

SCHEDULING_WORDS = _each(
    "date, dates, day, days, time, times, start, end, stop, until, valid, validity, fdate, tdate, "
    "week, weeks, month, months, repeat, repeats, recurrence, recurring, rrule, except, "
    "exceptions, changeover, setup, buffer, turnaround, equipment, transmitter, transmitters, tx, "
    "gate, gates, pin, outage, outages, skip, disabled, cancelled, canceled, max frequency, "
    "min frequency, frequency range, am pm, dst, utc, gmt, overnight, seconds"
)
"""A column with one of these in its header could change when or where a task runs."""

SWITCH_WORDS = _each("active, enabled, available, in service, in use")
"""So could one of these, unless all its cells say yes."""

HARMLESS_WORDS = _each(
    "language, lang, lng, country, itu, target, reminder, created, modified, updated, changed, "
    "timestamp, dtstamp, installed, built, commissioned, show time as"
)
"""A column with one of these in its header is passed over, whatever it holds."""

PROSE_WORDS = _each(
    "note, notes, remark, remarks, comment, comments, description, reason, site, location, type, "
    "model"
)
"""So is one of these, or a title, unless it holds nothing but times, days or equipment."""

YES_WORDS = _each("yes, y, true, x, 1, 1.0, ja, wahr, oui, sí, 是, ✓, ✔, •")
NO_WORDS = _each("no, n, false, 0, 0.0, -, ., none, never, n/a, nein, falsch, non, 否")

_MISSING = _each("na, n/a, <na>, null")
"""What R, pandas and databases write for an empty cell."""
_NO_NAME = (*_MISSING, "nan", "#n/a", "none", ".", "?")
"""In place of a series or a zone, these too. In place of a number, they are a fault."""
_LONGEST_MARK = max(map(len, _NO_NAME))

STOPPED_WORDS = _each(
    "cancelled, canceled, inactive, suspended, deleted, off air, out of service, out of order, "
    "unavailable, offline, down, broken, faulty, maintenance, under maintenance, retired"
)
"""Cells which say that a row is not in use."""


IGNORE = "ignore"
SETTINGS = "settings"

DETAIL_MARK = "detail: "
"""Begins the header of a column that has no meaning, whatever its name and its cells suggest."""

_UNITS: dict[str, Container[str]] = {
    "frequency": KHZ_IN,
    "band": KHZ_IN,
    "power": KW_IN,
    "duration": MINUTES_IN,
}
ADDED_WORDS = {*FILLERS, *ZONES, *KHZ_IN, *KW_IN, *MINUTES_IN} - {"days"}
_LONGEST = 100
_COLUMN_WIDTH = re.compile(r":\d+$")
"""EiBi's lists put a width after each header, as in `kHz:75`."""


class Header(NamedTuple):
    """What the header of a column says."""

    text: str
    meaning: str | None = None
    unit: str | None = None
    zone: Zone = None
    exact: bool = False
    """Whether it is one of the EXACT_WORDS."""
    from_flag: bool = False
    """Whether the user gave the meaning."""
    place: int = 0
    """Which column it heads, from 0."""

    @property
    def name(self) -> str:
        """What messages and `--column` call it."""
        usable = self.text and len(self.text) <= _LONGEST and self.text.isprintable()
        return _COLUMN_WIDTH.sub("", self.text) if usable else f"column {self.place + 1}"

    @property
    def detail(self) -> str:
        """The name under which its cells follow their rows into the plan."""
        if self.text.lower().startswith(DETAIL_MARK):
            return self.text[len(DETAIL_MARK) :]
        return _COLUMN_WIDTH.sub("", self.text) or self.name

    @property
    def is_guess(self) -> bool:
        """Whether its meaning comes from some other word than the meaning's own."""
        return not (self.exact or self.from_flag or "-".join(words_of(self.text)) == self.meaning)

    def flag(self, meaning: str = IGNORE) -> str:
        """The flag that gives this column a meaning."""
        return flag("column", self.name, meaning)

    def names(self, role: str) -> list[str]:
        """All that `--column` may call it, the most exact first."""
        names = f"column {self.place + 1}", self.text, self.name
        return [*(f"{role}:{name}" for name in names), *names]


def words_of(text: str) -> list[str]:
    """The words of a header such as `StartTime_UTC`, without case or accents."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|k[HW])", " ", text[:_LONGEST])
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", apart).casefold())
    return re.findall(r"[^\W_]+", letters)


_MEANINGS = {"".join(words_of(w)): key for key, words in HEADER_WORDS.items() for w in words}
_EXACT = {column_key(word) for word in EXACT_WORDS}


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """What a header says by itself."""
    if words_of(text)[:2] == words_of(SETTINGS_MARK):
        return Header(text, SETTINGS, exact=True)
    if text.lower().startswith(DETAIL_MARK):
        return Header(text, IGNORE)
    short = _COLUMN_WIDTH.sub("", unicodedata.normalize("NFKC", text[:_LONGEST]))
    words, outside = (
        words_of(short),
        words_of(re.sub(r"[(\[].*|[+-]\d[\d:]*", "", short, flags=re.S)),
    )
    keys = words, outside, [word for word in outside if word not in ADDED_WORDS]
    meaning = next(filter(None, (_MEANINGS.get("".join(key)) for key in keys)), None)
    # Only in `words` is `StartUTC` two words, but there `UTC+2` has lost its sign.
    zone = zone_in(short if "/" in short else short.replace("_", " "))
    zone = zone_in(" ".join(words)) if zone is None else zone
    if meaning is None and zone is not None:
        meaning = _MEANINGS.get("".join(words_of(without_zones(short))) or "time")
        meaning = meaning if meaning in ("start", "end") or "time" in words else None
    return Header(text, meaning, _unit(words, meaning), zone, column_key(short) in _EXACT)


def is_units(cells: Sequence[str]) -> bool:
    """Whether a row only gives the units of the headers above it, as `-, UTC, UTC, kHz` does."""
    words = {word for cell in cells for word in words_of(without_zones(cell))}
    return words <= ADDED_WORDS


def read_header(text: str, index: int, role: str, answers: Answers) -> Header:
    """What a header says, or else what the user says of it."""
    header = parse_header(text)._replace(place=index)
    if not answers.given or (answer := answers.get(*header.names(role))) is None:
        return header
    told = _told(answer)
    unit = told.unit or _unit(words_of(text), told.meaning)
    zone = header.zone if told.zone is None else told.zone
    return header._replace(meaning=told.meaning, unit=unit, zone=zone, from_flag=True)


def require_meanings(answers: Answers) -> None:
    """Refuse a meaning that no column can have."""
    for name, answer in answers.given.items():
        if _told(answer).meaning is None:
            hint = suggestion(answer, [*HEADER_WORDS, IGNORE])
            raise InputError(f"--column {name}: unknown meaning {quoted(answer)}; {hint}")


def _told(answer: str) -> Header:
    if answer.lower() in (*HEADER_WORDS, IGNORE):
        return Header(answer, answer.lower())
    return parse_header(answer)


def _unit(words: list[str], meaning: str | None) -> str | None:
    if meaning == "duration" and words[-2:] == ["mm", "ss"] and not {"h", "hh"} & set(words):
        return "mm:ss"
    return next((word for word in words if word in _UNITS.get(meaning or "", ())), None)


_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NO_YEAR = re.compile(
    rf"(?:\d\d?[-. ]{{0,2}}{_MONTH}|{_MONTH}[-. ]{{0,2}}\d\d?"
    r"|[0-3]\d/[0-3]\d|\d\d?\.\d\d?\.)(?:-.*)?"
)
_PADDED_TIME = re.compile(r"0\d[0-5][05]|0\d\.[0-5][05]")
_TOTAL = re.compile(
    r"(?:[^\W\d]+ ?)?(?:totals?|summe|gesamt)"
    r"(?: (?:for|of|per) .*| (?:hours|minutes|time|weight|duration))?"
    r"(?: \d+(?: [a-z]+)?)?|sum|合计|总计|小计"
)
_DAY_DIGITS = re.compile(r"[-.\d_ ]{7}|12345|23456|123456")


def yes_or_no(cell: str) -> bool | None:
    """What a tick, or an empty cell, says; None for any other cell."""
    if cell.lower() in YES_WORDS:
        return True
    return False if cell.lower() in ("", *NO_WORDS, *_MISSING) else None


def is_mark_for_empty(cell: str, meaning: str | None = None) -> bool:
    """Whether a cell such as `NA` or `-` stands for an empty one, in a column of this meaning."""
    if not 0 < len(cell) <= _LONGEST_MARK:
        return False
    if not cell.strip("-–—−"):
        # Here a dash could also be "never" or 0, and so it is left to be refused.
        return meaning not in ("days", "date", "weight")
    return cell.lower() in (_NO_NAME if meaning in ("series", "zone") else _MISSING)


def is_date(cell: str) -> bool:
    """Whether it is a date, with a time or without."""
    return bool((moment := any_moment(cell)) and moment.dates)


def is_date_alone(cell: str) -> bool:
    """Whether it is a date with no time, or with the midnight that a workbook gives it."""
    return bool((moment := any_moment(cell)) and moment.dates and not moment.time)


def could_be_time(cell: str) -> bool:
    """Whether it would do as a start, an end, a range or a duration."""
    return bool(numbers_in(cell) or any_moment(cell) or split_range(cell) or spelled_duration(cell))


def looks_like_date(cell: str) -> bool:
    """Whether a person would take it for a date, or for a range or a list of dates."""
    parts = split_range(cell) or (cell, re.split("[;,] ?", cell)[0])
    return any(map(is_date, parts)) or bool(_NO_YEAR.fullmatch(normalized(cell)))


def looks_like_time(cell: str) -> bool:
    """Whether a person would take it for a time of day, or a range. Most numbers are not."""
    pair = split_range(cell)
    if pair:
        padded = all(
            len(half) == 4 and half.isdecimal() and hhmm(int(half)) is not None for half in pair
        )
        # 2025-2026 is a season.
        return any(map(any_moment, pair)) or (padded and int(pair[1]) - int(pair[0]) != 1)
    moment = any_moment(cell)
    if moment is None:
        return bool(_PADDED_TIME.fullmatch(cell))
    # `2h` is a length, `7A` a studio, and `FR 1234` a flight.
    return ":" in cell or not (
        (cell[-1] in "hHaApPnN" and cell[-2:] != "on") or (moment.days and not moment.half)
    )


def looks_like_days(cell: str) -> bool:
    """Whether a person would take it for days of the week. `3`, `FR` and `TWR` are codes."""
    if re.search(r"\d", cell):
        if not _DAY_DIGITS.fullmatch(cell) or cell.endswith("0000"):
            return False
    elif (cell.isascii() and len(cell) < 3 and not (len(cell) == 2 and cell.istitle())) or (
        re.fullmatch("[MTWRFSUA]{3}", cell) and cell not in ("MWF", "SAT")
    ):
        return False
    return days_in(cell) is not None


def days_in(cell: str) -> tuple[int, ...] | None:
    """The days of the week in a cell, if it has any."""
    try:
        return parse_days(cell)
    except FieldError:
        return None


def is_heading(cell: str) -> bool:
    """Whether a cell, alone in its row, gives the date or the weekdays of the rows under it."""
    if not any(map(str.isalpha, cell)):
        return is_date_alone(cell)
    is_days = not any(map(str.isdigit, cell)) and looks_like_days(cell)
    return is_days or is_date_alone(cell) or (" " in cell and lacks_year(cell))


def is_total(cell: str) -> bool:
    """Whether a cell is the label of a row of totals."""
    return bool(_TOTAL.fullmatch(" ".join(words_of(cell))))


def is_daily(cell: str) -> bool:
    """Whether it says that something happens on every day."""
    return days_in(cell) == EVERY_DAY
