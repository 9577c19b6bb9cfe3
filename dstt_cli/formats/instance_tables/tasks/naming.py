"""Ids for the rows of a table of tasks, where a title comes twice or there is none."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.model.fields.limits import MAX_NAME_LENGTH
from dstt_cli.model.fields.names import one_line

Detail = Callable[[int], object]
"""Something that may tell a row from others, such as its start."""

_LONGEST_TITLE = MAX_NAME_LENGTH // 2


def titles(table: Table, by_days: bool) -> list[str]:
    """The titles that may stand in for ids.

    Release 1.0.0 called the tasks of a table with plain `start` and `end` T0, T1 and so on,
    whatever their titles, and its saved plans must still match them.
    """
    headers = table.headers
    plain = all(key in headers and headers[key].plain for key in ("start", "end"))
    told = "title" in table and headers["title"].told
    if plain and not (by_days or told or "end-date" in table):
        return [""] * len(table)
    return [one_line(title)[:_LONGEST_TITLE] for title in table.column("title")]


def distinct(names: list[str], given: Sequence[str], details: Sequence[Detail]) -> list[str]:
    """Names with as many details as tell them apart. These do not depend on the order of the rows,
    so `--keep` knows a row again. A `given` id whose whole row is repeated stays so, as a slip."""
    named = list(filter(None, names))
    if len(set(named)) == len(named):
        return names
    names = list(names)
    for detail in details:
        for group in _repeats(names):
            if len(set(texts := [detail(k) for k in group])) > 1:
                for k, text in zip(group, texts, strict=True):
                    names[k] += f" {text}" * bool(text)
    taken = set(names)
    for group in _repeats(names):
        number = 1
        for k in (k for k in group[1:] if not given[k]):
            while (name := f"{names[k]} #{(number := number + 1)}") in taken:
                continue
            names[k] = name
    return names


def _repeats(names: list[str]) -> list[list[int]]:
    groups = defaultdict(list)
    for k, name in enumerate(names):
        groups[one_line(name)].append(k)
    return [group for name, group in groups.items() if name and len(group) > 1]
