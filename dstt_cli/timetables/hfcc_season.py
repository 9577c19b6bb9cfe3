"""The text of an HFCC season: fixed columns, with a line for each registered transmission."""

import logging
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from itertools import pairwise

from dstt_cli.files.source import FileName, Source, open_zip, read_source, unpack
from dstt_cli.model.bands import SHORTWAVE_KHZ, band_of
from dstt_cli.model.clock import DAY
from dstt_cli.model.errors import InputError, listed, quoted
from dstt_cli.model.limits import MAX_ROWS

log = logging.getLogger(__name__)

_RULER = re.compile(r"^;-{3,}(?:\+-+){11,}", re.MULTILINE)
# ITU's format for submitting requirements has no ruler, and always columns of these widths.
_ITU_WIDTHS = (5, 4, 4, 30, 3, 4, 7, 3, 3, 7, 6, 6, 1, 5, 10, 3, 3, 3, 5)
_ITU_RULER = "+".join("-" * width for width in _ITU_WIDTHS)
# The fields that we use, by their place among the columns.
_FIELDS = {
    "FREQ": 0,
    "STRT": 1,
    "STOP": 2,
    "LOC": 4,
    "POWR": 5,
    "DAYS": 9,
    "FDATE": 10,
    "TDATE": 11,
    "BRC": 16,
    "REQ": 18,
}
# The columns that play no part in solving but follow a line into its plan, under these headers.
_DETAILS = {"azimuth": 6, "antenna": 8, "language": 14, "target zones": 3, "broadcaster": 16}
# A requirement whose frequency is not yet chosen names its band in MHz.
_BANDS_MHZ = {2: "120m", 3: "90m", 4: "75m", 5: "60m", 6: "49m", 7: "41m", 9: "31m", 11: "25m"}
_BANDS_MHZ |= {12: "25m", 13: "22m", 15: "19m", 17: "16m", 18: "15m", 19: "15m", 21: "13m"}
_BANDS_MHZ |= {25: "11m", 26: "11m"}
_LOWEST_KHZ = 100
_FORMS = {
    "FREQ": (r"\d{1,6}", "a frequency in kHz or a band in MHz"),
    "STRT": (r"\d{4}", "a time, HHMM"),
    "STOP": (r"\d{4}", "a time, HHMM"),
    "LOC": (r"\S+", "a site code"),
    "POWR": (r"\d*(?:[.,]\d+)?", "a power in kW"),
    "DAYS": (r"[ ._-]*[1-7][1-7 ._-]*", "digits from 1 to 7"),
    "FDATE": (r"(?:\d{6})?", "a date, DDMMYY"),
    "TDATE": (r"(?:\d{6})?", "a date, DDMMYY"),
}
_NOT_IN_NAMES = re.compile(r"[^\w&.-]")
_STARTS_LIKE_A_LINE = r"^ *\d{1,5} \d{4} \d{4} "
_SIGNS_WITHIN = 20_000
# A table of tasks can have the same headers, but has neither the ruler nor a site in that column.
_SURE_SIGNS = re.compile(
    rf"{_RULER.pattern}|^[ \d]{{4}}\d \d{{4}} \d{{4}} .{{30}} \w{{3}} ".encode(), re.MULTILINE
)


@dataclass(frozen=True)
class SeasonLine:
    """A registered transmission. Its days and dates apply to the day on which it starts."""

    number: int
    site: str
    frequency: int
    """In kHz, or else a band in MHz."""
    power: float | None
    start: int
    minutes: int
    days: str
    """Digits from 1 for Sunday to 7 for Saturday."""
    first_day: date
    last_day: date
    broadcaster: str
    requirement: str
    text: str
    columns: dict[str, slice]

    @property
    def khz(self) -> int | None:
        """The frequency, if one has been chosen."""
        return self.frequency if self.frequency >= _LOWEST_KHZ else None

    @property
    def band(self) -> str:
        """The band in metres."""
        band = band_of(self.khz) if self.khz else _BANDS_MHZ.get(self.frequency)
        if band is None or band not in SHORTWAVE_KHZ:
            raise InputError(
                f"FREQ {self.frequency} is neither a shortwave frequency in kHz nor a band in MHz "
                f"({listed(_BANDS_MHZ)})"
            )
        return band

    @cached_property
    def details(self) -> dict[str, str]:
        """The cells that follow the line into its plan, by header."""
        return {key: cell for key in _DETAILS if (cell := self.text[self.columns[key]].strip())}

    def starts_on(self, day: date) -> bool:
        """Whether it goes on the air on this day."""
        return self.first_day <= day <= self.last_day and str(day.isoweekday() % 7 + 1) in self.days


@dataclass(frozen=True)
class Season:
    """A file's name, its season's code such as A26 if it gives one, and its lines."""

    name: str
    code: str | None
    lines: list[SeasonLine]


