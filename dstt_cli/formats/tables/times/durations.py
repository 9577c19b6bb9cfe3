"""How long something lasts: `30 min`, `1:30`, and the units of a bare number."""

from fractions import Fraction

from dstt_cli.formats.tables.times.spellings import plain, spelled
from dstt_cli.model.clock import DAY

MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), Fraction(1, 60)),
    **dict.fromkeys(("m", "min", "mins", "minutes", "mm:ss"), Fraction(1)),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), Fraction(60)),
    **dict.fromkeys(("d", "days"), Fraction(DAY)),
}


def spelled_duration(cell: str) -> Fraction | None:
    """The minutes of a duration that shows its unit; None for any other cell."""
    if not (parts := spelled("duration", plain(cell[:80]))):
        return None
    amounts = (Fraction(part.replace(",", ".")) * MINUTES_IN[unit] for unit, part in parts.items())
    return sum(amounts, Fraction(0))
