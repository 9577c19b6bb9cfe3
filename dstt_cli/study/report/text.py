"""Numbers, sentences and tables as text: for CSV files, the terminal, Markdown and LaTeX."""

import re
import shutil
import textwrap
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from tabulate import tabulate

from dstt_cli.files.csv_writing import as_text

NARROWEST_TERMINAL = 80
_WIDEST_TEXT = 140
_WIDE_COLUMN = 15
_GROUP = re.compile(r"\([\d.]+, [\d.]+, [\d.]+\)")
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def rounded(number: float) -> str:
    """Six decimals, and more for a number too small for them to show."""
    if number == 0 or abs(number) >= 1e-3:
        return f"{number + 0.0:.6f}"  # Adding 0.0 turns -0.0 into 0.0.
    if abs(number) >= 1e-6:
        return f"{number:.10f}"
    return f"{number:.4e}"


def in_full(number: float) -> str:
    """Every digit, with at least four decimals."""
    return np.format_float_positional(number + 0.0, min_digits=4)


def gap_text(gap: float, relative: bool = True) -> str:
    """A percentage with enough decimals to tell a small gap from none, or a difference in value."""
    if not relative:
        return f"{gap:,.4g}" if abs(gap) < 1000 else f"{gap:,.0f}"
    return f"{gap:.2%}" if gap == 0 or abs(gap) >= 0.001 else f"{gap:.4%}"


def frames_csv(frames: Iterable[pd.DataFrame], show: Callable[[float], str] = rounded) -> bytes:
    """Frames of the same columns as one file. A missing number is an empty cell."""
    parts: list[bytes] = []
    for frame in frames:
        cells = pd.DataFrame({name: _csv_cells(frame[name], show) for name in frame.columns})
        header = False if parts else [as_text(str(name)) for name in frame.columns]
        parts.append(cells.to_csv(index=False, header=header, lineterminator="\n").encode())
    return b"".join(parts)


def _csv_cells(column: pd.Series, show: Callable[[float], str]) -> pd.Series:
    if column.dtype.kind in "iub":
        return column
    # Values repeat, so each distinct one is formatted only once.
    texts = {
        value: show(value) if isinstance(value, float) else as_text(str(value))
        for value in column.dropna().unique()
    }
    return column.map(texts)


def terminal_width() -> int:
    """The columns that text may fill."""
    return max(NARROWEST_TERMINAL, min(shutil.get_terminal_size().columns, _WIDEST_TEXT))


def wrapped(*paragraphs: str, width: int | None = None) -> str:
    """Paragraphs that fit the terminal. No line ends inside a group, such as (0.2, 0.2, 0.6).

    Where there are several paragraphs, each has its later lines indented.
    """
    width = width or terminal_width()
    indent = "  " if len(paragraphs) > 1 else ""
    lines = []
    for paragraph in paragraphs:
        unbreakable = _GROUP.sub(lambda group: group[0].replace(" ", "\0"), paragraph)
        lines += textwrap.wrap(unbreakable, width, subsequent_indent=indent, break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def plain_bullets(lines: Iterable[str]) -> str:
    """A list for the terminal."""
    width = terminal_width() - 2
    return "\n".join("- " + wrapped(line, width=width).replace("\n", "\n  ") for line in lines)


def plain_table(
    rows: Sequence[Sequence[str]], least_widths: Sequence[int], spaced: bool = False
) -> str:
    """Headers and rows for the terminal. The wide columns share whatever room it has to spare.

    If `spaced`, an empty line stands between the rows.
    """
    gaps = 2 * (len(least_widths) - 1)
    spare = max(0, terminal_width() - sum(least_widths) - gaps)
    share = spare // sum(width >= _WIDE_COLUMN for width in least_widths)
    widths = [width + share if width >= _WIDE_COLUMN else width for width in least_widths]
    headers, *body = (
        [wrapped(cell, width=width) for cell, width in zip(row, widths, strict=True)]
        for row in rows
    )
    lines = tabulate(body, headers, "simple", disable_numparse=True).splitlines()
    if spaced:
        heights = [max(cell.count("\n") + 1 for cell in row) for row in body]
        end = len(lines)
        for height in reversed(heights[1:]):
            end -= height
            lines.insert(end, "")
    return "\n".join(lines)


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """Headers and rows as a pipe table. Cells are not padded, since some are whole sentences."""
    headers, *body = (f"| {' | '.join(map(markdown_text, row))} |" for row in rows)
    rule = "|---" * len(rows[0]) + "|"
    return "\n".join([headers, rule, *body])


def markdown_bullets(lines: Iterable[str]) -> str:
    """A list with a line for each item."""
    return "\n".join(f"- {markdown_text(line)}" for line in lines)


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text)
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def latex_text(text: str) -> str:
    """Text that LaTeX sets as it is."""
    return "".join(_LATEX.get(character, character) for character in text)
