# Which two buildings should join the five shelters, so that 18% of residents find a place nearby?
model: capacitated-p-median
add: 2
split: true              # a block's people may go to different shelters
demand:
  path: blocks.geojson
  id: BLOCK_ID
  weight: POP
  load: {column: POP, times: 0.18}
  group: DISTRICT
sites:
  - {path: shelters.geojson, id: SITE_ID, name: NAME, capacity: CAPACITY, status: existing}
  - {path: sites.geojson, id: SITE_ID, name: NAME, capacity: CAPACITY}
travel: {network: streets.geojson}   # on foot, so one-way streets do not matter
