"""Decides which artifact there is, if any, and what its field is."""
