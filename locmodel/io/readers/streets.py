"""The files that `network:` may name: a line layer, an OpenStreetMap extract or an OSMnx graph."""

from pathlib import Path
from typing import Any

from locmodel.errors import InputError
from locmodel.io.readers.graphs import GRAPH_SUFFIXES, read_graph
from locmodel.io.readers.layers import layer_names, read_layer
from locmodel.io.readers.osm import OSM_SUFFIXES, read_osm
from locmodel.models.layers.columns import Columns
from locmodel.travel import Network


def read_streets(path: Path, options: dict[str, Any], terms: dict[str, Any]) -> Network:
    """`options` say how to read the file, and `terms` how to travel its streets."""
    suffix = path.suffix.lower()
    if suffix in (".gz", ".bz2"):
        raise InputError(f"{path.name} is compressed. Unpack it and name the file inside.")
    if suffix in GRAPH_SUFFIXES:
        return _from_graph(path, options, terms)
    if suffix in OSM_SUFFIXES:
        return _from_osm(path, options, terms)
    if "layer" not in options and sorted(layer_names(path)) == ["edges", "nodes"]:  # As OSMnx saves them.
        options = options | {"layer": "edges"}
    frame = read_layer(path, **options)
    if getattr(frame, "active_geometry_name", None) is None:
        raise InputError(
            f"'network': {path.name} has no lines. Name the column that has them with 'wkt', or if it lists "
            "edges between named nodes, write 'graph' in place of 'network'."
        )
    return Network.from_layer(frame, **terms)


def _from_graph(path: Path, options: dict[str, Any], terms: dict[str, Any]) -> Network:
    crs = options.pop("crs", None)
    graph = read_graph(path, **options)
    if not all({"x", "y"} <= data.keys() for _, data in graph.nodes(data=True)):
        raise InputError(
            f"'network': the nodes of {path.name} have no x and y. Write 'graph' in place of 'network', and "
            "name each place's node with 'node'."
        )
    if crs is None and not graph.graph.get("crs"):
        raise InputError(f"'network': {path.name} names no CRS. Add 'crs', such as crs: EPSG:4326.")
    if crs is not None:
        graph.graph["crs"] = None if crs == "planar" else crs
    return Network.from_graph(graph, "length", unit=None if crs == "planar" else "m", **terms)


def _from_osm(path: Path, options: dict[str, Any], terms: dict[str, Any]) -> Network:
    for key in options.keys() - {"where"}:
        raise InputError(
            f"'{key}' does not apply to an OpenStreetMap extract such as {path.name}. Remove it."
        )
    table = Columns(read_osm(path))
    table.select(options.get("where"))
    if "mode" not in terms:
        table.warnings.append(
            f"{path.name} is read for driving. Set mode: drive to confirm that, or mode: walk."
        )
    table.frame.attrs = {"warnings": tuple(table.warnings)}
    return Network.from_layer(table.frame, **{"mode": "drive", **terms})
