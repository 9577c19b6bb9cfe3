"""A kernel's annotations are its signature, so its types are written once, for mypy and Numba.

An argument of a kernel is annotated with `int`, `float`, `bool`, a NumPy number type such as
`np.uint64`, one of the arrays below, or a NamedTuple whose fields are annotated in the same way.
Any other type is spelled `Annotated[its Python type, "its type in Numba's notation"]`.
"""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

IntVector = Annotated[NDArray[np.int64], "i8[::1]"]
IntMatrix = Annotated[NDArray[np.int64], "i8[:, ::1]"]
FloatVector = Annotated[NDArray[np.float64], "f8[::1]"]
FloatMatrix = Annotated[NDArray[np.float64], "f8[:, ::1]"]
Float32Vector = Annotated[NDArray[np.float32], "f4[::1]"]
Float32Matrix = Annotated[NDArray[np.float32], "f4[:, ::1]"]
WordVector = Annotated[NDArray[np.uint64], "u8[::1]"]
WordMatrix = Annotated[NDArray[np.uint64], "u8[:, ::1]"]
Stop = Annotated[NDArray[np.uint8], "u1[::1]"]
"""A search's stop flag."""


def argument_types(function: Callable[..., object], variant: Mapping[str, object]) -> Any:
    """Numba's types of a function's arguments. `variant` replaces some annotations, by name."""
    annotations = get_type_hints(function, include_extras=True) | dict(variant)
    return tuple(_numba_type(kind) for name, kind in annotations.items() if name != "return")


def _numba_type(annotation: Any) -> Any:
    from numba import from_dtype, types
    from numba.core.sigutils import normalize_signature

    if annotation is None:
        return types.none
    if get_origin(annotation) is Annotated:
        kind, *spellings = get_args(annotation)
        spelled = normalize_signature(f"({', '.join(spellings)},)")[0]
        # A NamedTuple may be followed by the spelling of each of its fields.
        return types.BaseTuple.from_types(spelled, kind) if hasattr(kind, "_fields") else spelled[0]
    if hasattr(annotation, "_fields"):
        return types.BaseTuple.from_types(argument_types(annotation, {}), annotation)
    return from_dtype(np.dtype(np.int64 if annotation is int else annotation))
