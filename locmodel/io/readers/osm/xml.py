"""The XML format, as the editors and Overpass write it."""

from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from locmodel.io.readers.osm.ways import KEPT_TAGS, Ways
from locmodel.progress import listener


def read_ways(path: Path) -> Ways:
    """Raises ValueError for a damaged file."""
    extract, parser = _Extract(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = extract.open, extract.close
    parser.EntityDeclHandler = _refuse_entities
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                parser.Parse(block)
                listener().stage(f"Reading {path.name}", file.tell(), path.stat().st_size)
        parser.Parse(b"", True)
        routes = [nodes for nodes, _ in extract.ways.values()]
        node = np.array([node for route in routes for node in route], np.int64)
    except (expat.ExpatError, ValueError, LookupError, OverflowError) as error:
        raise ValueError(f"line {parser.CurrentLineNumber}: {error}") from None
    rows = [{"osm_id": way, **tags} for way, (_, tags) in extract.ways.items()]
    return Ways(
        pd.DataFrame(rows, columns=["osm_id", *KEPT_TAGS]),
        np.array([len(route) for route in routes], np.int64),
        node,
        np.array([extract.nodes.get(one, (np.nan, np.nan)) for one in node.tolist()]).reshape(-1, 2),
    )


class _Extract:
    """Gathers nodes and ways as expat meets them, in whatever order."""

    def __init__(self) -> None:
        self.nodes: dict[int, tuple[float, float]] = {}
        self.ways: dict[str, tuple[list[int], dict[str, str]]] = {}
        self._way: tuple[list[int], dict[str, str]] | None = None
        self._way_id = ""

    def open(self, element: str, given: dict[str, str]) -> None:
        if given.get("action") == "delete" or given.get("visible") == "false":
            return
        if element == "node" and "lon" in given:
            self.nodes[int(given["id"])] = float(given["lon"]), float(given["lat"])
        elif element == "way":
            self._way, self._way_id = ([], {}), given["id"]
        elif self._way and element == "nd":
            self._way[0].append(int(given["ref"]))
            if "lon" in given:  # Overpass's `out geom`.
                self.nodes[int(given["ref"])] = float(given["lon"]), float(given["lat"])
        elif self._way and element == "tag" and given["k"] in KEPT_TAGS:
            self._way[1][given["k"]] = given["v"]

    def close(self, element: str) -> None:
        if element == "way":
            if self._way and "highway" in self._way[1]:
                self.ways[self._way_id] = self._way
            self._way = None


def _refuse_entities(*_: Any) -> None:
    raise ValueError("it declares XML entities")
