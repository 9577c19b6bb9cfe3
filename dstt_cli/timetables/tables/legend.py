"""What the text around a table's cells says about its times.

That text is the title, the notes above and below the rows, the sheet's name, and what stands in
a header's brackets. Words that seem to name a zone, but are not known, become a zone's name that
says nothing. They do no harm until times in that zone must be compared with others, and then the
reader asks.
"""

import re
from typing import NamedTuple

from dstt_cli.model.durations import MINUTES_IN
from dstt_cli.model.errors import quoted
from dstt_cli.model.names import normalized
from dstt_cli.timetables.tables.headers import ADDED_WORDS, HEADER_WORDS, Header, days_in, words_of
from dstt_cli.timetables.tables.numbers import CellError
from dstt_cli.timetables.tables.times import MONTHS, Month
from dstt_cli.timetables.tables.zones import Zone, without_zones, zone_in, zone_named


class Legend(NamedTuple):
    """What a text says; None for what it does not."""

    zone: Zone = None
    hours: str | None = None
    """`12-hour` or `24-hour`; or `late`, where it speaks of the afternoon or the evening."""
    half: str | None = None
    """`am` or `pm`, where that holds for all the times."""
    date_order: str | None = None
    month: Month | None = None
    day_one: str | None = None
    """The weekday that the digit 1 stands for."""
    duration_unit: str | None = None


_MONTH = "|".join(f"{name}|{name[:3]}" for name in MONTHS) + "|sept"
# The zone in `Printed 09:00 UTC` is not that of the rows.
_TIMESTAMP = re.compile(
    r"(?:\d[:h]\d\d(?::\d\d)?|\b(?!19|20)\d{4})(?: ?[ap]m)? ?\(?[a-z]{1,5}\b(?:[+-][\d:]+| time)?",
    re.I,
)
_ZONE_PHRASES = (
    r"(?:time ?zones?(?: is|:)?|\btz:?|\bclock:|zeitzone:?|\b(?:heure|hora)(?: de)?) ([^.,;()\n]+)",
    r"\b(?:all times|times(?= are| in| shown| given|:)|zeiten|heures|horas)\b:?"
    r"(?: (?:are|shown|given|listed|in|sind|en|de)\b)* ([^.,;()\n]+)",
    r"\b((?:[enw]\. |cen\. )?\w+ (?:standard|daylight)) time\b",
    r"\b((?:(?:new|hong|los|são|sao|buenos) )?[^\W\d]+)[ -](?:time|zeit)\b",
)
_LATE = re.compile(r"\b(?:afternoons?|evenings?|tonight)\b|(?<!\d)(?<!\d )\bpm\b")
_BESIDE_UTC = re.compile(
    r"\b(?:not (?:in )?(?:utc|gmt)|add|subtract|minus|plus|ahead|behind)\b", re.I
)
# Abbreviations such as AKDT, but not words such as TEST; and regions at the end of a phrase.
_LIKE_A_ZONE = re.compile(
    r"\b(?!(?:[BRTW]EST|[CFLP]AST|EAST|LIST|[CHMP]OST|[JM]UST)\b)([A-Z]{1,3}[SD]T|[A-Z]{3}\d[A-Z]{3})\b"
    r"|\(([A-Z]{2,3}T)\)|\b(Eastern|Central|Mountain|Pacific|[Ll]ocal|Ortszeit)(?=$|[).,;])",
    re.MULTILINE,
)
TIME_COLUMNS = ("start", "end", "time", "date", "end-date", "days", "duration")
_PLAIN_WORDS = {
    *ADDED_WORDS,
    *(word for key in TIME_COLUMNS for text in HEADER_WORDS[key] for word in words_of(text)),
    *("hour", "minute", "period", "periods", "clock", "format", "military", "iso", "am", "pm"),
    *("exclusive", "excl", "inclusive", "incl", "approx", "approximate", "actual", "estimated"),
    *("the", "of", "and", "or", "e", "g", "a", "p", "prime", "first", "last", "optional", "uhr"),
    *("datetime", "timestamp", "month", "year", "text", "required", "since", "midnight", "whole"),
    *("subject", "change", "same", "any", "one", "full", "part", "real", "broadcast", "uhrzeit"),
}
"""Words that say nothing about a zone, in a header's brackets or before the word `time`."""
_FORMAT = re.compile(r"[dhmsy]+|\d+(?:h|hr|hrs)?")
_CHANGES_THE_DAY = re.compile(
    rf"\b(?:next|previous|following|tomorrow|yesterday|except|not|only|weeks?|{_MONTH})\b"
    r"|\b\d{4}-\d\d|\b0 ?= ?(?!su)[a-z]"
)


