"""What an instance has besides its rows: a version, an origin, a unit, the rules and some labels.

A table of tasks stores them in its last header, as in `end (dstt format=2 cycle=10080)`. There
they outlast the sorting and deleting of rows, and leave the file an ordinary table for other
programs. Flags overrule the stored rules.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypedDict, cast
from urllib.parse import quote, unquote

from dstt_cli.files.documents import require_format
from dstt_cli.files.instance_json import FORMAT, format_of
from dstt_cli.model.clock import CYCLES, Clock, Origin
from dstt_cli.model.errors import FieldError, InputError, in_file, quoted
from dstt_cli.model.instance import Instance
from dstt_cli.model.tasks import Record, require_keys
from dstt_cli.model.validation import flag, whole
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.headers import SETTINGS, SETTINGS_MARK
from dstt_cli.timetables.tables.times import spelled_duration

_RULES = ("cycle", "changeover", "continuous")
_LABELS = ("site", "time_zone")
_WORDS = {"true": True, "false": False}


class Rules(TypedDict, total=False):
    """The arguments of Instance that both a file and flags can set."""

    cycle: int | None
    changeover: int
    continuous: bool


@dataclass(frozen=True)
class Settings:
    """What a file stores. With a `clock` whose origin is None, its times are period numbers."""

    clock: Clock | None = None
    rules: Rules = field(default_factory=lambda: Rules())
    """In the periods of the stored clock."""
    site: str | None = None
    time_zone: str | None = None

    @property
    def stored(self) -> bool:
        """Whether the file has settings at all."""
        return self.clock is not None

    @property
    def origin(self) -> Origin:
        """The stored origin."""
        return self.clock.origin if self.clock else None

    @property
    def is_weekly(self) -> bool:
        """Whether the file itself repeats each week, whatever flags say."""
        return self.clock is not None and self.rules.get("cycle") == self.clock.week

    def rules_on(self, clock: Clock) -> Rules:
        """The rules in a clock's periods, which are shorter if a row has been given seconds."""
        rules, factor = self.rules.copy(), clock.minute // (self.clock or clock).minute
        if cycle := rules.get("cycle"):
            rules["cycle"] = cycle * factor
        if "changeover" in rules:
            rules["changeover"] *= factor
        return rules


class RuleFlags:
    """`--repeat`, `--changeover` and `--continuous`. On any clock, their numbers are minutes."""

    def __init__(self, repeat: object, changeover: object, continuous: object) -> None:
        self.repeat: str | int | None = None
        self.changeover: Fraction | None = None
        self.continuous = None if continuous is None else flag(continuous, "continuous")
        repeat = _value(repeat) if isinstance(repeat, str) and repeat.isdecimal() else repeat
        if isinstance(repeat, str):
            if (name := repeat.lower()) not in CYCLES:
                cause = f"expected {', '.join(CYCLES)} or a number of periods, not {quoted(repeat)}"
                raise FieldError(cause, "repeat")
            self.repeat = name
        elif repeat is not None:
            self.repeat = whole(repeat, "repeat", least=1)
        self._has_unit = isinstance(changeover, str)
        if isinstance(changeover, str):
            self.changeover = None if ":" in changeover else spelled_duration(changeover)
            if self.changeover is None:
                cause = f"expected a whole number, or a time such as 90s, not {quoted(changeover)}"
                raise FieldError(cause, "changeover")
        elif changeover is not None:
            self.changeover = Fraction(whole(changeover, "changeover", least=0))

    def rules_on(self, clock: Clock, name: str) -> Rules:
        """The rules that are given, in the periods of the instance in the file `name`."""
        rules = Rules()
        if clock.origin is None and (self._has_unit or self.repeat in CYCLES):
            given = "--changeover: a time" if self._has_unit else f"--repeat: a {self.repeat}"
            cause = "needs clock times or an origin; with period numbers, give it in periods"
            raise InputError(f"{name}: {given} {cause}")
        if self.repeat is not None:
            minutes = CYCLES[self.repeat] if isinstance(self.repeat, str) else self.repeat
            rules["cycle"] = minutes * clock.minute
        if self.changeover is not None:
            if (periods := self.changeover * clock.minute) % 1:
                raise InputError(f"{name}: --changeover: the instance counts whole {clock.unit}s")
            rules["changeover"] = int(periods)
        if self.continuous is not None:
            rules["continuous"] = self.continuous
        return rules


def settings_header(instance: Instance, version: int | None = None) -> str:
    """The header that stores an instance's settings. A plan gives its own format `version`."""
    version = version or max(format_of(instance), 2)
    origin = instance.origin and instance.origin.isoformat(timespec="minutes")
    pairs = {"format": version, "origin": origin, "unit": instance.unit.replace("minute", "")}
    pairs |= {key: getattr(instance, key) for key in _RULES}
    if version > 2:
        pairs |= {key: quote(getattr(instance, key) or "") for key in _LABELS}
    texts = (f"{key}={'true' if value is True else value}" for key, value in pairs.items() if value)
    return f"{SETTINGS_MARK}{' '.join(texts)})"


def read_settings(*tables: Table) -> Settings:
    """The settings of the first table that stores any."""
    if (table := next((table for table in tables if SETTINGS in table), None)) is None:
        return Settings()
    place = table.sheet.place(table.header_row[0], "end (dstt ...)")
    text = " ".join(unicodedata.normalize("NFKC", table.headers[SETTINGS].text).split())
    if not (found := re.fullmatch(r"end ?\(dstt((?: \w+=\S+)+)\)", text, re.IGNORECASE)):
        example = f"{SETTINGS_MARK}format={FORMAT} cycle=10080)"
        raise InputError(
            f"{place}: this header holds the file's rules, and must be like `{example}`"
        )
    texts = {key.lower(): text for key, _, text in (w.partition("=") for w in found[1].split())}
    labels = {key: unquote(texts.pop(key)) for key in _LABELS if key in texts}
    record = {key: _value(text.lower()) for key, text in texts.items()}
    require_format(record, FORMAT, place)
    with in_file(place):
        require_keys(record, (), ("origin", "unit", *_RULES, *_LABELS))
        valid = Instance([[0]], [], **cast(Record, record | labels))
    rules = cast(Rules, {key: getattr(valid, key) for key in _RULES if key in record})
    return Settings(valid.clock, rules, valid.site, valid.time_zone)


def _value(text: str) -> object:
    return int(text) if text.isdecimal() and len(text) < 200 else _WORDS.get(text, text)
