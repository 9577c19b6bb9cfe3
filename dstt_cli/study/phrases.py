"""Figures as they stand in a sentence."""

from collections.abc import Sequence


def joined(words: Sequence[str], last_joint: str = "and") -> str:
    """Such as `a, b and c`."""
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last_joint} {words[-1]}"


def ordinal(number: int) -> str:
    """Such as `1st`, `12th` or `23rd`."""
    if 11 <= number % 100 <= 13:
        return f"{number:,}th"
    return f"{number:,}" + {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")


def share_text(share: float) -> str:
    """A percentage with one decimal, or with as many as tell it from none and from all."""
    if share in (0, 1):
        return f"{share:.0%}"
    decimals = 1
    while round(100 * share, decimals) in (0, 100):
        decimals += 1
    return f"{share:.{decimals}%}"


def chance_text(chance: float) -> str:
    """A whole percentage, but never 0% for what happened or 100% for what did not always."""
    if 0 < chance < 0.01:
        return "under 1%"
    if 0.99 < chance < 1:
        return "over 99%"
    return f"{chance:.0%}"
