"""Cutting lines into streets that run from one junction to the next."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from attrs import evolve, frozen

from locmodel.arrays import Bools, Floats, Ints, runs, starts_of
from locmodel.errors import InputError
from locmodel.travel.ground import in_space
from locmodel.travel.streets.lines import Lines, linestrings
from locmodel.travel.streets.plane import Plane

_SAME_VERTEX = 0.001  # Metres.


@frozen(kw_only=True, eq=False)
class Streets:
    """Street k joins the junctions `tail[k]` and `head[k]` by the lines' vertices `first[k]:last[k] + 1`."""

    n_junctions: int
    tail: Ints
    head: Ints
    first: Ints
    last: Ints
    forward: Floats
    """The travel from tail to head; infinite if not allowed."""
    backward: Floats
    metres: Floats
    """The length on the ground, as drawn."""
    pace: Floats
    """The travel for each metre of the leg from a place to this street."""
    plane: Plane
    flat: Floats
    """The lines' vertices on the plane."""
    slack: float
    """Spots this close along a street cannot be told apart, given how coordinates get rounded."""

    def only(self, kept: Bools | Ints) -> Streets:
        each = ("tail", "head", "first", "last", "forward", "backward", "metres", "pace")
        return evolve(self, **{name: getattr(self, name)[kept] for name in each})

    def shapes(self, xy: Floats) -> Any:
        """Shapely lines, given the coordinates of the lines' vertices."""
        sizes = self.last - self.first + 1
        return linestrings(xy[runs(self.first, sizes)], starts_of(sizes))

    def touching(self, xy: Floats, areas: Any) -> Bools:
        """Which streets touch one of these shapes, which are in the same coordinates as `xy`."""
        touches = np.zeros(len(self.tail), bool)
        touches[shapely.STRtree(self.shapes(xy)).query(areas, predicate="intersects")[1]] = True
        return touches


def streets_of(lines: Lines) -> Streets:
    """Join the lines where they share a vertex."""
    xyz = in_space(lines.xy, lines.crs)
    if np.isnan(xyz).any():
        x, y = lines.xy[np.isnan(xyz).any(axis=1)][0]
        raise InputError(
            f"The streets have coordinates such as ({x:g}, {y:g}) that are impossible in their CRS. "
            "Check the layer's crs, and that x and y are not swapped."
        )
    plane = Plane(None) if lines.crs is None else Plane.under(xyz)
    flat = plane.flatten(xyz)
    grain = _SAME_VERTEX if lines.crs is not None else 1e-9 * (float(np.ptp(flat, axis=0).max()) or 1.0)
    cell = np.round((flat - flat[0]) / grain).astype(np.int64)

    line = np.repeat(np.arange(len(lines)), np.diff(lines.start))
    ends = np.zeros(len(line), bool)
    ends[lines.start[:-1]] = ends[lines.start[1:] - 1] = True
    node = lines.node if lines.node is not None else _nodes(cell, ends, line, lines.level)
    repeated = np.r_[False, (node[1:] == node[:-1]) & (line[1:] == line[:-1])]
    visits = np.bincount(node[(node >= 0) & ~repeated])
    cuts = np.flatnonzero(ends | ((node >= 0) & (visits[node] > 1)))
    same_line = line[cuts[:-1]] == line[cuts[1:]]
    first, last = cuts[:-1][same_line], cuts[1:][same_line]

    steps = np.append(np.linalg.norm(np.diff(xyz, axis=0), axis=1), 0.0)
    metres = np.add.reduceat(steps, cuts)[:-1][same_line]
    length, per_metre = _lengths(lines, line[first], metres)
    forward, backward = lines.forward[line[first]], lines.backward[line[first]]
    streets = Streets(
        n_junctions=len(visits),
        tail=node[first],
        head=node[last],
        first=first,
        last=last,
        forward=scaled(forward, length),
        backward=scaled(backward, length),
        metres=metres,
        pace=scaled(np.minimum(forward, backward), per_metre),
        plane=plane,
        flat=flat,
        slack=50 * grain,
    )
    real = (streets.tail != streets.head) | (metres > grain)
    return _without_twins(streets.only(real & np.isfinite(streets.pace)), cell)


def scaled(travel: Floats, share: Floats) -> Floats:
    """A multiple of some travel, in which what is not allowed stays so even over no distance."""
    return np.multiply(travel, share, out=np.full(len(travel), np.inf), where=np.isfinite(travel))


def groups(*keys: Any) -> Ints:
    """Numbers from 0, the same for the items that agree in every key."""
    order = np.lexsort(keys)
    changes = np.zeros(len(order), bool)
    for key in keys:
        changes[1:] |= key[order][1:] != key[order][:-1]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(changes)
    return group


def _nodes(cell: Ints, ends: Bools, line: Ints, level: Ints | None) -> Ints:
    node = groups(cell[:, 0], cell[:, 1])
    if level is None or not level.any():
        return node
    an_end = np.bincount(node, ends) > 0
    return groups(node, np.where(an_end[node], 0, level[line]))


def _lengths(lines: Lines, line: Ints, metres: Floats) -> tuple[Floats, Floats]:
    """Each street's share of its line's stated length, and how much length a metre off the street is."""
    if lines.length is None:
        return metres, np.ones(len(metres))
    whole = np.bincount(line, metres)[line]
    length = lines.length[line] * np.divide(metres, whole, out=np.ones(len(line)), where=whole > 0)
    if lines.metres is not None:
        return length, np.full(len(line), 1 / lines.metres)
    return length, np.divide(length, metres, out=np.zeros(len(line)), where=metres > 0)


def _without_twins(streets: Streets, cell: Ints) -> Streets:
    """Make one street of those drawn on top of each other, as the two directions in a directed graph are.

    A place that entered only one of them could not turn round.
    """
    mixed = cell[:, 0].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + cell[:, 1].astype(np.uint64)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    running = np.append(np.uint64(0), np.cumsum(mixed ^ (mixed >> np.uint64(32))))
    shape = running[streets.last + 1] - running[streets.first]
    tail, head = streets.tail, streets.head
    twin = groups(shape, np.minimum(tail, head), np.maximum(tail, head))
    kept = np.unique(twin, return_index=True)[1]
    # A loop has the same junction at both ends, so its second vertex tells which way it is drawn.
    model = kept[twin]
    turned = (tail != tail[model]) | (
        (tail == head) & (mixed[streets.first + 1] != mixed[streets.first[model] + 1])
    )
    single = streets.only(kept)
    np.minimum.at(single.forward, twin, np.where(turned, streets.backward, streets.forward))
    np.minimum.at(single.backward, twin, np.where(turned, streets.forward, streets.backward))
    np.minimum.at(single.pace, twin, streets.pace)
    return single.only(np.argsort(kept))
