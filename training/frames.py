"""Sends an example through the engine's own conditioning and features, and notes what is true."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
import torch
from scipy import ndimage

from wqn_stream import CorrectorSettings
from wqn_stream.correction.conditioning import intake
from wqn_stream.correction.detection import features
from wqn_stream.correction.detection.features import IS_LIVE, OWN, WIDE
from wqn_stream.correction.detection.fields import FIELDS
from wqn_stream.correction.detection.groups import deal
from wqn_stream.correction.kernels.ring import doubled_rings, write_twice
from wqn_stream.correction.kernels.state import zeroed
from wqn_stream.correction.kernels.vectors import blend_outer
from wqn_stream.correction.normalization import spatial_filter, wavelet_bank
from wqn_stream.correction.plan import BANDS, make_plan

from .mixing import example
from .mixing.dice import Dice
from .mixing.material import Material

HOPS = 1440
REFERENCE_HOPS = 12
"""The reference's covariance is stored once in this many hops."""
WITNESSES = 6
"""This many channels show an artifact even where a patient's own waves are as large."""
RATES_HZ = {63: 2, 100: 3, 125: 20, 128: 12, 140: 2, 160: 15, 200: 17, 250: 16, 256: 10, 300: 3}
"""With their odds. Higher rates are measured at about 250 Hz."""


class Frames(NamedTuple):
    """Arrays have a row per hop, and their last axis is the channel where they have one."""

    own: np.ndarray
    wide: np.ndarray
    fields: np.ndarray
    power: np.ndarray
    reach: np.ndarray
    signal: np.ndarray
    """The wavelet coefficients of one of the samples that the hop's weights act on."""
    artifact: np.ndarray
    covariance: np.ndarray
    is_artifact: np.ndarray
    is_brain: np.ndarray
    causes: np.ndarray
    is_seizure: np.ndarray
    is_episodic: np.ndarray
    precious: np.ndarray
    sparing: np.ndarray


def make(rng: np.random.Generator, material: Material, channels: int) -> Frames:
    odds = np.array(list(RATES_HZ.values()))
    rate_hz = int(rng.choice(list(RATES_HZ), p=odds / odds.sum()))
    delay_ms = rng.choice(
        [100, 50, rng.uniform(0, 45), rng.uniform(60, 190)], p=[0.6, 0.24, 0.08, 0.08]
    )
    settings = CorrectorSettings(delay_ms=delay_ms)
    plans = make_plan(rate_hz, settings)
    hop, lead, fade = (int(plans[name][0]) for name in ("hop", "lead", "fade"))
    made = example.mix(Dice(rng, rate_hz, (HOPS + 3) * hop), material, channels)

    # Hop t's weights fade in from the sample that leaves as it ends, and then hold for a hop.
    first = hop - 1 - lead + fade // 2
    chosen = np.maximum(first + hop * np.arange(HOPS) + rng.integers(hop, size=HOPS), 0)
    truths = _truths(made, first, hop)
    measured, rings = measure(plans, made.labels, made.samples, made.artifact, HOPS)
    bands = np.zeros((HOPS, 2 * channels, BANDS), np.float32)
    bank = wavelet_bank.make_bank(rate_hz, settings.wavelet, lead, 1)
    _decompose(*bank, zeroed(wavelet_bank.Knots), rings, chosen, bands)
    is_live = measured[0][:, None, :, IS_LIVE]
    signal, added = (np.ascontiguousarray(x) for x in np.split(bands.swapaxes(1, 2), 2, axis=2))
    signal, added = signal * is_live, added * is_live
    is_clean = ndimage.maximum_filter1d(truths[0], 9, axis=0, origin=3) < 0.5
    weights = np.where(is_clean.all(axis=1), 1.0, 0.15 * is_clean.any(axis=1))
    covariance = _covariances(signal - added, weights)
    own, *rest = measured
    halved = torch.from_numpy(own).half().numpy()  # numpy takes ten times as long.
    return Frames._make([halved, *rest, signal, added, covariance, *truths])


