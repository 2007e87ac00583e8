# A synthetic model in format 1. It and result/ stand for files that users keep, so they are never regenerated.
format: 1
model: max-cover
add: 1
radius: 600 m
demand: {path: homes.csv, id: id, weight: people, group: ward, crs: "EPSG:32654"}
sites: {path: halls.csv, id: id, capacity: places, status: {column: status}, crs: "EPSG:32654"}
solver: auto
time_limit: 10
seed: 0
