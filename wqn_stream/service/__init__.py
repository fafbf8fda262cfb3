"""The live service: the signal path, and what reports on it."""
