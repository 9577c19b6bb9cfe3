"""What a new plan does that the kept plan may have avoided on purpose."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from dstt_cli.model.airings import Airing, Change
from dstt_cli.model.checker import faults_of, line_by_line
from dstt_cli.model.errors import listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.schedule import Caution, Solution

_MOST_NAMED = 3


def broken_rule(stricter: Instance, flag: str, solution: Solution) -> Iterator[Caution]:
    """A caution if a schedule that is valid as it is breaks the one rule that `flag` adds."""
    faults = faults_of(stricter, solution.assignment, True, solution.one_cycle, solution.past)
    if faults:
        sentences = list(line_by_line(stricter, faults))
        named = ". ".join(sentences[:_MOST_NAMED])
        rest = len(sentences) - _MOST_NAMED
        more = f"; and {rest:,} more" if rest > 0 else ""
        yield Caution(
            f"The kept plan was made with {flag}, which this plan breaks: {named}{more}. "
            f"To keep the rule, give {flag} again.",
            frozenset(j for fault in faults for j in fault.tasks),
            f"breaks {flag}",
        )


def changeover_flag(minutes: Fraction) -> str:
    """The flag that sets this changeover."""
    amount = minutes if minutes.denominator == 1 else f"{float(60 * minutes):g}s"
    return f"--changeover {amount}"


def idle_equipment(earlier: list[Airing], changes: list[Change]) -> Iterator[Caution]:
    """A caution for each equipment that only the new plan uses. It may be out of service."""
    used = {airing.equipment for airing in earlier}
    newly_used = defaultdict(list)
    for change in changes:
        if change.after is not None and change.after.equipment not in used:
            newly_used[change.after.equipment].append(change.after)
    for name, airings in newly_used.items():
        lines = listed(dict.fromkeys(airing.line for airing in airings), _MOST_NAMED)
        yield Caution(
            f"The kept plan does not use {name} at all, and this plan puts {lines} on it. "
            "If it is out of service, add that with --outages.",
            frozenset(airing.task for airing in airings if airing.task is not None),
            f"{name} was idle; if it is out, see --outages",
        )
