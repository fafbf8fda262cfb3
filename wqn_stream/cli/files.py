"""Opens the recording that a command names."""

import logging
import os
from argparse import Namespace
from dataclasses import replace

from ..errors import UserError
from ..recordings.read import read_recording
from ..recordings.recording import Recording
from ..settings.model import Settings
from ..settings.sources import load_settings
from ..simulation.rehearsal import with_artifacts
from ..streams.channels import find_channels
from ..streams.cleaner import choose_channels
from .arguments import settings_in

log = logging.getLogger(__name__)


def open_recording(arguments: Namespace) -> Recording:
    recording = read_recording(
        arguments.file,
        rate_hz=arguments.rate,
        unit=arguments.unit,
        stream=arguments.stream,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
    )
    if arguments.channels:
        recording = recording.pick(find_channels(recording.labels, arguments.channels.split(",")))
    if "start" in arguments:
        start_s, stop_s = arguments.start, arguments.start + (arguments.duration or float("inf"))
        if recording.index_at(start_s) >= recording.index_at(stop_s):
            raise UserError(
                f"{arguments.file} lasts {recording.duration_s:g} s, and has no samples from "
                f"{start_s:g} s. Choose another --start."
            )
    if getattr(arguments, "artifacts", False):
        recording = with_artifacts(recording, arguments.seed)
    return recording


def open_to_correct(arguments: Namespace) -> tuple[Recording, Settings]:
    """With its channels typed as the settings ask, which start from any that it was made with."""
    recording = open_recording(arguments)
    recorded = dict(recording.settings or {})
    if recorded.get("model") and not os.path.isfile(str(recorded["model"])):
        del recorded["model"]  # The file may be on another machine.
    defaults = {"http": {"default_address": "0"}, "correction": recorded}
    settings = load_settings(arguments.config, settings_in(arguments), defaults)
    weights = settings.provenance()["weights"]
    if recording.weights and recording.weights != weights:
        log.warning(
            "This recording was made with the detector's weights %s, and these are %s, so the "
            "correction may differ. Name the file of the former in correction.model.",
            recording.weights,
            weights,
        )
    chosen = choose_channels(recording.rate_hz, recording.channels, settings)
    return replace(recording, channels=chosen), settings
