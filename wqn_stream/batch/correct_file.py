"""Corrects a recording into a file."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

import numpy as np

from ..errors import UserError
from ..recordings.csv_writer import write_csv
from ..recordings.edf_scales import ValueRanges
from ..recordings.edf_writer import write_edf
from ..recordings.recording import BLOCK_VALUES, Annotation, Recording
from ..recordings.xdf_writer import XdfEncoder
from ..settings.model import Settings
from ..streams.channels import Channel
from ..streams.cleaner import Block
from ..streams.layout import SIGNAL_SUFFIX, flags_layout, output_layout
from .atomic import atomically
from .report import Report
from .summary import Summary

FORMATS = (".edf", ".bdf", ".xdf", ".csv")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise UserError(f'Cannot write "{path.suffix}" files. Use one of {", ".join(FORMATS)}.')


def correct_file(
    recording: Recording,
    corrected: Iterable[Block],
    path: Path,
    settings: Settings,
    report: Report | None,
) -> Summary:
    summary = Summary(recording)

    def watched() -> Iterator[Block]:
        for block in corrected:
            summary.add(block)
            if len(block.stamps):
                if report:
                    report.add(block)
                yield block

    suffix = path.suffix.lower()
    with atomically(path) as file:
        if suffix == ".xdf":
            _write_xdf(file, path.stem, recording, watched(), summary, settings)
            return summary
        # These need ranges and annotations before the first sample, so the samples wait on disk:
        # beside the output, since the temporary folder may be memory.
        with TemporaryFile(dir=path.parent) as spool:
            ranges = ValueRanges(len(recording.channels))
            for block in watched():
                ranges.add(block.corrected)
                spool.write(np.ascontiguousarray(block.corrected, float).data)
            blocks = _read_back(spool, len(recording.channels))
            annotations = sorted([*recording.annotations, *summary.spans])
            if suffix == ".csv":
                write_csv(file, recording, blocks, annotations)
            else:
                made = replace(recording, weights=settings.provenance()["weights"])
                write_edf(file, made, blocks, annotations, ranges, is_bdf=suffix == ".bdf")
    return summary


def _read_back(spool: BinaryIO, width: int) -> Iterator[np.ndarray]:
    spool.seek(0)
    while content := spool.read(8 * width * max(BLOCK_VALUES // (8 * width), 1)):
        yield np.frombuffer(content).reshape(-1, width)


def _write_xdf(
    file: BinaryIO,
    name: str,
    recording: Recording,
    blocks: Iterable[Block],
    summary: Summary,
    settings: Settings,
) -> None:
    fields = [Channel("text"), Channel("duration_s")]
    encoder = XdfEncoder(
        [
            output_layout(
                name, SIGNAL_SUFFIX, "EEG", recording.rate_hz, "double64", recording.channels
            ),
            flags_layout(name, recording.rate_hz, recording.channels),
            output_layout(name, "-wqn-annotations", "Annotations", 0, "string", fields),
            # EEGLAB imports only this type, with one channel.
            output_layout(name, "-wqn-markers", "Markers", 0, "string", fields[:1]),
        ]
    )
    file.write(encoder.header(recording.start_time, settings.provenance()))
    for block in blocks:
        file.write(encoder.signals(block.stamps, block.corrected, block.flags.view(np.int16)))
    annotations: list[Annotation] = sorted([*recording.annotations, *summary.spans])
    for onset_s, duration_s, text in annotations:
        file.write(encoder.marker(2, onset_s, text, f"{duration_s:.10g}"))
        file.write(encoder.marker(3, onset_s, text))
    file.write(encoder.footer())
