"""pandas and NumPy objects as the plain lists and mappings that an instance is made from."""

import math
import sys
from numbers import Integral, Real
from typing import TYPE_CHECKING, Literal, TypeGuard, overload

from dstt_cli.model.errors import FieldError, listed, quoted
from dstt_cli.model.names import as_name, first_repeat, loose

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

Labels = list[object] | None


@overload
def is_pandas(value: object, kind: Literal["DataFrame"]) -> "TypeGuard[pd.DataFrame]": ...
@overload
def is_pandas(value: object, kind: Literal["Series"]) -> "TypeGuard[pd.Series]": ...
def is_pandas(value: object, kind: str) -> bool:
    """Whether it is a DataFrame or a Series. pandas is not imported just to find out."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind, ()))


def is_missing(value: object) -> bool:
    """Whether it is None, or one of the ways in which NumPy and pandas say so."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def matrix_of_frame(
    frame: "pd.DataFrame", equipment: Labels, bands: Labels
) -> tuple[list[list[object]], Labels, Labels]:
    """A frame's rows, and the names of its equipment and bands, in the order of any given names."""
    named = [column for column in frame.columns if loose(str(column)) == "equipment"]
    if named and _labels(frame.index) is None:
        frame = frame.set_index(named[0])
    rows, equipment = _in_order(_labels(frame.index), equipment, "equipment", "index")
    columns, bands = _in_order(_labels(frame.columns), bands, "bands", "columns")
    return cells_of(frame.iloc[rows, columns].to_numpy(object)), equipment, bands


def cells_of(array: "np.ndarray") -> list[list[object]]:
    """A two-dimensional array's rows, with None for what is missing."""
    return [[None if is_missing(cell) else cell for cell in row] for row in array.tolist()]


def records_of_frame(frame: "pd.DataFrame", key: str, index_is: str) -> list[dict[str, object]]:
    """A mapping for each row, without its empty cells. A labelled index gives `index_is`."""
    headers = [loose(str(column)) for column in frame.columns]
    k = first_repeat(headers)
    if k is not None:
        raise FieldError(f"the column {quoted(headers[k])} is repeated", key)
    rows = cells_of(frame.to_numpy(object))
    index = frame.index
    # Unnamed whole numbers are what is left of the default index after sorting or filtering.
    if index.name is not None or index.dtype.kind not in "iu":
        header = index_is if index.name is None else loose(str(index.name))
        if header not in headers and len(index):
            headers.append(header)
            rows = [[*row, label] for row, label in zip(rows, index.tolist(), strict=True)]
    return [
        {header: cell for header, cell in zip(headers, row, strict=True) if cell is not None}
        for row in rows
    ]


def _labels(index: "pd.Index") -> Labels:
    labels: list[object] = index.tolist()
    return None if index.name is None and labels == list(range(len(labels))) else labels


def _in_order(
    labels: Labels, given: Labels, key: str, axis: str
) -> tuple[slice | list[int], Labels]:
    if labels is None or given is None:
        return slice(None), labels or given
    own, wanted = ([as_name(name, key) for name in names] for names in (labels, given))
    if sorted(own) != sorted(wanted):
        raise FieldError(f"these are not the names in value_matrix's {axis}: {listed(own)}", key)
    place = {name: k for k, name in enumerate(own)}
    return [place[name] for name in wanted], given
