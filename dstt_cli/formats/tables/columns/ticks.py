"""Days given as a column for each weekday, with a tick where a row runs."""

from collections.abc import Sequence

from dstt_cli.formats.tables.columns.content import days_in, yes_or_no
from dstt_cli.formats.tables.columns.header import Header
from dstt_cli.formats.tables.sheets import Row
from dstt_cli.model.fields.days import show_days

_INITIALS = {"mtwtfss": 0, "smtwtfs": 6}
_WORKING_WEEK = 5


def weekday_columns(headers: Sequence[Header]) -> dict[int, int]:
    """The weekday of each column that is headed by one, as `Mon` is, or `M` in `M T W T F S S`."""
    initials = "".join(h.text.lower() if len(h.text) == 1 else " " for h in headers)
    for week, first in _INITIALS.items():
        if (left := initials.find(week)) >= 0:
            return {left + k: (first + k) % 7 for k in range(7)}
    words = {h.place: h.text for h in headers if h.text.rstrip(".").isalpha() and not h.meaning}
    found = {k: days[0] for k, word in words.items() if len(days := days_in(word) or ()) == 1}
    # `Do` is Thursday or Sunday, by the language of the others.
    others = ",".join(words[k] for k in found)
    for k in words.keys() - found.keys():
        if len(added := set(days_in(f"{others},{words[k]}") or ()) - set(found.values())) == 1:
            found[k] = added.pop()
    # `Fr` on its own is more likely French, and `W` watts.
    return found if len(found) > 1 else {k: d for k, d in found.items() if len(headers[k].text) > 2}


def ticked_days(columns: dict[int, int], rows: Sequence[Row]) -> list[str] | None:
    """Each row's days as a cell, if the columns are a week and hold nothing but ticks."""
    if len(columns) < _WORKING_WEEK:
        return None
    cells = []
    for _, row in rows:
        ticks = {day: k < len(row) and yes_or_no(row[k]) for k, day in columns.items()}
        if None in ticks.values():
            return None
        cells.append(show_days(day for day, ticked in ticks.items() if ticked) or "no day")
    return cells
