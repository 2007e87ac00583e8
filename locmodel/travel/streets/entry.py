"""Where places enter the streets, and the graph that results."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from attrs import frozen
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from locmodel.arrays import Bools, Floats, Ints
from locmodel.progress import listener
from locmodel.travel.paths.routes import Routes
from locmodel.travel.streets.junctions import Streets, groups

_PLACES_AT_ONCE = 4096


@frozen(kw_only=True, eq=False)
class Entries:
    """Each place enters at a `junction`, or if that is -1 at a `share` of the way along a `street`.

    A place with -1 for both does not enter.
    """

    junction: Ints
    street: Ints
    share: Floats
    leg: Floats
    """The travel between the place and where it enters."""
    metres: Floats
    """How far the nearest street is, even if that is too far; NaN for a place without a position."""

    @classmethod
    def at(cls, junction: Ints) -> Entries:
        zero = np.zeros(len(junction))
        return cls(junction=junction, street=np.full(len(junction), -1), share=zero, leg=zero, metres=zero)


@frozen(eq=False, slots=False)
class StreetMap:
    """The streets that are open, and which of them may be entered."""

    streets: Streets
    enterable: Bools

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.streets.only(self.enterable).shapes(self.streets.flat))

    def __getstate__(self) -> dict[str, Any]:
        return {"streets": self.streets, "enterable": self.enterable}

    def snap(self, xyz: Floats, max_snap: float) -> Entries:
        """The nearest spot along an enterable street for each of these points in space."""
        streets, candidates = self.streets, np.flatnonzero(self.enterable)
        junction, street = np.full(len(xyz), -1), np.full(len(xyz), -1)
        share, leg, metres = np.zeros(len(xyz)), np.zeros(len(xyz)), np.full(len(xyz), np.nan)
        placed = np.flatnonzero(~np.isnan(xyz[:, 0]))
        for done in range(0, len(placed), _PLACES_AT_ONCE):
            if len(placed) > _PLACES_AT_ONCE:
                listener().stage("Finding each place's street", done, len(placed))
            batch = placed[done : done + _PLACES_AT_ONCE]
            points = shapely.points(streets.plane.flatten(xyz[batch]))
            (_, nearest), gap = self._tree.query_nearest(points, return_distance=True, all_matches=False)
            shapes, street[batch] = self._tree.geometries[nearest], candidates[nearest]
            share[batch] = shapely.line_locate_point(shapes, points, normalized=True)
            metres[batch] = gap * (streets.metres[street[batch]] / shapely.length(shapes))

        street[~(metres <= max_snap)] = -1
        near = np.flatnonzero(street >= 0)
        on = streets.only(street[near])
        leg[near] = metres[near] * on.pace
        # A place at a corner must not land a hair's breadth down a one-way street.
        at_corner = np.minimum(share[near], 1 - share[near]) * on.metres <= streets.slack
        junction[near[at_corner]] = np.where(share[near] < 0.5, on.tail, on.head)[at_corner]
        street[near[at_corner]] = -1
        return Entries(junction=junction, street=street, share=share.round(10), leg=leg, metres=metres)


def routes_between(
    streets: Streets, demand: Entries, sites: Entries, delay: float, from_site: bool
) -> Routes:
    """Cut the streets where places enter, and hang each place on its spot."""
    junction, street, share, leg = (
        np.concatenate([getattr(demand, part), getattr(sites, part)])
        for part in ("junction", "street", "share", "leg")
    )
    midway = np.flatnonzero(street >= 0)
    spot = groups(share[midway], street[midway])
    junction[midway] = streets.n_junctions + spot
    cuts = midway[np.unique(spot, return_index=True)[1]]

    ticks = _ticks(streets)
    tail, head, cost = _stretches(streets, street[cuts], share[cuts], ticks)
    if from_site:
        tail, head = head, tail

    first_place = streets.n_junctions + len(cuts)
    place, is_demand = first_place + np.arange(len(leg)), np.arange(len(leg)) < len(demand.leg)
    enters = junction >= 0
    tail = np.concatenate([tail, np.where(is_demand, place, junction)[enters]])
    head = np.concatenate([head, np.where(is_demand, junction, place)[enters]])
    cost = np.concatenate([cost, (np.round(leg * ticks) + is_demand * np.round(delay * ticks))[enters]])

    number = _neighbours_together(first_place + len(place), tail, head, place)
    return Routes(
        n_nodes=int(number.max()) + 1,
        tail=number[tail],
        head=number[head],
        cost=cost,
        ticks=ticks,
        demand=number[place[is_demand]],
        sites=number[place[~is_demand]],
    )


def _ticks(streets: Streets) -> float:
    """A power of ten that gives a typical street ten digits, so sums over 900,000 of them are exact."""
    travel = np.minimum(streets.forward, streets.backward)
    typical = np.median(travel[travel > 0]) if travel.any() else 1.0
    return float(10.0 ** np.clip(9 - np.floor(np.log10(typical)), 0, 22))


def _stretches(streets: Streets, cut: Ints, share: Floats, ticks: float) -> tuple[Ints, Ints, Floats]:
    """The arcs between one stop and the next along each street. The cuts are in order, and so numbered."""
    each = np.arange(len(streets.tail))
    street = np.concatenate([each, cut, each])
    order = np.argsort(street, kind="stable")
    street, along = street[order], np.concatenate([np.zeros(len(each)), share, np.ones(len(each))])[order]
    stop = np.concatenate([streets.tail, streets.n_junctions + np.arange(len(cut)), streets.head])[order]
    arcs = []
    for whole, (leaves, arrives) in ((streets.forward, (0, 1)), (streets.backward, (1, 0))):
        at = np.flatnonzero((street[:-1] == street[1:]) & np.isfinite(whole[street[1:]]))
        # Rounding the stops and not the stretches keeps a street's total the same wherever it is cut.
        total = np.round(whole[street[at]] * ticks)
        cost = np.round(total * along[at + 1]) - np.round(total * along[at])
        arcs.append((stop[at + leaves], stop[at + arrives], cost))
    tail, head, cost = (np.concatenate(part) for part in zip(*arcs, strict=True))
    return tail, head, cost


def _neighbours_together(n_nodes: int, tail: Ints, head: Ints, places: Ints) -> Ints:
    """Numbers for the nodes in use, close for neighbours, so that searches stay in the processor's cache."""
    used = np.zeros(n_nodes, bool)
    used[tail] = used[head] = used[places] = True
    order = reverse_cuthill_mckee(coo_array((np.ones(len(tail)), (tail, head)), (n_nodes, n_nodes)).tocsr())
    number = np.zeros(n_nodes, np.int32)
    number[order[used[order]]] = np.arange(used.sum())
    return number
