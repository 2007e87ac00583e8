"""The ways of an OpenStreetMap extract that have a `highway` tag, with a column for each tag that matters."""

import re
import shutil
import warnings
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from locmodel.arrays import starts_of
from locmodel.errors import InputError, counted
from locmodel.io import limits
from locmodel.io.readers.paths import read_bytes
from locmodel.progress import listener
from locmodel.travel.streets.osm import TAGS

OSM_SUFFIXES = (".osm", ".pbf")

_KEPT = (*TAGS, "name")
# GDAL's own settings would make a polygon of a ring road that is also tagged as, say, a sight.
_GDAL_SETTINGS = f"""[general]
attribute_name_laundering=no
closed_ways_are_polygons=building
[lines]
osm_id=yes
other_tags=no
attributes={",".join(_KEPT)}
"""
_AGAIN = "It may be damaged or cut off: download it again."


def read_osm(path: Path) -> Any:
    """A GeoDataFrame of lines."""
    listener().stage(f"Reading {path.name}")
    frame, doubts = _read_pbf(path) if path.suffix.lower() == ".pbf" else _read_xml(path)
    if frame.empty:
        raise InputError(f"{path.name} has no streets: no way with a highway tag, or none with its nodes.")
    frame.attrs = {"source": path.name, "warnings": doubts}
    return frame


def _read_pbf(path: Path) -> tuple[Any, tuple[str, ...]]:
    import pyogrio
    from pyogrio.util import vsi_path

    # GDAL picks its driver by content, so the file must begin as an extract does.
    if not re.match(rb"\0\0..\n\tOSMHeader", read_bytes(path, limits.FILE_BYTES, first=16), re.DOTALL):
        raise InputError(f"{path.name} is not an OpenStreetMap extract, whatever its name says. {_AGAIN}")
    _check_whole(path)
    with TemporaryDirectory(prefix="locmodel-") as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        settings = Path(scratch, "osmconf.ini")
        settings.write_text(_GDAL_SETTINGS, "ascii")
        name = path if vsi_path(str(path)) == str(path) else shutil.copyfile(path, Path(scratch, "copy.pbf"))
        try:
            # The custom index is faster, but loses ways unless node ids are positive and ascending.
            options = {"CONFIG_FILE": str(settings), "USE_CUSTOM_INDEXING": "NO"}
            frame = pyogrio.read_dataframe(str(name), layer="lines", where="highway IS NOT NULL", **options)
        except Exception as error:  # GDAL's errors share no base class.
            raise InputError(f"{path.name} cannot be read ({error}). {_AGAIN}") from None
    doubts = (f"While reading {path.name}: {w.message}" for w in caught if w.category is RuntimeWarning)
    return frame, tuple(dict.fromkeys(doubts))[:5]


def _check_whole(path: Path) -> None:
    """GDAL would take the blocks before a cut for the whole extract."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while file.tell() < size:
            header = file.read(min(int.from_bytes(file.read(4), "big"), 1 << 16))
            # A block's header ends in field 3, the size of its data, as groups of seven bits.
            found = re.search(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z", header)
            data = sum((byte & 127) << 7 * at for at, byte in enumerate(found[1])) if found else size
            if file.seek(data, 1) > size:
                raise InputError(f"{path.name} ends in the middle of a block. {_AGAIN}")


class _Extract:
    """Gathers nodes and ways as expat meets them.

    GDAL is not used for XML: it needs nodes before ways, which Overpass need not give, and hides their ids.
    """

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
        elif self._way and element == "tag" and given["k"] in _KEPT:
            self._way[1][given["k"]] = given["v"]

    def close(self, element: str) -> None:
        if element == "way":
            if self._way and "highway" in self._way[1]:
                self.ways[self._way_id] = self._way
            self._way = None


def _refuse_entities(*_: Any) -> None:
    raise ValueError("it declares XML entities")


def _read_xml(path: Path) -> tuple[Any, tuple[str, ...]]:
    from geopandas import GeoDataFrame

    from locmodel.travel.streets.layer import WAY_NODES
    from locmodel.travel.streets.lines import linestrings

    extract, parser = _Extract(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = extract.open, extract.close
    parser.EntityDeclHandler = _refuse_entities
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                parser.Parse(block)
                listener().stage(f"Reading {path.name}", file.tell(), path.stat().st_size)
        parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError, OSError) as error:
        cause = f"line {parser.CurrentLineNumber}: {error}"
        raise InputError(f"{path.name} cannot be read as OpenStreetMap XML ({cause}). {_AGAIN}") from None

    # A way that leaves the extract and returns must not become a short cut, so it is broken at the gap.
    rows, stretches, clipped = [], [], 0
    for way_id, (nodes, tags) in extract.ways.items():
        inside = [list(run) for known, run in groupby(nodes, extract.nodes.__contains__) if known]
        clipped += sum(map(len, inside)) < len(nodes)
        for run in inside:
            if len(run) > 1:
                stretches.append(run)
                rows.append({"osm_id": way_id, **tags, WAY_NODES: np.array(run)})
    xy = np.array([extract.nodes[node] for run in stretches for node in run]).reshape(-1, 2)
    shapes = linestrings(xy, starts_of(np.array([len(run) for run in stretches], int)))
    table = pd.DataFrame(rows, columns=["osm_id", *_KEPT, WAY_NODES])
    doubt = (
        f"{path.name} lacks some nodes of {counted(clipped, 'way')}; the stretches without them are left out."
    )
    return GeoDataFrame(table, geometry=shapes, crs="EPSG:4326"), (doubt,) if clipped else ()
