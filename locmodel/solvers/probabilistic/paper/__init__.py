"""The methods of Mutoh et al. for probabilistic coverage."""
