"""Re-planning: where an earlier plan had each task, and what a new schedule changes."""

from collections.abc import Mapping

from dstt_cli.model.instance import Instance
from dstt_cli.model.schedules.assignment import Assignment
from dstt_cli.model.schedules.check import exact_sum
from dstt_cli.model.schedules.result import Move


def equipment_kept(instance: Instance, kept: Mapping[int, str]) -> dict[int, int]:
    """The index of each task's earlier equipment, where the station still has it."""
    index = {name: e for e, name in enumerate(instance.equipment)}
    return {j: index[name] for j, name in kept.items() if name in index}


def moves_from(
    instance: Instance, kept: Mapping[int, str], assignment: Assignment
) -> tuple[Move, ...]:
    """The tasks that are no longer where they were, in input order."""
    before, moves = equipment_kept(instance, kept), []
    for j in sorted(kept):
        task, old, new = instance.tasks[j], before.get(j), assignment[j]
        if old is None or new != old:
            was = None if old is None else instance.value_matrix[old][task.band]
            now = 0 if new is None else instance.value_matrix[new][task.band] or 0
            change = None if was is None else exact_sum([(now, task.weight), (-was, task.weight)])
            moves.append(Move(j, kept[j], change))
    return tuple(moves)
