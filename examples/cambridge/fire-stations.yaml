# Which two municipal buildings would best serve as new fire stations? README.md lists the files.
model: p-median
add: 2
demand: {path: DEMOGRAPHICS_Blocks2000.geojson, id: BLOCK_ID, weight: POP_LAB}
sites:
  - {path: PUBLICSAFETY_FireStations.geojson, name: SITE_NAME, status: existing}
  - {path: LANDMARK_MunicipalBuildings.geojson, name: SITE_NAME}
travel:
  network: TRANS_Centerlines.geojson
  oneway: Direction
  direction: from-site   # the engine drives to the fire
