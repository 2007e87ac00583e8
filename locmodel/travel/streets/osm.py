"""What OpenStreetMap's tags say about who may use a way, in which direction and how fast."""

import math
import re
from collections.abc import Mapping
from statistics import harmonic_mean

from locmodel.errors import InputError
from locmodel.travel.quantities import in_km_per_hour

Tags = Mapping[str, str]
"""In lower case, with '' for a tag that is not set."""

_CAR_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The most specific first.
_CAR_ONEWAY = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_IMPLICIT_SPEED = ("maxspeed:type", "source:maxspeed", "zone:maxspeed")
ACCESS_TAGS = (
    "highway",
    "area",
    "service",
    "motorroad",
    "foot",
    "junction",
    "oneway:foot",
    *_CAR_ACCESS,
    *_CAR_ONEWAY,
)
SPEED_TAGS = ("highway", "maxspeed", "maxspeed:forward", "maxspeed:backward", *_IMPLICIT_SPEED)
LEVEL_TAGS = ("layer", "bridge", "tunnel")
TAGS = tuple(dict.fromkeys(ACCESS_TAGS + SPEED_TAGS + LEVEL_TAGS))

CLASS_SPEEDS = {
    "motorway": 100.0,
    "trunk": 80.0,
    "motorway_link": 60.0,
    "primary": 50.0,
    "secondary": 50.0,
    "trunk_link": 50.0,
    "tertiary": 40.0,
    "primary_link": 40.0,
    "secondary_link": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 30.0,
    "residential": 30.0,
    "road": 30.0,
    "service": 20.0,
    "living_street": 10.0,
}
"""The roads that cars may use unless tagged otherwise, and km/h for those with no `maxspeed`."""
_OTHER_SPEED = 10.0
_ON_FOOT_BY_LEAVE = {"motorway", "motorway_link", "busway", "bus_guideway", "raceway", "escape"}
_NOT_THERE = {"", "construction", "proposed", "planned", "abandoned", "disused", "razed", "no"}
_YES = {"yes", "true", "1", "t"}
_INVITED = {"yes", "designated", "permissive", "destination", "official"}
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "use_sidepath"}

# km/h where the law sets the limit, by kind of road: the usual value, and the countries that differ.
# Each is as OSRM's car profile or OSMnx has it, but for the usual living street, which has its class's speed.
_MPH = 1.609344
_BY_LAW: dict[str, tuple[float, dict[str, float]]] = {
    "urban": (50, {"by ru za": 60, "ar ph": 40, "be-bru": 30}),
    "rural": (90, {"ar": 110, "at de za": 100, "be-bru be-vlg se": 70, "ca-on ch dk fi fr nl no ph rs": 80}),
    "trunk": (110, {"be bg": 120, "at ch fi nl pt ro rs": 100, "es sk": 90}),
    "motorway": (130, {"ph": 100, "by no ru": 110, "bg pl": 140, "gb uk": 70 * _MPH, "be ch es fi pt": 120}),
    "living_street": (CLASS_SPEEDS["living_street"], {"be bg by cz es hu lv ru sk tr ua": 20, "de": 7}),
    "bicycle_road": (30, {}),
    "nsl_restricted": (30 * _MPH, {}),
    "nsl_single": (60 * _MPH, {}),
    "nsl_dual": (70 * _MPH, {}),
}
_IN_WORDS = {"walk": 7.0, "none": 130.0}


def directions(tags: Tags, mode: str | None) -> tuple[bool, bool]:
    """Whether a way may be travelled along and against its line. With no mode, only `oneway` counts."""
    if mode is not None and not (_may_walk if mode == "walk" else _may_drive)(tags):
        return False, False
    keys = ("oneway:foot",) if mode == "walk" else _CAR_ONEWAY
    oneway = set(next((_values(tags[key]) for key in keys if tags[key]), []))
    if not oneway:
        implied = tags["junction"] in ("roundabout", "circular") or tags["highway"] == "motorway"
        return True, mode == "walk" or not implied
    if "reversible" in oneway:  # Its direction changes with the hour, so a plan cannot count on it.
        return False, False
    return not oneway & {"-1", "reverse"}, not oneway & _YES


def speeds(tags: Tags) -> tuple[float, float]:
    """km/h along and against a way's line; NaN where its tags do not say."""
    along, against = (
        next((limit for key in keys if not math.isnan(limit := _limit(tags[key]))), math.nan)
        for keys in ((f"maxspeed:{way}", "maxspeed", *_IMPLICIT_SPEED) for way in ("forward", "backward"))
    )
    return along, against


def class_speed(tags: Tags) -> float:
    """km/h for a way without a speed limit."""
    return min(
        (CLASS_SPEEDS.get(kind, _OTHER_SPEED) for kind in _values(tags["highway"])), default=_OTHER_SPEED
    )


def level(tags: Tags) -> int:
    """How many levels a way is above the ground."""
    if re.fullmatch(r"[+-]?\d{1,2}(\.0)?", tags["layer"]) and float(tags["layer"]):
        return int(float(tags["layer"]))
    absent = ("", "no", "f", "false", "building_passage")
    return (tags["bridge"] not in absent) - (tags["tunnel"] not in absent)


def _may_drive(tags: Tags) -> bool:
    kinds = set(_values(tags["highway"]))
    if not kinds or kinds & _NOT_THERE or tags["area"] == "yes" or tags["service"] == "emergency_access":
        return False
    key = next((key for key in _CAR_ACCESS if tags[key]), "access")
    if _is_barred(tags[key]):
        return False
    # On a path, `access=yes` speaks only of those whom the path is for.
    invited = (key != "access" or kinds == {"track"}) and bool(_INVITED.intersection(_values(tags[key])))
    return kinds <= CLASS_SPEEDS.keys() or invited


def _may_walk(tags: Tags) -> bool:
    kinds = set(_values(tags["highway"]))
    if not kinds or kinds & _NOT_THERE or _is_barred(tags["foot"] or tags["access"]):
        return False
    return tags["foot"] in _INVITED or not (kinds & _ON_FOOT_BY_LEAVE or tags["motorroad"] == "yes")


def _is_barred(access: str) -> bool:
    """A list is of ways that OSMnx merged, and one barred way bars all; 'a;b' admits both a and b."""
    barred = [value in _BARRED for value in _values(access)]
    return any(barred) if access.startswith("[") else bool(barred) and all(barred)


def _values(text: str) -> list[str]:
    """The parts of '30;50', '30|50' or OSMnx's "['30', '50']"."""
    parts = re.split(r"[;|,]" if text.startswith("[") else r"[;|]", text)
    return [value for part in parts if (value := part.strip("[]'\" "))]


def _limit(text: str) -> float:
    """Of several limits, the mean that gives the right time over stretches of equal length."""
    known = [limit for value in _values(text) if (limit := _one_limit(value))]
    return harmonic_mean(known) if known else math.nan


def _one_limit(value: str) -> float | None:
    country, colon, kind = value.partition(":")
    if not colon:
        try:
            return _IN_WORDS.get(value) or in_km_per_hour(value, "maxspeed")
        except InputError:  # 'signals', 'variable', a slip: the road's class will have to do.
            return None
    if zone := re.fullmatch(r"(?:zone:?)?(\d{1,3})", kind):
        return int(zone[1]) * (_MPH if country in ("gb", "uk", "us") else 1)
    if kind in _BY_LAW:
        usual, others = _BY_LAW[kind]
        return next(
            (limit for where, limit in others.items() if {country, country[:2]} & {*where.split()}), usual
        )
    return _IN_WORDS.get(kind)
