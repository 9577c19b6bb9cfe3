"""One site's tasks for some days of an HFCC season."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from itertools import accumulate

from dstt_cli.files.source import FileName, collector_paused
from dstt_cli.model.bands import SHORTWAVE_KHZ
from dstt_cli.model.clock import DAY, WEEK
from dstt_cli.model.errors import InputError, counted, in_file, listed, quoted
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.limits import MAX_TASKS
from dstt_cli.model.tasks import id_on_day
from dstt_cli.timetables.hfcc_season import Season, SeasonLine, read_season
from dstt_cli.timetables.tables.references import CellNames

log = logging.getLogger(__name__)

_MAX_DAYS = 400

_Airing = tuple[SeasonLine, Task]


@dataclass(frozen=True)
class Horizon:
    """One site's tasks for some days, in minutes from the first midnight, UTC."""

    site: str
    origin: datetime
    tasks: list[Task]
    site_bands: list[str]
    """The bands that the site uses at any time in the season. A task's band is one's index."""
    cycle: int | None

    @property
    def most_at_once(self) -> int:
        """The most tasks that run together."""
        steps = sorted(
            step
            for task in self.tasks
            for start, end in _spans(task, self.cycle)
            for step in ((start, 1), (end, -1))
        )
        return max(accumulate(step for _, step in steps), default=0)

    def instance(self, station: Instance, values_name: str) -> Instance:
        """These tasks on a station's equipment."""
        names = CellNames("band", station.bands)
        index = {task.band: names.match(self.site_bands[task.band]) for task in self.tasks}
        missing = [self.site_bands[band] for band in sorted(index) if index[band] is None]
        if missing:
            raise InputError(
                f"{values_name}: the site uses bands with no column: {listed(missing)}"
            )
        tasks = tuple(replace(task, band=index[task.band] or 0) for task in self.tasks)
        return replace(
            station,
            tasks=tasks,
            origin=self.origin,
            cycle=self.cycle,
            site=self.site,
            time_zone="UTC",
        )


@collector_paused()
def read_horizon(
    path: FileName,
    site: str,
    first: date,
    days: int,
    encoding: str | None = None,
    repeats: bool = False,
) -> Horizon:
    """What a site transmits in `days` days from `first`.

    If the days repeat, the tasks are all transmissions that start in them, line by line. Otherwise
    they are in order of time, and one that is on the air at the first or last midnight is clipped.
    """
    if not 1 <= days <= _MAX_DAYS:
        raise InputError(f"--days must be from 1 to {_MAX_DAYS}, not {days}")
    site = site.strip().upper()
    season = read_season(path, site, encoding)
    lines = _of_site(season, site)
    _require_in_season(season, first, days)
    bands = {}
    for line in lines:
        if line.frequency not in bands:
            with in_file(f"{season.name}, line {line.number}"):
                bands[line.frequency] = line.band
    site_bands = [band for band in SHORTWAVE_KHZ if band in bands.values()]
    index = {frequency: site_bands.index(band) for frequency, band in bands.items()}
    airings = []
    for airing in (_repeating if repeats else _clipped)(lines, index, first, days):
        airings.append(airing)
        if len(airings) > MAX_TASKS:
            raise InputError(f"too many tasks in {days} days; the limit is {MAX_TASKS:,}")
    cycle = days * DAY if repeats else None
    _note_shared_frequencies(season.name, airings, cycle)
    tasks = [task for _, task in airings]
    if repeats:
        _note_dates_within(season.name, lines, first, days)
    else:
        tasks.sort(key=lambda task: (task.start, task.end))
    origin = datetime.combine(first, datetime.min.time())
    return Horizon(site, origin, tasks, site_bands, cycle)


def line_and_day(task_id: str, near: date) -> tuple[str, tuple[int]] | None:
    """The line and weekday of a task that was imported for a date, within a year of this one."""
    found = re.fullmatch(r"(.*\S) (\d\d-\d\d) (\d{4}(?: #\S+)?)", task_id)
    if found:
        days = (near + timedelta(sign * k) for k in range(366) for sign in (1, -1))
        month, number = map(int, found[2].split("-"))
        day = next((d for d in days if d.day == number and d.month == month), None)
        if day:
            return f"{found[1]} {found[3]}", (day.weekday(),)
    return None


def _of_site(season: Season, site: str) -> list[SeasonLine]:
    lines = [line for line in season.lines if line.site == site]
    if lines:
        return lines
    sites = sorted({line.site for line in season.lines})
    near = get_close_matches(site[:10], sites, n=8, cutoff=0.6)
    hint = f"near matches: {listed(near)}" if near else f"its sites are: {listed(sites, 200)}"
    raise InputError(f"{season.name}: no site {quoted(site)}; {hint}")


