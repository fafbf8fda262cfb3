"""Takes out of the way what is not EEG at all: unusable samples, offset and drift, mains."""
