"""The ways of an extract, in whichever format it came, and their lines."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from locmodel.arrays import Floats, Ints, starts_of
from locmodel.travel.streets.layer import WAY_NODES
from locmodel.travel.streets.lines import linestrings
from locmodel.travel.streets.osm import TAGS

KEPT_TAGS = (*TAGS, "name")


class Ways(NamedTuple):
    tags: pd.DataFrame
    """A row a way: `osm_id` and the kept tags."""
    sizes: Ints
    """How many nodes each way has."""
    node: Ints
    """Their ids, one way after another."""
    xy: Floats
    """The longitude and latitude of each of those, NaN if the extract lacks it."""


def lines_of(ways: Ways) -> tuple[Any, int]:
    """A GeoDataFrame, and how many ways lack nodes. Those are broken at each gap, which is no short cut."""
    way = np.repeat(np.arange(len(ways.sizes)), ways.sizes)
    known = np.isfinite(ways.xy.sum(axis=1))
    step = known[:-1] & known[1:] & (way[:-1] == way[1:])
    leaves, arrives = np.r_[step, False][: len(way)], np.r_[False, step][: len(way)]
    first, last = np.flatnonzero(leaves & ~arrives), np.flatnonzero(arrives & ~leaves)
    start, kept = starts_of(last - first + 1), leaves | arrives
    table = ways.tags.iloc[way[first]].reset_index(drop=True)
    table[WAY_NODES] = pd.Series(np.split(ways.node[kept], start[1:])[:-1], dtype=object)
    lines = GeoDataFrame(table, geometry=linestrings(ways.xy[kept], start), crs="EPSG:4326")
    return lines, len(np.unique(way[~known]))
