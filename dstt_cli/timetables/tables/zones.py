"""Time zones: the names that people give them, and their offsets from UTC on a date."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from dstt_cli.files.read_options import flag
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.timetables.tables.numbers import CellError

Zone = int | ZoneInfo | str | None
"""Minutes ahead of UTC; a place, with its daylight saving; a name that says neither; or nothing."""

_HOURS_AHEAD = {
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10},
    **{"aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4, "est": -5, "mdt": -6, "mst": -7},
    "pdt": -7,
}
# CST is Chicago or Beijing, PST is Los Angeles or Manila, Australia has an Eastern time, and so on.
_UNCLEAR = ("bst", "cdt", "cst", "ist", "pst", "et", "ct", "mt", "pt", "local")
_REGIONS = ("eastern", "central", "mountain", "pacific", "atlantic")
ZONES: dict[str, int | str] = {
    **{name: hours * 60 for name, hours in _HOURS_AHEAD.items()},
    **{name: name for name in _UNCLEAR},
    **dict.fromkeys(("lt", "ortszeit"), "local"),
}
# Windows calls a place "Standard Time" also in summer, so "Eastern Standard Time" is unclear. Only
# its name for London can mean nothing else.
_IN_WORDS: dict[str, int | ZoneInfo | str] = {
    **{"gmt standard": ZoneInfo("Europe/London"), "gmt daylight": 60, "gmt summer": 60},
    **dict.fromkeys(("coordinated universal", "universal", "greenwich mean", "zulu"), 0),
    **{"eastern daylight": -240, "central daylight": -300, "mountain daylight": -360},
    **{"pacific daylight": -420, "central european summer": 120, "british summer": 60},
    **{"北京": 480, "beijing": 480, "local": "local"},
    **{region: region for region in _REGIONS},
}
ZONE_EXAMPLES = "with a ZONE such as America/New_York or UTC-4"
_LATEST_HOURS = 14
_OFFSET = re.compile(r"(?:utc?|gmt)? ?([+-]) ?(\d\d?)(?::?([0-5]\d)|([.,]5))?h?", re.ASCII)
_AREAS = "africa|america|antarctica|asia|atlantic|australia|canada|etc|europe|indian|pacific|us"
# To Windows, "AUS Eastern Standard Time" is another zone than "Eastern Standard Time".
_OTHER_PLACE = r"(?:(?:aus|australian|canada|sa|west|us(?= \w+ standard)) )"
_MENTION = re.compile(
    rf"(?<![a-z])(?:{_AREAS})(?:/(?:(?:new|los|sao|hong|buenos|mexico) )?[\w+-]+)+"
    r"|(?:\b(?:utc?|gmt) ?|(?<=\())[+-] ?\d\d?(?::?\d\d|[.,]5)?h?(?![\w:])"
    rf"|\b{_OTHER_PLACE}?(?:{'|'.join(_IN_WORDS)})(?: [a-z]+)*? ?(?:times?\b|时间)"
    rf"|\b(?:{'|'.join([*ZONES, *_REGIONS, 'zulu'])})\b(?!\.? ?(?:19|20)\d\d)",
    re.IGNORECASE,
)

# Outlook writes `(UTC+01:00) Amsterdam, Berlin, Bern`, and keeps that offset in it all summer.
_LABEL = re.compile(
    r"\((?:utc|gmt)(?: ?(?P<offset>[+-]\d\d:\d\d)\)|\)(?=.*dublin,? edinburgh))(?P<places>[^;\n]+)",
    re.IGNORECASE,
)
_IN_LABELS = {
    "eastern time us": "America/New_York",
    "central time us": "America/Chicago",
    "mountain time us": "America/Denver",
    "pacific time us": "America/Los_Angeles",
    "atlantic time canada": "America/Halifax",
    "baja california": "America/Tijuana",
    "greenland": "America/Nuuk",
    "haiti": "America/Port-au-Prince",
    "indiana": "America/Indiana/Indianapolis",
    "turks and caicos": "America/Grand_Turk",
}
"""The places in such labels that have daylight saving, and another name in the tz database."""


def offset_of(text: str) -> int | None:
    """The minutes of `+02`, `utc-0530` or `+5:30`, if any place could have that offset."""
    found = _OFFSET.fullmatch(text)
    if found is None or int(found[2]) > _LATEST_HOURS:
        return None
    return int(f"{found[1]}1") * (int(found[2]) * 60 + int(found[3] or 0) + 30 * bool(found[4]))


def zone_named(text: str, cities: bool = False) -> Zone:
    """The zone, if that is all that a text names. With `cities`, `Berlin` is `Europe/Berlin`."""
    text = _tidied(text)
    labelled = _zone_of_label(_LABEL.match(text))
    if labelled is not None:
        return labelled
    name = re.sub(" ?(?:times?|zeit|时间)$", "", text.lower().strip("()[]. "))
    zone = ZONES.get(name, _IN_WORDS.get(name, offset_of(name)))
    if zone is not None:
        return zone
    if text.lower().endswith((" standard time", " daylight time")):
        return name
    if name and (cities or re.match(f"(?:{_AREAS})/", name)):
        key = _tz_names().get(name.replace(" ", "_")) or _tz_names().get(name.replace(" ", "/"))
        return ZoneInfo(key) if key else None
    return None


def zone_in(text: str, prose: bool = False) -> Zone:
    """The zone that a text mentions. If it mentions several, they are a name that says nothing.

    In `prose`, such as a title, `wet` and `Central` are ordinary words.
    """
    text = "\n".join(map(_tidied, text[:1000].splitlines()))
    labelled = _zone_of_label(_LABEL.search(text))
    if labelled is not None:
        others = set(_mentions(_tidied(_LABEL.sub(" ", text, count=1)), prose)) - {labelled}
        return " and ".join(sorted(map(show_zone, {labelled, *others}))) if others else labelled
    zones = list(dict.fromkeys(_mentions(_tidied(text), prose)))
    places = [zone for zone in zones if isinstance(zone, ZoneInfo)]
    offsets = [zone for zone in zones if isinstance(zone, int)]
    # `Europe/Berlin (UTC+1)` is a place all year, and `local time (UTC+2)` is that offset.
    is_name_and_offset = len(zones) == 2 and len(offsets) == 1
    is_explained = is_name_and_offset and (zones[0] in _UNCLEAR or "pst" in zones)
    if len(places) == 1 and 0 not in offsets:
        return places[0]
    if is_explained and (offsets[0] or "=" in text or "(" in text):
        return offsets[0]
    return " and ".join(map(show_zone, zones)) if len(zones) > 1 else next(iter(zones), None)


def without_zones(text: str) -> str:
    """A text without its mentions of zones."""
    text = _tidied(text)
    if _zone_of_label(_LABEL.search(text)) is not None:
        text = _LABEL.sub(" ", text, count=1)
    return _MENTION.sub(" ", text)


def show_zone(zone: Zone) -> str:
    """`UTC`, `UTC+5:30` or `Europe/Berlin`."""
    if not isinstance(zone, int):
        return str(zone)
    hours, minutes = divmod(abs(zone), 60)
    if zone == 0:
        return "UTC"
    sign = "-" if zone < 0 else "+"
    return f"UTC{sign}{hours}:{minutes:02}" if minutes else f"UTC{sign}{hours}"


class ZoneFlags:
    """What `--zone` says. `NAME=ZONE` gives the zone of a table's role, or replaces a zone that a
    file names. A `ZONE` alone is for the times whose zone is missing or cannot be settled."""

    def __init__(self, given: dict[str, str]) -> None:
        self._zones: dict[Zone, int | ZoneInfo] = {}
        self._unmet: dict[Zone, str] = {}
        self._unclear: set[str] = set()
        for name, answer in given.items():
            zone = zone_named(answer, cities=True)
            if not isinstance(zone, int | ZoneInfo):
                cause = f"expected a zone such as America/New_York or UTC-4, not {quoted(answer)}"
                raise InputError(f"--zone: {cause}")
            key = zone_named(name, cities=True)
            self._zones[key := name.lower() if key is None else key] = zone
            self._unmet[key] = name
        self.fallback = self.get("")

    def get(self, name: Zone) -> int | ZoneInfo | None:
        """The zone that was given for a role or for a zone's name."""
        self._unmet.pop(name, None)
        return self._zones.get(name)

    def applied(self, zone: Zone) -> Zone:
        """The zone that a time is in, if the file gives it this one."""
        given = self.get(zone.lower() if isinstance(zone, str) else zone)
        if given is not None:
            return given
        if isinstance(zone, str):
            self._unclear.add(zone)
            # One answer cannot be meant for two different names.
            return zone if self.fallback is None or len(self._unclear) > 1 else self.fallback
        return self.fallback if zone is None else zone

    def require_met(self) -> None:
        """Refuse an answer about a name that no table has: it is likely a slip."""
        for name in self._unmet.values():
            raise InputError(f"--zone: no table is in, or is called, {quoted(name)}")

    def offset(self, zone: Zone, local: datetime | None, dates: Collection[date]) -> int:
        """A zone's offset at a local time, or without one, on all of these dates."""
        if isinstance(zone, int):
            return zone
        if not isinstance(zone, ZoneInfo):
            cause = f"the times are in several zones, and {quoted(zone)} does not say which one"
            raise CellError(f"{cause}; give {flag('zone', str(zone), 'ZONE')}, {ZONE_EXAMPLES}")
        if local is not None:
            # Around a change of the clocks, `fold` chooses the offset before it or the one after.
            offsets = [offset_at(zone, local.replace(fold=fold)) for fold in (0, 1)]
            comes = "comes twice" if offsets[0] > offsets[1] else "never comes"
            cause = f"{local:%Y-%m-%d %H:%M} {comes} in the zone {zone}; "
            cause += "write its offset after it, or give"
        else:
            days = dates or [date.today() + timedelta(days) for days in range(0, 365, 30)]
            noons = (datetime(day.year, day.month, day.day, 12) for day in days)
            offsets = sorted({offset_at(zone, noon) for noon in noons})
            week = "" if dates else " --week-of DATE, or"
            cause = f"the row has no date, and the zone {zone} has daylight saving; give{week}"
        if len(set(offsets)) == 1:
            return offsets[0]
        if isinstance(self.fallback, int) and self.fallback in offsets:
            return self.fallback
        raise CellError(f"{cause} {' or '.join(f'--zone {show_zone(each)}' for each in offsets)}")


