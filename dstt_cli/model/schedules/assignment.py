"""A schedule in any of the forms that Python users hold one, as an index for each task."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from dstt_cli.model.errors import FieldError
from dstt_cli.model.fields.frames import is_missing, is_pandas, records_of_frame
from dstt_cli.model.fields.names import Names, as_name
from dstt_cli.model.fields.records import as_list
from dstt_cli.model.fields.scalars import whole
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import lines_of
from dstt_cli.model.schedules.result import Solution

Assignment = Sequence[int | None]
"""An equipment index for each task, in the instance's order; None for a task left out."""

_KEY = "assignment"


def read_assignment(instance: Instance, given: Any) -> Assignment:
    """A list of indices or names, a mapping or Series by task, a plan's DataFrame, or a result.

    In a list, a number is always an index, and one that is out of range is left for the checker.
    """
    if type(given) in (tuple, list) and all(e is None or type(e) is int for e in given):
        return tuple(given)
    if isinstance(given, Solution):
        return given.assignment
    equipment = Names("equipment", instance.equipment, set(instance.equipment))
    if (pairs := labelled_pairs(given, _KEY)) is None:
        return [
            None
            if is_missing(e)
            else equipment.resolve(e, _KEY, j)
            if isinstance(e, str)
            else whole(e, _KEY, j)
            for j, e in enumerate(as_list(given, _KEY))
        ]
    assignment: list[int | None] = [None] * len(instance.tasks)
    for j, label, e in by_task(instance, pairs, _KEY, skip_unknown=False):
        assignment[j] = None if e is None else equipment.resolve(e, _KEY, label)
    return assignment


def labelled_pairs(given: Any, key: str) -> list[tuple[Any, Any]] | None:
    """(task, equipment) for each entry of a mapping, Series or DataFrame; None for any other."""
    if is_pandas(given, "DataFrame"):
        records = records_of_frame(given, key, "id")
        columns = {str(column).strip().lower() for column in given.columns}
        if "equipment" not in columns or any("id" not in record for record in records):
            raise FieldError("a DataFrame needs the columns id and equipment", key)
        return [
            (as_name(r["id"], key), as_name(r["equipment"], key) if "equipment" in r else None)
            for r in records
        ]
    if isinstance(given, Mapping) or is_pandas(given, "Series"):
        return [(task, None if is_missing(e) else e) for task, e in given.items()]
    return None


def by_task(
    instance: Instance, pairs: Iterable[tuple[Any, Any]], key: str, skip_unknown: bool
) -> Iterator[tuple[int, str, Any]]:
    """(task index, label, equipment) for pairs that name a task or a line, or give an index."""
    ids = [str(task.id) for task in instance.tasks]
    members = {name: (j,) for j, name in enumerate(ids)} | {
        line.id: line.tasks for line in lines_of(instance)
    }
    tasks, labels = Names("task", ids, set(ids)), Names("task", list(members))
    seen = set()
    for task, e in pairs:
        if skip_unknown and isinstance(task, str) and labels.find(task) is None:
            continue
        label = labels.names[(labels if isinstance(task, str) else tasks).resolve(task, key)]
        for j in members[label]:
            if j in seen:
                raise FieldError(f"{instance.task_name(j)} is given twice", key)
            seen.add(j)
            yield j, label, e
