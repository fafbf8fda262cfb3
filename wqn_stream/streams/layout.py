"""The description that LSL streams and XDF files share."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from xml.etree import ElementTree

from ..correction.flags import Flag
from ..inputs.units import plain_name
from .channels import Channel

SIGNAL_SUFFIX = "-wqn"
OUTPUT_ID_PREFIX = "wqn-stream:"
"""Begins the source id of every stream that the service publishes."""


@dataclass(frozen=True)
class Layout:
    name: str
    type: str
    rate_hz: float
    """0 for a stream with no regular rate."""
    format: str
    """As LSL names it: float32, double64, int16, string and so on."""
    source_id: str
    channels: Sequence[Channel]
    inherited: str = "<desc/>"
    """A source's `desc` element, whose other contents are passed on."""
    processing: Mapping[str, str] | None = None

    def has_samples_like(self, other: "Layout") -> bool:
        same_values = (self.rate_hz, self.format) == (other.rate_hz, other.format)
        return same_values and list(self.channels) == list(other.channels)

    @property
    def digest(self) -> str:
        """Differs between layouts whose samples are not alike."""
        described = repr((self.rate_hz, self.format, list(self.channels)))
        return hashlib.sha256(described.encode(errors="replace")).hexdigest()[:8]

    def description(self) -> ElementTree.Element:
        desc = ElementTree.fromstring(self.inherited)
        parent = part(desc, "channels")
        nodes = parent.findall("channel")
        for spare in nodes[len(self.channels) :]:
            parent.remove(spare)
        for index, channel in enumerate(self.channels):
            node = nodes[index] if index < len(nodes) else ElementTree.SubElement(parent, "channel")
            fields = {
                "label": channel.label,
                "type": channel.type,
                "unit": plain_name(channel.unit),
                "prefiltering": channel.filters,
            }
            if node.findtext("type", "").lower() == channel.type.lower():
                del fields["type"]
            if re.fullmatch(r"-?\d+", channel.unit):
                fields["unit"] = channel.unit  # mne-lsl's power of ten, which it reads back.
            if channel.scaling_factor != 1:
                fields["scaling_factor"] = repr(channel.scaling_factor)
            for tag, text in fields.items():
                if text:
                    part(node, tag).text = xml_safe(text)
        if self.processing:
            note = ElementTree.SubElement(desc, "processing")
            for tag, text in self.processing.items():
                ElementTree.SubElement(note, tag).text = xml_safe(text)
        return desc


def signal_name(name: str) -> str:
    return name + SIGNAL_SUFFIX


def output_layout(
    name: str, suffix: str, kind: str, rate_hz: float, format: str, channels: Sequence[Channel]
) -> Layout:
    """One of the product's own streams, with a source id that a restart leaves the same."""
    return Layout(name + suffix, kind, rate_hz, format, OUTPUT_ID_PREFIX + name + suffix, channels)


def flags_layout(name: str, rate_hz: float, channels: Sequence[Channel]) -> Layout:
    bits = "".join(f"<{flag.name}>{flag.value}</{flag.name}>".lower() for flag in Flag)
    own = [Channel(channel.label, "misc") for channel in channels]
    layout = output_layout(name, "-wqn-flags", "Flags", rate_hz, "int16", own)
    return replace(layout, inherited=f"<desc><bits>{bits}</bits></desc>")


def declared_channel(fields: Mapping[str, str]) -> Channel:
    """A channel from the children of its `channel` element, any of which may be missing."""

    def text(*keys: str) -> str:
        found = (fields.get(key) for key in keys)
        return next((value.strip() for value in found if value and isinstance(value, str)), "")

    try:
        factor = float(text("scaling_factor"))
    except ValueError:
        factor = 1.0
    usable = math.isfinite(factor) and factor != 0
    label, unit = text("label", "name"), text("unit", "units")
    return Channel(label, text("type"), unit, factor if usable else 1.0, text("prefiltering"))


def is_eeg_type(stream_type: str) -> bool:
    return stream_type.strip().lower() in ("eeg", "exg")


def xml_safe(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", " ", text)


def part(parent: ElementTree.Element, tag: str) -> ElementTree.Element:
    found = parent.find(tag)
    return ElementTree.SubElement(parent, tag) if found is None else found
