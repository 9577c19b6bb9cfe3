"""A section of a sweep's report: a reader's question, with sentences and a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from dstt_cli.study.report.verdicts import VerdictTable

Columns = Mapping[str, tuple[str, Callable[[float], str]]]
"""By a frame's column: its header, and how to show a cell."""


@dataclass(frozen=True)
class Answer:
    """A section of the report."""

    question: str
    points: Sequence[str]
    table: Sequence[Sequence[str]] = ()
    """Its first row has the headers."""
    note: str = ""
    """How to read the table."""
    pictures: Sequence[str] = ()
    verdicts: VerdictTable | None = None
    """One study's verdicts, which stand ahead of the table."""


def frame_table(frame: pd.DataFrame, first: str, columns: Columns) -> list[list[str]]:
    """Headers and rows of text. The first column is the frame's index, under the header `first`."""
    table = [[first, *(header for header, _ in columns.values())]]
    for name, row in frame.iterrows():
        cells = ["" if pd.isna(row[key]) else show(row[key]) for key, (_, show) in columns.items()]
        table.append([str(name), *cells])
    return table
