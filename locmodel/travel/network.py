"""Travel by the shortest path over streets or a graph."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from locmodel.errors import InputError, counted, figure
from locmodel.travel.base import Travel
from locmodel.travel.costs import Costs
from locmodel.travel.ground import on_earth
from locmodel.travel.places import Places
from locmodel.travel.quantities import in_unit, unit_named

if TYPE_CHECKING:  # The rest is imported on use, so that other travel does not load scipy and shapely.
    from locmodel.travel.streets.lines import Lines
    from locmodel.travel.streets.town import Town

Direction = Literal["to-site", "from-site"]
Mode = Literal["walk", "drive"]


@frozen(eq=False)
class Network(Travel):
    """Shortest paths over streets or a graph. Make one with `from_layer` or `from_graph`."""

    _town: Town = field(repr=False)
    _phrase: str
    _warnings: tuple[str, ...] = field(default=(), repr=False)
    _files: tuple[Path, ...] = field(default=(), repr=False)

    @classmethod
    def from_layer(
        cls,
        streets: Any,
        *,
        oneway: str | bool | Mapping[str, Any] | None = None,
        speed: float | str | Mapping[str, Any] | None = None,
        mode: Mode | None = None,
        direction: Direction = "to-site",
        max_snap: float | str = "1 km",
        delay: float | str = 0,
        closed: Any = None,
    ) -> Network:
        """From a GeoDataFrame of lines, which join where they share a vertex.

        Args:
            oneway: The column that says 1 (along the line), -1 (against it) or 0, in these or other usual
                words; a mapping of `column` and the values for `forward`, `backward`, `both` and `closed`;
                or False to ignore OpenStreetMap's one-way tags.
            speed: Makes travel minutes and not metres. A quantity ('30 km/h'), a column of km/h, a mapping
                of `column`, `unit` and `missing`, or 'maxspeed' for OpenStreetMap's limits.
            mode: Applies OpenStreetMap's access and one-way tags for walking or for driving.
            direction: Whether people go to the site, or a crew comes from it.
            max_snap: A place further than this from any usable street is unreachable.
            delay: A time added to every trip.
            closed: Shapes, as a GeoDataFrame or in the streets' CRS. Streets that touch them are removed.
        """
        from locmodel.travel.streets.layer import lines_of_layer

        lines, warnings = lines_of_layer(streets, oneway, speed, mode)
        unit = "min" if speed is not None else None if lines.crs is None else "m"
        town = _town(lines, unit, direction, max_snap, delay, closed)
        way = {"walk": "on foot ", "drive": "by car ", None: ""}[mode]
        phrase = f"{way}along {counted(len(lines), 'street')}"
        if oneway is False or (
            oneway is None and mode is None and np.array_equal(lines.forward, lines.backward)
        ):
            phrase += " in both directions"
        read = (*streets.attrs.get("warnings", ()), *getattr(closed, "attrs", {}).get("warnings", ()))
        return cls(town, phrase + _terms(town, speed), (*read, *warnings))

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        length: str | None = None,
        *,
        unit: str | None = None,
        oneway: bool = True,
        speed: float | str | Mapping[str, Any] | None = None,
        mode: Mode | None = None,
        direction: Direction = "to-site",
        max_snap: float | str = "1 km",
        delay: float | str = 0,
        closed: Any = None,
    ) -> Network:
        """From a NetworkX graph of any kind.

        Places name their nodes, or enter by their coordinates if every node has an `x` and a `y`.
        The arguments after `oneway` are those of `from_layer`.

        Args:
            length: The edge attribute to add up. Without it travel counts edges, except in an OSMnx graph
                (one with a `crs`, and a `length` on every edge), where it is that length in metres.
            unit: The unit of `length`, which lets quantities such as '2 km' be converted.
            oneway: False lets the edges of a directed graph be travelled both ways.
        """
        from locmodel.travel.streets.graph import lines_of_graph, node_ids_of

        node_ids, unit = node_ids_of(graph), unit_named(unit)
        if not isinstance(oneway, bool):
            raise InputError(
                "'oneway' can only be true or false for a graph, whose edges have their own direction."
            )
        if graph.graph.get("crs"):
            if length is None and all("length" in data for *_, data in graph.edges(data=True)):
                length = "length"
            unit = unit or {"length": "m", "travel_time": "s"}.get(str(length))
        lines, warnings = lines_of_graph(graph, length, unit, oneway, speed, mode)
        town = _town(lines, unit if speed is None else "min", direction, max_snap, delay, closed, node_ids)
        size = f"{counted(len(node_ids), 'node')} and {counted(len(lines), 'edge')}"
        phrase = f"over a graph of {size}, {f'by {length}' if length else 'counting edges'}"
        return cls(town, phrase + _terms(town, speed), (*graph.graph.get("warnings", ()), *warnings))

    @property
    def node_ids(self) -> NDArray[np.object_]:
        """A graph's nodes as text, in its own order."""
        if self._town.node_ids is None:
            raise InputError("'nodes' needs travel over a graph: a layer of lines has no named nodes.")
        return self._town.node_ids.copy()

    def _costs(self, demand: Places, sites: Places) -> Costs:
        costs = self._town.costs(demand, sites).subset()
        costs.warnings = self._warnings + costs.warnings
        return costs

    def _unit_between(self, demand: Places, sites: Places) -> str | None:
        return self._town.unit

    def survey(self, demand: Places, sites: Places) -> list[str]:
        """Sentences on the network's pieces and on how far the places are from it. No path is searched."""
        return self._town.survey(demand, sites)

    def _streets(self) -> Any:
        from geopandas import GeoSeries

        from locmodel.travel.streets.lines import linestrings

        lines = self._town.lines
        return GeoSeries(linestrings(lines.xy, lines.start), crs=lines.crs) if lines.drawn else None

    def _closed(self) -> Any:
        return self._town.closed

    def _with_files(self, files: tuple[Path, ...]) -> Network:
        return evolve(self, files=files)

    def describe(self) -> str:
        return self._phrase


