"""From a line layer or a graph to routes: lines, then streets between junctions, then places entering them."""
