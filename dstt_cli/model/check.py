"""The schedule checker. It reads the instance as given, and shares nothing with solvers."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import accumulate

from dstt_cli.model.clock import show_span
from dstt_cli.model.instance import Instance, Outage

Assignment = Sequence[int | None]
"""An equipment index for each task, in the instance's order; None for a task left out."""


@dataclass(frozen=True)
class Check:
    """A schedule's total value and everything that is wrong with it."""

    value: float
    violations: tuple[str, ...]

    @property
    def valid(self) -> bool:
        """Whether the schedule breaks no rule."""
        return not self.violations


def check_schedule(
    instance: Instance, assignment: Assignment, *, allow_unassigned: bool = False
) -> Check:
    """Check an assignment against every rule of the instance, and add up its value."""
    if len(assignment) != len(instance.tasks):
        wrong = f"the schedule has {len(assignment)} entries for {len(instance.tasks)} tasks"
        return Check(0, (wrong,))
    violations = []
    terms = []
    hosted = defaultdict(list)
    for j, (task, e) in enumerate(zip(instance.tasks, assignment, strict=True)):
        if e is None:
            if not allow_unassigned:
                violations.append(f"{task.id} has no equipment")
            continue
        if not 0 <= e < len(instance.equipment):
            violations.append(f"{task.id} is on equipment {e}, which does not exist")
            continue
        hosted[e].append((task.start, task.end, j))
        if (value := instance.value_matrix[e][task.band]) is None:
            band = instance.bands[task.band]
            violations.append(f"{task.id} is on {instance.equipment[e]}, which cannot use {band}")
        else:
            terms.append((value, task.weight))
        if task.equipment is not None and task.equipment != e:
            pin = instance.equipment[task.equipment]
            violations.append(f"{task.id} is pinned to {pin} but is on {instance.equipment[e]}")
    outages = defaultdict(list)
    for outage in instance.outages:
        outages[outage.equipment].append(outage)
    for e, spans in sorted(hosted.items()):
        if len(spans) > 1:
            violations.extend(_overlaps(instance, e, sorted(spans)))
        if e in outages:
            violations.extend(_during_outages(instance, outages[e], spans))
    return Check(exact_sum(terms), tuple(violations))


def task_value(instance: Instance, index: int, equipment: int) -> float:
    """What one task is worth on equipment that can use its band."""
    task = instance.tasks[index]
    return exact_sum([(instance.value_matrix[equipment][task.band] or 0, task.weight)])


def exact_sum(terms: Sequence[tuple[float, float]]) -> float:
    """The sum of products, in decimal as the user wrote them: 0.1 + 0.2 is 0.3."""
    total = sum([value * weight for value, weight in terms])
    if isinstance(total, int):
        return total
    with localcontext(prec=80):
        exact = sum(Decimal(repr(value)) * Decimal(repr(weight)) for value, weight in terms)
    return int(exact) if exact == int(exact) else float(exact)


def _overlaps(instance: Instance, e: int, spans: list[tuple[int, int, int]]) -> Iterator[str]:
    running: list[tuple[int, int]] = []
    for start, end, j in spans:
        running = [pair for pair in running if pair[0] > start]
        for other_end, k in running:
            when = show_span(start, min(end, other_end), instance.origin)
            names = f"{instance.task_name(k)} and {instance.task_name(j)}"
            yield f"{names} overlap on {instance.equipment[e]} ({when})"
        # Keeping the longest few still names every task at fault, without a quadratic list.
        running = sorted([*running, (end, j)])[-5:]


def _later_ending(one: Outage, other: Outage) -> Outage:
    return one if one.end >= other.end else other


def _during_outages(
    instance: Instance, outages: list[Outage], spans: list[tuple[int, int, int]]
) -> Iterator[str]:
    outages = sorted(outages, key=lambda outage: outage.start)
    starts = [outage.start for outage in outages]
    latest = list(accumulate(outages, _later_ending))
    for start, end, j in spans:
        begun = bisect_left(starts, end)
        if begun and (outage := latest[begun - 1]).end > start:
            name = instance.equipment[outage.equipment]
            when = show_span(outage.start, outage.end, instance.origin)
            yield f"{instance.task_name(j)} is on {name} during its outage ({when})"
