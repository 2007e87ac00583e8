"""The online map under a report's own, for those who ask for one."""

import re

from locmodel.errors import InputError

_OSM = {"url": "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "credit": "© OpenStreetMap contributors"}


def tiles(basemap: str) -> dict[str, str]:
    """The address of the tiles, their server and their credit, for 'osm' or a tile address."""
    url = _OSM["url"] if basemap == "osm" else basemap
    server = re.match(r"https?://([A-Za-z0-9.-]+)(:[0-9]+)?(?=/)", url)
    if not server or not all(f"{{{part}}}" in url.lower() for part in "zxy"):
        raise InputError(
            f"'basemap' is '{basemap}'. Give 'osm', or the address of a tile server, such as "
            "https://tiles.example.org/{z}/{x}/{y}.png."
        )
    credit = _OSM["credit"] if basemap == "osm" else f"Basemap from {server[1]}"
    return {"url": url, "server": server[0], "credit": credit}
