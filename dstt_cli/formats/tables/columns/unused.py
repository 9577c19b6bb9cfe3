"""Columns that are not understood. One that could change the problem is never just dropped."""

from collections.abc import Callable, Iterable
from itertools import islice

from dstt_cli.formats.tables.columns import content
from dstt_cli.formats.tables.columns.header import Header, words_of
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.columns.words import (
    DOUBTFUL_WORDS,
    HARMLESS_WORDS,
    PROSE_WORDS,
    STOPPED_WORDS,
    SWITCH_WORDS,
)
from dstt_cli.formats.tables.numbers import readings
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.fields.names import Names

Doubt = tuple[str, tuple[str, ...]]
"""A reason, and the meanings that the column could have."""

_SAMPLE = 200
"""So many different cells show whether a column holds times; more would slow a large file."""
_LOOKS: dict[str, tuple[Callable[[str], bool], tuple[str, ...]]] = {
    "dates": (content.looks_like_date, ("date", "end-date")),
    "days of the week": (content.looks_like_days, ("days",)),
    "times": (content.looks_like_time, ("start", "end", "time")),
}
"""What cells can look like, and the meanings that such a column may have."""


def require_harmless(table: Table, equipment: Names) -> None:
    """Refuse a table with an unused column that could change when or where a task runs."""
    title = [table.headers["title"]] if "title" in table and not table.headers["title"].told else []
    for header in table.unused + title:
        if found := doubt(header, table.cells(header), equipment):
            free = [meaning for meaning in found[1] if meaning not in table]
            if "start" in table and "time" in free:
                free.remove("time")
            raise refusal(table.sheet.place(table.header_row[0]), header, found[0], free[:1])
    table.note_unused()


def refusal(place: str, header: Header, reason: str, meanings: Iterable[str] = ()) -> InputError:
    """The error for a doubtful column, with the flags that settle it."""
    use = "".join(f"{header.flag(meaning)} to use it, or " for meaning in meanings)
    return InputError(
        f"{place}: the column {quoted(header.name)} is not understood, and could change when or "
        f"where a task runs ({reason}). Give {use}{header.flag()} to plan without it"
    )


def is_doubtful(header: Header) -> bool:
    """Whether a header speaks of when or where, or of being in use."""
    return _says(header, DOUBTFUL_WORDS + SWITCH_WORDS)


def doubt(header: Header, cells: list[str], equipment: Names | None) -> Doubt | None:
    """Why a column may matter, if it may. In the values, there is no `equipment` to look for."""
    filled = list(filter(None, dict.fromkeys(cells)))
    if not filled or _says(header, HARMLESS_WORDS):
        return None
    prose = _says(header, PROSE_WORDS) or header.meaning == "title"
    if found := _by_cells(filled, equipment, prose):
        return found
    if _says(header, SWITCH_WORDS) and len(set(cells)) > 1:
        return "its header says whether a row is in use", ()
    if _says(header, DOUBTFUL_WORDS) and not prose and not all(map(_says_no, filled)):
        return f"by its header; it holds {quoted(str(filled[0]))}", ()
    return None


def _says(header: Header, phrases: Iterable[str]) -> bool:
    words = f" {' '.join(words_of(header.text))} "
    return any(f" {phrase} " in words for phrase in phrases)


def _by_cells(filled: list[str], equipment: Names | None, prose: bool) -> Doubt | None:
    """Prose must be all of one kind. Elsewhere one name counts, or times in half of the cells."""
    names = [cell for cell in filled if equipment and _names_equipment(cell, equipment)]
    if len(names) == len(filled) or (not prose and any(len(name) > 1 for name in names)):
        return f"it holds equipment, such as {quoted(names[0])}", ("equipment",)
    stopped = [cell for cell in filled if cell.lower() in STOPPED_WORDS]
    # A remark on a task is just that, but one on equipment is all that says it is out.
    if stopped and not (prose and equipment):
        return f"it holds {quoted(stopped[0])}", ()
    # `daily` changes nothing where the rest of the column is not days.
    sample = [cell for cell in islice(filled, _SAMPLE) if not content.is_daily(cell)]
    for kind, (looks, meanings) in _LOOKS.items():
        alike = list(filter(looks, sample))
        if alike and len(alike) >= len(sample) * (1 if prose else 0.5):
            return f"it holds {kind}, such as {quoted(str(alike[0]))}", meanings
    return None


def _names_equipment(cell: str, equipment: Names) -> bool:
    """Also `TX1 or TX2`, and `TX1 only`. Numbers are too common to be taken for names."""
    parts = [cell, *cell.replace(" or ", ",").replace("/", ",").replace(";", ",").split(",")[:1]]
    names = (
        part.removesuffix(" only").removeprefix("only ").removeprefix("not ") for part in parts
    )
    return any(equipment.find(name) is not None and not readings(name) for name in names)


def _says_no(cell: str) -> bool:
    return cell.lower() in ("no", "false", "none", "never", "n/a", "-", "0")
