"""A simulated patient, whose true EEG is known. All signals are in microvolts."""
