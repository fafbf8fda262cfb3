#!/usr/bin/env python3
"""Prints the figures of docs/quality.md that come from the three benchmarks and from seizures."""

from study import seizures
from study.data import Study, table


def benchmarks(study: Study) -> None:
    for name in ("unseen", "head", "eeg"):
        columns = [study.scores(name, delay_ms=delay_ms) for delay_ms in (100, 50)]
        rows = ([key, *(column[key] for column in columns)] for key in columns[0])
        table(f"The benchmark {name}", ["Figure", "100 ms", "50 ms"], rows)


if __name__ == "__main__":
    arguments = Study.parser(__doc__).parse_args()
    for part in (seizures.lost, seizures.false_warnings, benchmarks):
        part(Study(arguments))
