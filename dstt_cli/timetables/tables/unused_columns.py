"""Columns whose headers have no known meaning.

One that holds zones, or AM and PM, is given that meaning. Any other that could change when or
where a task runs is refused, and the rest are passed over. A row that is struck through says as
much as a column that says "cancelled", and is refused too.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dstt_cli.model.errors import InputError, listed, quoted
from dstt_cli.model.names import Names
from dstt_cli.timetables.tables import headers
from dstt_cli.timetables.tables.columns import Table, weekday_columns
from dstt_cli.timetables.tables.headers import (
    HARMLESS_WORDS,
    HEADER_WORDS,
    PROSE_WORDS,
    SCHEDULING_WORDS,
    STOPPED_WORDS,
    SWITCH_WORDS,
    Header,
    words_of,
)
from dstt_cli.timetables.tables.legend import is_note, read_legend, zone_in_remark
from dstt_cli.timetables.tables.numbers import numbers_in
from dstt_cli.timetables.tables.times import Hour, any_moment, split_range
from dstt_cli.timetables.tables.zones import Zone, zone_named

_SAMPLE = 200
"""So many different cells show whether a column holds times; more would slow a large file."""
_STOPPED = re.compile(
    rf"(?:{'|'.join(STOPPED_WORDS)})(?:$|\W\W|\W$| (?:until|till|since|from|for|due|on)\b)",
    re.IGNORECASE,
)
_HALF = re.compile(r"[ap](?:\.? ?m\.?)?", re.IGNORECASE)
_ZONE_WORDS = ("zone", "zones", "tz", "time", "times", "clock", "offset")
_ON_SOME_DAYS = re.compile(
    r"(?:only|except|not)(?: on)? (\D+)|(\D+) only|(next day)", re.IGNORECASE
)
_LOOKS: dict[str, tuple[Callable[[str], bool], tuple[str, ...]]] = {
    "dates": (headers.looks_like_date, ("date", "end-date")),
    "days of the week": (headers.looks_like_days, ("days",)),
    "times": (headers.looks_like_time, ("start", "end", "time")),
    "halves of the day": (lambda cell: len(cell) > 1 and _is_pm(cell), ()),
}
"""What cells can look like, and the meanings that such a column may have."""


class Suspicion(NamedTuple):
    """Why a column may matter, and the meanings that it could have."""

    reason: str
    meanings: Sequence[str] = ()


def settle_unused(table: Table, equipment: Names) -> None:
    """Give unused columns their meaning if they have one, and refuse those that could have one."""
    _refuse_struck(table)
    _claim_halves(table)
    _claim_zones(table)
    said = [table.headers[key].zone for key in ("start", "time") if key in table]
    said.append(read_legend("\n".join(table.notes)).zone)
    zone = next((each for each in said if each is not None), None)
    title = [h for h in table.headers.values() if h.meaning == "title" and not h.from_flag]
    weekdays = weekday_columns(table.columns.headers(table.header_row[1]))
    dated = "date" in table or any(map(headers.is_date, table.column("start")[:1]))
    taken = set(table.headers)
    if "start" in table:
        taken.add("time")
    suspicions = {}
    for header in table.unused + title:
        cells = table.without_marks(header)
        if not any(cells):
            continue
        if header.place in weekdays:
            suspicions[header] = Suspicion("it is headed by a day of the week")
        elif table.columns.role == "outages" and header.meaning in ("band", "frequency"):
            suspicions[header] = Suspicion("an outage stops every band")
        else:
            found = suspicion_of(header, cells, equipment, dated, zone)
            if found:
                free = [meaning for meaning in found.meanings if meaning not in taken]
                suspicions[header] = Suspicion(found.reason, free)
    refuse_suspicious(table.sheet.place(table.header_row[0]), suspicions)
    table.note_unused()


def refuse_suspicious(place: str, suspicions: dict[Header, Suspicion]) -> None:
    """Refuse suspicious columns, all at once, with the flags that settle them."""
    if not suspicions:
        return
    names = listed(
        f"{quoted(header.name)} ({found.reason})" for header, found in suspicions.items()
    )
    uses = [
        header.flag(found.meanings[0]) for header, found in suspicions.items() if found.meanings
    ]
    to_use = f"{uses[0]} to use it, or " if uses else ""
    to_ignore = " ".join(header.flag() for header in suspicions)
    these = "this column is" if len(suspicions) == 1 else "these columns are"
    them = "it" if len(suspicions) == 1 else "them"
    raise InputError(
        f"{place}: {these} not understood, and could change when or where a task runs: {names}. "
        f"Give {to_use}{to_ignore} to plan without {them}"
    )


def is_passed_over(text: str, cells: list[str], equipment: Names) -> bool:
    """Whether a table of tasks that has ids could have this column, and take no notice of it."""
    header = headers.parse_header(text)
    if header.meaning not in (None, "title") or header.detail != text or len(text) < 2:
        return False
    is_weekday = len(headers.days_in(text.rstrip(".")) or ()) == 1
    has_zones = _says(header, _ZONE_WORDS) and any(map(zone_named, cells[:_SAMPLE]))
    if is_weekday or (has_zones and not is_harmless(header)):
        return False
    is_claimed = any(_is_about_all_rows(cell) or _is_pm(cell) for cell in cells)
    return not is_claimed and suspicion_of(header, cells, equipment, dated=True) is None


def is_harmless(header: Header) -> bool:
    """Whether a header speaks of something that no plan depends on."""
    return _says(header, HARMLESS_WORDS)


def has_scheduling_word(header: Header) -> bool:
    """Whether a header speaks of when or where, or of being in use."""
    return _says(header, SCHEDULING_WORDS + SWITCH_WORDS)


def suspicion_of(
    header: Header,
    cells: list[str],
    equipment: Names | None,
    dated: bool = False,
    zone: Zone = None,
) -> Suspicion | None:
    """Why a column could change the plan; None if it could not.

    `equipment` has the names to look for in its cells, and is None for the table of values. The
    table's rows have dates if it is `dated`, and its times are in `zone`.
    """
    filled = list(filter(None, dict.fromkeys(cells)))
    harmless = is_harmless(header)
    if not filled or (harmless and not _says(header, ("start", "end", *HEADER_WORDS["equipment"]))):
        return None
    prose = harmless or _says(header, PROSE_WORDS) or header.meaning == "title"
    found = (
        _by_names(filled, equipment, prose)
        or _by_times(filled, prose, dated)
        or _by_zones(filled, zone)
    )
    if found:
        return found
    if filled == ["+1"]:
        return Suspicion("it holds '+1', which may mean the next day")
    if equipment and header.meaning != "title" and not harmless:
        for cell in filled:
            if _changes_its_row(cell, zone):
                return Suspicion(f"it holds {quoted(cell)}")
    if _says(header, SWITCH_WORDS) and not all(map(headers.yes_or_no, cells)):
        return Suspicion("it says whether a row is in use")
    said = [cell for cell in filled if headers.yes_or_no(cell) is not False]
    if _says(header, SCHEDULING_WORDS) and said and not prose:
        return Suspicion(f"by its header; it holds {quoted(str(said[0]))}")
    return None


def _refuse_struck(table: Table) -> None:
    """A line through a remark, or through a column that is ignored, says nothing about the row."""
    remarks = [h for h in table.unused if is_harmless(h) or _says(h, PROSE_WORDS)]
    passed_over = {header.place for header in remarks + table.ignored}
    table.sheet.refuse_struck(table.header_row[0], passed_over)


def _claim_halves(table: Table) -> None:
    """A column of AM and PM belongs to the times before it, unless its header says otherwise."""
    times = {key: table.headers[key] for key in ("start", "end", "time") if key in table}
    for header in [*table.unused] if times else ():
        filled = set(table.without_marks(header)) - {""}
        if not filled or not all(map(_HALF.fullmatch, filled)) or is_harmless(header):
            continue
        words = words_of(header.text)
        is_named = "".join(words).endswith(("ampm", "amorpm", "meridiem")) or words == ["a", "p"]
        own = next((key for key in times if set(words) & set(HEADER_WORDS[key])), None)
        # AM alone is also a kind of modulation, and A and P are codes for many things.
        has_pm = any(map(_is_pm, filled))
        if not (is_named or (min(map(len, filled)) > 1 and (has_pm or own or not words))):
            continue
        table.unused.remove(header)
        cells = (cell for each in times.values() for cell in set(table.without_marks(each)))
        if not is_named and any(map(_needs_no_half, cells)):
            table.ignored.append(header)
            continue
        nearest = min(
            times,
            key=lambda key: (times[key].place > header.place, abs(times[key].place - header.place)),
        )
        key = own or nearest
        # Two such columns after both times, or before them, are in the order of the times.
        if not own and (earlier := table.headers.get(f"{key}-half")):
            table.headers["start-half"], key = earlier, "end"
        table.headers[f"{key}-half"] = header


def _is_pm(cell: str) -> bool:
    return _HALF.fullmatch(cell) is not None and cell[0] in "pP"


def _needs_no_half(cell: str) -> bool:
    """Whether a cell has a time that AM or PM could not follow, such as 18:00 or period 40."""
    for text in split_range(cell) or [cell]:
        moment = any_moment(text)
        if moment and (moment.half or moment.hour is Hour.ONLY_24):
            return True
        if any(
            not (1 <= number < 13 or 100 <= number < 1300) for number in numbers_in(text).values()
        ):
            return True
    return False


def _claim_zones(table: Table) -> None:
    """Take a column of zones for one, and a remark such as `All times UTC` for the whole table."""
    for header in [each for each in table.unused if not is_harmless(each)]:
        filled = list(filter(None, dict.fromkeys(table.without_marks(header))))
        table.notes += filter(_is_about_all_rows, filled)
        # A note may stand beside the headers, and a remark may say that 7:00 is in the evening.
        if not filled and not header.meaning:
            table.notes.append(header.text)
        table.notes += {cell.lower() for cell in filled} & {"afternoon", "evening"}
        is_named = _says(header, _ZONE_WORDS)
        if filled and "zone" not in table and all(_is_zone(cell, is_named) for cell in filled):
            table.unused.remove(header)
            table.headers["zone"] = header._replace(meaning="zone")


def _is_about_all_rows(cell: str) -> bool:
    return cell[:9].lower() == "all times" and is_note(cell)


def _is_zone(cell: str, is_named: bool) -> bool:
    """Whether a cell names a zone. EST counts only if the header `is_named` for zones, since
    elsewhere it could be Estonia."""
    zone = zone_named(cell)
    return zone is not None and (is_named or "/" in cell or cell.lower().startswith(("utc", "gmt")))


def _is_known(zone: Zone) -> bool:
    """Whether a text is surely a zone. PST is one, though which one is unclear."""
    return isinstance(zone, int | ZoneInfo) or zone == "pst"


def _changes_its_row(cell: str, zone: Zone) -> bool:
    """Whether a remark says `Sundays only`, or names another zone than the table's."""
    found = _ON_SOME_DAYS.fullmatch(cell.strip("(). "))
    if found:
        return bool(found[3]) or headers.looks_like_days(found[1] or found[2])
    # One word alone may be a code, as EST is for Estonia.
    if not (" " in cell or "/" in cell or cell.endswith(("DT", "UTC", "GMT"))):
        return False
    said = zone_in_remark(cell)
    is_zone = _is_known(said) or (said is not None and "time" in cell.lower())
    return is_zone and said != zone and not _is_about_all_rows(cell)


