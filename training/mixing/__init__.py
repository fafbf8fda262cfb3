"""Mixes real EEG, brain events and artifacts at random, into examples whose truth is known."""