def read_season(path: FileName, site: str, encoding: str | None) -> Season:
    """Every line. A faulty one is refused, unless it clearly belongs to another site than this."""
    source = _schedule_in(read_source(path))
    # The fields that we use are ASCII. With a byte for each letter, the columns stay in place.
    text, name = source.text(encoding, legacy="latin-1"), source.name
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: too many rows; the limit is {MAX_ROWS:,}")
    ruler = _RULER.search(text)
    if ruler is None and not re.search(_STARTS_LIKE_A_LINE, text, re.MULTILINE):
        raise InputError(
            f"{name}: not an HFCC schedule: it has no ruler line (;----+----+...), and no line "
            "starts with a frequency and two times ( 5950 0600 0700)"
        )
    columns = _columns(ruler[0] if ruler else _ITU_RULER)
    heading = re.match(r"\s*;\s*([AB]\d\d)\b", text, re.IGNORECASE)
    code = heading[1].upper() if heading else None
    whole_season = _days_of_season(code)
    lines, skipped = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith(";"):
            try:
                lines.append(_parse_line(number, line, columns, whole_season))
            except InputError as error:
                place = columns["LOC"]
                other = re.fullmatch(r" (\S+) ", line[place.start - 1 : place.stop + 1])
                if other is None or other[1].upper() == site:
                    raise InputError(f"{name}, line {number}: {error}") from None
                skipped.append(number)
    if skipped:
        log.warning("%s: faulty lines of other sites are skipped: %s.", name, listed(skipped))
    if not lines:
        raise InputError(f"{name}: it lists no transmissions")
    return Season(name, code, lines)


def refuse_season(source: Source) -> None:
    """Refuse a season, or the ZIP that holds one, that was given in place of an instance."""
    starts = [source.data[:_SIGNS_WITHIN]]
    if source.is_zip:
        with open_zip(source) as archive:
            texts = [m for m in archive.infolist() if m.filename.lower().endswith(".txt")]
            starts = [unpack(archive, member)[:_SIGNS_WITHIN] for member in texts]
    if any(_SURE_SIGNS.search(start.replace(b"\0", b"")) for start in starts):
        raise InputError(
            f"{source.name}: this is an HFCC season. First make an instance of your site with "
            f"`dstt import-hfcc {source.name} --site CODE --from YYYY-MM-DD --repeat week`"
        )


def _schedule_in(source: Source) -> Source:
    """The file itself, or the schedule among the reference tables of a ZIP."""
    if not source.is_zip:
        return source
    found = []
    signs = rf";\s*FREQ\s+STRT\s+STOP|{_STARTS_LIKE_A_LINE}".encode()
    with open_zip(source) as archive:
        for member in archive.infolist():
            data = unpack(archive, member)
            if re.search(signs, data[:_SIGNS_WITHIN].replace(b"\0", b""), re.MULTILINE):
                found.append(Source(f"{source.name}, {member.filename}", data))
    if len(found) != 1:
        count = (
            f"{len(found)} season schedules; unpack the one you want"
            if found
            else "no season schedule"
        )
        raise InputError(f"{source.name}: the archive holds {count}")
    return found[0]


def _columns(ruler: str) -> dict[str, slice]:
    edges = [-1, *(k for k, mark in enumerate(ruler[:1000]) if mark == "+"), len(ruler)]
    places = [slice(left + 1, right) for left, right in pairwise(edges)]
    return {
        key: places[k] if k < len(places) else slice(0) for key, k in (_FIELDS | _DETAILS).items()
    }


def _days_of_season(code: str | None) -> tuple[date, date]:
    """Season A starts on the last Sunday of March, and B on the last Sunday of October."""
    if code is None:
        return date.min, date.max
    year = 2000 + int(code[1:])
    month_ends = date(year, 3, 31), date(year, 10, 31), date(year + 1, 3, 31)
    a, b, next_a = (day - timedelta(day.isoweekday() % 7) for day in month_ends)
    return (a, b) if code[0] == "A" else (b, next_a)


def _parse_line(
    number: int, line: str, columns: dict[str, slice], whole_season: tuple[date, date]
) -> SeasonLine:
    fields = {key: _field(key, line[columns[key]]) for key in _FIELDS}
    start, stop = _minute("STRT", fields["STRT"]), _minute("STOP", fields["STOP"])
    first = _day("FDATE", fields["FDATE"]) or whole_season[0]
    last = _day("TDATE", fields["TDATE"]) or whole_season[1]
    # A line that has slipped sideways, or was cut off, would pass for one with fewer days or with
    # blank dates.
    for key in ("POWR", "DAYS"):
        place = columns[key]
        if (line[place.start - 1] + line[place.stop : place.stop + 1]).strip():
            raise InputError(f"{key} is not within columns {place.start + 1} to {place.stop}")
    if not line[columns["TDATE"].start :].strip():
        raise InputError("the line is cut short: it ends before TDATE")
    if last < first:
        raise InputError(f"TDATE ({last}) is before FDATE ({first})")
    return SeasonLine(
        number,
        site=fields["LOC"].upper(),
        frequency=int(fields["FREQ"]),
        power=float(fields["POWR"].replace(",", ".")) if fields["POWR"] else None,
        start=start,
        minutes=(stop - start) % DAY or DAY,
        days=fields["DAYS"],
        first_day=first,
        last_day=last,
        broadcaster=fields["BRC"],
        requirement=fields["REQ"],
        text=line,
        columns=columns,
    )


@lru_cache(4096)
def _field(key: str, cell: str) -> str:
    """A field's text, if it has the right form. Most of a season's cells are the same few texts."""
    text = cell.strip()
    if key not in _FORMS:
        return _NOT_IN_NAMES.sub("", text)
    pattern, expected = _FORMS[key]
    if not re.fullmatch(pattern, text, re.ASCII):
        raise InputError(f"{key} should be {expected}, not {quoted(text)}")
    return text


def _minute(key: str, text: str) -> int:
    hour, minute = divmod(int(text), 100)
    if minute > 59 or (hour, minute) > (24, 0):
        raise InputError(f"{key} {text} is not a time of day")
    return hour * 60 + minute


@lru_cache(1024)
def _day(key: str, text: str) -> date | None:
    try:
        return date(2000 + int(text[4:]), int(text[2:4]), int(text[:2])) if text else None
    except ValueError:
        raise InputError(f"{key} {text} is not a date (DDMMYY)") from None
