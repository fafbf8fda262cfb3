"""Trains the detector. The package never imports this. See docs/training.md."""
