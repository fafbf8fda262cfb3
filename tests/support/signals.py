"""Signals to correct, and figures on the result."""

import numpy as np

from wqn_stream import Corrector, CorrectorSettings, Output
from wqn_stream.simulation import artifacts, brain

RATE = 250


def eeg(seconds, state="maintenance", rate=RATE, channels=1, seed=0):
    rng = np.random.default_rng(seed)
    count = int(seconds * rate)
    return np.stack([brain.background(rng, state, count, rate) for _ in range(channels)], axis=1)


def during(start_s, stop_s, rate=RATE):
    return slice(int(start_s * rate), int(stop_s * rate))


def plus(samples, shape, at_s, rate=RATE):
    result = samples.copy()
    result[int(at_s * rate) :][: len(shape)] += shape[:, None]
    return result


def with_artifact(samples, kind, at_s, length_s=None, rate=RATE, gain=1.0):
    shape = artifacts.artifact(np.random.default_rng(int(at_s)), kind, rate, length_s)
    return plus(samples, gain * shape, at_s, rate)


def joined(parts):
    return Output(
        np.concatenate([part.samples for part in parts]),
        np.concatenate([part.flags for part in parts]),
        tuple(event for part in parts for event in part.events),
    )


def correct(samples, rate=RATE, labels=None, mask=None, **settings):
    labels = labels or ["Fp1"] * samples.shape[1]
    corrector = Corrector(rate, labels, settings=CorrectorSettings(**settings))
    return joined([corrector.process(samples, mask), corrector.flush()])


def share(out, flag, span=slice(None)):
    return float((out.flags[span] & flag != 0).mean())


def changed_pct(before, after):
    return 100 * ((after - before) ** 2).sum() / ((before - before.mean(axis=0)) ** 2).sum()


def gain_db(dirty, corrected, truth, span=slice(None)):
    return 10 * np.log10(
        ((dirty - truth)[span] ** 2).sum() / ((corrected - truth)[span] ** 2).sum()
    )


def smaller_db(before, after):
    return 10 * np.log10(before.var(axis=0) / after.var(axis=0))
