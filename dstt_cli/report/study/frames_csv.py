"""A study's frames as CSV: the same bytes for the same numbers, and no text that is a formula."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from dstt_cli.formats.tables.delimited import as_text


def rounded(number: float) -> str:
    """Six decimals, and more for a number too small for them to show."""
    if number == 0 or abs(number) >= 1e-3:
        return f"{number + 0.0:.6f}"
    return f"{number:.10f}" if abs(number) >= 1e-6 else f"{number:.4e}"


def in_full(number: float) -> str:
    """Every digit, with at least four decimals."""
    return np.format_float_positional(number + 0.0, min_digits=4)


def frames_csv(frames: Iterable[pd.DataFrame], show: Callable[[float], str] = rounded) -> bytes:
    """Frames of the same columns as one file. A missing number is an empty cell."""
    parts: list[bytes] = []
    for frame in frames:
        text = pd.DataFrame({name: _cells(frame[name], show) for name in frame.columns})
        header = False if parts else [as_text(str(name)) for name in frame.columns]
        parts.append(text.to_csv(index=False, header=header, lineterminator="\n").encode())
    return b"".join(parts)


def _cells(column: pd.Series, show: Callable[[float], str]) -> pd.Series:
    if column.dtype.kind in "iub":
        return column
    distinct = column.dropna().unique()
    return column.map({v: show(v) if isinstance(v, float) else as_text(str(v)) for v in distinct})
