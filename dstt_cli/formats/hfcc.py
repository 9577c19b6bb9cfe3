"""The HFCC season schedule: fixed-width text with a line for each registered transmission."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from itertools import accumulate, pairwise

from dstt_cli.formats.bands import band_of
from dstt_cli.formats.files.source import (
    FileName,
    Source,
    collector_paused,
    open_zip,
    read_source,
    unpack,
)
from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.time_cell import hhmm
from dstt_cli.model.bands import SHORTWAVE_KHZ
from dstt_cli.model.clock import DAY
from dstt_cli.model.errors import InputError, listed, quoted
from dstt_cli.model.fields.limits import MAX_ROWS, MAX_TASKS
from dstt_cli.model.instance import Instance, Task

log = logging.getLogger(__name__)

MAX_DAYS = 400
_RULER = re.compile(r"^;-{3,}(?:\+-+){11,}", re.MULTILINE)
# The fields that we use, by their place among the ruler's columns.
_FIELDS = {
    "FREQ": 0,
    "STRT": 1,
    "STOP": 2,
    "LOC": 4,
    "DAYS": 9,
    "FDATE": 10,
    "TDATE": 11,
    "BRC": 16,
    "REQ": 18,
}


@dataclass(frozen=True)
class Transmission:
    """One line. Its days and dates apply to the day on which it starts."""

    line: int
    site: str
    khz: int
    start: int
    minutes: int
    days: str
    """Digits from 1 for Sunday to 7 for Saturday."""
    first_day: date
    last_day: date
    broadcaster: str
    requirement: str

    def starts_on(self, day: date) -> bool:
        """Whether it goes on the air on this day."""
        return self.first_day <= day <= self.last_day and str(day.isoweekday() % 7 + 1) in self.days


@dataclass(frozen=True)
class Horizon:
    """One site's tasks for some days, in minutes from the first midnight, UTC."""

    origin: datetime
    tasks: list[tuple[str, int, int, str]]
    """Id, start, end and band."""
    site_bands: list[str]
    """The bands that the site uses at any time in the season."""

    @property
    def most_at_once(self) -> int:
        """The most tasks that run together."""
        steps = sorted(step for _, start, end, _ in self.tasks for step in ((start, 1), (end, -1)))
        return max(accumulate(step for _, step in steps), default=0)

    def instance(self, station: Instance, values_name: str) -> Instance:
        """These tasks on a station's equipment."""
        names = CellNames("band", station.bands)
        index = {band: names.match(band) for *_, band in self.tasks}
        if missing := [band for band in SHORTWAVE_KHZ if index.get(band, 0) is None]:
            raise InputError(
                f"{values_name}: the site uses bands with no column: {listed(missing)}"
            )
        tasks = [Task(start, end, index[band] or 0, name) for name, start, end, band in self.tasks]
        return Instance(
            station.value_matrix, tasks, station.equipment, station.bands, None, self.origin
        )


@collector_paused()
def read_horizon(
    path: FileName, site: str, first: date, days: int, encoding: str | None = None
) -> Horizon:
    """What a site transmits in `days` days from `first`; what crosses their edge is clipped."""
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"--days must be from 1 to {MAX_DAYS}, not {days}")
    source, site = _schedule_in(read_source(path)), site.strip().upper()
    text = source.text(encoding)
    everything = list(_transmissions(text, source.name, site))
    if not everything:
        raise InputError(f"{source.name}: it lists no transmissions")
    if not (ours := [sent for sent in everything if sent.site == site]):
        sites = sorted({sent.site for sent in everything})
        near = get_close_matches(site[:10], sites, n=8, cutoff=0.6)
        hint = f"near matches: {listed(near)}" if near else f"its sites are: {listed(sites, 200)}"
        raise InputError(f"{source.name}: no site {quoted(site)}; {hint}")

    begins, ends = min(s.first_day for s in everything), max(s.last_day for s in everything)
    code = re.match(r"\s*;\s*([AB]\d\d)\b", text)
    season = f"{f'season {code[1]}' if code else 'the season'}, which runs from {begins} to {ends}"
    if not begins <= first <= ends:
        raise InputError(f"{source.name}: {first} is outside {season}")
    if first + timedelta(days - 1) > ends:
        log.warning("The last days are outside %s; they have no tasks.", season)
    try:
        bands = {sent.khz: band_of(sent.khz) for sent in ours}
    except CellError as error:
        raise InputError(f"{source.name}, site {site}: {error}") from None
    tasks = _tasks(ours, bands, first, days)
    origin = datetime.combine(first, datetime.min.time())
    return Horizon(origin, tasks, [band for band in SHORTWAVE_KHZ if band in bands.values()])


