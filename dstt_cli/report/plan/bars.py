"""What a Gantt chart shows: the bars of tasks, outages and changeovers, on the panels' axis."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import lines_of
from dstt_cli.model.rules import changeover_between, in_cycle
from dstt_cli.model.schedules.result import Solution
from dstt_cli.report.plan.axis import pieces


@dataclass(frozen=True, slots=True)
class Bar:
    """Periods [start, end) in an equipment's row. It may reach beyond the panels."""

    equipment: int
    start: int
    end: int
    band: int = 0
    label: str = ""
    moved: bool = False


def task_bars(instance: Instance, result: Solution) -> Iterator[Bar]:
    """The placed tasks, each labelled with its line and frequency."""
    moved = set(result.moved)
    for line in lines_of(instance):
        khz = instance.tasks[line.tasks[0]].frequency
        label = line.id if khz is None or str(khz) in line.id else f"{line.id} {khz}"
        for j in line.tasks:
            if (e := result.assignment[j]) is not None:
                task = instance.tasks[j]
                for span in pieces(instance, task.start, task.end):
                    yield Bar(e, *span, task.band, label, j in moved)


def outage_bars(instance: Instance) -> Iterator[Bar]:
    """The outages."""
    for outage in instance.outages:
        for span in pieces(instance, outage.start, outage.end):
            yield Bar(outage.equipment, *span)


def changeover_bars(instance: Instance, result: Solution) -> Iterator[Bar]:
    """The time after each task that its equipment needs to get ready for the next."""
    hosted = defaultdict(list)
    for task, e in zip(instance.tasks, result.assignment, strict=True):
        if e is not None and instance.changeover:
            hosted[e].append(task)
    for e, tasks in hosted.items():
        tasks.sort(key=lambda task: in_cycle(instance, task.start))
        following = tasks[1:] + tasks[:1] * bool(instance.cycle and len(tasks) > 1)
        for task, after in zip(tasks, following, strict=False):
            if needed := changeover_between(instance, task, after):
                for span in pieces(instance, task.end, task.end + needed):
                    yield Bar(e, *span)
