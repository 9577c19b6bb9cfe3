"""What an instance has besides its rows: a version, an origin, a unit, the rules and some labels.

A table of tasks stores them in its last header, as in `end (dstt format=2 cycle=10080)`. There
they outlast the sorting and deleting of rows, and leave the file an ordinary table for other
programs. Flags overrule the stored rules.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import cast
from urllib.parse import unquote

from dstt_cli.files.documents import require_format
from dstt_cli.files.instance_json import FORMAT
from dstt_cli.files.rule_flags import Rules
from dstt_cli.files.table_cells import LABELS, RULES, SETTINGS_MARK
from dstt_cli.model.clock import Clock, Origin
from dstt_cli.model.errors import InputError, in_file
from dstt_cli.model.instance import Instance
from dstt_cli.model.tasks import Record, require_keys
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.headers import SETTINGS

_WORDS = {"true": True, "false": False}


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
        cycle = rules.get("cycle")
        if cycle:
            rules["cycle"] = cycle * factor
        if "changeover" in rules:
            rules["changeover"] *= factor
        return rules


def read_settings(*tables: Table, newest: int = FORMAT) -> Settings:
    """The settings of the first table that stores any. A later version than `newest` is refused."""
    table = next((table for table in tables if SETTINGS in table), None)
    if table is None:
        return Settings()
    place = table.sheet.place(table.header_row[0], "end (dstt ...)")
    text = " ".join(unicodedata.normalize("NFKC", table.headers[SETTINGS].text).split())
    found = re.fullmatch(r"end ?\(dstt((?: \w+=\S+)+)\)", text, re.IGNORECASE)
    if not found:
        example = f"{SETTINGS_MARK}format={FORMAT} cycle=10080)"
        raise InputError(
            f"{place}: this header holds the file's rules, and must be like `{example}`"
        )
    texts = {key.lower(): text for key, _, text in (w.partition("=") for w in found[1].split())}
    labels = {key: unquote(texts.pop(key)) for key in LABELS if key in texts}
    record = {key: _value(text.lower()) for key, text in texts.items()}
    require_format(record, newest, place)
    with in_file(place):
        require_keys(record, (), ("origin", "unit", *RULES, *LABELS))
        valid = Instance([[0]], [], **cast(Record, record | labels))
    rules = cast(Rules, {key: getattr(valid, key) for key in RULES if key in record})
    return Settings(valid.clock, rules, valid.site, valid.time_zone)


def _value(text: str) -> object:
    return int(text) if text.isdecimal() and len(text) < 200 else _WORDS.get(text, text)
