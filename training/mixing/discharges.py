"""Simulated brain events, as time by source. Each peaks at about 1."""

import numpy as np

from wqn_stream.simulation import brain

from .dice import Dice


def _bump(time_s: np.ndarray, at_s: float | np.ndarray, width_s: float) -> np.ndarray:
    return np.exp(-0.5 * np.minimum(((time_s - at_s) / width_s) ** 2, 60))


def _complex(dice: Dice, time_s: np.ndarray, cycle_s: float, shape: str) -> np.ndarray:
    """One discharge that starts at time 0. Positive is the way that its main wave points."""
    if shape == "triphasic":
        width_s = dice.size(0.04, 0.09)
        first, last = (
            _bump(time_s, width_s, 0.5 * width_s),
            _bump(time_s, 7 * width_s, 1.6 * width_s),
        )
        return (
            _bump(time_s, 3.2 * width_s, width_s)
            - dice.between(0.1, 0.5) * first
            - dice.between(0.2, 0.6) * last
        )
    if shape == "dome":
        width_s = min(dice.size(0.04, 0.1), cycle_s / 5)
        return _bump(time_s, 2.6 * width_s, width_s)
    wave = _bump(time_s, 0.06 + 0.5 * cycle_s, 0.17 * cycle_s)
    wave = wave - dice.between(0.1, 0.7) * _bump(time_s, 0.06 + 0.95 * cycle_s, 0.25 * cycle_s)
    if shape == "wave":
        return wave
    sharp_s = dice.size(0.007, 0.014) if shape == "polyspike" else dice.size(0.008, 0.05)
    after, height = dice.between(0.2, 1), dice.size(0.5, 2.2)
    for spike in range(dice.rng.integers(2, 5) if shape == "polyspike" else 1):
        at_s = 0.06 + 5 * sharp_s * spike
        rebound = after * _bump(time_s, at_s + 2.5 * sharp_s, 1.6 * sharp_s)
        wave = wave + height * (_bump(time_s, at_s, sharp_s) - rebound)
    return wave


def _phase(dice: Dice, count: int, hz: float) -> np.ndarray:
    """In cycles, of a rhythm that keeps uneven time and tends to slow down."""
    slowing = dice.between(-0.6, 0.15) * np.arange(count) / max(count, 4 * dice.rate_hz)
    uneven = dice.size(0.015, 0.25) * dice.wander(count, 1, 2 / hz)[:, 0]
    return np.cumsum(hz * np.exp(slowing + uneven)) / dice.rate_hz


def periodic(dice: Dice, count: int, hz: float) -> np.ndarray:
    """Spike and wave, triphasic waves or blunt discharges, from sources that lag one another."""
    shape = dice.weighted(
        spike=5, polyspike=1.5, wave=1, triphasic=2 * (hz < 2.6), dome=1.3 if hz > 1.7 else 3
    )
    sign = dice.sign(0.15 if shape == "triphasic" else 0.3 if shape == "dome" else 0.72)
    phase = _phase(dice, count, hz)
    sizes = np.exp(dice.rng.normal(0, dice.size(0.05, 0.3), int(phase[-1]) + 2))
    cycle_s, grid_s = min(1 / hz, dice.size(0.3, 0.8)), np.arange(0, 1 / hz, 0.002)
    columns = []
    for source in range(3):
        if source == 0 or dice.chance(0.4):
            one = _complex(dice, grid_s, cycle_s, shape)
            one = one - np.linspace(one[0], one[-1], len(one))
        own = np.maximum(phase - source * dice.between(0, 0.035) * hz, 0)
        columns.append(np.interp(own % 1 / hz, grid_s, one) * sizes[own.astype(int)])
    waves = np.transpose(columns)
    waves -= waves.mean(axis=0) * dice.any([1, 1, 1, 0.4, 0])
    return sign * waves / abs(waves).max()


