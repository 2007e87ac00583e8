# What is the cheapest set of clinics that puts everyone within a 1.5 km walk of one?
model: set-cover
radius: 1.5 km
demand: {path: blocks.geojson, id: BLOCK_ID, weight: POP, group: DISTRICT}
sites: {path: sites.geojson, id: SITE_ID, name: NAME, fixed_cost: COST}
travel: {network: streets.geojson}