def read_legend(text: str) -> Legend:
    """What a title or a note says. Its lines are separate sentences."""
    lower = "\n".join(map(normalized, text.splitlines()))
    hours = re.search(r"\b(12|24)[- ]?h(?:rs?|ours?)?(?:\)|\]| clock| time| format)", lower)
    half = re.search(r"(?:times(?: are)?(?: in)? |[(\[])([ap])\.?m\b(?!\.? ?(?:/|or|and))", lower)
    order = re.search(r"\b(?:(dd?)[-/.]mm?|mm?[-/.]dd?)[-/.]yy", lower)
    day_one = re.search(r"\b1 ?[=:-] ?(su|mo)|\b(su|mo)[a-z]* ?= ?1\b", lower)
    from_zero = re.search(r"\b0 ?= ?mo|\bmo[a-z]* ?= ?0\b", lower)
    unit = re.search(r"\b(?:duration|length)s?(?: are| is)? in ([a-z:]+)", lower)
    return Legend(
        _zone_in_prose(text),
        f"{hours[1]}-hour" if hours else "late" if _LATE.search(lower) else None,
        f"{half[1]}m" if half and "times" in lower else None,
        ("dmy" if order[1] else "mdy") if order else None,
        _month_in(lower),
        {"su": "sun", "mo": "mon"}[day_one[1] or day_one[2]]
        if day_one
        else "tue"
        if from_zero
        else None,
        unit[1] if unit and unit[1] in MINUTES_IN else None,
    )


def is_note(text: str) -> bool:
    """Whether a row among the records is a remark on all their times, such as `All times EDT`."""
    about_times = re.search(r"\b(?:times|zeiten|time ?zone|clock|dates|durations)\b|=", text, re.I)
    return bool(about_times) and read_legend(text)._replace(month=None) != Legend()


def names_a_month(text: str) -> bool:
    """Whether a title has a month, with a year or without, that is not part of a date."""
    return bool(
        re.search(rf"(?<!\d[ -])\b(?:{_MONTH})\b(?! \d\d?\b)|(?<![\d/])\d\d/20\d\d", text.lower())
    )


def zone_in_remark(text: str) -> Zone:
    """The zone that a remark mentions, other than in the time of some other event."""
    return zone_in(_TIMESTAMP.sub("", text), prose=True)


def header_legend(header: Header) -> Legend:
    """What the header of a column of times, dates, days or durations says besides its meaning."""
    brackets = re.sub(r"^[^(\[]*", "", header.text)
    said = read_legend(f"times {without_zones(brackets)}")._replace(zone=header.zone)
    if header.zone is None and header.meaning != "duration":
        said = said._replace(zone=_like_a_zone(header.text))
    words = words_of(without_zones(brackets))
    unknown = [word for word in words if word not in _PLAIN_WORDS and not _FORMAT.fullmatch(word)]
    if header.meaning == "duration":
        unread = bool(unknown) and not header.unit
    else:
        has_days = header.meaning != "days" and any(len(w) > 1 and days_in(w) for w in unknown)
        unread = has_days or bool(_CHANGES_THE_DAY.search(brackets.lower()))
        if said.month and header.meaning in ("date", "days"):
            return said
    if unread and not header.from_flag:
        raise CellError(
            f"{quoted(brackets)} in the header {quoted(header.text)} is not understood, and could "
            f"change when a row runs. Give {header.flag(str(header.meaning))} to read the column "
            "as if it were not there"
        )
    if said.zone is None and unknown and not unread and header.meaning not in ("days", "duration"):
        return said._replace(zone=zone_or_name(" ".join(unknown)))
    return said


def _zone_in_prose(text: str) -> Zone:
    text = re.sub(r"(?i)(?:utc )?offset:? (?=[+-]\d)", "UTC", text)
    zone = zone_in_remark(text)
    if zone is not None:
        # `Local time, two hours ahead of UTC` names UTC only as what the times are not in.
        return "local" if zone == 0 and _BESIDE_UTC.search(text) else zone
    for phrase in (
        found for pattern in _ZONE_PHRASES for found in re.findall(pattern, text.lower())
    ):
        if any(w not in _PLAIN_WORDS and not _FORMAT.fullmatch(w) for w in words_of(phrase)):
            return zone_or_name(re.sub(r"\s*time$", "", phrase.strip()))
        zone = zone_named(phrase)
        if zone is not None:
            return zone
    return _like_a_zone(text)


def _like_a_zone(text: str) -> str | None:
    return max(found.groups("")).lower() if (found := _LIKE_A_ZONE.search(text)) else None


def zone_or_name(text: str) -> Zone:
    """The zone that a text names, or else the text, as the name of a zone that is not known."""
    return text if (zone := zone_named(text, cities=True)) is None else zone


def _month_in(text: str) -> Month | None:
    """The month of `July 2026` or `2026-07`, unless it is a date's, or one of several."""
    names = {name[:3] for name in re.findall(rf"\b(?:{_MONTH})\b", text)}
    if len(names) == 1 and (
        found := re.search(rf"(?<!\d[ -])\b(?:{_MONTH})[-., ]+(20\d\d)\b", text)
    ):
        return Month(int(found[1]), [name[:3] for name in MONTHS].index(names.pop()) + 1)
    months = re.findall(r"(?<![\d-])(20\d\d)(?:-(?=\d\d)|年)(0?[1-9]|1[012])(?![\d-]|月\d)", text)
    return Month(*map(int, months[0])) if len(months) == 1 and not names else None
