"""Sees an MNE Raw as a recording."""

import re
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from ..correction.detection.montage import electrodes_in
from ..inputs.units import MICROVOLTS, is_blank, microvolts_per
from ..streams.channels import BAD, Channel, classify
from .recording import Annotation, Recording

FIF_VOLT = 107
_OTHER_UNITS = {110: "S", 114: "°C", 112: "T", 201: "T/m"}
"""By their numbers in FIF."""
_SCALED_TO_SIEMENS = ("µS", "uS")


def from_raw(raw: Any, *, mistypes: bool = False, scales_all: bool = False) -> Recording:
    """The options name faults of the reader that made it.

    One that `mistypes` calls electrodes misc if they have no position, or a Z in their name. One
    that `scales_all` takes every channel for microvolts, whatever it holds.
    """
    declared, factors = [], []
    filters = _filters(raw.info)
    for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        label = info["ch_name"]
        stated = getattr(raw, "_orig_units", {}).get(label, "")
        # mne scales to volts whatever it was given in volts, also on channels that it calls misc.
        in_volts = microvolts_per(stated) is not None and kind != "stim"
        in_volts |= info["unit"] == FIF_VOLT and kind != "stim"
        if mistypes and kind == "misc" and (in_volts or (not stated and electrodes_in(label))):
            kind, in_volts = "", True
        unit = _OTHER_UNITS.get(info["unit"], "") if is_blank(stated) else stated
        position = tuple(info["loc"][:3].tolist()) if np.isfinite(info["loc"][:3]).all() else ()
        unit = MICROVOLTS if in_volts else unit
        declared.append(Channel(label, kind, unit, 1.0, filters * in_volts, position))
        factors.append(1e6 if in_volts or scales_all or stated in _SCALED_TO_SIEMENS else 1.0)
    channels = [
        replace(c, type=BAD) if c.is_eeg and is_bad else c
        for c, is_bad in zip(
            classify(declared), np.isin(raw.ch_names, raw.info["bads"]), strict=True
        )
    ]
    is_code = [scales_all and not channel.is_eeg for channel in channels]

    def read(start: int, stop: int) -> np.ndarray:
        if stop <= start:
            return np.zeros((0, len(channels)))
        samples = np.multiply(raw.get_data(start=start, stop=stop).T, factors, order="C")
        # They were stored in single precision, and the way there and back is not exact.
        samples[:, is_code] = samples[:, is_code].astype(np.float32)
        return samples

    notes = [
        Annotation(float(n["onset"] - raw.first_time), float(n["duration"]), str(n["description"]))
        for n in raw.annotations
    ]
    date = raw.info["meas_date"]
    start_time = date and date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    return Recording(
        float(raw.info["sfreq"]), channels, int(raw.n_times), read, notes, (), start_time
    )


def filter_edges_hz(filters: str) -> dict[str, float]:
    """From a channel's `filters` to the keys of mne's Info."""
    keys = {"HP": "highpass", "LP": "lowpass"}
    return {keys[kind]: float(hz) for kind, hz in re.findall(r"(HP|LP): ?(\d+\.?\d*) ?Hz", filters)}


def _filters(info: Any) -> str:
    high_pass = [f"HP:{info['highpass']:g}Hz"] * bool(info["highpass"])
    low_pass = [f"LP:{info['lowpass']:g}Hz"] * bool(info["lowpass"] < info["sfreq"] / 2)
    return " ".join(high_pass + low_pass)
