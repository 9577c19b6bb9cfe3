"""The schedule checker, which every schedule passes before a user sees it.

It reads the instance as given and states each rule afresh. It imports no rule from the modules
that the solvers use, so that a mistake in those cannot hide itself.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from dstt_cli.model.airings import Past
from dstt_cli.model.days import show_days
from dstt_cli.model.errors import counted, listed
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import cycle_name, lines_of, show_when, weekday_of
from dstt_cli.model.once import Once
from dstt_cli.model.schedule import Assignment, total_value

# Comparing each task with only the longest few under way still names every task at fault.
_OVERLAPS_NAMED = 5


class Span(NamedTuple):
    """The time of a task or an outage."""

    start: int
    end: int
    owner: int
    """The index of that task or outage."""


class Fault(NamedTuple):
    """A rule that some tasks break."""

    sentence: str
    tasks: tuple[int, ...] = ()
    """Those of the checked cycle. The first one's day is the fault's day."""
    kind: tuple[object, ...] = ()
    """The rule and the equipment. Faults of one kind among the same lines are reported as one."""


class _Handover(NamedTuple):
    """One side of the moment at which a continuous broadcast passes from task to task."""

    task: int
    cycle: int
    """0 for the checked cycle, -1 for the one before and 1 for the one after."""
    equipment: int | None


@dataclass(frozen=True)
class Check:
    """What `check_schedule` finds.

    Attributes:
        value: The total value of the tasks that are on equipment which can use their band.
        violations: A sentence for each rule that the schedule breaks.
    """

    value: float
    violations: tuple[str, ...]

    @property
    def valid(self) -> bool:
        """Whether the schedule breaks no rule."""
        return not self.violations


def check_assignment(
    instance: Instance,
    assignment: Assignment,
    optional: bool = False,
    once: Once | None = None,
    past: Past | None = None,
) -> Check:
    """Check a schedule against every rule, and add up its value.

    If it is `optional`, tasks that are not required may be left out. With `once`, it is aired for
    one cycle between two cycles of the kept plan, and its series may part. The tasks of the `past`
    must be as they were aired, whatever rules that broke.
    """
    if len(assignment) != len(instance.tasks):
        wrong = f"the schedule has {len(assignment)} entries for {len(instance.tasks)} tasks"
        return Check(0, (wrong,))
    terms = [
        (instance.value_matrix[e][task.band] or 0, task)
        for task, e in zip(instance.tasks, assignment, strict=True)
        if e is not None and 0 <= e < len(instance.equipment)
    ]
    faults = faults_of(instance, assignment, optional, once, past)
    return Check(total_value(instance, terms), tuple(line_by_line(instance, faults)))


def faults_of(
    instance: Instance, assignment: Assignment, optional: bool, once: Once | None, past: Past | None
) -> list[Fault]:
    """Each rule that a schedule breaks, task by task. The arguments are `check_assignment`'s."""
    aired = past.aired if past else {}
    faults = list(_changes_to_the_past(instance, assignment, past)) if past else []
    hosted = defaultdict(list)
    for j, (task, e) in enumerate(zip(instance.tasks, assignment, strict=True)):
        if j in aired:
            continue
        if e is not None and 0 <= e < len(instance.equipment):
            hosted[e].append(Span(task.start, task.end, j))
        for words in _misplaced(instance, task, e, optional):
            faults.append(Fault(f"{task.id} {words}", (j,), (words,)))
    outages = defaultdict(list)
    for k, outage in enumerate(instance.outages):
        outages[outage.equipment].append(Span(outage.start, outage.end, k))
    last_aired = _last_aired(instance, aired, once)
    for e, spans in sorted(hosted.items()):
        sharing = last_aired.get(e, []) + spans
        if len(sharing) > 1:
            if once:
                timeline = _repeated(instance, sharing, (0,), once.start)
            else:  # A second cycle shows what clashes across the end of the first.
                timeline = _repeated(instance, sharing, (0, 1))
            faults.extend(_overlaps(instance, e, timeline))
            if instance.changeover:
                faults.extend(_short_changeovers(instance, e, timeline[: len(sharing) + 1]))
        if e in outages:
            faults.extend(_during_outages(instance, e, outages[e], spans))
    if once is None:
        faults.extend(_split_series(instance, assignment))
    elif instance.cycle is not None:
        with_others = once.with_others(instance)
        faults.extend(_clashes_with_neighbours(with_others, hosted, once))
        faults.extend(_neighbours_during_outages(with_others, outages, once, past))
    faults.extend(_broken_continuations(instance, assignment, once, aired))
    return faults


