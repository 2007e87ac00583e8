# Which two buildings should join the shelters if 8% of residents need a place? README.md lists the files.
model: capacitated-p-median
add: 2
split: true
demand:
  path: DEMOGRAPHICS_Blocks2000.geojson
  id: BLOCK_ID
  weight: POP_LAB
  load: {column: POP_LAB, times: 0.08}
sites:
  - path: PUBLICSAFETY_EmergencyShelters.geojson
    name: Name
    status: existing
    capacity: {column: Capacity, missing: 0}   # one shelter gives none
  # The city gives no capacity for these, so 400 and 200 places are assumptions.
  - path: LANDMARK_PublicSchools.geojson
    name: SITE_NAME
    capacity: 400
    where: {SHELTER: ""}                       # those that are not shelters already
  - {path: LANDMARK_PublicLibraries.geojson, name: SITE_NAME, capacity: 200}
travel:
  network: TRANS_Centerlines.geojson           # on foot, so one-way streets do not matter