def offset_at(zone: ZoneInfo, local: datetime) -> int:
    """The minutes that a place is ahead of UTC at a local time."""
    return (zone.utcoffset(local) or timedelta()) // timedelta(minutes=1)


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:1000]).replace("−", "-").replace("–", "-")
    return " ".join(text.split())


def _zone_of_label(label: re.Match[str] | None) -> int | ZoneInfo | None:
    """The first place in an Outlook label that has the label's offset in winter or in summer.

    A place that has no daylight saving is just that offset.
    """
    if label is None:
        return None
    offset = offset_of(label["offset"] or "+0")
    words = " ".join(re.findall(r"\w+", label["places"].lower()))
    for found in _place_pattern().finditer(words):
        place = ZoneInfo(_places()[found[0]])
        offsets = {offset_at(place, datetime(date.today().year, month, 15)) for month in (1, 7)}
        if offset in offsets:
            return place if len(offsets) > 1 else offset
    return None


@cache
def _places() -> dict[str, str]:
    """The key in the tz database of each place that a label may name."""
    keys = (key for key in _tz_names().values() if not key.startswith("Etc/"))
    places = {key.rsplit("/")[-1].lower().replace("_", " "): key for key in keys}
    # US/Central is not Central America, nor is Australia/West West Africa.
    for word in (*_REGIONS, "north", "south", "east", "west"):
        places.pop(word, None)
    return _IN_LABELS | places


@cache
def _place_pattern() -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(map(re.escape, _places()))})\b")


def _mentions(text: str, prose: bool) -> Iterator[int | ZoneInfo | str]:
    for found in _MENTION.findall(text):
        is_word = found.isalpha() and found.isascii() and found.lower() not in ("utc", "gmt")
        if prose and (
            found[0] in "+-" or (is_word and not (found.isupper() and 1 < len(found) < 5))
        ):
            continue
        zone = zone_named(found)
        if zone is not None or not (prose and "/" in found):
            yield re.sub(" times?$", "", found.lower()) if zone is None else zone


@cache
def _tz_names() -> dict[str, str]:
    """The tz database's names in lower case, and the cities in them."""
    keys = sorted(available_timezones())
    in_city = (re.fullmatch(r"(?:Africa|America|Asia|Europe)/([^/]+)", key) for key in keys)
    cities = {found[1].lower(): found[0] for found in in_city if found}
    return cities | {key.lower(): key for key in keys if "/" in key}
