"""How long something lasts: `30 min`, `1:30`, or a bare number in the header's unit."""

from fractions import Fraction

from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.times.spellings import plain, spelled
from dstt_cli.model.clock import DAY
from dstt_cli.model.errors import quoted

MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), Fraction(1, 60)),
    **dict.fromkeys(("m", "min", "mins", "minutes", "mm:ss"), Fraction(1)),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), Fraction(60)),
    **dict.fromkeys(("d", "days"), Fraction(DAY)),
}
_ROUNDING = Fraction(1, 4)
"""Twenty minutes are typed as 0.33 hours, so this much of a minute is let pass."""


def spelled_duration(cell: str) -> Fraction | None:
    """The minutes of a duration that shows its unit; None for any other cell."""
    if not (parts := spelled("duration", plain(cell[:80]))):
        return None
    amounts = (Fraction(part.replace(",", ".")) * MINUTES_IN[unit] for unit, part in parts.items())
    return sum(amounts, Fraction(0))


def whole_minutes(minutes: Fraction, cell: str) -> int:
    """A cell's duration as whole minutes."""
    if abs(minutes - round(minutes)) > _ROUNDING:
        raise CellError(f"{quoted(str(cell))} is not a whole number of minutes")
    return round(minutes)
