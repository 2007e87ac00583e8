"""From the columns of a street layer to the directions and speeds of its lines."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from locmodel.arrays import Bools, Floats
from locmodel.errors import InputError, counted, some, suggest
from locmodel.travel.places import as_labels
from locmodel.travel.quantities import in_km_per_hour
from locmodel.travel.streets import osm

Oneway = str | bool | Mapping[str, Any] | None
Speed = float | str | Mapping[str, Any] | None

_MINUTES_A_METRE = 0.06
"""At 1 km/h."""

_WAYS = {"forward": (True, False), "backward": (False, True), "both": (True, True), "closed": (False, False)}
_ONEWAY_WORDS = {
    "forward": "1 yes y true ft forward",
    "backward": "-1 tf reverse backward",
    "both": "0 no n false b both alternating",
    "closed": "reversible closed",
}
_BLANKS = ("nan", "none", "<na>", "nat", "null")


@frozen(kw_only=True, eq=False)
class Rules:
    """How each row of a layer may be travelled."""

    forward: Floats
    """Travel for a metre along the line; infinite if not allowed."""
    backward: Floats
    warnings: tuple[str, ...] = ()


def rules_of(table: Any, oneway: Oneway, speed: Speed, mode: str | None, tagged: bool) -> Rules:
    """`tagged` says that the table's `oneway` is OpenStreetMap's even without a mode."""
    if mode not in (None, "walk", "drive"):
        raise InputError(f"'mode' is walk or drive, not {mode!r}.")
    if mode is not None and "highway" not in table.columns:
        raise InputError(
            "'mode' needs OpenStreetMap data with a 'highway' column, which these streets lack. "
            "Leave it out, and name the column of one-way streets with 'oneway'."
        )
    along = against = np.ones(len(table), bool)
    if mode is not None or tagged:
        along, against = by_tags(table, osm.ACCESS_TAGS, lambda tags: osm.directions(tags, mode)).T
    if oneway is not None:
        allowed = along | against
        along, against = allowed & (
            _directions(table, oneway) if oneway is not False else np.ones((2, 1), bool)
        )
    pace, warnings = _paces(table, speed, mode, along, against)
    return Rules(
        forward=np.where(along, pace[0], np.inf),
        backward=np.where(against, pace[1], np.inf),
        warnings=warnings,
    )


def column_named(table: Any, name: object, key: str) -> Any:
    """The column of this name, in whatever case."""
    alike = [column for column in table.columns if str(column).strip().lower() == str(name).strip().lower()]
    if isinstance(name, str) and name in alike:
        return name
    if len(alike) == 1:
        return alike[0]
    known = [str(column) for column in table.columns if column != "geometry"]
    raise InputError(
        f"'{key}' names the column '{name}', which the streets lack.{suggest(name, known)} "
        f"They have {some(known, 30) or 'no columns'}."
    )


def by_tags(table: Any, keys: Sequence[str], rule: Callable[[osm.Tags], Any]) -> NDArray[Any]:
    """`rule` of each row's tags, worked out once for each combination that occurs."""
    columns = {key: name for key in keys for name in (key.replace(":", "_"), key) if name in table.columns}
    # Only `maxspeed` has a value 'none' that is not a blank.
    texts = {
        key: _words(table[name], keep="none" if "maxspeed" in key else "") for key, name in columns.items()
    }
    combination = np.zeros(len(table), np.int64)
    for which, words in texts.values():
        combination = pd.factorize(combination * len(words) + which)[0]
    unset = dict.fromkeys(keys, "")
    results = [
        rule(unset | {key: words[which[row]] for key, (which, words) in texts.items()})
        for row in np.unique(combination, return_index=True)[1]
    ]
    return np.array(results)[combination]


def _words(values: Any, keep: str = "") -> tuple[Any, list[str]]:
    """The distinct values of a column as lower-case text, '' for a blank, and which one each row has."""
    if values.dtype == object:
        values = values.map(
            lambda value: str(list(value)) if isinstance(value, list | set | dict | np.ndarray) else value
        )
    which, distinct = pd.factorize(values)
    texts = [re.sub(r"^(-?\d+)\.0+$", r"\1", text.strip()) for text in as_labels(distinct)]
    words = ["" if text.lower() in _BLANKS and text != keep else text.lower() for text in texts]
    return np.where(which < 0, len(words), which), [*words, ""]


def _rows(table: Any, marked: Bools) -> str:
    return f"{counted(int(marked.sum()), 'street')} (row {some(table.index[marked], 5)})"


