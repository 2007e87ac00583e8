"""Shortest paths between demand and sites over a graph, found only as far as they are asked for."""