def _says(header: Header, phrases: Iterable[str]) -> bool:
    words = f" {' '.join(words_of(header.text))} "
    return any(f" {phrase} " in words for phrase in phrases)


def _by_names(filled: list[str], equipment: Names | None, prose: bool) -> Suspicion | None:
    """Flag a column that names equipment, or that says a row is not in use.

    A remarks column is flagged if every cell names equipment. Any other column is flagged if one
    cell does, unless that name is a single letter.
    """
    names = [cell for cell in filled if equipment and _names_equipment(cell, equipment)]
    if len(names) == len(filled) or (not prose and any(len(name) > 1 for name in names)):
        return Suspicion(f"it holds equipment, such as {quoted(names[0])}", ("equipment",))
    # A task's remark may say "maintenance" in passing. In the table of values, the same remark
    # may be the only sign that an equipment is out of service.
    if prose and equipment:
        return None
    stopped = filter(_STOPPED.match, filled)
    return next((Suspicion(f"it holds {quoted(cell)}") for cell in stopped), None)


def _by_times(filled: list[str], prose: bool, dated: bool) -> Suspicion | None:
    """Flag a remarks column if every cell looks like a time, and any other column if half do.

    The same goes for dates, weekdays and PM.
    """
    # Rows that have no date are daily anyway, so for them `daily` changes nothing.
    sample = [cell for cell in filled[:_SAMPLE] if dated or not headers.is_daily(cell)]
    for kind, (looks, meanings) in _LOOKS.items():
        alike = list(filter(looks, sample))
        if alike and len(alike) >= len(sample) * (1 if prose else 0.5):
            return Suspicion(f"it holds {kind}, such as {quoted(str(alike[0]))}", meanings)
    return None


def _by_zones(filled: list[str], own_zone: Zone) -> Suspicion | None:
    """Flag a column in which every cell names a zone, unless that is just the table's own."""
    zones = [None if numbers_in(cell) else zone_named(cell) for cell in filled[:_SAMPLE]]
    if None in zones or zones == [own_zone] or len(filled[0]) == 1:
        return None
    if not any(map(_is_known, zones)):
        return None
    return Suspicion(f"it holds time zones, such as {quoted(filled[0])}", ("zone",))


def _names_equipment(cell: str, equipment: Names) -> bool:
    """Whether a cell is like `TX1`, `TX1 or TX2` or `TX1 only`. A bare number is not a name."""
    first_of_list = re.split(" or |[/;,]", cell)[0]
    names = (
        text.removesuffix(" only").removeprefix("only ").removeprefix("not ")
        for text in (cell, first_of_list)
    )
    return any(equipment.find(name) is not None and not numbers_in(name) for name in names)