def _settings(value: Any, key: str, known: Sequence[str]) -> Mapping[str, Any]:
    """The long form of a key whose short form is just a column."""
    if not isinstance(value, Mapping):
        return {"column": value}
    for name in value:
        if name not in ("column", *known):
            raise InputError(f"'{key}' has no key '{name}'. It takes column, {some(known)}.")
    if "column" not in value:
        raise InputError(f"'{key}' needs a 'column'.")
    return value


def _directions(table: Any, oneway: Oneway) -> Bools:
    settings = _settings("oneway" if oneway is True else oneway, "oneway", list(_WAYS))
    column = column_named(table, settings["column"], "oneway")
    which, words = _words(table[column])
    meaning = {word: way for way, spelt in _ONEWAY_WORDS.items() for word in spelt.split()} | {"": "both"}
    if "b" in words or "fclass" in table.columns:  # From, To and Both; without a B they might be booleans.
        meaning |= {"f": "forward", "t": "backward"}
    if {"ft", "tf"} & set(words):  # Beside these, N is 'no travel' in ArcGIS and 'not one-way' elsewhere.
        del meaning["n"]
    for way in _WAYS.keys() & settings.keys():
        given = settings[way] if isinstance(settings[way], list | tuple) else [settings[way]]
        meaning |= dict.fromkeys(_words(pd.Series(given, dtype=object))[1][:-1], way)
    unknown = np.array([word not in meaning for word in words])[which]
    if unknown.any():
        values = some([repr(str(value)) for value in table[column][unknown].unique()])
        raise InputError(
            f"'oneway': the meaning of {values} in column '{column}' is not known, for "
            f"{_rows(table, unknown)}. Say which values mean what: "
            f"oneway: {{column: {column}, forward: ..., backward: ..., both: ..., closed: ...}}."
        )
    return np.array([_WAYS[meaning[word]] for word in words])[which].T


def _paces(
    table: Any, speed: Speed, mode: str | None, along: Bools, against: Bools
) -> tuple[Floats, tuple[str, ...]]:
    """Travel for a metre along and against each line, and a warning if speeds had to be assumed."""
    if speed is None:
        return np.ones(2), ()
    is_name = isinstance(speed, str) and (speed in table.columns or not re.match(r"\s*[-+.\d]", speed))
    if not is_name and not isinstance(speed, Mapping):
        return np.full(2, _MINUTES_A_METRE / in_km_per_hour(speed, "speed")), ()

    settings = _settings(speed, "speed", ("unit", "missing"))
    by_limit = settings["column"] == "maxspeed" and "highway" in table.columns and "unit" not in settings
    if by_limit and mode == "walk":
        raise InputError("'speed': maxspeed is for driving. For walking give a speed such as 5 km/h.")
    column = "maxspeed" if by_limit else column_named(table, settings["column"], "speed")
    unit = str(settings.get("unit") or ("mph" if "mph" in str(column).lower() else "km/h"))
    known = (
        by_tags(table, osm.SPEED_TAGS, osm.speeds).T
        if by_limit
        else _speeds(table, column, unit, along | against)
    )
    lacking = (np.isnan(known[0]) & along) | (np.isnan(known[1]) & against)
    if "missing" in settings:
        assumed: Any = in_km_per_hour(settings["missing"], "missing", unit)
        instead = f"{assumed:.3g} km/h"
    elif by_limit:
        assumed, instead = by_tags(table, ["highway"], osm.class_speed), "a default for the road class"
    elif lacking.any():
        raise InputError(
            f"'speed': column '{column}' is empty or zero for {_rows(table, lacking)}. "
            f"Say what to use there: speed: {{column: {column}, missing: 30 km/h}}."
        )
    else:
        return _MINUTES_A_METRE / known, ()
    streets = counted(int((along | against).sum()), "street")
    doubt = f"{lacking.sum():,} of {streets} had no {column} and used {instead}."
    return _MINUTES_A_METRE / np.where(np.isnan(known), assumed, known), (doubt,) if lacking.any() else ()


def _speeds(table: Any, column: Any, unit: str, used: Bools) -> Floats:
    """km/h in both directions, NaN where the cell is empty or zero."""
    which, words = _words(table[column])
    in_km_per_hour(1, "unit", unit)
    speeds = np.full(len(words), np.nan)
    for word in np.unique(which[used]):
        try:
            if words[word] not in ("", "0"):
                speeds[word] = in_km_per_hour(words[word], "speed", unit)
        except InputError as error:
            raise InputError(
                f"{error} It is in column '{column}', for {_rows(table, which == word)}."
            ) from None
    return np.tile(speeds[which], (2, 1))
