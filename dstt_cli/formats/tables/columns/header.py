"""What one header says: the column's meaning, and perhaps a unit or a zone."""

import re
import unicodedata
from collections.abc import Container, Sequence
from functools import lru_cache
from typing import NamedTuple

from dstt_cli.formats.tables.columns.words import FILLERS, HEADER_WORDS, PLAIN_WORDS
from dstt_cli.formats.tables.options import Answers, flag
from dstt_cli.formats.tables.quantities import KHZ_IN, KW_IN
from dstt_cli.formats.tables.sheets import column_key
from dstt_cli.formats.tables.times.durations import MINUTES_IN
from dstt_cli.formats.tables.times.zones import ZONES, Zone, zone_in
from dstt_cli.model.errors import InputError, quoted, suggestion

IGNORE = "ignore"
SETTINGS = "settings"
SETTINGS_MARK = "end (dstt "
"""Begins the header that holds a file's version and rules. To release 1.0.0 it is a second column
`end`, so that release refuses the file and does not plan without the rules."""

_UNITS: dict[str, Container[str]] = {
    "frequency": KHZ_IN,
    "band": KHZ_IN,
    "power": KW_IN,
    "duration": MINUTES_IN,
}
_ADDED = {*FILLERS, *ZONES, *KHZ_IN, *KW_IN, *MINUTES_IN} - {"days"}
_LONGEST = 100
_COLUMN_WIDTH = re.compile(r":\d+$")
"""EiBi's lists put a width after each header, as in `kHz:75`."""


class Header(NamedTuple):
    """A column's header, understood."""

    text: str
    meaning: str | None = None
    unit: str | None = None
    zone: Zone = None
    plain: bool = False
    """Whether it is one of the PLAIN_WORDS."""
    told: bool = False
    """Whether the user gave the meaning."""
    place: int = 0
    """Which column it heads, from 0."""

    @property
    def name(self) -> str:
        """What messages and `--column` call it."""
        usable = self.text and len(self.text) <= _LONGEST and self.text.isprintable()
        return _COLUMN_WIDTH.sub("", self.text) if usable else f"column {self.place + 1}"

    @property
    def is_guess(self) -> bool:
        """Whether its meaning comes from some other word than the meaning's own."""
        return not (self.plain or self.told or "-".join(words_of(self.text)) == self.meaning)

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
_PLAIN = {column_key(word) for word in PLAIN_WORDS}


@lru_cache(maxsize=4096)
def understood(text: str) -> Header:
    """What a header says by itself."""
    if words_of(text)[:2] == words_of(SETTINGS_MARK):
        return Header(text, SETTINGS, plain=True)
    short = _COLUMN_WIDTH.sub("", unicodedata.normalize("NFKC", text[:_LONGEST]))
    words, outside = (
        words_of(short),
        words_of(re.sub(r"[(\[].*|[+-]\d[\d:]*", "", short, flags=re.S)),
    )
    keys = words, outside, [word for word in outside if word not in _ADDED]
    meaning = next(filter(None, (_MEANINGS.get("".join(key)) for key in keys)), None)
    zone = zone_in(short.lower() if re.search(r"[+-]\d", short) else " ".join(words))
    return Header(text, meaning, _unit(words, meaning), zone, column_key(short) in _PLAIN)


def is_units(cells: Sequence[str]) -> bool:
    """Whether a row only gives the units of the headers above it, as `-, UTC, UTC, kHz` does."""
    words = {word for cell in cells for word in words_of(cell)}
    return words <= {*_ADDED, "ss"}


def read_header(text: str, index: int, role: str, answers: Answers) -> Header:
    """What a header says, or else what the user says of it."""
    header = understood(text)._replace(place=index)
    if not answers.given or (answer := answers.get(*header.names(role))) is None:
        return header
    told = _told(answer)
    unit = told.unit or _unit(words_of(text), told.meaning)
    zone = header.zone if told.zone is None else told.zone
    return header._replace(meaning=told.meaning, unit=unit, zone=zone, told=True)


def require_meanings(answers: Answers) -> None:
    """Refuse a meaning that no column can have."""
    for name, answer in answers.given.items():
        if _told(answer).meaning is None:
            hint = suggestion(answer, [*HEADER_WORDS, IGNORE])
            raise InputError(f"--column {name}: unknown meaning {quoted(answer)}; {hint}")


def _told(answer: str) -> Header:
    if answer.lower() in (*HEADER_WORDS, IGNORE):
        return Header(answer, answer.lower())
    return understood(answer)


def _unit(words: list[str], meaning: str | None) -> str | None:
    if meaning == "duration" and words[-2:] == ["mm", "ss"] and not {"h", "hh"} & set(words):
        return "mm:ss"
    return next((word for word in words if word in _UNITS.get(meaning or "", ())), None)