def measure(
    plans: np.ndarray, labels: Sequence[str], samples: np.ndarray, artifact: np.ndarray, hops: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """Returns the first five arrays of Frames, and rings of the conditioned signal and artifact."""
    count = len(labels)
    shapes = (count, OWN), (WIDE,), (FIELDS, count), (BANDS, count), (BANDS, FIELDS)
    measured = [np.zeros((hops, *shape), np.float32) for shape in shapes]
    rings = doubled_rings(2 * count, len(samples) + 3 * int(plans["rate_hz"][0]))
    samples, artifact = (np.ascontiguousarray(x, np.float32) for x in (samples, artifact))
    _measure(
        plans, zeroed(intake.Intake, count), deal(labels)[1], samples, artifact, rings, *measured
    )
    return measured, rings


def _truths(made: example.Example, first: int, hop: int) -> list[np.ndarray]:
    def by_hop(values: np.ndarray) -> np.ndarray:
        padded = np.concatenate([np.zeros_like(values[: max(-first, 0)]), values[max(first, 0) :]])
        means = np.full(hop, 1 / hop, np.float32) @ padded[: HOPS * hop].reshape(HOPS, hop, -1)
        return means.reshape(HOPS, *values.shape[1:])

    def around(values: np.ndarray, hops: int) -> np.ndarray:
        return ndimage.uniform_filter1d(values, hops, axis=0).clip(values.min())

    def variance(values: np.ndarray) -> np.ndarray:
        return np.maximum(around(by_hop(values**2), 37) - around(by_hop(values), 37) ** 2, 0) + 4

    def changes(values: np.ndarray) -> np.ndarray:
        return by_hop(np.diff(values, axis=0, prepend=values[:1]) ** 2)

    power, truth = by_hop(made.artifact**2), variance(made.truth)
    if power.shape[1] >= WITNESSES:
        truth = np.minimum(truth, 400 + 0.1 * truth)
    # Muscle that is small beside the EEG's slow waves still hides its fast ones.
    ratio = np.maximum(
        power / truth, 0.2 * changes(made.artifact) / (around(changes(made.truth), 37) + 4)
    )
    ratio = ndimage.maximum_filter1d(ndimage.grey_closing(np.sqrt(ratio), (7, 1)), 3, axis=0)
    size = ndimage.maximum_filter1d(np.sqrt(power), 9, axis=0)
    # An artifact is taken out of all the channels that it reaches, or it would show between them.
    is_reached = np.maximum(ratio / 0.25, size / (0.025 * size.max(axis=1, keepdims=True) + 1e-3))
    # What never stands out is not worth a flag, and what does is flagged down to its tails.
    top = ratio.max(axis=1, keepdims=True)
    stands_out = np.clip(ndimage.maximum_filter1d(top, 19, axis=0, origin=4) - 1.1, 0, 1)
    is_there = stands_out * np.clip((top - 0.4) / 0.5, 0, 1)
    is_artifact = is_there * np.clip(2 * is_reached - 1, 0, 1)

    brain = made.brain
    background = np.median(variance(brain.background), axis=0)
    outstanding = np.sqrt(around(by_hop(brain.events**2), 7) / background)
    if not brain.events.any():
        outstanding = np.sqrt(around(by_hop(made.truth**2), 7) / background) - 1.5
    is_seen = np.clip(around(outstanding, 25).max(axis=1) - 0.7, 0, 1)
    is_seizure = np.maximum(by_hop(brain.is_seizure) * is_seen, brain.is_pattern)
    is_episodic = np.maximum(ndimage.maximum_filter1d(is_seizure, 151, origin=75), brain.has_bursts)
    causes = around(by_hop(made.causes), 9)
    causes = is_there * causes / (causes.sum(axis=1, keepdims=True) + 1e-3)
    truths = is_artifact, np.clip(outstanding - 1.2, 0, 1), causes, is_seizure, is_episodic
    return [
        one.astype(np.float32)
        for one in (*truths, by_hop(brain.precious), np.full(HOPS, made.sparing))
    ]


@numba.njit(nogil=True)
def _measure(
    plans: np.ndarray,
    intakes: np.ndarray,
    groups: np.ndarray,
    samples: np.ndarray,
    artifact: np.ndarray,
    rings: np.ndarray,
    own: np.ndarray,
    wide: np.ndarray,
    fields: np.ndarray,
    power: np.ndarray,
    reach: np.ndarray,
) -> None:
    plan, found, count = plans[0], groups[0], len(intakes)
    for now in range(len(samples)):
        for number in range(count):
            channel = intakes[number]
            intake.take(channel, plan, np.float64(samples[now, number]), now, False)
            write_twice(rings, number, now, channel.rest)
            write_twice(rings, count + number, now, np.float64(artifact[now, number]))
            if (now + 1) % plan.tick == 0:
                intake.end_tick(channel, plan, now)
        hop = now // plan.hop
        if (now + 1) % plan.hop or hop >= len(own):
            continue
        features.measure(found, plan, intakes, now)
        for feature in range(WIDE):
            wide[hop, feature] = found.wide[feature]
        for band in range(BANDS):
            for field in range(FIELDS):
                reach[hop, band, field] = found.reach[band, field]
        for number in range(count):
            for feature in range(OWN):
                own[hop, number, feature] = found.own[number, feature]
            for field in range(FIELDS):
                fields[hop, field, number] = (
                    found.fields.rows[field, number] * intakes[number].is_live
                )
            for band in range(BANDS):
                power[hop, band, number] = found.power[band, number]


@numba.njit(nogil=True)
def _decompose(
    banks: np.ndarray,
    taps: np.ndarray,
    knots: np.ndarray,
    rings: np.ndarray,
    chosen: np.ndarray,
    bands: np.ndarray,
) -> None:
    knots[0].index = -9
    for channel in range(len(rings)):
        for hop in range(len(chosen)):
            out = bands[hop, channel]
            wavelet_bank.decompose(banks[0], taps, knots[0], rings, channel, chosen[hop], out)


@numba.njit(nogil=True)
def _covariances(truth: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Stands in for the rolling clean reference, which in the engine depends on the network."""
    count, warm_up = truth.shape[2], 120
    stored = np.zeros((len(truth) // REFERENCE_HOPS, BANDS, count, count), np.float32)
    running, mass = np.zeros((BANDS, count, count), np.float32), 0.0
    for hop in range(-warm_up, len(truth)):
        weight = 1.0 if hop < 0 else weights[hop] * (hop >= warm_up)
        mass = min(mass + weight, 190.0)
        for band in range(BANDS):
            if hop >= 0 and hop % REFERENCE_HOPS == 0:
                for one in range(count):
                    for other in range(count):
                        stored[hop // REFERENCE_HOPS, band, one, other] = running[band, one, other]
                    raised = spatial_filter.OWN_SHARE * running[band, one, one]
                    stored[hop // REFERENCE_HOPS, band, one, one] += (
                        raised + spatial_filter.LEAST_POWER
                    )
            if weight:
                values = truth[hop + warm_up * (hop < 0), band]
                blend_outer(running[band], 1 - weight / mass, values, weight / mass)
    return stored
