# A synthetic model in format 1, without geometry. It and matrix-result/ are never regenerated.
format: 1
model: capacitated-p-median
p: 2
split: true
unreachable: skip
demand: {path: people.csv, id: id, weight: people}
sites: {path: rooms.csv, id: id, capacity: places}
travel: {matrix: trips.csv, demand: home, site: hall, value: minutes, unit: min}
