"""The min-sum form with capacities."""
