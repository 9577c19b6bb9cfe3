"""The flags that overrule an instance's own rules: --repeat, --changeover and --continuous."""

from fractions import Fraction
from typing import TypedDict

from dstt_cli.model.clock import CYCLES, Clock
from dstt_cli.model.durations import spelled_duration
from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.limits import MAX_PERIOD_DIGITS
from dstt_cli.model.validation import flag, whole


class Rules(TypedDict, total=False):
    """The arguments of Instance that both a file and flags can set."""

    cycle: int | None
    changeover: int
    continuous: bool


class RuleFlags:
    """The three flags, each None if it is not given. On any clock, their numbers are minutes."""

    def __init__(self, repeat: object, changeover: object, continuous: object) -> None:
        self.repeat = None if repeat is None else _repeat(repeat)
        self.changeover = None if changeover is None else _changeover(changeover)
        self.continuous = None if continuous is None else flag(continuous, "continuous")
        self._has_unit = isinstance(changeover, str)

    def rules_on(self, clock: Clock, name: str) -> Rules:
        """The rules that are given, in the periods of the instance in the file `name`."""
        if clock.origin is None and (self._has_unit or self.repeat in CYCLES):
            given = "--changeover: a time" if self._has_unit else f"--repeat: a {self.repeat}"
            cause = "needs clock times or an origin; with period numbers, give it in periods"
            raise InputError(f"{name}: {given} {cause}")
        rules = Rules()
        if self.repeat is not None:
            minutes = CYCLES[self.repeat] if isinstance(self.repeat, str) else self.repeat
            rules["cycle"] = minutes * clock.minute
        if self.changeover is not None:
            periods = self.changeover * clock.minute
            if periods.denominator != 1:
                raise InputError(f"{name}: --changeover: the instance counts whole {clock.unit}s")
            rules["changeover"] = int(periods)
        if self.continuous is not None:
            rules["continuous"] = self.continuous
        return rules


def _repeat(given: object) -> str | int:
    """`day`, `week` or a number."""
    if not isinstance(given, str):
        return whole(given, "repeat", least=1)
    if given.isdecimal() and len(given) <= MAX_PERIOD_DIGITS:
        return whole(int(given), "repeat", least=1)
    if given.lower() not in CYCLES:
        cause = f"expected {', '.join(CYCLES)} or a number of periods, not {quoted(given)}"
        raise FieldError(cause, "repeat")
    return given.lower()


def _changeover(given: object) -> Fraction:
    if not isinstance(given, str):
        return Fraction(whole(given, "changeover", least=0))
    # 1:30 could be an hour and a half, or a minute and a half.
    minutes = None if ":" in given else spelled_duration(given)
    if minutes is None:
        cause = f"expected a whole number, or a time such as 90s, not {quoted(given)}"
        raise FieldError(cause, "changeover")
    return minutes
