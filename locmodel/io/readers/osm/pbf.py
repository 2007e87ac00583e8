"""The binary format. The field numbers are those of its fileformat.proto and osmformat.proto."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from locmodel.arrays import Floats, Ints
from locmodel.errors import InputError, some
from locmodel.io import limits
from locmodel.io.readers.osm.protobuf import Messages, signed
from locmodel.io.readers.osm.ways import KEPT_TAGS, Ways
from locmodel.progress import listener

_KIND, _SIZE = 1, 3  # Of the header before each block.
_RAW, _ZLIB = 1, 3  # Of a block as it is stored.
_NEEDS = 4  # Of the file's first block.
_STRINGS, _GROUPS, _GRANULARITY, _LAT_OFFSET, _LON_OFFSET = 1, 2, 17, 19, 20  # Of the other blocks.
_NODES, _DENSE_NODES, _WAYS = 1, 2, 3  # Of a group.
_ID, _LAT, _LON = 1, 8, 9  # Of nodes.
_KEYS, _VALUES, _REFS, _WAY_LAT, _WAY_LON = 2, 3, 8, 9, 10  # Of a way.

_COLUMN_OF = {tag.encode(): column for column, tag in enumerate(KEPT_TAGS)}


def read_ways(path: Path) -> Ways:
    """Raises ValueError for a damaged file. It is read twice, so that only the streets' nodes are held."""
    found = [ways for block in _blocks(path, "ways") if (ways := _streets(block))]
    if not found:
        return Ways(pd.DataFrame(), np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2)))
    tags, sizes, nodes, positions = zip(*found, strict=True)
    node, xy = np.concatenate(nodes), np.concatenate(positions)
    wanted, which = np.unique(node, return_inverse=True)
    places = np.full((len(wanted), 2), np.nan)
    for block in _blocks(path, "nodes") if len(wanted) else ():
        ids, degrees = _nodes(block)
        at = np.minimum(np.searchsorted(wanted, ids), len(wanted) - 1)
        places[at[wanted[at] == ids]] = degrees[wanted[at] == ids]
    xy = np.where(np.isnan(xy), places[which], xy)
    return Ways(pd.concat(tags, ignore_index=True), np.concatenate(sizes), node, xy)


def _blocks(path: Path, sought: str) -> Iterator[Messages]:
    """The blocks of data, unpacked."""
    total = path.stat().st_size
    with path.open("rb") as file:

        def take(size: int) -> bytes:
            if not 0 <= size <= min(total - file.tell(), limits.OSM_BLOCK_BYTES):
                raise ValueError("it ends in the middle of a block")
            return file.read(size)

        if b"OSMHeader" not in file.read(32):
            raise ValueError("it does not begin as one does")
        file.seek(0)
        while file.tell() < total:
            listener().stage(f"Reading the {sought} of {path.name}", file.tell(), total)
            header = Messages.one(take(int.from_bytes(take(4))))
            block = _unpacked(Messages.one(take(header.number(_SIZE)[0])), path.name)
            if header.each(_KIND).contents() == [b"OSMData"]:
                yield block
            elif header.each(_KIND).contents() != [b"OSMHeader"]:
                raise ValueError("a block is of no known kind")
            elif needs := set(block.repeated(_NEEDS).contents()) - {b"OsmSchema-V0.6", b"DenseNodes"}:
                raise InputError(
                    f"{path.name} has {some(sorted(need.decode('latin-1') for need in needs))}, which is not "
                    "read. Use a plain extract of the map as it is today."
                )


def _unpacked(stored: Messages, source: str) -> Messages:
    if len(stored.repeated(_RAW)):
        return stored.each(_RAW)
    if not len(stored.repeated(_ZLIB)):
        raise InputError(f"{source} is not compressed with zlib, as is usual. Save it again with osmium cat.")
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(stored.each(_ZLIB).contents()[0], limits.OSM_BLOCK_BYTES)
    except zlib.error as error:
        raise ValueError(error) from None
    if not unpacker.eof:
        raise ValueError(
            f"a block does not end within the limit of {limits.in_words(limits.OSM_BLOCK_BYTES)}"
        )
    return Messages.one(content)


def _streets(block: Messages) -> Ways | None:
    """The ways with a highway tag, if there are any. They have positions only if they carry their own."""
    ways = block.repeated(_GROUPS).repeated(_WAYS)
    strings = block.repeated(_STRINGS).repeated(1).contents() if len(ways) else []
    if b"highway" not in strings:
        return None
    (keys, counts), (values, paired) = ways.each(_KEYS).packed(), ways.each(_VALUES).packed()
    if (counts != paired).any() or not all(((at >= 0) & (at < len(strings))).all() for at in (keys, values)):
        raise ValueError("a way's tags are malformed")
    column = np.array([_COLUMN_OF.get(string, -1) for string in strings])[keys]
    cells = np.full((len(ways), len(KEPT_TAGS)), len(strings))
    cells[np.repeat(np.arange(len(ways)), counts)[column >= 0], column[column >= 0]] = values[column >= 0]
    is_street = cells[:, KEPT_TAGS.index("highway")] < len(strings)
    words = np.array([*(string.decode("utf-8", "replace") for string in strings), None], object)
    tags = pd.DataFrame(words[cells[is_street]], columns=KEPT_TAGS, dtype=object)

    streets = ways.only(is_street)
    tags.insert(0, "osm_id", streets.number(_ID).astype(str))
    node, sizes = streets.each(_REFS).running_sums()
    xy = _degrees(block, *(streets.each(field).running_sums()[0] for field in (_WAY_LON, _WAY_LAT)))
    if len(xy) != len(node):
        xy = np.full((len(node), 2), np.nan)
    xy[np.abs(xy[:, 1]) > 90] = np.nan  # How osmium marks a node that it did not find.
    return Ways(tags, sizes, node, xy)


def _nodes(block: Messages) -> tuple[Ints, Floats]:
    """The ids of a block's nodes, and their longitudes and latitudes."""
    groups = block.repeated(_GROUPS)
    plain, dense = groups.repeated(_NODES), groups.repeated(_DENSE_NODES)
    ids, lon, lat = (
        np.r_[signed(plain.number(field)), dense.each(field).running_sums()[0]] for field in (_ID, _LON, _LAT)
    )
    if not len(ids) == len(lon) == len(lat):
        raise ValueError("its nodes are malformed")
    return ids, _degrees(block, lon, lat)


def _degrees(block: Messages, lon: Ints, lat: Ints) -> Floats:
    offset = np.r_[block.number(_LON_OFFSET), block.number(_LAT_OFFSET)]
    return (offset + np.column_stack([lon, lat]) * block.number(_GRANULARITY, 100)) / 1e9
