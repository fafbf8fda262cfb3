#!/usr/bin/env python3
"""Sends simulated hours through the real service, with faults at random.

Exits 1 if a sample is lost, repeated, reordered or another patient's, if memory grows, or if the
last hour is corrected less well than the first.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from bench import streams, ward
from bench.ward import NAME, RATE_HZ, Bed, Broker

from wqn_stream import Corrector
from wqn_stream.settings.sources import load_settings
from wqn_stream.simulation.patient import simulate

MINUTE = 60 * RATE_HZ
MOST_GROWTH_MB = 10
MOST_DRIFT_DB = 0.5
FAULTS = (
    "restart",
    "stall",
    "gap",
    "new case",
    "clock back",
    "repeated stamps",
    "nan",
    "rail",
    "offset",
    "single samples",
    "broker",
    "consumer",
    "disk",
)
SLOW_FAULTS = ("twin", "other id", "lingering outlet", "network", "second bed", "marker host")
"""Each takes seconds of real time, so they take turns at every 20th minute."""


def inflict(
    fault: str, eeg: np.ndarray, bed: Bed, broker: Broker, folder: Path, rng: np.random.Generator
) -> None:
    stretch = slice(*sorted(rng.integers(MINUTE, size=2)))
    bed.clock += {"gap": 7, "new case": 900, "clock back": -40}.get(fault, 0)
    if fault == "restart":
        bed.restart_source()
    elif fault == "other id":
        bed.restart_source(as_another=True)
    elif fault == "twin":
        bed.drop_out_beside_a_twin(eeg)
    elif fault == "lingering outlet":
        bed.leave_outlet_lingering()
    elif fault == "network":
        bed.lose_the_network(eeg)
    elif fault == "second bed":
        ward.start_a_second_bed()
    elif fault == "marker host":
        ward.hang_the_marker_host(bed, eeg)
    elif fault == "stall":
        bed.receive(bed.sent)
    elif fault in ("nan", "rail"):
        eeg[stretch, rng.integers(4)] = np.nan if fault == "nan" else 187_500
    elif fault == "offset":
        eeg += 50_000
    elif fault == "broker":
        broker.switch(rng.random() < 0.6)
    elif fault == "consumer":
        streams.consumer(f"{NAME}-wqn")
    elif fault == "disk":
        for recording in folder.iterdir():
            recording.unlink()


def soak(hours: float, seed: int) -> None:
    rng, broker, seen, sizes_mb = np.random.default_rng(seed), Broker(), Counter(), []
    operation = simulate(1800, rate_hz=RATE_HZ, seed=seed).samples.reshape(-1, MINUTE, 4)
    os.environ["WQN_MARKS_STREAM"] = f"{NAME}-marks"
    # Full within minutes. At its usual size it would fill for hours, which looks like a leak.
    os.environ["WQN_HTTP_LOOK_BACK_MB"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        outputs = ("--record", folder, "--http", "0", "--mqtt", f"mqtt://127.0.0.1:{broker.port}")
        with streams.service(NAME, "--exclude", "count", *outputs) as service:
            try:
                broker.switch(True)
                bed = Bed()
                for minute in range(round(60 * hours)):
                    eeg = operation[minute % len(operation)].copy()
                    fault = str(rng.choice(FAULTS)) if rng.random() < 0.25 else "none"
                    if minute % 20 == 10:
                        fault = SLOW_FAULTS[minute // 20 % len(SLOW_FAULTS)]
                    inflict(fault, eeg, bed, broker, Path(folder), rng)
                    bed.send(
                        eeg, 1 if fault == "single samples" else RATE_HZ, fault == "repeated stamps"
                    )
                    time.sleep(0.1)  # Leaves the indices and the recorder time to do their part.
                    seen[fault] += 1
                    sizes_mb.append(service.memory_info().rss / 1e6)
                bed.receive(bed.sent)
            finally:
                broker.switch(False)
    # The first quarter fills the hour of spectra that the monitor page keeps.
    _, early_mb, _, late_mb = (np.median(part) for part in np.array_split(sizes_mb, 4))
    print(f"Faults: {dict(seen)}")
    print(f"{bed.received} of {bed.sent} samples arrived in order.")
    print(f"Memory: {early_mb:.0f} MB in the second quarter, and {late_mb:.0f} MB in the last.")
    if late_mb - early_mb > MOST_GROWTH_MB:
        raise SystemExit("Memory grew.")


def compare_hours(hours: float, seed: int) -> None:
    """With no fault or new case between them, since those start the detector afresh."""
    patient = simulate(3600, rate_hz=RATE_HZ, seed=seed)
    corrector, gains_db = (
        Corrector(RATE_HZ, patient.labels, settings=load_settings().correction),
        [],
    )
    held = MINUTE - len(corrector.process(patient.samples[:MINUTE]).samples)
    truth, dirty = (np.roll(x, held - MINUTE, axis=0) for x in (patient.truth, patient.samples))
    for _ in range(max(round(hours), 2)):
        output = corrector.process(np.roll(patient.samples, -MINUTE, axis=0)).samples
        gains_db.append(10 * np.log10(((dirty - truth) ** 2).sum() / ((output - truth) ** 2).sum()))
    print(f"The error falls by {gains_db[0]:.2f} dB at first, and {gains_db[-1]:.2f} dB at last.")
    if abs(gains_db[-1] - gains_db[0]) > MOST_DRIFT_DB:
        raise SystemExit("The correction drifted.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=12)
    parser.add_argument("--seed", type=int, default=0)
    for check in (compare_hours, soak):
        check(**vars(parser.parse_args()))