def _town(
    lines: Lines,
    unit: str | None,
    direction: str,
    max_snap: float | str,
    delay: float | str,
    closed: Any,
    node_ids: NDArray[np.object_] | None = None,
) -> Town:
    from locmodel.travel.streets.town import Town

    if direction not in ("to-site", "from-site"):
        raise InputError(f"'direction' is to-site or from-site, not {direction!r}.")
    is_time = unit in ("s", "min", "h")
    if not is_time and in_unit(delay, "min", "delay"):
        raise InputError(
            "'delay' is a time, so travel must be one too. Give a speed, such as speed: 30 km/h."
        )
    try:
        metres = in_unit(max_snap, "m", "max_snap")
    except InputError:
        raise InputError(f"'max_snap' must be a distance such as 500 m, not {max_snap!r}.") from None
    return Town(
        lines=lines,
        unit=unit,
        from_site=direction == "from-site",
        max_snap=metres,
        delay=in_unit(delay, unit, "delay") if is_time else 0.0,
        closed=None if closed is None else _closed_shapes(closed, lines),
        node_ids=node_ids,
    )


def _closed_shapes(closed: Any, lines: Lines) -> Any:
    """The shapes in the lines' own coordinates."""
    import shapely

    if not lines.drawn:
        raise InputError("'closed' needs a graph whose nodes have x and y.")
    if hasattr(closed, "crs"):
        if (on_earth(closed.crs) is None) != (lines.crs is None):
            raise InputError("'closed' and the streets must both have a CRS, or both be planar. Set its crs.")
        closed = (closed if lines.crs is None else closed.to_crs(lines.crs)).geometry.array
    shapes = np.atleast_1d(np.array(closed, object))
    if not shapely.is_valid_input(shapes).all():
        raise InputError("'closed' must be a GeoDataFrame, or shapely shapes in the streets' CRS.")
    shapes = shapes[~shapely.is_missing(shapes)]
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("'closed' has shapes that cannot be placed in the streets' CRS. Check its crs.")
    return shapely.make_valid(shapes)


def _terms(town: Town, speed: object) -> str:
    """The rest of the phrase for a report."""
    terms = []
    if np.any(np.isfinite(town.lines.forward) != np.isfinite(town.lines.backward)):
        terms.append(f"one-way streets obeyed {'from' if town.from_site else 'to'} the site")
    if isinstance(speed, Mapping):
        terms.append(f"at the speeds in {speed['column']}")
    elif isinstance(speed, str):
        terms.append(f"at {speed}" if speed.strip()[:1].isdigit() else f"at the speeds in {speed}")
    elif speed is not None:
        terms.append(f"at {speed} km/h")
    if town.delay:
        terms.append(f"after a delay of {figure(town.delay)} {town.unit}")
    if town.closed is not None:
        terms.append("with some streets closed")
    return "".join(f", {term}" for term in terms)
