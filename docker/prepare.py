"""Runs as the image is built: compiles the engine, and writes a simulated case to replay."""

from pathlib import Path

import edfio

from wqn_stream import Corrector
from wqn_stream.simulation.patient import simulate

patient = simulate(600)
Corrector(patient.rate_hz, patient.labels)
signals = [
    edfio.EdfSignal(values, patient.rate_hz, label=label, physical_dimension="uV")
    for label, values in zip(patient.labels, patient.samples.T, strict=True)
]
edfio.Edf(signals).write("simulated.edf")
# A volume that is mounted here takes on the folder's owner.
Path("recordings").mkdir(exist_ok=True)
