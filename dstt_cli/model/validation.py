"""Checks of single numbers and flags. `path` says where the value stands, for the message."""

import math
from decimal import Decimal
from numbers import Integral, Real
from typing import TypeGuard

from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.limits import MAX_PERIOD_DIGITS, MAX_VALUE

_WHOLE_LIMIT = 10**MAX_PERIOD_DIGITS


def whole(value: object, *path: str | int, least: int | None = None) -> int:
    """`value` as an int; 3.0 is accepted for 3."""
    if type(value) is not int:
        if not _is_number(value) or not math.isfinite(value) or value != int(value):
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
    elif _is_number(value):
        number = int(value) if isinstance(value, Integral) else float(value)
        if not math.isfinite(number):
            shown = "NaN" if math.isnan(number) else number
            raise FieldError(f"expected a finite number, not {shown}", *path)
        if number == int(number):
            number = int(number)
    else:
        raise FieldError(f"expected a number, not {quoted(value)}", *path)
    if abs(number) > MAX_VALUE:
        raise FieldError(f"{quoted(value)} is too large; the limit is ±{MAX_VALUE:.0e}", *path)
    return number


def positive(value: object, *path: str | int, or_zero: bool = False) -> float:
    """`value` as a finite number above 0, or with `or_zero` of at least 0."""
    number = finite(value, *path)
    if or_zero and number < 0:
        raise FieldError(f"must be at least 0, not {number}", *path)
    if not or_zero and number <= 0:
        raise FieldError(f"must be above 0, not {number}", *path)
    return number


def flag(value: object, *path: str | int) -> bool:
    """`value` as a bool. Text is refused, since "no" would be true."""
    is_array = getattr(value, "ndim", 0) != 0
    if value is None or (not is_array and value in (True, False)):
        return bool(value)
    raise FieldError(f"expected true or false, not {quoted(value)}", *path)


def _is_number(value: object) -> TypeGuard[float]:
    # NumPy counts a timedelta among the integers, whatever its unit.
    is_duration = type(value).__name__ == "timedelta64"
    return isinstance(value, Real | Decimal) and not isinstance(value, bool) and not is_duration
