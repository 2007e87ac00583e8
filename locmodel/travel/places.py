"""What a way of measuring travel needs to know of demand points or sites."""

import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from locmodel.arrays import Floats
from locmodel.errors import InputError


@frozen(kw_only=True, eq=False)
class Places:
    """Named points, with coordinates or graph nodes where they have them."""

    ids: NDArray[np.object_]
    """Text, unique."""
    xy: Floats | None = None
    """A row a place, x (or longitude) first. NaN for a place without a position, which is unreachable."""
    crs: Any = None
    """A pyproj CRS, or None for plain x and y."""
    nodes: NDArray[np.object_] | None = None
    """Each place's node in a graph, as text."""

    def __len__(self) -> int:
        return len(self.ids)


def as_labels(labels: Iterable[Any]) -> NDArray[np.object_]:
    """Labels as the text that ids are, so that 7, 7.0 and '7' are the same."""
    whole = (int(label) if isinstance(label, float) and label.is_integer() else label for label in labels)
    return np.array([str(label) for label in whole], object)


def refuse_near_miss(absent: Iterable[str], labels: Iterable[str], source: str, kind: str) -> None:
    """Refuse a name that a matrix or graph lacks, if one of its `labels` is that name written another way."""
    plain = {_plainly(label): label for label in labels}
    for name in absent:
        if (alike := plain.get(_plainly(name))) is not None:
            stored = " (with accents stored another way)" * (_composed(alike) == _composed(name))
            raise InputError(
                f"{source} has '{alike}'{stored} where the {kind}s have '{name}'. "
                "Ids are text and must match exactly: write them the same way in both."
            )


def _composed(label: str) -> str:
    return unicodedata.normalize("NFC", label)


def _plainly(label: str) -> str:
    """A label without the case, form of accents, spaces and zeros that programs are apt to change."""
    label = unicodedata.normalize("NFKC", label).strip().lower().lstrip("0")
    return label.rstrip("0").rstrip(".") if "." in label else label
