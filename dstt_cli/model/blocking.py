"""What keeps a task out of a schedule, and what its loss costs."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dstt_cli.model.constraints import Constraints
from dstt_cli.model.errors import listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import cycle_name, lines_of
from dstt_cli.model.rules import changeover_between, continuations, series_of
from dstt_cli.model.schedule import Solution, total_value

# A phrase has to fit a cell or a line of the terminal.
_EQUIPMENT_NAMED, _LINES_NAMED = 3, 3
# A warning looks at this many of the lines that are left out, the dearest first.
_LINES_WEIGHED = 50


def value_on(instance: Instance, tasks: Iterable[int], e: int) -> float:
    """What these tasks are worth together on an equipment."""
    row = instance.value_matrix[e]
    own = [instance.tasks[j] for j in tasks]
    return total_value(instance, [(row[task.band] or 0, task) for task in own])


class Blocking:
    """Answers about the tasks that a schedule leaves out.

    Each method takes tasks that are left out together, such as the airings of one line.
    """

    def __init__(self, instance: Instance, solution: Solution) -> None:
        self.instance = instance
        self.assignment = solution.assignment
        once = solution.one_cycle
        everything = Constraints(instance, once=once)
        self._cycle = everything.cycle
        self._starts = dict(zip(everything.order.tolist(), everything.starts, strict=True))
        self._series = {} if once else series_of(instance)
        self._lines, self._leave_out = lines_of(instance), solution.leave_out
        # In a plan for one cycle only, what the kept plan left out makes no claim to a place.
        self._staying_out = solution.dropped if once else frozenset()
        self._line = {j: line.id for line in self._lines for j in line.tasks}

        left_out = replace(everything, among=solution.unassigned, past=solution.past)
        self._row = {j: k for k, j in enumerate(left_out.order.tolist())}
        self._suitable = left_out.suitable()
        self._clear = left_out.clear_of_outages()
        self._fitting = left_out.fitting_neighbours()
        self._after_the_past = left_out.fitting_the_past()

        self._hosted = defaultdict(list)
        for shift in (-self._cycle, 0, self._cycle) if self._cycle else (0,):
            for j, start in self._starts.items():
                self._hosted[self.assignment[j]].append((start + shift, j))
        self._partners = defaultdict(list)
        for j, k in continuations(instance):
            if not once or self._starts[j] < self._starts[k]:
                self._partners[j].append(k)
                self._partners[k].append(j)

    def worth(self, tasks: Sequence[int]) -> float:
        """What the tasks' loss costs: their value on the best equipment that may take them.

        If outages or the neighbouring cycles bar all that suits them, those are disregarded.
        """
        equipment = self._eligible(tasks) or self._suiting(tasks)
        return max((value_on(self.instance, tasks, e) for e in equipment), default=0)

    def phrase(self, tasks: Sequence[int]) -> str:
        """The outages, and what is on their best other equipment: `TX2: outage; TX1: News`."""
        instance, group = self.instance, self._with_their_series(tasks)
        if self._staying_out.issuperset(tasks):
            return "the kept plan leaves it out"
        suiting = self._suiting(group)
        if not suiting:
            return f"no equipment suits {'its series' if self._suiting(tasks) else 'it'}"
        clear = np.logical_and.reduce(self._clear[[self._row[j] for j in group]])
        out = [instance.equipment[e] for e in suiting if not clear[e]]
        working = sorted(
            (e for e in suiting if clear[e]), key=lambda e: -value_on(instance, tasks, e)
        )
        parts = [f"{listed(out, _EQUIPMENT_NAMED)}: outage"] if out else []
        for e in working[:_EQUIPMENT_NAMED]:
            parts.append(f"{instance.equipment[e]}: {self._obstacle(group, e)}")
        phrase = "; ".join(parts)
        if len(working) > _EQUIPMENT_NAMED:
            phrase += f" (its best {_EQUIPMENT_NAMED} of {len(working)})"
        return phrase

    def warning(self) -> str | None:
        """What it costs, and how to avoid it, if a pinned or a dear line is left out.

        A line is dear if the value would be higher with it in place of what blocks it.
        """
        instance = self.instance
        best = [
            max(value or 0 for value in band) for band in zip(*instance.value_matrix, strict=True)
        ]

        def importance(tasks: list[int]) -> tuple[bool, float]:
            task = instance.tasks[tasks[0]]
            worth = total_value(instance, [(best[task.band], task)]) * len(tasks)
            return task.equipment is not None, worth

        missed = self._row.keys() - self._staying_out
        lost = [own for line in self._lines if (own := [j for j in line.tasks if j in missed])]
        losses = []
        for tasks in sorted(lost, key=importance, reverse=True)[:_LINES_WEIGHED]:
            dear = self._leave_out == "fewest" and self._outweighs_what_blocks_it(tasks)
            pin = instance.tasks[tasks[0]].equipment
            if pin is not None or dear:
                pinned = "" if pin is None else f"pinned to {instance.equipment[pin]}, "
                losses.append(f"{self._line[tasks[0]]} ({pinned}worth {self.worth(tasks):.15g})")
        if not losses:
            return None
        names = ", ".join(losses[:_LINES_NAMED])
        if len(losses) > _LINES_NAMED:
            names += " and more"
        advice = "mark those that must air as required"
        if self._leave_out == "cheapest":
            return f"Left out although pinned: {names}. To keep them, {advice}."
        other_way = "To keep the dearest lines instead, use --leave-out cheapest"
        return f"Left out by --leave-out fewest: {names}. {other_way}, or {advice}."

    def _outweighs_what_blocks_it(self, tasks: Sequence[int]) -> bool:
        instance, group = self.instance, self._with_their_series(tasks)
        for e in self._eligible(group):
            others = self._with_their_series(self._in_the_way(group, e))
            placed = [(j, on) for j in others if (on := self.assignment[j]) is not None]
            loss = sum(value_on(instance, [j], on) for j, on in placed)
            if (
                others
                and loss < value_on(instance, group, e)
                and not any(instance.tasks[j].required for j in others)
            ):
                return True
        return False

    def _with_their_series(self, tasks: Iterable[int]) -> list[int]:
        series = {self.instance.tasks[j].series for j in tasks}
        return sorted({*tasks, *(j for name in series if name for j in self._series.get(name, ()))})

    def _suiting(self, tasks: Sequence[int]) -> list[int]:
        return np.flatnonzero(self._suitable[[self._row[j] for j in tasks]].all(axis=0)).tolist()

    def _eligible(self, tasks: Sequence[int]) -> list[int]:
        rows = [self._row[j] for j in tasks]
        eligible = self._suitable[rows] & self._clear[rows] & self._fitting[rows]
        eligible &= self._after_the_past[rows]
        return np.flatnonzero(eligible.all(axis=0)).tolist()

    def _obstacle(self, tasks: Sequence[int], e: int) -> str:
        rows = [self._row[j] for j in tasks]
        if not self._fitting[rows, e].all():
            return f"the {cycle_name(self.instance)} before or after"
        others = self._in_the_way(tasks, e)
        if others:
            return listed(dict.fromkeys(self._line[j] for j in others), _LINES_NAMED)
        if not self._after_the_past[rows, e].all():
            return "it goes on from what has started elsewhere"
        if any(self._clashes(j, sorted(self._own_airings(tasks))) for j in tasks):
            return "its series clashes with itself"
        return "free" if value_on(self.instance, tasks, e) > 0 else "free, but it adds no value"

    def _own_airings(self, tasks: Sequence[int]) -> list[tuple[int, int]]:
        shifts = (-self._cycle, 0, self._cycle) if self._cycle else (0,)
        return [(self._starts[j] + shift, j) for j in tasks for shift in shifts]

    def _in_the_way(self, tasks: Sequence[int], e: int) -> list[int]:
        """The placed tasks that would have to go for these to run on an equipment."""
        clashing = [k for j in tasks for k in self._clashes(j, self._hosted[e])]
        partners = (k for j in tasks for k in self._partners[j])
        return clashing + [k for k in partners if self.assignment[k] not in (None, e)]

    def _clashes(self, j: int, airings: list[tuple[int, int]]) -> list[int]:
        """The other tasks that clash with a task, among the airings of one equipment."""
        instance, task, start = self.instance, self.instance.tasks[j], self._starts[j]
        end, found = start + task.end - task.start, []
        for at in reversed(range(bisect_left(airings, (end + instance.changeover,)))):
            other_start, k = airings[at]
            other_end = other_start + instance.tasks[k].end - instance.tasks[k].start
            if other_end + instance.changeover <= start:
                break
            pause = changeover_between(instance, task, instance.tasks[k])
            if k != j and other_start < end + pause and start < other_end + pause:
                found.append(k)
        return found[::-1]