def _tasks(
    ours: list[Transmission], bands: dict[int, str], first: date, days: int
) -> list[tuple[str, int, int, str]]:
    tasks = {}
    for offset in range(-1, days):
        day = first + timedelta(offset)
        for sent in ours:
            start = offset * DAY + sent.start
            span = max(start, 0), min(start + sent.minutes, days * DAY)
            if span[0] < span[1] and sent.starts_on(day):
                when = f"{day:%m-%d} {sent.start // 60:02}{sent.start % 60:02}"
                number = f"#{sent.requirement}" if sent.requirement else ""
                name = f"{sent.broadcaster} {sent.khz} {when} {number}".strip()
                name = f"{name} (line {sent.line}, {day:%Y})" if name in tasks else name
                tasks[name] = (name, *span, bands[sent.khz])
        if len(tasks) > MAX_TASKS:
            raise InputError(f"too many tasks in {days} days; the limit is {MAX_TASKS:,}")
    return sorted(tasks.values(), key=lambda task: task[1:3])


def _schedule_in(source: Source) -> Source:
    """The file itself, or the schedule among the reference tables of a ZIP."""
    if not source.is_zip:
        return source
    found = []
    with open_zip(source) as archive:
        for member in archive.infolist():
            data = unpack(archive, member)
            if re.search(rb";\s*FREQ\s+STRT\s+STOP", data[:20_000].replace(b"\0", b"")):
                found.append(Source(f"{source.name}, {member.filename}", data))
    if len(found) != 1:
        count = (
            f"{len(found)} season schedules; unpack the one you want"
            if found
            else "no season schedule"
        )
        raise InputError(f"{source.name}: the archive holds {count}")
    return found[0]


def _transmissions(text: str, name: str, site: str) -> Iterator[Transmission]:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: too many rows; the limit is {MAX_ROWS:,}")
    if (ruler := _RULER.search(text)) is None:
        raise InputError(f"{name}: not an HFCC schedule: it has no ruler line (;----+----+...)")
    edges = [-1, *(k for k, mark in enumerate(ruler[0][:1000]) if mark == "+"), len(ruler[0])]
    columns = [slice(left + 1, right) for left, right in pairwise(edges)] + [slice(0)] * 19
    skipped = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith(";"):
            fields = {key: line[columns[k]].strip() for key, k in _FIELDS.items()}
            try:
                yield _transmission(number, fields)
            except CellError as error:
                # A fault in another site's line is no reason to stop, if it is clearly not ours.
                aligned = line[columns[4].start - 1 : columns[4].stop + 1] == f" {fields['LOC']} "
                if fields["LOC"].upper() == site or not aligned:
                    raise InputError(f"{name}, line {number}: {error}") from None
                skipped.append(number)
    if skipped:
        log.warning("%s: faulty lines of other sites are skipped: %s.", name, listed(skipped))


def _transmission(line: int, fields: dict[str, str]) -> Transmission:
    def field(key: str, pattern: str, expected: str) -> str:
        if not re.fullmatch(pattern, fields[key], re.ASCII):
            raise CellError(f"{key} should be {expected}, not {quoted(fields[key])}")
        return fields[key]

    def minute(key: str) -> int:
        if (found := hhmm(int(field(key, r"\d{4}", "a time, HHMM")))) is None:
            raise CellError(f"{key} {fields[key]} is not a time of day")
        return found

    def day(key: str) -> date:
        text = field(key, r"\d{6}", "a date, DDMMYY")
        try:
            return date(2000 + int(text[4:]), int(text[2:4]), int(text[:2]))
        except ValueError:
            raise CellError(f"{key} {text} is not a date (DDMMYY)") from None

    khz, start = int(field("FREQ", r"\d{1,6}", "a frequency in kHz")), minute("STRT")
    minutes = (minute("STOP") - start) % DAY or DAY
    site, days = (
        field("LOC", r"\S+", "a site code").upper(),
        field("DAYS", "[1-7][1-7 ]*", "digits from 1 to 7"),
    )
    if (valid := (day("FDATE"), day("TDATE")))[1] < valid[0]:
        raise CellError("TDATE is before FDATE")
    names = (re.sub(r"[^\w&.-]", "", fields[key]) for key in ("BRC", "REQ"))
    return Transmission(line, site, khz, start, minutes, days, *valid, *names)
