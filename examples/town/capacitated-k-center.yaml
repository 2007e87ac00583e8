# Which five schools make the longest walk to school shortest, with a place for each of the town's pupils?
model: capacitated-k-center
k: 5
demand:
  path: blocks.geojson
  id: BLOCK_ID
  weight: {column: POP, times: 0.08}   # pupils
  group: DISTRICT
sites: {path: sites.geojson, id: SITE_ID, name: NAME, capacity: CAPACITY}
travel: {network: streets.geojson}
