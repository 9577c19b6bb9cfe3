"""Settling which column has which meaning, where headers alone leave it open."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import islice

from dstt_cli.formats.tables.columns.content import could_be_time, is_date, is_date_alone
from dstt_cli.formats.tables.columns.header import IGNORE, Header
from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.times.cell import split_range
from dstt_cli.model.errors import quoted

ByColumn = Sequence[Sequence[str]]

_SAMPLE = 50
"""So many filled cells show what a column holds; the rest are checked as they are read."""
_SERVES = {
    **dict.fromkeys(("start", "time"), ("start", "time", "date")),
    **dict.fromkeys(("end", "duration"), ("end", "time", "duration", "end-date")),
}
_DATE_OF = {"start": "date", "end": "end-date"}


def settle(
    headers: list[Header], known: Collection[str], by_column: ByColumn
) -> tuple[dict[str, Header], list[Header]]:
    """The column of each meaning, and those that have none and were not said to be ignored."""
    headers = [header for header in headers if header.meaning != IGNORE]
    samples = {h.place: list(islice(filter(None, by_column[h.place]), _SAMPLE)) for h in headers}
    claims = defaultdict(list)
    for header in headers:
        meaning = header.meaning if header.told else _by_cells(header, headers, samples)
        if meaning and meaning in known:
            claims[meaning].append(header._replace(meaning=meaning))
    chosen = {meaning: _strongest(rivals, samples) for meaning, rivals in claims.items()}
    spare = _settle_time(chosen, samples, by_column)
    for meaning, rivals in claims.items():
        if meaning in chosen and len(rivals) > 1:
            cells = by_column[chosen[meaning].place]
            spare += [rival for rival in rivals if by_column[rival.place] == cells]
    taken = {header.place for header in (*chosen.values(), *spare)}
    return chosen, [header for header in headers if header.place not in taken]


def _by_cells(header: Header, headers: list[Header], samples: dict[int, list[str]]) -> str | None:
    meaning, cells = header.meaning, samples[header.place]
    if not cells:
        return meaning
    if meaning == "days" and all(map(is_date, cells)):
        return "date"
    if meaning in _DATE_OF and all(map(is_date_alone, cells)):
        # In `From, To, Start, End`, one pair holds the dates and the other the times.
        others = (samples[h.place] for h in headers if h.meaning in (meaning, "time"))
        if any(
            other and not any(map(is_date, other)) and could_be_time(other[0]) for other in others
        ):
            return _DATE_OF[meaning]
    # `From` may be an airport. Where nothing else could serve, its cells get an error of their own.
    rivals = sum(h.meaning in _SERVES.get(meaning or "", ()) for h in headers)
    unfit = rivals > 1 and not header.plain and not any(map(could_be_time, cells))
    return None if unfit else meaning


def _strongest(rivals: list[Header], samples: dict[int, list[str]]) -> Header:
    def strength(header: Header) -> tuple[bool, bool, bool]:
        return header.told, header.plain, bool(samples[header.place])

    first, *others = sorted(rivals, key=strength, reverse=True)
    if first.meaning == "title" or not others:
        return first
    second = others[0]
    if first.plain and not first.told and not samples[first.place] and samples[second.place]:
        return _strongest(others, samples)
    if strength(first) == strength(second) and (first.plain or samples[first.place]):
        by_place = second._replace(text="") if first.name == second.name else second
        raise CellError(
            f"the column {first.meaning!r} is repeated, as {quoted(first.text)} and "
            f"{quoted(second.text)}; drop one, as with {by_place.flag()}"
        )
    return first


def _settle_time(
    chosen: dict[str, Header], samples: dict[int, list[str]], by_column: ByColumn
) -> list[Header]:
    """A column `time` holds ranges, or else starts. Returns the columns that only repeat others."""
    if (time := chosen.get("time")) is None:
        return []
    ends = [chosen[key] for key in ("start", "end") if key in chosen and samples[chosen[key].place]]
    cells = samples[time.place]
    if any(map(could_be_time, cells)) and not any(map(split_range, cells)):
        chosen.setdefault("start", chosen.pop("time")._replace(meaning="start"))
        return []
    if not ends:
        return [chosen.pop(key) for key in ("start", "end") if key in chosen]
    rows = zip(*(by_column[header.place] for header in (time, *ends)), strict=True)
    if all(not cell or _digits(*(split_range(cell) or ())) == _digits(*row) for cell, *row in rows):
        return [chosen.pop("time")]
    raise CellError(
        f"both {quoted(time.text)} and {quoted(ends[0].text)} say when a row runs, and they "
        f"differ; give {' '.join(header.flag() for header in ends)}, or else {time.flag()}"
    )


def _digits(*cells: str) -> list[str]:
    return [re.sub(r"\D", "", re.sub(r"(?<=:\d\d):00$", "", cell)).lstrip("0") for cell in cells]
