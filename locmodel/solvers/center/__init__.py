"""The min-max form, with and without capacities."""
