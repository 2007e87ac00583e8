import math
import random

import numpy as np
import pytest

from locmodel.errors import InputError
from locmodel.travel.quantities import in_km_per_hour, in_unit


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        ("800 m", "m", 800),
        ("1.1km", "m", 1100),
        ("0,5 Miles", "m", 804.672),
        ("８００ｍ", "km", 0.8),
        ("90 s", "min", 1.5),
        ("4 min", "s", 240),
        ("1e3", None, 1000),
        (np.int32(7), "min", 7),
        (0.1, None, 0.1),
        ("12 EUR", "EUR", 12),
    ],
)
def test_quantities_convert_exactly(value, unit, expected):
    assert in_unit(value, unit, "radius") == expected


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        ("4 min", "m", "speed"),
        ("4 km", "min", "is a distance"),
        ("4 km", None, "no unit"),
        ("4 leagues", "m", "not a known unit"),
        ("1,500 m", "m", "1500 or 1.500"),
        (-1, "m", "negative"),
        (math.nan, "m", "not a finite number"),
        (True, "m", "not a finite number"),
        ([1], "m", "not a finite number"),
    ],
)
def test_faults_name_the_key(value, unit, message):
    with pytest.raises(InputError, match=f"^'radius'.*{message}"):
        in_unit(value, unit, "radius")


def test_speeds():
    given = (30, "25 mph", "1.5 m/s", "80 m/min", "10 knots")
    assert [in_km_per_hour(value, "speed") for value in given] == [30, 40.2336, 5.4, 4.8, 18.52]
    for value in (0, "30 km"):
        with pytest.raises(InputError, match="'speed'"):
            in_km_per_hour(value, "speed")


def test_any_text_gives_a_number_or_an_input_error():
    rng = random.Random(0)
    parts = [*"0123456789.,+-e/ ", "km", "min", "h", "mph", "nan", "inf", "²", "٣", "\0", "9" * 30, "e99"]
    read = 0
    for _ in range(20_000):
        text = "".join(rng.choices(parts, k=rng.randint(0, 6)))
        try:
            value = in_unit(text, "m", "radius") if rng.random() < 0.5 else in_km_per_hour(text, "speed")
        except InputError:
            continue
        assert 0 <= value < math.inf
        read += 1
    assert read > 1000