def line_by_line(instance: Instance, faults: Sequence[Fault]) -> Iterator[str]:
    """A sentence for each fault, where one that comes again on other days is told only once."""
    if not faults:
        return
    line_of = {j: line.id for line in lines_of(instance) for j in line.tasks}
    repeats = defaultdict(list)
    for fault in faults:
        lines = tuple(line_of[j] for j in fault.tasks)
        repeats[(fault.kind, lines) if fault.kind else fault].append(fault)
    for first, *rest in repeats.values():
        starts = [instance.tasks[j].start for fault in rest for j in fault.tasks[:1]]
        days = [day for start in starts if (day := weekday_of(instance, start)) is not None]
        yield f"{first.sentence}; likewise on {show_days(days)}" if days else first.sentence


def _changes_to_the_past(instance: Instance, assignment: Assignment, past: Past) -> Iterator[Fault]:
    for j, e in sorted(past.aired.items()):
        if assignment[j] != e:
            how = "was not aired" if e is None else f"was aired on {instance.equipment[e]}"
            now = _placed(instance, instance.task_name(j), assignment[j])
            yield Fault(f"{now}, but it began before --now and {how}", (j,), ("past", e))
    for j, e in sorted(past.following.items()):
        if assignment[j] not in (None, e):
            now = _placed(instance, instance.task_name(j), assignment[j])
            yield Fault(f"{now}, but goes on from what started on {instance.equipment[e]}", (j,))


def _last_aired(
    instance: Instance, aired: Mapping[int, int | None], once: Once | None
) -> dict[int, list[Span]]:
    """For each equipment, the one past task that ends last. Only that can be in another's way."""
    hosted = defaultdict(list)
    for j, e in aired.items():
        if e is not None:
            hosted[e].append(Span(instance.tasks[j].start, instance.tasks[j].end, j))
    zero = once.start if once else 0
    return {
        e: [max(_repeated(instance, spans, (0,), zero), key=lambda span: span.end)]
        for e, spans in hosted.items()
    }


def _misplaced(instance: Instance, task: Task, e: int | None, optional: bool) -> Iterator[str]:
    """The rest of a sentence about a task, for each reason why it may not be where it is."""
    if e is None:
        if not optional:
            yield "has no equipment"
        elif task.required:
            yield "is required but has no equipment"
        return
    if not 0 <= e < len(instance.equipment):
        yield f"is on equipment {e}, which does not exist"
        return
    name = instance.equipment[e]
    if instance.value_matrix[e][task.band] is None:
        yield f"is on {name}, which cannot use {instance.bands[task.band]}"
    if task.equipment not in (None, e):
        yield f"is pinned to {instance.equipment[task.equipment or 0]} but is on {name}"
    if task.allowed and e not in task.allowed:
        allowed = listed(instance.equipment[each] for each in task.allowed)
        yield f"is allowed only on {allowed} but is on {name}"
    power = instance.equipment_power[e] if instance.equipment_power else None
    if power is not None and (task.power or 0) > power:
        yield f"needs a power of {task.power} but is on {name}, which has {power}"


def _repeated(
    instance: Instance, spans: list[Span], cycles: Sequence[int], zero: int = 0
) -> list[Span]:
    """The spans in order of time: as they are, or as they come round in each of these cycles.

    Cycle 0 begins at the period `zero`.
    """
    length = instance.cycle
    if length is None:
        return sorted(spans)
    repeated = []
    for start, end, owner in spans:
        for cycle in cycles:
            first = zero + (start - zero) % length + cycle * length
            repeated.append(Span(first, first + end - start, owner))
    return sorted(repeated)


