"""Synthetic OpenStreetMap extracts. A way is its nodes, and its tags as in "oneway=yes&maxspeed=30"."""

import zlib
from functools import partial

import numpy as np

from locmodel.travel.streets import osm


def tags(text):
    return (
        dict.fromkeys(osm.TAGS, "")
        | {"highway": "residential"}
        | dict(tag.split("=") for tag in text.split("&") if tag)
    )


def extract(folder, nodes, *ways):
    """Ways come before their nodes and ids are negative, as Overpass and JOSM may have it."""
    xml = "".join(
        f'<way id="-{k}">'
        + "".join(f'<nd ref="-{node}"/>' for node in route)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags(text).items() if value)
        + "</way>"
        for k, (route, text) in enumerate(ways, 1)
    )
    xml += "".join(f'<node id="-{node}" lon="{x}" lat="{y}"/>' for node, (x, y) in nodes.items())
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{xml}</osm>', "utf-8")
    return {"network": "map.osm"}


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def message(*fields):
    """Protocol Buffers, from pairs of a field's number and its integer or bytes."""
    return b"".join(
        varint(key << 3) + varint(value)
        if isinstance(value, int)
        else varint(key << 3 | 2) + varint(len(value)) + value
        for key, value in fields
    )


def signed(number):
    return 2 * number if number >= 0 else -2 * number - 1


def steps(numbers):
    return b"".join(varint(signed(round(step))) for step in np.diff(numbers, prepend=0))


def block(kind, content, packed=True):
    blob = message((2, len(content)), (3, zlib.compress(content))) if packed else message((1, content))
    header = message((1, kind), (3, len(blob)))
    return len(header).to_bytes(4, "big") + header + blob


def pbf_extract(folder, nodes, *ways, form="dense"):
    """`form` is how nodes are stored: dense, plain (and not compressed), or on the ways."""
    words = ["", *{word for _, text in ways for tag in tags(text).items() for word in tag if word}]

    def way(number, route, text):
        columns = zip(*(tag for tag in tags(text).items() if tag[1]), strict=True)
        keys, values = (bytes(map(words.index, column)) for column in columns)
        xy = np.array([nodes.get(node, (214.7, 214.7)) for node in route])
        places = [(9, steps(xy[:, 1] * 1e7)), (10, steps(xy[:, 0] * 1e7))] * (form == "on the ways")
        return message((1, number), (2, keys), (3, values), (8, steps(route)), *places)

    # The nodes are given in thousands of nanodegrees, from one degree west and two south.
    grid = (17, 1000), (19, 2**64 - 2 * 10**9), (20, 2**64 - 10**9)
    x, y = ((np.array(list(nodes.values())) + np.array([1, 2])) * 1e6).round().astype(int).T.tolist()
    points = {
        "dense": [(2, message((1, steps(list(nodes))), (8, steps(y)), (9, steps(x))))],
        "plain": [
            (1, message(*zip((1, 8, 9), map(signed, node), strict=True)))
            for node in zip(nodes, y, x, strict=True)
        ],
        "on the ways": [],
    }[form]
    strings = 1, message(*((1, word.encode()) for word in words))
    lines = [(3, way(k, *given)) for k, given in enumerate(ways, 1)]
    contents = message(strings, (2, message(*lines))), message(strings, (2, message(*points)), *grid)
    data = b"".join(block(b"OSMData", content, form != "plain") for content in contents)
    (folder / "map.osm.pbf").write_bytes(block(b"OSMHeader", message((4, b"OsmSchema-V0.6"))) + data)
    return {"network": "map.osm.pbf"}


WRITERS = [extract, *(partial(pbf_extract, form=form) for form in ("dense", "plain", "on the ways"))]
