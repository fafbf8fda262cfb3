"""wqn-stream demo"""

import logging
import secrets
import threading
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ..errors import UserError
from ..inputs.units import MICROVOLTS
from ..lsl.listener import Listener
from ..lsl.replay import Pacing, Replay
from ..lsl.scope import set_scope
from ..recordings.recording import Options, from_array
from ..service.service import Service
from ..settings.sources import load_settings
from ..simulation.patient import FIRST_ARTIFACT_S, Patient, simulate
from ..streams.channels import EEG, Channel
from ..streams.cleaner import choose_channels
from ..streams.layout import signal_name
from ..streams.wording import kinds_in_words
from .arguments import settings_in
from .browser import open_page
from .files import open_recording
from .run import serve

log = logging.getLogger(__name__)

DURATION_S = 60.0
LONGEST_S = 3 * 3600.0


def main(arguments: Namespace) -> None:
    patient = None
    if arguments.file and arguments.head:
        raise UserError("--head chooses the simulated patient. Leave out either it or the file.")
    if arguments.file:
        recording = open_recording(arguments)
        pacing = Pacing(arguments.speed, start_s=arguments.start, duration_s=arguments.duration)
    else:
        if (arguments.duration or 0) > LONGEST_S:
            raise UserError(
                f"The simulation lasts up to {LONGEST_S:g} s. Choose a shorter --duration."
            )
        patient = simulate(
            arguments.duration or DURATION_S * (1 + arguments.head),
            seed=arguments.seed,
            seizure="polyspike-wave" if arguments.head else None,
            whole_head=arguments.head,
        )
        channels = [Channel(label, EEG, MICROVOLTS) for label in patient.labels]
        recording = from_array(patient.samples, patient.rate_hz, channels, Options())
        pacing = Pacing(arguments.speed, head_start_s=FIRST_ARTIFACT_S - 0.2)
        phases = (f"{name} from {start / patient.rate_hz:.0f} s" for name, start in patient.phases)
        log.info("A simulated patient: %s.", ", ".join(phases))

    name = f"demo-{secrets.token_hex(2)}"
    own = {"source.name": name, "output.name": name}
    settings = load_settings(
        arguments.config,
        settings_in(arguments) | own,
        {"http": {"default_address": "0", "control": True}},
    )
    choose_channels(recording.rate_hz, recording.channels, settings)
    service = Service(settings, set_scope(network=False))
    replay, stop = Replay(recording, name, pacing), threading.Event()
    with ThreadPoolExecutor() as threads:
        played = threads.submit(_play, replay, service, name, patient is not None, stop)
        try:
            serve(service, None if arguments.no_browser else open_page, partial(_summary, service))
        finally:
            stop.set()
        listener = played.result()
    output = listener.finish() if listener else np.zeros((0, 0))
    service.close()
    print(f"\n{_summary(service)}")
    if patient and len(output):
        _compare(patient, output)


def _play(
    replay: Replay, service: Service, name: str, listen: bool, stop: threading.Event
) -> Listener | None:
    """Plays the source, and reads the corrected stream as any consumer would."""
    try:
        replay.wait_for_consumer(stop)
        listener = Listener(signal_name(name), stop) if listen else None
        replay.run(stop)
        while service.status().samples_in < replay.sent and not stop.wait(0.1):
            pass
        return listener
    finally:
        service.stop()


def _summary(service: Service) -> str:
    status = service.status()
    return (
        f"Corrected {status.corrected_pct:.1f}% of {status.samples_out} samples. "
        f"Artifacts, by likely kind: {kinds_in_words(service.artifacts)}."
    )


def _compare(patient: Patient, output: np.ndarray) -> None:
    truth, dirty, mask = (
        part[: len(output)] for part in (patient.truth, patient.samples, patient.mask)
    )
    print("Distance from the simulated truth (RMS):")
    for kind in dict.fromkeys(kind for kind, span in patient.artifacts if span.start < len(output)):
        rows = np.r_[*(span for added, span in patient.artifacts if added == kind)]
        before, after = (_rms((x - truth)[rows[rows < len(output)]]) for x in (dirty, output))
        gain_db = 20 * np.log10(before / after)
        print(f"  {kind:9}{before:6.1f} µV before,{after:5.1f} µV after: {gain_db:.1f} dB closer")
    print(f"  elsewhere{_rms((output - truth)[~mask]):6.1f} µV, on EEG of {_rms(truth):.1f} µV")


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(values**2)))