def _overlaps(instance: Instance, e: int, timeline: list[Span]) -> Iterator[Fault]:
    running: list[tuple[int, int]] = []  # The end and the index of each task that is under way.
    named = set()
    for start, end, j in timeline:
        running = [(other_end, k) for other_end, k in running if other_end > start]
        for other_end, k in running:
            pair = frozenset((j, k))
            if pair not in named:
                named.add(pair)
                when = show_when(instance, start, min(end, other_end))
                names = f"{instance.task_name(k)} and {instance.task_name(j)}"
                sentence = f"{names} overlap on {instance.equipment[e]} ({when})"
                yield Fault(sentence, (k, j), ("overlap", e))
        running = sorted([*running, (end, j)])[-_OVERLAPS_NAMED:]


def _short_changeovers(instance: Instance, e: int, timeline: list[Span]) -> Iterator[Fault]:
    for before, after in pairwise(timeline):
        fault = _too_soon(instance, before, after)
        if fault:
            names = f"{instance.task_name(after.owner)} follows {instance.task_name(before.owner)}"
            sentence = f"{names} on {instance.equipment[e]} {fault}"
            yield Fault(sentence, (after.owner, before.owner), ("changeover", e))


def _too_soon(instance: Instance, before: Span, after: Span) -> str | None:
    """The end of a sentence, if two tasks that do not overlap leave no time for a changeover."""
    pause = after.start - before.end
    frequency = instance.tasks[before.owner].frequency
    retunes = frequency is None or frequency != instance.tasks[after.owner].frequency
    if not (retunes and 0 <= pause < instance.changeover):
        return None
    unit = "period" if instance.origin is None else instance.unit
    return f"after {counted(pause, unit)}, but a changeover takes {instance.changeover:,}"


def _clashes_with_neighbours(
    instance: Instance, hosted: dict[int, list[Span]], once: Once
) -> Iterator[Fault]:
    kept = defaultdict(list)
    for j, e in once.kept.items():
        kept[e].append(Span(instance.tasks[j].start, instance.tasks[j].end, j))
    for e, spans in sorted(hosted.items()):
        previous = _repeated(instance, kept[e], (-1,), once.start)
        own = _repeated(instance, spans, (0,), once.start)
        following = _repeated(instance, kept[e], (1,), once.start)
        yield from _clashes_between(instance, e, previous, own, earlier_cycle=-1)
        yield from _clashes_between(instance, e, own, following, earlier_cycle=0)


def _clashes_between(
    instance: Instance, e: int, earlier: list[Span], later: list[Span], earlier_cycle: int
) -> Iterator[Fault]:
    """The clashes on one equipment between the tasks of a cycle and those of the next."""
    name = instance.equipment[e]
    for before in earlier:
        within_reach = bisect_left(later, (before.end + instance.changeover,))
        for after in later[:within_reach]:
            first = _airing(instance, before.owner, earlier_cycle)
            second = _airing(instance, after.owner, earlier_cycle + 1)
            fault = _too_soon(instance, before, after)
            own = before.owner if earlier_cycle == 0 else after.owner
            if after.start < before.end:
                yield Fault(f"{first} and {second} overlap on {name}", (own,))
            elif fault and after.owner != before.owner:
                yield Fault(f"{second} follows {first} on {name} {fault}", (own,))


def _neighbours_during_outages(
    instance: Instance, outages: dict[int, list[Span]], once: Once, past: Past | None
) -> Iterator[Fault]:
    for j, e in sorted(once.kept.items()):
        if e not in outages:
            continue
        own_outages = _repeated(instance, outages[e], (0,), once.start)
        span = Span(instance.tasks[j].start, instance.tasks[j].end, j)
        for cycle in (-1, 1):
            [aired] = _repeated(instance, [span], (cycle,), once.start)
            hits = [out for out in own_outages if out.start < aired.end and aired.start < out.end]
            if any(past is None or min(out.end, aired.end) > past.now for out in hits):
                airing = _airing(instance, j, cycle)
                yield Fault(f"{airing} is on {instance.equipment[e]} during its outage")


