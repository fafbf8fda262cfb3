"""Corrects a recording into a file."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

import numpy as np

from ..errors import UserError, import_optional
from ..recordings.csv_writer import write_csv
from ..recordings.edf_scales import ValueRanges
from ..recordings.edf_writer import write_edf
from ..recordings.fif_writer import Named, write_fif
from ..recordings.recording import BLOCK_VALUES, Annotation, Recording
from ..recordings.xdf_writer import OWN_RATE_TYPE, XdfEncoder
from ..settings.model import Settings
from ..streams.channels import Channel, listed
from ..streams.cleaner import Block
from ..streams.layout import SIGNAL_SUFFIX, Layout, flags_layout, output_layout
from .atomic import atomically
from .summary import Summary

log = logging.getLogger(__name__)

FORMATS = (".edf", ".bdf", ".xdf", ".fif", ".csv")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise UserError(f'Cannot write "{path.suffix}" files. Use one of {", ".join(FORMATS)}.')
    if path.suffix.lower() == ".fif":
        import_optional("mne", "mne", "Writing FIF")


def correct_file(
    recording: Recording,
    corrected: Iterable[Block],
    path: Path,
    settings: Settings,
    *,
    mark_bad: bool = False,
) -> Summary:
    summary = Summary(recording, mark_bad=mark_bad)
    made = replace(recording, weights=settings.provenance()["weights"])

    def watched() -> Iterator[Block]:
        for block in corrected:
            summary.add(block)
            if len(block.stamps):
                yield block

    suffix = path.suffix.lower()
    if recording.own_rates and suffix in (".csv", ".fif"):
        names = listed([recording.labels[index] for index in recording.own_rates])
        log.warning("This format has one rate, so these are resampled to the EEG's: %s.", names)
    if suffix == ".fif":

        def notes() -> list[Named]:
            return [*((note, ()) for note in recording.annotations), *summary.spans_on_channels]

        write_fif(path, made, (block.corrected for block in watched()), notes)
        return summary
    with atomically(path) as file:
        if suffix == ".xdf":
            _write_xdf(file, path.stem, recording, watched(), summary, settings)
            return summary
        # These need ranges and annotations before the first sample, so the samples wait on disk:
        # beside the output, since the temporary folder may be memory.
        with TemporaryFile(dir=path.parent) as spool:
            ranges = ValueRanges(len(recording.channels))
            row, own_rates = 0, recording.own_rates
            alike = [index for index in range(len(recording.channels)) if index not in own_rates]
            for block in watched():
                ranges.add(block.corrected[:, alike] if own_rates else block.corrected, alike)
                rows, row = (row, row + len(block.stamps)), row + len(block.stamps)
                for index, own in own_rates.items():
                    if len(places := own.places(*rows)):
                        ranges.add(own.at(places)[:, None], [index])
                spool.write(np.ascontiguousarray(block.corrected, float).data)
            blocks = _read_back(spool, len(recording.channels))
            annotations = sorted([*recording.annotations, *summary.spans])
            if suffix == ".csv":
                write_csv(file, recording, blocks, annotations)
            else:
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
    by_ratio: dict[Fraction, list[int]] = {}
    for index, own in recording.own_rates.items():
        by_ratio.setdefault(own.ratio, []).append(index)
    encoder = XdfEncoder(
        [
            output_layout(
                name, SIGNAL_SUFFIX, "EEG", recording.rate_hz, "double64", recording.channels
            ),
            flags_layout(name, recording.rate_hz, recording.channels),
            output_layout(name, "-wqn-annotations", "Annotations", 0, "string", fields),
            # EEGLAB imports only this type, with one channel.
            output_layout(name, "-wqn-markers", "Markers", 0, "string", fields[:1]),
            *(_layout_at(name, recording, ratio, columns) for ratio, columns in by_ratio.items()),
        ]
    )
    file.write(encoder.header(recording.start_time, settings.provenance()))
    row = 0
    for block in blocks:
        file.write(encoder.signals(block.stamps, block.corrected, block.flags.view(np.int16)))
        for stream, columns in enumerate(by_ratio.values(), 4):
            signals = [recording.own_rates[index] for index in columns]
            if len(places := signals[0].places(row, row + len(block.stamps))):
                stamps = block.stamps[places.astype(int) - row] + places % 1 / recording.rate_hz
                values = np.transpose([own.at(places) for own in signals])
                file.write(encoder.samples(stream, stamps, values))
        row += len(block.stamps)
    annotations: list[Annotation] = sorted([*recording.annotations, *summary.spans])
    for onset_s, duration_s, text in annotations:
        file.write(encoder.marker(2, onset_s, text, f"{duration_s:.10g}"))
        file.write(encoder.marker(3, onset_s, text))
    file.write(encoder.footer())


def _layout_at(name: str, recording: Recording, ratio: Fraction, columns: list[int]) -> Layout:
    rate_hz, channels = recording.rate_hz * ratio, [recording.channels[i] for i in columns]
    return output_layout(name, f"-wqn-{rate_hz:g}Hz", OWN_RATE_TYPE, rate_hz, "double64", channels)
