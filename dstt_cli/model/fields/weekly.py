"""A task that is given once with its `days`, as a series with a task on each of them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import time
from typing import Any

from dstt_cli.model.clock import DAY, WEEK, WEEKDAYS, Origin
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.fields.days import depends_on_day_one, parse_days
from dstt_cli.model.fields.limits import MAX_TASKS, require_at_most
from dstt_cli.model.fields.names import first_repeat
from dstt_cli.model.fields.records import Task

MIDNIGHT = time(0, 0)


def id_on_day(line: str, day: int) -> str:
    """The id of a line's task on a weekday."""
    return f"{line} {WEEKDAYS[day][:3]}"


def days_given(records: list[Any]) -> dict[int, object]:
    """The `days` of each record that has them, by its index."""
    return {
        k: record["days"]
        for k, record in enumerate(records)
        if not isinstance(record, Task) and isinstance(record, Mapping) and "days" in record
    }


def require_weekly(origin: Origin, cycle: int | None) -> None:
    """With days, periods are minutes of a week that starts on Monday at midnight."""
    if origin != MIDNIGHT:
        raise FieldError("tasks with days count their minutes from 00:00, with no date", "origin")
    if cycle != WEEK:
        raise FieldError(f"tasks with days repeat after a week, which is {WEEK} minutes", "cycle")


def on_their_days(tasks: tuple[Task, ...], days: dict[int, object]) -> tuple[Task, ...]:
    """The tasks, each that has days replaced by its series."""
    dated = []
    for k, task in enumerate(tasks):
        if k not in days:
            dated.append((k, task))
            continue
        if not isinstance(text := days[k] or "", str):
            raise FieldError(f"expected days such as Mo-Fr, not {quoted(text)}", "tasks", k, "days")
        weekdays = parse_days(text, "mon", "tasks", k, "days")
        if depends_on_day_one(text):
            cause = f"in {quoted(text)}, 1 could be Sunday or Monday; write names, such as Mo-Fr"
            raise FieldError(cause, "tasks", k, "days")
        if not 0 <= task.start < DAY:
            raise FieldError("with days, it is a minute of the day", "tasks", k, "start")
        line, series = str(task.id), task.series or task.id
        for day in weekdays:
            start, end = task.start + day * DAY, task.end + day * DAY
            dated.append(
                (k, replace(task, id=id_on_day(line, day), start=start, end=end, series=series))
            )
    require_at_most(len(dated), MAX_TASKS, "tasks")
    if (repeat := first_repeat([task.id for _, task in dated])) is not None:
        k, task = dated[repeat]
        raise FieldError(f"the id {quoted(task.id)} is repeated", "tasks", k, "id")
    return tuple(task for _, task in dated)
