# How many recycling depots, and where? Weigh what each costs to build against the trips that it saves.
model: ufl
cost_rate: 0.1           # the cost of one person's metre, over a depot's life
demand: {path: blocks.geojson, id: BLOCK_ID, weight: POP, group: DISTRICT}
sites: {path: sites.geojson, id: SITE_ID, name: NAME, fixed_cost: COST}
travel: {network: streets.geojson, oneway: ONEWAY}
