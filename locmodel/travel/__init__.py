"""How far: straight line, street network, graph or matrix, as costs between demand and sites."""
