"""The service's LSL outlets."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
import pylsl

from ...correction.settings import CorrectorSettings
from ...lsl.outlet import open_outlet
from ...streams.channels import Channel, distinct
from ...streams.cleaner import Block
from ...streams.layout import SIGNAL_SUFFIX, Layout, flags_layout, output_layout
from ..messages import INDEX_NAMES, EventMessage, Indices

_INDEX_GROUPS = INDEX_NAMES[:7], INDEX_NAMES[7:]
"""Consumers count on the places of this outlet's channels, so later indices follow them all."""


class Bed(NamedTuple):
    name: str
    tag: str = ""
    """Ends the outlets' source ids, where the name alone could mislead a consumer."""

    def tagged(self, layout: Layout) -> Layout:
        return replace(layout, source_id=layout.source_id + self.tag)


class Outputs:
    """They outlive a source that goes away, so that consumers carry on when it returns."""

    def __init__(
        self, bed: Bed, source: Layout, channels: Sequence[Channel], settings: CorrectorSettings
    ) -> None:
        name = bed.name
        # Counts go out as floats: a corrected sample is no whole number, and may be NaN.
        is_single = source.format in ("float32", "int16", "int8")
        self.dtype = np.float32 if is_single else np.float64
        sample_format = "float32" if is_single else "double64"
        self.raw = replace(source, format=sample_format, channels=channels)
        self.corrected = replace(
            output_layout(name, SIGNAL_SUFFIX, "EEG", source.rate_hz, sample_format, channels),
            inherited=source.inherited,
            processing={
                "software": f"wqn-stream {version('wqn-stream')}",
                "method": "wavelet quantile normalization of flagged spans",
                "source": source.name,
                **{key: str(value) for key, value in settings.model_dump().items()},
                "model": settings.model.name if settings.model else "None",
                "weights": settings.loaded_model().digest,
            },
        )
        self.flags = flags_layout(name, source.rate_hz, channels)
        self.events = output_layout(name, "-wqn-events", "Markers", 0, "string", [Channel("event")])
        labels = distinct([channel.label for channel in channels])
        indices = [
            Channel(f"{label} {index}", "misc")
            for group in _INDEX_GROUPS
            for label, channel in zip(labels, channels, strict=True)
            if channel.is_eeg
            for index in group
        ]
        self._index_count = len(indices)
        self._signal, self._flags, self._events, self._indices = (
            open_outlet(bed.tagged(layout))
            for layout in (
                self.corrected,
                self.flags,
                self.events,
                output_layout(name, "-wqn-indices", "Indices", 0, "float32", indices),
            )
        )

    @property
    def signal_info(self) -> pylsl.StreamInfo:
        return self._signal.get_info()

    @property
    def has_consumers(self) -> bool:
        return self._signal.have_consumers()

    def push(self, block: Block) -> None:
        stamps = block.stamps.tolist()
        self._signal.push_chunk(block.corrected, stamps)
        self._flags.push_chunk(block.flags.view(np.int16), stamps)

    def push_event(self, event: EventMessage) -> None:
        self._events.push_sample([event.compact_json()], event.timestamp)

    def push_indices(self, indices: Indices) -> None:
        values = [
            getattr(channel, name)
            for group in _INDEX_GROUPS
            for channel in indices.channels
            for name in group
        ]
        if len(values) == self._index_count:  # Otherwise they are the previous source's.
            self._indices.push_sample(np.array(values, float).tolist(), indices.timestamp)
