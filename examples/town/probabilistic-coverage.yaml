# Where would four warning sirens be heard by the most people? The chance of hearing one fades with distance.
model: probabilistic-coverage
p: 4
decay: {kind: linear, scale: 1500 m, peak: 0.95}
demand: {path: blocks.geojson, id: BLOCK_ID, weight: POP, group: DISTRICT}
sites: {path: sites.geojson, id: SITE_ID, name: NAME}
