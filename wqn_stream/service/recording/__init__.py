"""Keeps each case in a file."""
