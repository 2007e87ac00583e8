"""The lines of a GeoDataFrame: a city's centre lines, OpenStreetMap's ways or OSMnx's edges."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from locmodel.arrays import Ints, starts_of
from locmodel.errors import InputError, counted, some
from locmodel.travel.ground import on_earth
from locmodel.travel.streets import osm
from locmodel.travel.streets.lines import Lines
from locmodel.travel.streets.rules import Oneway, Speed, by_tags, rules_of

WAY_NODES = "osm_way_nodes"
"""A column that holds, for each way, an array with the number of the node at each vertex."""

_UNUSED_TAGS = (
    "The streets have OpenStreetMap's tags, but every line is used, and in both directions. "
    "Set mode: drive or mode: walk to apply them."
)
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


def lines_of_layer(
    frame: Any, oneway: Oneway, speed: Speed, mode: str | None
) -> tuple[Lines, tuple[str, ...]]:
    """The lines that may be travelled, and warnings."""
    if getattr(frame, "active_geometry_name", None) is None:
        raise InputError(f"The streets must be a GeoDataFrame of lines, not a {type(frame).__name__}.")
    table = pd.DataFrame(frame)
    table = table.reset_index([name for name in "uv" if name in table.index.names and name not in table])
    if table.index.name != "row":  # A frame from a file is indexed by the rows that messages should name.
        table.index = pd.RangeIndex(1, len(table) + 1)
    shapes, row, warnings = _single_lines(np.asarray(frame.geometry.array), table.index)
    from_osmnx = {"u", "v", "osmid"} <= set(table.columns)
    from_geofabrik = "fclass" in table.columns and "highway" not in table.columns
    if mode is not None and from_geofabrik:
        table = table.assign(
            highway=table["fclass"].astype("string").str.replace(r"_grade\d", "", regex=True)
        )
        if oneway is None and "oneway" in table.columns:
            table = table.assign(oneway=table["oneway"].map({"F": "yes", "T": "-1", "B": "no"}))
    rules = rules_of(table, oneway, speed, mode, tagged=from_osmnx)
    if mode is None and oneway is None and {"highway", "oneway"} <= set(table.columns) and not from_osmnx:
        warnings += (_UNUSED_TAGS,)
    usable = np.isfinite(np.minimum(rules.forward, rules.backward))[row]
    if not usable.any():
        raise InputError(
            f"None of the {counted(len(table), 'line')} may be used{f' to {mode}' if mode else ''}."
        )
    shapes, row = shapes[usable], row[usable]
    start = starts_of(shapely.get_num_coordinates(shapes))
    xy = shapely.get_coordinates(shapes)

    node = level = length = None
    if WAY_NODES in table.columns:
        node = pd.factorize(np.concatenate(table[WAY_NODES].to_numpy()[row]))[0]
    elif from_osmnx and len(np.unique(row)) == len(row):
        node = _osmnx_nodes(table.iloc[row], xy, start)
        stated = (
            pd.to_numeric(table["length"], errors="coerce").to_numpy(float)[row]
            if "length" in table.columns
            else None
        )
        length = stated if stated is not None and np.all((stated >= 0) & (stated < 1e100)) else None
    elif "highway" in table.columns:
        level = by_tags(table, osm.LEVEL_TAGS, osm.level)[row]
    lines = Lines(
        xy=xy,
        start=start,
        crs=on_earth(frame.crs),
        forward=rules.forward[row],
        backward=rules.backward[row],
        length=length,
        node=node,
        level=level,
    )
    return lines, (*warnings, *rules.warnings)


def _single_lines(shapes: Any, names: Any) -> tuple[Any, Ints, tuple[str, ...]]:
    """The single lines in some shapes, the row that each came from, and a warning about rows with none."""
    parts, row = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        row = row[whole]
    is_line = np.isin(shapely.get_type_id(parts), _LINE_TYPES) & ~shapely.is_empty(parts)
    if not is_line.any():
        kinds = sorted({shape.geom_type for shape in shapes if shape is not None})
        raise InputError(f"The streets must be lines, but the layer holds {some(kinds) or 'nothing'}.")
    lineless = np.flatnonzero(np.bincount(row[is_line], minlength=len(shapes)) == 0)
    doubt = (
        f"Left out of the streets, having no line: {counted(len(lineless), 'row')} ({some(names[lineless])})."
    )
    return parts[is_line], row[is_line], (doubt,) if len(lineless) else ()


def _osmnx_nodes(edges: Any, xy: Any, start: Ints) -> Ints | None:
    """The nodes at the ends of the edges, unless the columns disagree with how the lines are drawn.

    An undirected export may have `u` and `v` either way round, and says which in `from` and `to`.
    """
    tail, head = ("from", "to") if {"from", "to"} <= set(edges.columns) else ("u", "v")
    number = pd.factorize(pd.concat([edges[tail], edges[head]]))[0]
    ends = np.concatenate([start[:-1], start[1:] - 1])
    position = np.empty((len(ends), 2))
    position[number] = xy[ends]
    if (number < 0).any() or not np.allclose(position[number], xy[ends], rtol=1e-9, atol=0):
        return None
    node = np.full(len(xy), -1)
    node[ends] = number
    return node