def _require_in_season(season: Season, first: date, days: int) -> None:
    begins = min(line.first_day for line in season.lines)
    ends = max(line.last_day for line in season.lines)
    name = f"season {season.code}" if season.code else "the season"
    runs = f"{name}, which runs"
    if begins > date.min:
        runs += f" from {begins}"
    if ends < date.max:
        runs += f" to {ends}"
    if not begins <= first <= ends or not 2000 <= first.year < 2100:
        raise InputError(f"{season.name}: {first} is outside {runs}")
    if first + timedelta(days - 1) > ends:
        log.warning("The last days are outside %s; they have no tasks.", runs)


def _name(line: SeasonLine, day: date | None = None) -> str:
    """A line's id, which stays the same when other lines are added to the file or taken out."""
    words = (
        line.broadcaster,
        str(line.khz or f"{line.frequency}MHz"),
        day and f"{day:%m-%d}",
        f"{line.start // 60:02}{line.start % 60:02}",
        line.requirement and f"#{line.requirement}",
    )
    return " ".join(word for word in words if word)


def _with_ids(lines: list[SeasonLine]) -> Iterator[tuple[SeasonLine, str]]:
    seen: Counter[str] = Counter()
    for line in lines:
        name = _name(line)
        seen[name] += 1
        yield line, f"{name} ({seen[name]})" if seen[name] > 1 else name


def _clipped(
    lines: list[SeasonLine], bands: dict[int, int], first: date, days: int
) -> Iterator[_Airing]:
    taken = set()
    for offset in range(-1, days):
        day = first + timedelta(offset)
        for line in lines:
            start = offset * DAY + line.start
            span = max(start, 0), min(start + line.minutes, days * DAY)
            if span[0] < span[1] and line.starts_on(day):
                name = _name(line, day)
                if name in taken:
                    name = f"{name} (line {line.number}, {day:%Y})"
                taken.add(name)
                band = bands[line.frequency]
                yield (
                    line,
                    Task(
                        *span,
                        band,
                        name,
                        frequency=line.khz,
                        power=line.power,
                        details=line.details,
                    ),
                )


def _repeating(
    lines: list[SeasonLine], bands: dict[int, int], first: date, days: int
) -> Iterator[_Airing]:
    weekly = days * DAY == WEEK
    for line, name in _with_ids(lines):
        for offset in range(days):
            if line.starts_on(day := first + timedelta(offset)):
                # A start of 2400 is on the next day.
                start = (offset * DAY + line.start) % (days * DAY)
                weekday = (day.weekday() + line.start // DAY) % 7
                task = Task(
                    start,
                    start + line.minutes,
                    bands[line.frequency],
                    id_on_day(name, weekday) if weekly else name,
                    frequency=line.khz,
                    series=name if weekly else None,
                    power=line.power,
                    details=line.details,
                )
                yield line, task


def _spans(task: Task, cycle: int | None) -> list[tuple[int, int]]:
    if cycle is None or task.end <= cycle:
        return [(task.start, task.end)]
    return [(task.start, cycle), (0, task.end - cycle)]


def _note_shared_frequencies(name: str, airings: list[_Airing], cycle: int | None) -> None:
    on_frequency: dict[int, list[tuple[int, int, int, str]]] = defaultdict(list)
    for line, task in airings:
        if line.khz is not None:
            line_id = str(task.series or task.id)
            on_frequency[line.khz] += [(*at, line.number, line_id) for at in _spans(task, cycle)]
    # Two lines may meet on many days, but are named once.
    pairs: dict[tuple[int, int], str] = {}
    for spans in on_frequency.values():
        busy_until, busy_with = 0, (0, "")
        for start, end, number, line_id in sorted(spans):
            if start < busy_until:
                one, other = sorted([busy_with, (number, line_id)])
                pairs.setdefault((one[0], other[0]), f"{one[1]} and {other[1]}")
            if end > busy_until:
                busy_until, busy_with = end, (number, line_id)
    if pairs:
        log.warning(
            "%s: on one frequency at the same time are %s. That is often one transmitter feeding "
            "two beams, but each line gets its own here; if it is, delete one of the two.",
            name,
            listed((pairs[numbers] for numbers in sorted(pairs)), 10),
        )


def _note_dates_within(name: str, lines: list[SeasonLine], first: date, days: int) -> None:
    last = first + timedelta(days - 1)
    partial = [
        line_id
        for line, line_id in _with_ids(lines)
        if first < line.first_day <= last or first <= line.last_day < last
    ]
    if partial:
        log.warning(
            "%s: the dates of %s begin or end within this week, so only the days that they have "
            "in it repeat: %s.",
            name,
            counted(len(partial), "line"),
            listed(partial),
        )
