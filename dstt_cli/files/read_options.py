"""The flags by which a user answers what a file leaves open."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from dstt_cli.model.days import DAY_ONE
from dstt_cli.model.errors import InputError, quoted, suggestion
from dstt_cli.model.names import loose, one_line

Pairs = Mapping[str, str] | Iterable[str] | None
"""A mapping, or texts such as `Transmitter=ignore`."""

_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::00)?")
_FORMS = {"column": "HEADER=MEANING", "sheet": "NAME=ROLE", "zone": "ZONE or NAME=ZONE"}
_CHOICES = {
    "times": ("periods", "clock", "12-hour", "24-hour"),
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "day_one": tuple(DAY_ONE),
}


class Answers:
    """What `--column`, `--sheet` or `--zone` says about each name, and which names have come up."""

    def __init__(self, kind: str, given: Pairs = None) -> None:
        self.kind = kind
        self.given = dict(self._pairs(given))
        self._by_key = {loose(name): answer for name, answer in self.given.items()}
        self._met: dict[str, None] = {}

    def get(self, *names: str) -> str | None:
        """The answer for the first of these names that has one."""
        keys = map(loose, names) if self.given else ()
        return next((self._by_key[key] for key in keys if key in self._by_key), None)

    def meet(self, names: Iterable[str]) -> None:
        """Record names that the files have."""
        if self.given:
            self._met |= dict.fromkeys(names)

    def require_met(self) -> None:
        """Refuse an answer about a name that no file has: it is likely a slip."""
        met = set(map(loose, self._met))
        for name in self.given:
            if loose(name) not in met:
                shown = [n for n in self._met if n and not re.match(r"\w+:|column \d", n)]
                cause = f"there is no {self.kind} {quoted(name)}; {suggestion(name, shown)}"
                raise InputError(f"--{self.kind}: {cause}")

    def _pairs(self, given: object) -> Iterable[tuple[str, str]]:
        items: Iterable[object] = [given]
        if isinstance(given, Mapping):
            items = given.items()
        elif given is None or isinstance(given, list | tuple | set):
            items = given or ()
        for item in items:
            pair = item.rsplit("=", 1) if isinstance(item, str) else item
            if self.kind == "zone" and isinstance(item, str) and "=" not in item:
                yield "", item
                continue
            match pair:
                case [str(name), str(answer)] if name.strip() and answer.strip():
                    yield name.strip(), answer.strip()
                case _:
                    form = _FORMS[self.kind]
                    raise InputError(f"--{self.kind}: expected {form}, not {quoted(item)}")


@dataclass(frozen=True)
class ReadOptions:
    """None means: work it out, or ask. `read_instance` says what each is."""

    encoding: str | None = None
    times: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    day_one: str | None = None
    columns: Answers = field(default_factory=lambda: Answers("column"))
    sheets: Answers = field(default_factory=lambda: Answers("sheet"))
    zones: Answers = field(default_factory=lambda: Answers("zone"))
    month: str | None = None
    week_of: date | str | None = None
    day_starts: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.encoding, str | None):
            raise InputError(f"encoding must be a name such as cp1251, not {quoted(self.encoding)}")
        for key, allowed in _CHOICES.items():
            value = getattr(self, key)
            if value is not None and not (isinstance(value, str) and value in allowed):
                raise InputError(f"{key} must be {' or '.join(allowed)}, not {quoted(value)}")
        if self.month is not None and not re.fullmatch(
            r"[12]\d{3}-(0?[1-9]|1[012])", str(self.month)
        ):
            raise InputError(f"month must be like 2026-07, not {quoted(self.month)}")
        try:
            _ = self.week
        except (ValueError, OverflowError):
            raise InputError(
                f"week_of must be a date such as 2026-07-20, not {quoted(self.week_of)}"
            ) from None
        if self.day_starts is not None and not _TIME_OF_DAY.fullmatch(str(self.day_starts)):
            cause = f"must be a time such as 06:00, not {quoted(self.day_starts)}"
            raise InputError(f"--day-starts {cause}")

    @cached_property
    def night_minutes(self) -> int | None:
        """The minutes from midnight until `day_starts`, if it is given."""
        found = _TIME_OF_DAY.fullmatch(str(self.day_starts))
        return 60 * int(found[1]) + int(found[2]) if found else None

    @cached_property
    def week(self) -> list[date]:
        """The dates from Monday to Sunday of the week that `week_of` is in; none without it."""
        if self.week_of is None:
            return []
        day = date.fromisoformat(str(self.week_of)[:10])
        return [day + timedelta(k - day.weekday()) for k in range(7)]


def flag(kind: str, name: str, answer: str) -> str:
    """A flag as it is typed. Double quotes suit every shell, unless the name has their signs."""
    text = f"{one_line(name)}={answer}"
    safe = shlex.quote(text)
    return f"--{kind} " + (safe if safe == text or re.search(r'["$`\\!]', text) else f'"{text}"')
