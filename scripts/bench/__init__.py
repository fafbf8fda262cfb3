"""Parts of the benchmark and the soak test."""
