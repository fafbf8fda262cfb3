"""Events and status: what the service tells of itself and of the EEG."""
