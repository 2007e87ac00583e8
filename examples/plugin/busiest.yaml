# A rule of thumb from the plug-in, handed on to a built-in search.
model: p-median
p: 4
demand: {path: ../town/blocks.geojson, id: BLOCK_ID, weight: POP}
sites: {path: ../town/sites.geojson, id: SITE_ID}
solver: busiest(among=2) | swap
