"""From a line layer or a graph to routes: lines, streets between junctions, places entering them."""