def _airing(instance: Instance, j: int, cycle: int) -> str:
    """A task's name, and its cycle if that is the one before (-1) or after (1) the checked one."""
    side = "before" if cycle < 0 else "after"
    return instance.task_name(j) + (f" of the {cycle_name(instance)} {side}" if cycle else "")


def _during_outages(
    instance: Instance, e: int, outages: list[Span], spans: list[Span]
) -> Iterator[Fault]:
    outages = _repeated(instance, outages, (-1, 0, 1))
    starts = [start for start, _, _ in outages]
    # Of each outage and those before it, the one that ends last.
    latest = list(accumulate(((end, k) for _, end, k in outages), max))
    for start, end, j in _repeated(instance, spans, (0,)):
        begun = bisect_left(starts, end)
        if not begun:
            continue
        last_end, k = latest[begun - 1]
        if last_end > start:
            outage = instance.outages[k]
            when = show_when(instance, outage.start, outage.end)
            name = instance.equipment[e]
            sentence = f"{instance.task_name(j)} is on {name} during its outage ({when})"
            yield Fault(sentence, (j,), ("outage", e))


def _split_series(instance: Instance, assignment: Assignment) -> Iterator[Fault]:
    first_tasks: dict[str, dict[int | None, int]] = defaultdict(dict)
    for j, task in enumerate(instance.tasks):
        if task.series is not None:
            first_tasks[task.series].setdefault(assignment[j], j)
    for name, first_on in first_tasks.items():
        if len(first_on) > 1:
            places = (_placed(instance, instance.task_name(j), e) for e, j in first_on.items())
            yield Fault(f"the series {name} is split: {listed(places)}")


def _continuing(instance: Instance) -> Iterator[tuple[int, int]]:
    """The task before and the task after each moment at which a frequency is handed on."""
    edges = defaultdict(list)
    for j, task in enumerate(instance.tasks):
        if instance.continuous and task.frequency is not None:
            for edge, period in (("end", task.end), ("start", task.start)):
                moment = period % instance.cycle if instance.cycle else period
                edges[task.frequency, moment].append((edge, j))
    for found in edges.values():
        task_at = dict(found)
        is_one_end_and_one_start = len(found) == len(task_at) == 2
        if is_one_end_and_one_start and task_at["end"] != task_at["start"]:
            yield task_at["end"], task_at["start"]


def _broken_continuations(
    instance: Instance, assignment: Assignment, once: Once | None, aired: Container[int]
) -> Iterator[Fault]:
    for before, after in sorted(_continuing(instance)):
        ending = _Handover(before, 0, assignment[before])
        starting = _Handover(after, 0, assignment[after])
        handovers = [(ending, starting)]
        if once and _reaches_the_next_cycle(instance, instance.tasks[before], once):
            handovers = [
                (_Handover(before, -1, once.kept.get(before)), starting),
                (ending, _Handover(after, 1, once.kept.get(after))),
            ]
        for sides in handovers:
            own = tuple(side.task for side in sides if side.cycle == 0)
            if any(j in aired for j in own):
                continue
            if len({side.equipment for side in sides} - {None}) > 1:
                places = [
                    _placed(instance, _airing(instance, j, cycle), e) for j, cycle, e in sides
                ]
                broadcast = f"the continuous broadcast on {instance.tasks[before].frequency} kHz"
                kind = ("continuous", *(side.equipment for side in sides))
                yield Fault(f"{broadcast} changes equipment: {listed(places)}", own, kind)


def _reaches_the_next_cycle(instance: Instance, task: Task, once: Once) -> bool:
    if not instance.cycle:
        return False
    start_in_cycle = (task.start - once.start) % instance.cycle
    return start_in_cycle + task.end - task.start >= instance.cycle


def _placed(instance: Instance, name: str, e: int | None) -> str:
    if e is None:
        return f"{name} is left out"
    return f"{name} is on {instance.equipment[e] if 0 <= e < len(instance.equipment) else e}"
