"""Reading an earlier plan for an instance that has changed since, for `--keep`."""

import logging
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import cache

from dstt_cli.formats.files.source import FileName, collector_paused
from dstt_cli.formats.hfcc import line_and_day
from dstt_cli.formats.plans.positions import match_positions
from dstt_cli.formats.plans.rows import is_unnamed, times_and_band
from dstt_cli.formats.plans.stored import Entry, StoredPlan, open_plan
from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.model.errors import FieldError, InputError, counted, listed, quoted
from dstt_cli.model.fields.days import parse_days
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import Line, id_on_day, is_weekly, lines_of

log = logging.getLogger(__name__)

_Match = tuple[Entry, tuple[int, ...]]
"""An entry, and the tasks that it speaks of: none if they are gone."""


@collector_paused()
def read_kept(path: FileName, instance: Instance, encoding: str | None = None) -> dict[int, str]:
    """For each task that an earlier plan placed, by index, the name of its equipment there.

    The name is spelt as in the instance, unless the station no longer has that equipment.
    """
    stored = open_plan(path, instance, encoding)
    if stored.conflicts:
        raise InputError(f"{stored.name}, {stored.conflicts[0]}")
    if stored.entries is None:
        matches = list(match_positions(stored, instance))
    else:
        matches = list(_match_ids(stored.entries, instance))
    equipment = CellNames("equipment", instance.equipment)

    @cache
    def spelt(name: str) -> str:
        try:
            return instance.equipment[equipment.require(name, stored.name)]
        except CellError:
            return str(name)

    entry_of: dict[int, Entry] = {}
    for entry, tasks in matches:
        for j in tasks:
            if spelt((first := entry_of.setdefault(j, entry)).equipment) != spelt(entry.equipment):
                cause = f"{instance.task_name(j)} is also in {first.place}, on other equipment"
                raise InputError(f"{stored.name}, {entry.place}: {cause}")
    if instance.tasks and not entry_of:
        has = f"ids such as {quoted(str(matches[0][0].id))}" if matches else "no tasks"
        raise InputError(
            f"{stored.name}: none of its tasks is in the instance, so there is nothing to keep; "
            f"it has {has}, and the instance ids such as {quoted(lines_of(instance)[0].id)}"
        )
    kept = {j: spelt(entry.equipment) for j, entry in sorted(entry_of.items()) if entry.equipment}
    gone = [entry.id for entry, tasks in matches if not tasks]
    _note_differences(stored, instance, len(entry_of), gone, set(kept.values()))
    return kept


def _match_ids(entries: list[Entry], instance: Instance) -> Iterator[_Match]:
    lines = lines_of(instance)
    if is_unnamed(lines) and all(re.fullmatch(r"T\d+_*( \w{3})?", entry.id) for entry in entries):
        entries = _renumbered(entries, lines, instance)
    tasks = CellNames("task", [str(task.id) for task in instance.tasks])
    line_ids = CellNames("task", [line.id for line in lines])
    named = {j for entry in entries if (j := tasks.match(entry.id)) is not None}
    for entry in entries:
        if (j := tasks.match(entry.id)) is not None:
            yield entry, (j,)
            continue
        line_id, days = entry.id, _days(entry)
        if is_weekly(instance) and isinstance(instance.origin, datetime) and not days:
            # A plan for some dates of a season can be kept as a week that repeats.
            line_id, days = line_and_day(entry.id, instance.origin.date()) or (line_id, days)
        k = line_ids.match(line_id)
        name = line_id if k is None else lines[k].id
        found = [j for day in days if (j := tasks.find(id_on_day(name, day))) is not None]
        if line_id != entry.id:
            found = [j for j in found if j not in named]
            named.update(found)
        elif not found and k is not None:
            found = list(lines[k].tasks)
        yield entry, tuple(found)


def _days(entry: Entry) -> tuple[int, ...]:
    """The days that a row names in words, as plans do. Digits could count from either day."""
    cell = entry.facts.get("days", "")
    try:
        return parse_days(cell) if cell[:1].isalpha() else ()
    except FieldError:
        return ()


def _renumbered(entries: list[Entry], lines: list[Line], instance: Instance) -> list[Entry]:
    """Lines without names are known by their times and band, and only failing that by number."""
    alike: dict[tuple[str, ...], deque[str]] = defaultdict(deque)
    for line in lines:
        cells = times_and_band(instance, instance.tasks[line.tasks[0]])
        alike[tuple(map(str, cells))].append(line.id)
    new_ids: dict[str, str] = {}
    for entry in entries:
        free = alike.get(tuple(entry.facts.get(key, "") for key in ("start", "end", "band")))
        if free and (number := entry.id.split()[0]) not in new_ids:
            new_ids[number] = free.popleft()
    taken = set(new_ids.values())
    renumbered = []
    for entry in entries:
        number, *day = entry.id.split()
        number = new_ids.get(number, f"former {number}" if number in taken else number)
        renumbered.append(replace(entry, id=" ".join([number, *day])))
    return renumbered


def _note_differences(
    stored: StoredPlan, instance: Instance, matched: int, gone: list[str], used: set[str]
) -> None:
    name = stored.name
    if new := len(instance.tasks) - matched:
        log.info("%s: the instance has %s.", name, counted(new, "new task"))
    if gone:
        log.info("%s: no longer in the instance: %s.", name, listed(gone, 5))
    if lost := sorted(used - set(instance.equipment)):
        # The moves from it have no known cost, so this is what the new plan can be compared with.
        worth = f"; the plan was worth {value}" if (value := stored.summary.get("value")) else ""
        log.warning("%s: the station no longer has %s%.60s.", name, listed(lost), worth)
