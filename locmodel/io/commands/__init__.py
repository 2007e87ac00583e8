"""What each command does, from a model file to its answer. Nothing here prints."""