def blunt(dice: Dice, count: int) -> np.ndarray:
    """Discharges of a blink's shape, which keep coming about once a second."""
    waves, at = np.zeros((count, 3)), 0
    pause_s, unevenness, spread = dice.size(0.8, 1.8), dice.between(0.03, 0.3), dice.size(0.01, 0.2)
    wave = np.hanning(dice.length(0.18, 0.42) + 2) * dice.sign(0.25)
    while at + len(wave) < count:
        waves[at : at + len(wave), 0] = wave * np.exp(dice.rng.normal(0, spread))
        at += int(pause_s * dice.between(1 - unevenness, 1 + unevenness) * dice.rate_hz)
    waves[:, 1] = np.roll(waves[:, 0], dice.length(0.01, 0.05))
    return waves


def rhythm(dice: Dice, count: int, hz: float) -> np.ndarray:
    phase, sizes = (
        _phase(dice, count, hz),
        np.exp(dice.size(0.03, 0.4) * dice.wander(count, 3, 3 / hz)),
    )
    turns = 2 * np.pi * (phase[:, None] - np.arange(3) * dice.between(0, 0.03) * hz)
    waves = np.sin(turns)
    for harmonic in (2, 3):
        if harmonic * hz < 32:
            share = dice.between(0, 1) / harmonic**1.4
            waves += share * np.sin(harmonic * turns + dice.between(0, 2 * np.pi))
    return waves * sizes / 1.5


def irregular(dice: Dice, count: int) -> np.ndarray:
    band_hz = dice.any([(1, 3), (2, 4), (2, 6), (4, 7), (3, 12)])
    return dice.noise(count, 3, *band_hz) / 2.5


def as_in_the_demo(dice: Dice, count: int) -> np.ndarray:
    """The simulated patient's seizures."""
    make = dice.any([brain.seizure, brain.spike_wave, brain.polyspike_wave])
    speed = dice.size(0.8, 1.25)
    wave = make(dice.rng, count, dice.rate_hz / speed, 1.0) * dice.sign(0.2)
    return np.c_[wave, np.roll(wave, dice.length(0.01, 0.05))]


def lone(dice: Dice) -> tuple[np.ndarray, float]:
    """A spike, a vertex wave, a K-complex or a spindle, and a size for it in µV."""
    kind = dice.weighted(spike=4, k_complex=3, slow_wave=2.5, spindle=1)
    time_s = np.arange(int(2.2 * dice.rate_hz)) / dice.rate_hz
    if kind == "spike":
        shape = dice.weighted(spike=4, polyspike=1)
        wave = _complex(dice, time_s - 0.1, dice.size(0.25, 0.6), shape) * dice.sign(0.85)
        size_uv = dice.size(60, 350)
    elif kind == "spindle":
        wave = _bump(time_s, 1, dice.size(0.2, 0.45)) * np.sin(
            2 * np.pi * dice.between(11, 16) * time_s
        )
        size_uv = dice.size(30, 100)
    else:
        width_s = dice.size(0.08, 0.2) if kind == "k_complex" else dice.size(0.14, 0.25)
        rebound = dice.between(0.3, 0.9) if kind == "k_complex" else dice.between(0, 0.3)
        wave = rebound * _bump(time_s, 0.6 + 3.3 * width_s, 1.6 * width_s) - _bump(
            time_s, 0.6, width_s
        )
        size_uv = dice.size(70, 260)
        if dice.chance(0.4):  # A slow wave that sets off at its full slope.
            size_uv = dice.size(70, 210)
            wave = -np.sin(np.pi * np.clip((time_s - 0.2) / dice.size(0.55, 1.3), 0, 1))
    waves = np.c_[wave, np.roll(wave, dice.length(0.01, 0.08))] * dice.window(len(wave), 0.05, 0.3)
    return waves / abs(waves).max(), size_uv


def heartbeat(dice: Dice, count: int) -> np.ndarray:
    period_s = dice.size(0.5, 1.2)
    time_s = np.arange(count) / dice.rate_hz % period_s
    wave = _bump(time_s, 0.05, 0.011) - dice.between(0.1, 0.6) * _bump(time_s, 0.08, 0.012)
    return (wave + 0.2 * _bump(time_s, 0.3, 0.04))[:, None] * dice.sign()
