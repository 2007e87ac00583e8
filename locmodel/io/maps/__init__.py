"""A plan as a map."""
