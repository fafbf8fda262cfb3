"""Parts of the experiments and of the quality report."""
