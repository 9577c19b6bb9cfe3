"""The rules of the model, by the names under which a method honours or refuses them."""

from enum import Enum


class Rule(Enum):
    """What a schedule may have to respect, besides one task at a time on each equipment."""

    ELIGIBILITY = "bands that an equipment cannot use"
    PIN = "pins"
    OUTAGE = "outages"
    POWER = "power"
    UNASSIGNED = "--allow-unassigned"
    KEEP = "--keep"
    CHANGEOVER = "a changeover"
    RETUNING = "a changeover between frequencies"
    SERIES = "series"
    CYCLE = "a cycle"
    CONTINUOUS = "continuous broadcasts"


LINKING_RULES = frozenset({Rule.RETUNING, Rule.SERIES, Rule.CYCLE, Rule.CONTINUOUS})
"""These tie tasks together in ways that their order in time does not show."""

FOLDED_RULES = frozenset(Rule) - LINKING_RULES - {Rule.UNASSIGNED}
"""These are folded into a Problem's gains and overlaps, so that every method honours them."""
