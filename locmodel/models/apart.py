"""Noticing layers, and single places, that are not where the others are."""

import numpy as np

from locmodel.arrays import Floats
from locmodel.errors import InputError, counted, some
from locmodel.models.layers import Layer
from locmodel.travel.ground import in_space

_FAR = 50_000.0  # Metres. Nothing nearer is remarked on, however small the town.


def far_apart(demand: Layer, sites: Layer) -> tuple[str, ...]:
    """Doubts about where two layers lie. It is an error if only swapping x and y brings them together."""
    if demand.xy is None or sites.xy is None or demand.crs is None or sites.crs is None:
        return ()
    people, places = in_space(demand.xy, demand.crs), in_space(sites.xy, sites.crs)
    if np.isnan(people).all() or np.isnan(places).all():
        return ()
    ours, theirs = demand.source or "the demand", sites.source or "the sites"
    gap = _gap(people, places)
    if gap <= _FAR:
        (centre, radius), (_, other) = _circle(people), _circle(places)
        far = max(4 * _FAR, 20 * radius, 20 * other if len(sites) > 4 else 0)
        return (*_strays(demand, ours, people, centre, far), *_strays(sites, theirs, places, centre, far))
    found = f"The layers lie far apart: {theirs} is about {gap / 1000:,.0f} km from {ours}."
    suspects = [
        name
        for name, layer, fixed in ((theirs, sites, people), (ours, demand, places))
        if layer.xy is not None and _gap(in_space(layer.xy[:, ::-1], layer.crs), fixed) <= gap / 100
    ]
    if suspects and gap > 4 * _FAR:
        raise InputError(
            f"{found} They meet if x and y are swapped in {' or in '.join(suspects)}. Exchange the columns "
            "in 'x' and 'y' (or 'latlon' and 'lonlat'), or export the file with the longitude first."
        )
    hint = f" They would meet with x and y swapped in {' or in '.join(suspects)}." if suspects else ""
    return (f"{found}{hint} Check each layer's 'crs', and that they are the right files.",)


def _circle(points: Floats) -> tuple[Floats, float]:
    """The middle of most of the points, and how far they reach from it."""
    centre = np.nanmedian(points, axis=0)
    return centre, float(np.nanquantile(np.linalg.norm(points - centre, axis=1), 0.75, method="lower"))


def _gap(ours: Floats, theirs: Floats) -> float:
    """The empty ground between two clouds of points, in metres."""
    if np.isnan(ours).all():
        return np.inf
    (centre, radius), (other, reach) = _circle(ours), _circle(theirs)
    apart = float(np.linalg.norm(centre - other))
    chord = apart if apart > 4 * (radius + reach) else 0.0
    return 2 * 6_371_000 * float(np.arcsin(min(1.0, chord / (2 * 6_371_000))))


def _strays(layer: Layer, name: str, points: Floats, centre: Floats, far: float) -> tuple[str, ...]:
    stray = np.linalg.norm(points - centre, axis=1) > far
    if not stray.any():
        return ()
    return (
        f"In {name}, {counted(int(stray.sum()), 'place')} ({some(list(layer.ids[stray]))}) would be more "
        f"than {far / 1000:,.0f} km from the rest. Check for swapped coordinates, a lost minus sign or 0, 0.",
    )
