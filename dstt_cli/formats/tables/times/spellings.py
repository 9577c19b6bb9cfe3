"""How times are written. `docs/tables.md` lists the same examples, and a test compares them."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

_HOUR, _MINUTE = r"(?P<hour>\d{1,2})", r"(?P<minute>\d\d)"
_SECOND = r"(?P<second>\d\d(?:[.,]\d+)?)"
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\.?)"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su)[a-z]*\.?,? )?"
_DAY, _YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
_MONTH, _MONTH_NAME = r"(?P<month>\d{1,2}|[a-z]{3,9})", r"(?P<month>[a-z]{3,9})"
_AMOUNT = r"\d{1,9}(?:[.,]\d{1,20})?"

SPELLINGS = {
    "clock time": {
        "06:30": f"{_HOUR}:{_MINUTE}{_HALF}?",
        "06:30:00": rf"(?P<hour>\d{{1,6}}):{_MINUTE}:{_SECOND}{_HALF}?",
        "6 PM": f"{_HOUR}{_HALF}",
        "06.30": f"{_HOUR}[.,]{_MINUTE}{_HALF}?",
        "6h30": f"{_HOUR} ?h(?: ?{_MINUTE})?",
        "0630": rf"{_HOUR}{_MINUTE}(?!-\d{{3}}){_HALF}?",
        "6时30分": f"(?P<half>[上下])?午? ?{_HOUR}[时時点:](?:{_MINUTE}分?)?(?::00|00秒)?",
        "noon": "(?P<word>noon|midnight)",
    },
    "after a time": {
        "+1": r" ?\(?(?P<days>[+-](?:0|[1-9]\d{0,3}))\)?",
        "+02:00": r" ?\(?(?:utc|gmt)? ?(?P<offset>[+-]\d{1,2}(?::?\d\d)?)\)?",
        "hrs": " ?(?:h|hrs|uhr)?",
        "UTC": r" ?\(?(?P<zone>[a-z]{1,5})\)?",
    },
    "date": {
        "2026-07-20": rf"{_WEEKDAY}(?P<year>\d{{4}})[-/. 年] ?{_MONTH}[-/., 月]{{1,2}}{_DAY}日?",
        "20.07.2026": rf"{_WEEKDAY}{_DAY}\. ?{_MONTH}[-/., ]{{1,2}}{_YEAR}",
        "20 Jul 2026": f"{_WEEKDAY}{_DAY}[-/ ]? ?{_MONTH_NAME}[-/., ]{{0,2}}{_YEAR}",
        "July 20, 2026": f"{_WEEKDAY}{_MONTH_NAME}[-/. ] ?{_DAY}[-/., ]{{1,2}}{_YEAR}",
        "7/20/26": rf"{_WEEKDAY}(?P<one>\d\d?)[-/ ] ?(?P<other>\d\d?)[-/., ]{{1,2}}{_YEAR}",
        "20260720": r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    },
    "duration": {
        "1:30": rf"(?P<hours>\d{{1,6}}):(?P<minutes>[0-5]\d)(?::{_SECOND})?",
        "1h30": r"(?P<hours>\d{1,6}) ?h ?(?P<minutes>[0-5]\d)",
        "1 h 30 min": (
            rf"p?(?:(?P<days>{_AMOUNT}) ?d(?:ays?)?,? ?)?t?"
            rf"(?:(?P<hours>{_AMOUNT}) ?h(?:rs?|ours?)?\.? ?)?"
            rf"(?:(?P<minutes>{_AMOUNT}) ?(?:m(?:ins?|inutes?)?\.?|'))?"
        ),
        "0 days 01:30:00": rf"(?P<days>\d+) days?,? (?P<hours>\d\d?):(?P<minutes>\d\d):{_SECOND}",
    },
    "between two times": {"0600-0700": " ?[-~/] ?", "6:00 to 7:00": " (?:to|until|bis) "},
}
"""For each kind of text, an example of each spelling and its pattern."""

_DASHES = str.maketrans("‐‑–—−〜", "-----~")  # noqa: RUF001


def plain(cell: str) -> str:
    """A cell without the differences in case, width, dashes and spaces that patterns ignore."""
    return " ".join(unicodedata.normalize("NFKC", cell).lower().translate(_DASHES).split())


def spelled(kind: str, text: str) -> dict[str, str] | None:
    """The parts of a plain text, if it is all one spelling of this kind."""
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _patterns(kind))), None)
    return None if found is None else _parts(found)


def beginnings(kind: str, text: str) -> Iterator[tuple[dict[str, str], str]]:
    """For each spelling of this kind that a plain text begins with, its parts and the rest."""
    for pattern in _patterns(kind):
        if found := pattern.match(text):
            yield _parts(found), text[found.end() :]


def halves(text: str) -> Iterator[tuple[str, str]]:
    """The ways in which a plain text could be two times with a mark between them."""
    for pattern in _patterns("between two times"):
        for mark in pattern.finditer(text):
            yield text[: mark.start()], text[mark.end() :]


@cache
def _patterns(kind: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII) for pattern in SPELLINGS[kind].values()]


def _parts(found: re.Match[str]) -> dict[str, str]:
    return {name: part for name, part in found.groupdict().items() if part}
