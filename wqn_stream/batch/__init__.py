"""Corrects whole files."""
