"""The keys that models have, each with its check and its one-line description."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import attrs
import numpy as np

from locmodel.errors import InputError
from locmodel.travel.quantities import require_quantity


def key(doc: str, read: Callable[[Any, str], Any], default: Any = attrs.NOTHING) -> Any:
    """A field whose value passes through `read(value, name)`. None passes if it is the default."""

    def convert(value: Any, field: Any) -> Any:
        return None if value is None and default is None else read(value, field.name)

    converter = attrs.Converter(convert, takes_field=True)  # type: ignore[call-overload]
    return attrs.field(default=default, converter=converter, metadata={"doc": doc})


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300  # type: ignore[operator]


def whole_from(least: int) -> Callable[[Any, str], int]:
    def read(value: Any, name: str) -> int:
        if not (_is_number(value) and value == int(value) and value >= least):
            raise InputError(f"'{name}' must be a whole number, {least} or more, but it is {value!r}.")
        return int(value)

    return read


def amount(value: Any, name: str) -> float:
    if not (_is_number(value) and value >= 0):
        raise InputError(f"'{name}' must be a number, 0 or more, but it is {value!r}.")
    return float(value)


def fraction(value: Any, name: str) -> float:
    if not (_is_number(value) and 0 < value <= 1):
        raise InputError(f"'{name}' must be above 0 and at most 1 (0.9 for 90%), but it is {value!r}.")
    return float(value)


def quantity(value: Any, name: str) -> float | str:
    """Text such as '800 m' is converted later, when the travel's unit is known."""
    if not isinstance(value, str):
        return amount(value, name)
    require_quantity(value, name)
    return value


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"'{name}' must be true or false, but it is {value!r}.")
    return bool(value)


def one_of(*words: str) -> Callable[[Any, str], str]:
    def read(value: Any, name: str) -> str:
        if not isinstance(value, str) or value not in words:
            raise InputError(f"'{name}' must be one of {', '.join(words)}, but it is {value!r}.")
        return value

    return read
