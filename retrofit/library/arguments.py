"""Check the plain numbers that public functions take, and name the argument that is at fault."""

import dataclasses
import reprlib
from decimal import Decimal
from numbers import Real
from types import UnionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError, Problem

# As a lower bound, TINY asks for a number above zero, and -HUGE for any finite number.
TINY, HUGE = 1e-12, 1e15


def argument_error(name: str, message: str) -> InputError:
    """Make the error for one argument. The `message` goes on from the argument's name."""
    text = f"{name} {message}"
    return InputError(text, problems=[Problem(None, None, name, text)])


def checked_array(name: str, given: ArrayLike, low: float = TINY, high: float = HUGE) -> Array:
    """Return a number or an array as floats, if each of them lies from `low` to `high`."""
    try:
        values = np.asarray(given)
    except ValueError:  # Its rows differ in length.
        values = np.asarray(None)
    if values.dtype == object and all(isinstance(x, Real | Decimal) for x in values.flat):
        values = values.astype(float)  # such as a row of a DataFrame that also holds text
    shown = ""
    if values.dtype.kind in "iuf":
        wrong = values[~((low <= values) & (values <= high))]
        if not wrong.size:
            return values.astype(float)
        shown = f"{wrong[0]:g} in one place" if values.ndim else str(values)
    if high == HUGE:
        bounds = {TINY: " above zero", 0: " of zero or more"}.get(low, "")
    else:
        bounds = f" from {low:g} to {high:g}"
    raise argument_error(
        name, f"is {shown or reprlib.repr(given)}. Give a plain, finite number{bounds}."
    )


def checked_number(name: str, given: float, low: float = TINY, high: float = HUGE) -> float:
    """Return one number as a float, if it lies from `low` to `high`."""
    if isinstance(given, list | tuple) or np.ndim(given):
        raise argument_error(name, "is a list or an array. Give one number.")
    return float(checked_array(name, given, low, high))


def checked_fractions(name: str, given: ArrayLike, low: float = 0.0, high: float = 1.0) -> Array:
    """Do as `checked_array` does, and tell a caller who gave percentages to give fractions."""
    largest = checked_array(name, given, -HUGE).max(initial=0.0)
    if 2 * high < largest <= 100 * high:
        fix = f"Give a fraction: {largest / 100:g} for {largest:g} %."
        raise argument_error(name, f"has {largest:g}, which looks like a percentage. {fix}")
    return checked_array(name, given, low, high)


def checked_fraction(name: str, given: float, low: float = 0.0, high: float = 1.0) -> float:
    """Do as `checked_fractions` does, for one number."""
    return float(checked_fractions(name, checked_number(name, given, -HUGE), low, high))


def check_kind(name: str, given: object, kind: type | UnionType, wanted: str) -> None:
    """Refuse an argument of the wrong type. `wanted` says in words what to give."""
    if not isinstance(given, kind):
        raise argument_error(name, f"is {reprlib.repr(given)}. Give {wanted}.")


def shaped_like_input(values: ArrayLike) -> Array:
    """Return an array as it is, and a result of one number as a NumPy float, which is a float."""
    return np.asarray(values, float)[()]


def store(instance: object, **values: object) -> None:
    """Put checked values into a frozen dataclass, in place of those that it was given."""
    vars(instance).update(values)


def short_repr(self: Any) -> str:
    """Show a dataclass as the call that makes it, without the arguments left at their defaults."""
    values = ((x, getattr(self, x.name)) for x in dataclasses.fields(self))
    shown = (f"{field.name}={x!r}" for field, x in values if x != field.default)
    return f"{type(self).__name__}({', '.join(shown)})"
