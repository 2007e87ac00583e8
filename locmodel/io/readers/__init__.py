"""Data files in: layers, tables, streets, graphs, matrices and benchmarks. None knows of the model file."""
