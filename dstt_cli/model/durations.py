"""Lengths of time as people write them: `90s`, `1h30`, `1:30`."""

import re
from fractions import Fraction

from dstt_cli.model.names import normalized

_AMOUNT = r"\d{1,9}(?:[.,]\d{1,20})?"
_SECONDS = r"(?P<second>\d\d(?:[.,]\d+)?)"
_LONGEST = 80

DURATION_SPELLINGS = {
    "1:30": rf"(?P<hours>\d{{1,6}}):(?P<minutes>[0-5]\d)(?::{_SECONDS})?",
    "1h30": r"(?P<hours>\d{1,6}) ?h ?(?P<minutes>[0-5]\d)",
    "1 h 30 min 5 s": (
        rf"p?(?:(?P<days>{_AMOUNT}) ?d(?:ays?)?,? ?)?t?"
        rf"(?:(?P<hours>{_AMOUNT}) ?h(?:rs?|ours?)?\.? ?)?"
        rf"(?:(?P<minutes>{_AMOUNT}) ?(?:m(?:ins?|inutes?)?\.?|') ?)?"
        rf"(?:(?P<seconds>{_AMOUNT}) ?s(?:ecs?|econds?)?\.?)?"
    ),
    "0 days 01:30:00": rf"(?P<days>\d+) days?,? (?P<hours>\d\d?):(?P<minutes>\d\d):{_SECONDS}",
}
"""An example of each spelling, and its pattern. Each group is named for its unit."""

MINUTES_IN = {
    **dict.fromkeys(("ms", "milliseconds"), Fraction(1, 60_000)),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), Fraction(1, 60)),
    **dict.fromkeys(("m", "min", "mins", "minutes", "mm:ss"), Fraction(1)),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), Fraction(60)),
    **dict.fromkeys(("d", "days"), Fraction(24 * 60)),
}


def spelled_duration(text: str) -> Fraction | None:
    """The minutes of a duration that shows its unit; None for any other text."""
    plain = normalized(text[:_LONGEST])
    for pattern in DURATION_SPELLINGS.values():
        found = re.fullmatch(pattern, plain, re.ASCII)
        if found:
            amounts = [
                Fraction(amount.replace(",", ".")) * MINUTES_IN[unit]
                for unit, amount in found.groupdict().items()
                if amount
            ]
            return sum(amounts, Fraction(0)) if amounts else None
    return None
