"""Synthetic places and streets, and travel over them worked out the slow way with NetworkX."""

from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
from pyproj import CRS
from shapely import LineString, Point

from locmodel.travel import Places


def at(xy, crs=None):
    xy = np.array(xy, float).reshape(-1, 2)
    return Places(ids=np.array([f"p{k}" for k in range(len(xy))], object), xy=xy, crs=crs and CRS(crs))


def named(*ids):
    return Places(ids=np.array([str(name) for name in ids], object))


def layer(*lines, crs=None, **columns):
    return gpd.GeoDataFrame(columns, geometry=[LineString(line) for line in lines], crs=crs)


def grid_lines(size, step=100.0, origin=(0, 0)):
    """A square of size x size junctions, a line for each block's side."""
    corner = np.indices((size, size)).transpose(1, 2, 0) * step + origin
    return [pair for rows in (corner, corner.transpose(1, 0, 2)) for row in rows for pair in pairwise(row)]


def random_streets(rng, size=6):
    """Bent streets with gaps, speeds and one-way rules."""
    shift = rng.uniform(-25, 25, (size, size, 2))
    lines = []
    for ends in grid_lines(size):
        a, b = (end + shift[tuple((end // 100).astype(int))] for end in ends)
        if rng.random() < 0.9:
            lines.append([a, (a + b) / 2 + rng.uniform(-10, 10, 2), b])
    return layer(
        *lines, way=rng.choice([0, 0, 0, 1, -1], len(lines)), kmh=rng.choice([20, 30, 50], len(lines))
    )


def by_networkx(streets, demand, sites, timed=False):
    """Every place enters the nearest street of the largest strongly connected piece."""

    def graph_with(stops):
        graph = nx.MultiDiGraph()
        for k, street in enumerate(streets.itertuples()):
            line, pace = street.geometry, 60 / (1000 * street.kmh) if timed else 1
            chain = [(0, line.coords[0]), *sorted(stops.get(k, [])), (line.length, line.coords[-1])]
            for (here, a), (there, b) in pairwise(chain):
                if street.way >= 0 or here == there:
                    graph.add_edge(a, b, weight=(there - here) * pace)
                if street.way <= 0 or here == there:
                    graph.add_edge(b, a, weight=(there - here) * pace)
        return graph

    core = max(nx.strongly_connected_components(graph_with({})), key=len)
    usable = [k for k, line in enumerate(streets.geometry) if {line.coords[0], line.coords[-1]} <= core]
    stops, legs = {}, []
    for number, xy in enumerate([*demand.xy, *sites.xy]):
        k = min(usable, key=lambda k: streets.geometry[k].distance(Point(xy)))
        line = streets.geometry[k]
        stops.setdefault(k, []).append((line.project(Point(xy)), number))
        legs.append(line.distance(Point(xy)) * (60 / (1000 * streets.kmh[k]) if timed else 1))
    graph, n = graph_with(stops), len(demand)
    table = np.empty((n, len(sites)))
    for i in range(n):
        reached = nx.single_source_dijkstra_path_length(graph, i)
        table[i] = [legs[i] + reached[n + j] + legs[n + j] for j in range(len(sites))]
    return table
