"""The probabilistic form."""
