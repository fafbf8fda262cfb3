#!/usr/bin/env python3
"""Prints the figures of docs/model.md."""

import runpy

import numpy as np
from study import seizures
from study.data import Study, live, table


def scored(study: Study, name: str, **settings: object) -> dict[str, float]:
    """The figures of the benchmark in the folder `name`."""

    def method(samples: np.ndarray, rate_hz: float, labels: list[str]):
        out = live(samples, rate_hz, labels, **settings)
        forms = {"eeg": (out.samples, out.flags != 0, 0.0), "head": (out.samples, 0.0)}
        return forms.get(name, out.samples)

    return runpy.run_path(str(study.path(f"{name}/score.py")))["score"](study.folder / name, method)


def benchmarks(study: Study) -> None:
    for name in ("unseen", "head", "eeg"):
        learned = (
            scored(study, name, model="shipped", delay_ms=delay_ms) for delay_ms in (100, 50)
        )
        columns = [scored(study, name), *learned]
        rows = ([key, *(column[key] for column in columns)] for key in columns[0])
        table(f"The benchmark {name}", ["Figure", "Rules", "Network", "Network, 50 ms"], rows)


if __name__ == "__main__":
    arguments = Study.parser(__doc__).parse_args()
    for part in (seizures.lost, seizures.false_warnings, benchmarks):
        part(Study(arguments))
