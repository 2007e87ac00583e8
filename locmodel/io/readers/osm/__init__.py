"""OpenStreetMap extracts.

GDAL's driver is not used. It hides the nodes' ids, needs nodes before ways, and draws a way straight across
any nodes that a clipped extract lacks.
"""

from pathlib import Path
from typing import Any

from locmodel.errors import InputError, counted
from locmodel.progress import listener

OSM_SUFFIXES = (".osm", ".pbf")


def read_osm(path: Path) -> Any:
    """A GeoDataFrame of the ways that have a `highway` tag, with a column for each tag that matters."""
    from locmodel.io.readers.osm import pbf, xml
    from locmodel.io.readers.osm.ways import lines_of

    listener().stage(f"Reading {path.name}")
    try:
        frame, clipped = lines_of((pbf if path.suffix.lower() == ".pbf" else xml).read_ways(path))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path.name}: {error.strerror or error}.") from None
    except ValueError as error:
        raise InputError(
            f"{path.name} cannot be read as an OpenStreetMap extract ({error}). It may be damaged or cut "
            "off: download it again."
        ) from None
    if frame.empty:
        raise InputError(f"{path.name} has no streets: no way with a highway tag, or none with its nodes.")
    doubt = (
        f"{path.name} lacks some nodes of {counted(clipped, 'way')}; the stretches without them are left out."
    )
    frame.attrs = {"source": path.name, "warnings": (doubt,) if clipped else ()}
    return frame
