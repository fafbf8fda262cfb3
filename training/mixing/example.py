"""One example, as it leaves an amplifier."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from wqn_stream.correction.detection.network import CAUSES

from . import wiring
from .artifacts import ArtifactMixer
from .brain import Brain, BrainMixer
from .dice import Dice
from .material import Material
from .recordings import sections


@dataclass
class Example:
    """`samples` is `truth` plus `artifact`, plus drift and hum, which are to be left alone."""

    samples: np.ndarray
    truth: np.ndarray
    artifact: np.ndarray
    causes: np.ndarray
    brain: Brain
    labels: list[str]
    sparing: float


def mix(dice: Dice, material: Material, channels: int) -> Example:
    wired = wiring.choose(dice, channels, material.devices)
    brain = BrainMixer(dice, material, wired).mix()
    truth = brain.background + brain.events
    seconds = truth[: dice.count // dice.rate_hz * dice.rate_hz].reshape(-1, dice.rate_hz, channels)
    level_uv = min(float(np.median(seconds[::3].std(axis=1))), 120.0)
    level_uv = max(level_uv, 15.0) if brain.has_bursts else level_uv
    artifact, causes = ArtifactMixer(dice, material, wired, level_uv).mix(brain)
    artifact += brain.muscle
    causes[:, CAUSES.index("muscle")] += (brain.muscle**2).sum(axis=1)

    if dice.chance(0.1):  # A scalp that is never quite at rest.
        tension = dice.size(2, 14) * dice.rng.uniform(0.3, 1, channels)
        truth += dice.noise(dice.count, channels, 20, 0) * tension
    truth += dice.white(dice.count, channels) * np.float32(dice.size(0.15, 2.2))
    if not wired.device:
        truth, artifact = _filtered(dice, truth, artifact)
    if channels <= 4 and dice.chance(0.025):
        _check_itself(dice, truth, artifact, causes)
    if dice.chance(0.18 if channels <= 4 else 0.04):
        rail_uv = max(dice.size(120, 500), 4 * level_uv)
        clipped = truth.clip(-rail_uv, rail_uv)
        truth, artifact = clipped, (truth + artifact).clip(-rail_uv, rail_uv) - clipped
        samples = (truth.astype(float) + artifact).astype(np.float32).round(2)
    else:
        samples = truth + artifact + _interference(dice, channels)
        if wired.device and dice.chance(0.7):
            samples += dice.stretch(dice.any(wired.device.drifts), dice.count) * dice.size(0.6, 1.5)
    if channels > 1 and dice.chance(0.06):
        start, dead = int(dice.between(-0.3, 0.8) * dice.count), dice.rng.integers(channels)
        samples[max(start, 0) : max(start + dice.length(3, 80), 0), dead] = dice.any([np.nan, 0.0])
    sparing = wired.device.sparing if wired.device else 1.0
    return Example(samples, truth, artifact, causes, brain, wired.labels, sparing)


def _filtered(dice: Dice, *signals: np.ndarray) -> list[np.ndarray]:
    """Through an amplifier's own filters, if it has any."""
    stages = []
    if dice.chance(0.22):
        stages.append(sections(dice.any([0.16, 0.3, 0.5, 1]), 0, dice.rate_hz, dice.any([1, 1, 2])))
    if dice.chance(0.1):
        stages.append(sections(0, dice.any([30, 40, 45]), dice.rate_hz, 4))
    if not stages:
        return list(signals)
    return [signal.sosfilt(np.vstack(stages), one, axis=0).astype(np.float32) for one in signals]


def _check_itself(dice: Dice, truth: np.ndarray, artifact: np.ndarray, causes: np.ndarray) -> None:
    """Some monitors send a nearly flat line for seconds, with a jolt at each end."""
    start = int(dice.between(0.15, 0.55) * dice.count)
    rows = slice(start, start + dice.length(8, 14))
    truth[rows], artifact[rows] = dice.white(*truth[rows].shape) * dice.size(0.4, 1.2), 0
    for at in (rows.start, rows.stop):
        time_s = np.arange(int(0.6 * dice.rate_hz)) / dice.rate_hz - dice.size(0.05, 0.2)
        jolt = np.where(time_s < 0, 1, -np.exp(-abs(time_s) / 0.08)) * dice.size(100, 300)
        artifact[at : at + len(jolt)] += jolt[:, None]
        causes[at : at + len(jolt), CAUSES.index("movement")] += jolt**2


def _interference(dice: Dice, channels: int) -> np.ndarray:
    total = np.zeros((dice.count, channels), np.float32)
    if dice.chance(0.25):
        drift = dice.wander(dice.count, channels + 1, dice.size(2.5, 15))
        shared, own = drift[:, :1] * dice.between(0, 1), drift[:, 1:] * dice.size(0.1, 1)
        total += (shared + own) * dice.size(8, 250)
    if dice.chance(0.12):  # Sweat, under some of the electrodes.
        sizes = dice.size(30, 300) * dice.rng.random(channels) ** 3
        total += dice.wander(dice.count, channels, dice.size(1.3, 4)) * sizes
    if dice.chance(0.2):
        is_mains = dice.chance(0.75)
        hz = dice.any([50, 60]) + dice.between(-0.1, 0.1) if is_mains else dice.between(40, 110)
        if hz < 0.48 * dice.rate_hz:
            start = 0 if dice.chance(0.8) else dice.rng.integers(dice.count // 2)
            turns = 2 * np.pi * hz * np.arange(start, dice.count)[:, None] / dice.rate_hz
            sizes = dice.size(3, 500 if is_mains else 80) * dice.rng.uniform(0.3, 1, channels)
            swell = 1 + dice.size(0.003, 0.08) * dice.wander(len(turns), 1, dice.size(0.5, 5))
            total[start:] += (
                (np.sin(turns) + dice.size(0.005, 0.1) * np.sin(3 * turns)) * swell * sizes
            )
    return total
