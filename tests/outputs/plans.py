"""Small plans whose figures can be worked out by hand."""

import sys
from pathlib import Path

import geopandas
import numpy as np
import shapely

import locmodel as lm

TOWN = Path(__file__).parents[2] / "examples" / "town"
LEFT_BEHIND = {".locmodel.lock"} if sys.platform == "win32" else set()
FEET = "EPSG:2249"  # Massachusetts state plane, in US survey feet.
ODD_NAMES = ["</script><b>x</b>", "=SUM(A1)", "[red]$\\frac$\x1b[2J", "金沢市立中央小学校"]
ODD_IDS = ["007", "060750479.01", "=1+1", "NA", "2020-01-01", "'=x", '避難所, "一"']


def in_a_row(**keys):
    """Points on a line, with sites open at 0 and 10. Trips are 1, 4, 2 and 20; the last point is empty."""
    demand = lm.Demand.from_arrays(
        [10, 20, 60, 10, 0],
        ids=list("abcde"),
        xy=[(1, 0), (4, 0), (8, 0), (30, 0), (500, 0)],
        group=["west", "west", "east", "east", "far"],
    )
    sites = lm.Sites.from_arrays(ids=["A", "B", "C"], xy=[(0, 0), (10, 0), (29, 0)], capacity=[60, 70, 5])
    return lm.evaluate(lm.MaxCover(demand=demand, sites=sites, p=2, **{"radius": 6} | keys), ["A", "B"])


def odd_model(kind=lm.PMedian, **keys):
    """Square blocks in feet and sites in degrees, with every awkward id, name and column."""
    corners = [(760_000 + 1000 * k, 2_960_000) for k in range(len(ODD_IDS))]
    blocks = geopandas.GeoDataFrame(
        {
            "ID": ODD_IDS,
            "POP": np.arange(1, 8) * 10,
            "travel": list("abcdefg"),
            "fid": 1,
            "WARD": [*ODD_NAMES, *"xyz"],
        },
        geometry=[shapely.box(x, y, x + 1000, y + 1000) for x, y in corners],
        crs=FEET,
    )
    plots = geopandas.GeoDataFrame(
        {"SITE_ID": ODD_NAMES, "open": ["9-5", "24 h", None, "never"], "Load": [1.5, 2, 3, 4]},
        geometry=[shapely.Point(760_400 + 2000 * k, 2_960_300) for k in range(4)],
        crs=FEET,
    ).to_crs(4326)
    return kind(
        demand=lm.Demand.from_layer(blocks, id="ID", weight="POP", group="WARD"),
        sites=lm.Sites.from_layer(plots, id="SITE_ID", name="SITE_ID", capacity=100),
        **{"p": 4} | keys,
    )


def odd_plan():
    return lm.evaluate(odd_model(), ODD_NAMES)


def city(points, seed=0):
    """A synthetic city of dots, with 50 of its 500 sites open."""
    rng = np.random.default_rng(seed)

    def spots(count):
        return rng.normal((500_000, 4_600_000), 4000, (count, 2))

    demand = lm.Demand.from_arrays(rng.integers(1, 200, points), xy=spots(points), crs=32615)
    sites = lm.Sites.from_arrays(xy=spots(500), crs=32615)
    return lm.evaluate(lm.PMedian(demand=demand, sites=sites, p=50), sites.ids[:50])


def contents(folder):
    """Every file under a folder, hidden ones too."""
    files = (file for file in folder.rglob("*") if file.is_file() and file.name not in LEFT_BEHIND)
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}
