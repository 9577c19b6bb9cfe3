"""Fitting names, sentences and tables into a width, counted in a terminal's columns."""

from collections.abc import Container, Iterable, Sequence

from tabulate import tabulate
from wcwidth import wcswidth

from dstt_cli.model.names import one_line

WIDTH = 80
"""The width of a text file, and of a terminal that does not tell its own."""

# tabulate puts two spaces between columns, and makes each two wider than its header.
_PADDING = 2


def shortened(name: str, width: int) -> str:
    """A name on one line, cut to a width."""
    name = one_line(name)
    return name if wcswidth(name) <= width else f"{_start_of(name, width - 1)}…"


def wrapped(words: Iterable[str], width: int, first: str = "", indent: str = "") -> str:
    """The words in lines, of which the first starts with `first` and the others with `indent`."""
    lines = [first]
    space = ""
    for word in words:
        if space and wcswidth(f"{lines[-1]} {word}") > width:
            lines.append(indent)
            space = ""
        while wcswidth(lines[-1] + space + word) > width and len(word) > 1:
            start = _start_of(word, width - wcswidth(lines[-1])) or word[0]
            lines[-1] += start
            lines.append(indent)
            word = word[len(start) :]
        lines[-1] += space + word
        space = " "
    return "\n".join(lines)


def table(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    width: int | None = None,
    numbers: Container[str] = (),
) -> str:
    """Rows in columns, of which the widest are wrapped to fit. `numbers` are aligned right."""
    if width is not None and rows:
        widths = _column_widths(headers, rows, width, numbers)
        rows = [
            [wrapped(cell.split(), room) for cell, room in zip(row, widths, strict=True)]
            for row in rows
        ]
    sides = ["right" if header in numbers else "left" for header in headers]
    return tabulate(rows, headers, disable_numparse=True, colalign=sides if rows else None)


def _column_widths(
    headers: Sequence[str], rows: Sequence[Sequence[str]], width: int, numbers: Container[str]
) -> list[int]:
    """Narrow the widest column again and again until all fit. Numbers are the last to give way."""
    columns = range(len(headers))
    least = [wcswidth(header) + _PADDING for header in headers]
    widths = [max(least[c], *(wcswidth(row[c]) for row in rows)) for c in columns]
    excess = sum(widths) + _PADDING * (len(headers) - 1) - width
    for _ in range(excess):
        can_narrow = [c for c in columns if widths[c] > least[c]]
        if not can_narrow:
            break
        widest = max(can_narrow, key=lambda c: (headers[c] not in numbers, widths[c]))
        widths[widest] -= 1
    return widths


def _start_of(text: str, width: int) -> str:
    text = text[: max(width, 0)]
    while wcswidth(text) > max(width, 0):
        text = text[:-1]
    return text
