#!/usr/bin/env python3
"""Reruns the paper's six experiments and one more, prints their tables and draws their figures."""

from study import errors, singularities, statistics
from study.data import Study

if __name__ == "__main__":
    study = Study(Study.parser(__doc__).parse_args())
    statistics.scale_invariance(study)
    statistics.histograms(study)
    statistics.mapping(study)
    errors.wavelet_basis(study)
    errors.against_thresholding(study)
    errors.sine_in_noise(study)
    singularities.artifacts_on_singularities(study)
