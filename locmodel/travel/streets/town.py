"""A network's lines with the terms of travel on them, and the work that turns them into costs."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from attrs import asdict, evolve, fields_dict, frozen
from numpy.typing import NDArray

from locmodel.arrays import Floats
from locmodel.errors import InputError, counted, some
from locmodel.progress import listener
from locmodel.travel import cache
from locmodel.travel.costs import Costs
from locmodel.travel.ground import positions
from locmodel.travel.paths.costs import costs_over
from locmodel.travel.paths.routes import Routes
from locmodel.travel.places import Places, refuse_near_miss
from locmodel.travel.reuse import Recent, digest
from locmodel.travel.streets import pieces, survey
from locmodel.travel.streets.entry import Entries, StreetMap, routes_between
from locmodel.travel.streets.junctions import streets_of
from locmodel.travel.streets.lines import Lines

CACHED_FROM = 20_000
"""Lines. A smaller network is searched again in less time than it takes to read a file."""
_KINDS = "demand point", "site"


@frozen(kw_only=True, eq=False, slots=False)
class Town:
    """Nothing is joined or searched until costs are asked for, since the disk cache may have the answer."""

    lines: Lines
    unit: str | None
    from_site: bool
    max_snap: float
    delay: float
    closed: Any
    """An array of shapes in the lines' coordinates, or None."""
    node_ids: NDArray[np.object_] | None = None

    def costs(self, demand: Places, sites: Places) -> Costs:
        joined, name = self._joined(demand, sites)
        return self._costs.get(
            (name, demand.ids, sites.ids), lambda: self._measure(joined, name, demand, sites)
        )

    def survey(self, demand: Places, sites: Places) -> list[str]:
        joined = self._joined(demand, sites)[0]
        facts = [f"{counted(int(joined['n_closed']), 'street')} closed."] if self.closed is not None else []
        if joined["pieces"].size:
            facts.append(survey.piece_facts(joined["pieces"], joined["skipped"], self._metres))
            facts += [survey.snap_facts(kind, joined[kind], self.max_snap, self._metres) for kind in _KINDS]
        else:
            facts.append(f"The graph has {counted(int(joined['n_pieces']), 'separate piece')}.")
        return facts

    @cached_property
    def _costs(self) -> Recent[Costs]:
        return Recent()

    @cached_property
    def _joins(self) -> Recent[cache.Arrays]:
        return Recent()

    @cached_property
    def _name(self) -> str:
        closed = (
            []
            if self.closed is None
            else [np.frombuffer(wkb, np.uint8) for wkb in shapely.to_wkb(self.closed)]
        )
        return digest(*self.lines.content(), self.from_site, self.max_snap, self.delay, *closed, _libraries())

    @property
    def _metres(self) -> str:
        return "" if self.lines.crs is None else " m"

    @cached_property
    def _map(self) -> tuple[StreetMap, int]:
        """The open streets, and how many are closed."""
        if len(self.lines) >= CACHED_FROM:
            listener().stage("Joining the streets")
        streets = streets_of(self.lines)
        if not len(streets.tail):
            raise InputError("The network has no street of any length that may be used.")
        enterable = pieces.enterable(streets, self.max_snap)
        if self.closed is None:
            return StreetMap(streets, enterable), 0
        is_open = ~streets.touching(self.lines.xy, self.closed)
        if not (enterable & is_open).any():
            raise InputError("'closed' removes every usable street. Check that it names the right shapes.")
        streets = streets.only(is_open)
        return StreetMap(streets, pieces.still_enterable(streets, enterable[is_open])), int((~is_open).sum())

    def _joined(self, demand: Places, sites: Places) -> tuple[cache.Arrays, str]:
        """The routes and the facts about them as plain arrays, and a name for their content."""
        where = [self._where(places, kind) for places, kind in zip((demand, sites), _KINDS, strict=True)]
        name = digest(self._name, *where)
        return self._joins.get(
            (name,), lambda: cache.saved_or(self._on_disk(name), lambda: self._join(*where))
        ), name

    def _on_disk(self, name: str) -> str | None:
        return name if len(self.lines) >= CACHED_FROM else None

    def _where(self, places: Places, kind: str) -> NDArray[Any]:
        """The places' node numbers, or else their positions in space."""
        by_position = self.lines.drawn and places.xy is not None
        if self.node_ids is None or (places.nodes is None and by_position):
            return positions(places, f"{kind}s", self.lines.crs, "streets")
        nodes = places.ids if places.nodes is None else places.nodes
        number = pd.Index(self.node_ids, dtype=object).get_indexer(nodes)
        if len(absent := nodes[number < 0]):
            refuse_near_miss(absent, self.node_ids, "The graph", kind)
            raise InputError(
                f"The graph lacks the node of {counted(len(absent), kind)}: {some(absent)}. Its nodes are "
                f"{some(list(self.node_ids), 3)}. Name the column that holds each place's node with 'node'."
            )
        return number

    def _join(self, demand: NDArray[Any], sites: NDArray[Any]) -> cache.Arrays:
        street_map, n_closed = self._map
        streets = street_map.streets
        entries = [
            street_map.snap(where, self.max_snap) if where.ndim == 2 else Entries.at(where)
            for where in (demand, sites)
        ]
        snapped = demand.ndim == 2 or sites.ndim == 2
        n_nodes = max(streets.n_junctions, 0 if self.node_ids is None else len(self.node_ids))
        streets = evolve(streets, n_junctions=n_nodes)
        routes = routes_between(streets, entries[0], entries[1], self.delay, self.from_site)
        return {
            **asdict(routes, recurse=False),
            **{kind: entry.metres for kind, entry in zip(_KINDS, entries, strict=True)},
            "pieces": pieces.piece_lengths(streets, street_map.enterable) if snapped else np.empty(0),
            "n_pieces": 0 if snapped else pieces.count(streets),
            "skipped": streets.metres[~street_map.enterable],
            "n_closed": n_closed,
        }

    def _measure(self, joined: cache.Arrays, name: str, demand: Places, sites: Places) -> Costs:
        arrays = {part: joined[part] for part in fields_dict(Routes)}
        arrays.update(n_nodes=int(joined["n_nodes"]), ticks=float(joined["ticks"]))
        routes = Routes(**arrays)
        warnings = survey.piece_warnings(joined["pieces"], joined["skipped"])
        for places, kind in zip((demand, sites), _KINDS, strict=True):
            metres: Floats = joined[kind]
            warnings += survey.snap_warnings(places, kind, metres, self.max_snap, self._metres)
        if self.closed is not None and not joined["n_closed"]:
            warnings.append("No street touches the shapes of 'closed', so none is closed.")
        costs = costs_over(routes, self._on_disk(name))
        costs.unit, costs.warnings = self.unit, tuple(warnings)
        return costs


def _libraries() -> str:
    """The versions of the code outside this package that decides where places enter."""
    return f"{shapely.__version__} {shapely.geos_version} {np.__version__} {pyproj.proj_version_str}"
