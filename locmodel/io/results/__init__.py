"""A folder of results: what goes into it, writing it safely, and reading it back."""
