"""What a planner should hear about a network, and about how her places meet it."""

import numpy as np

from locmodel.arrays import Floats
from locmodel.errors import InputError, counted, figure, some
from locmodel.travel.places import Places

LONG_SNAP = 250.0
_ELSEWHERE = 100_000.0
_BROKEN = 0.25  # With this share of the streets' length in scraps and traps, the layer itself is suspect.


def snap_warnings(places: Places, kind: str, metres: Floats, max_snap: float, unit: str) -> list[str]:
    """Name the places that are too far from a street, and those that are suspiciously far."""
    nearest = np.fmin.reduce(metres, initial=np.inf)
    if unit and max(_ELSEWHERE, max_snap) < nearest < np.inf:
        raise InputError(
            f"The {kind}s lie at least {nearest / 1000:,.0f} km from the streets. Check that both are "
            "of the same place, that each has the right crs, and that x and y are not swapped."
        )
    warnings = []
    if (lost := metres > max_snap).any():
        warnings.append(
            f"Unreachable, being more than {figure(max_snap)}{unit} (max_snap) from any usable street: "
            f"{counted(int(lost.sum()), kind)}: {_furthest_first(places, metres, lost, unit)}."
        )
    if (far := (metres > LONG_SNAP) & ~lost).any():
        warnings.append(
            f"More than {figure(LONG_SNAP)}{unit} from the nearest usable street, and joined to it by a "
            f"straight line: {counted(int(far.sum()), kind)}: {_furthest_first(places, metres, far, unit)}."
        )
    return warnings


def snap_facts(kind: str, metres: Floats, max_snap: float, unit: str) -> str:
    near = metres[metres <= max_snap]
    beyond = f"{np.count_nonzero(metres > max_snap):,} beyond max_snap ({figure(max_snap)}{unit})"
    if not len(near):
        return f"Snap distance of {kind}s: {beyond}, none within."
    median, high, longest = (f"{value:,.0f}{unit}" for value in np.percentile(near, [50, 95, 100]))
    return f"Snap distance of {kind}s: median {median}, 95% within {high}, longest {longest}; {beyond}."


def piece_warnings(pieces: Floats, skipped: Floats) -> list[str]:
    """`pieces` and `skipped` are the lengths of the usable pieces and of the streets that nobody enters."""
    if not len(pieces) or skipped.sum() <= _BROKEN * max(pieces.sum(), skipped.sum()):
        return []
    return [
        f"Much of the network ({counted(len(skipped), 'street')}) is in detached scraps or one-way traps, "
        "which places do not enter. Lines join only where they share a vertex: split them at crossings."
    ]


def piece_facts(pieces: Floats, skipped: Floats, unit: str) -> str:
    sizes = [f"{figure(length / 1000)} km" if unit else figure(length) for length in pieces]
    return (
        f"The network has {counted(len(pieces), 'separate piece')} that places may enter ({some(sizes, 5)}), "
        f"and {counted(len(skipped), 'street')} in scraps and one-way traps that they skip."
    )


def _furthest_first(places: Places, metres: Floats, marked: np.ndarray, unit: str) -> str:
    order = np.flatnonzero(marked)[np.argsort(-metres[marked], kind="stable")]
    return some([f"{places.ids[k]} ({metres[k]:,.0f}{unit})" for k in order])
