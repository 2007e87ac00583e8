"""The cover form."""
