"""Checks of single numbers, shared by instances, configs and solver options."""

import math
from numbers import Integral, Real

from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.fields.limits import MAX_PERIOD_DIGITS, MAX_VALUE

_WHOLE_LIMIT = 10**MAX_PERIOD_DIGITS


def whole(value: object, *path: str | int, least: int | None = None) -> int:
    """`value` as an int; 3.0 is accepted for 3."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Integral | float) or value % 1 != 0:
            raise FieldError(f"expected a whole number, not {quoted(value)}", *path)
        value = int(value)
    if abs(value) >= _WHOLE_LIMIT:
        raise FieldError(f"a whole number may have at most {MAX_PERIOD_DIGITS} digits", *path)
    if least is not None and value < least:
        raise FieldError(f"must be at least {least}, not {value}", *path)
    return value


def finite(value: object, *path: str | int) -> float:
    """`value` as a finite number, kept as an int where it is whole so that sums stay exact."""
    if type(value) is int:
        number: float = value
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) else float(value)
        if not math.isfinite(number):
            raise FieldError(f"expected a finite number, not {number}".replace("nan", "NaN"), *path)
        if number == int(number):
            number = int(number)
    else:
        raise FieldError(f"expected a number, not {quoted(value)}", *path)
    if abs(number) > MAX_VALUE:
        raise FieldError(f"{quoted(value)} is too large; the limit is ±{MAX_VALUE:.0e}", *path)
    return number
