"""Place four clinics in the synthetic town from GeoDataFrames, and write the plan to clinics-plan/.

python plan_clinics.py
"""

from pathlib import Path

import geopandas

import locmodel as lm

town = Path(__file__).parent
blocks = geopandas.read_file(town / "blocks.geojson")
plots = geopandas.read_file(town / "sites.geojson")
streets = geopandas.read_file(town / "streets.geojson")

model = lm.PMedian(
    demand=lm.Demand.from_layer(blocks, id="BLOCK_ID", weight="POP", group="DISTRICT"),
    sites=lm.Sites.from_layer(plots, id="SITE_ID", name="NAME"),
    travel=lm.Network.from_layer(streets),
    p=4,
)
plan = lm.solve(model)

print(plan)
print(plan.sites.query("open")[["NAME", "load", "mean_travel"]].round())
print("The report is in", lm.write(plan, "clinics-plan"))
