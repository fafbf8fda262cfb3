#!/usr/bin/env python3
"""Measures speed, as ratios within one run. Needs: pip install ".[benchmark]"

Usage: python scripts/benchmark.py [transit] [cpu] [costs] [growth] [largest] [idle] [start]
                                   [files]
Exits 1 if a target is missed. docs/performance.md explains each figure.
"""

import os

for _library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import edfio
import numpy as np
import psutil
from bench import live
from bench.signals import WARM_UP_S, changed_share, eeg_with_artifacts, labels

from wqn_stream import Corrector, read_recording
from wqn_stream.settings.sources import load_settings
from wqn_stream.simulation.patient import simulate

SIZES = ((4, 250), (32, 500), (64, 1000))
CHUNK_S = 0.02
SETTINGS = load_settings().correction
missed: list[str] = []


def check(figure: str, value: float, target: str, holds: bool) -> None:
    print(f"{figure:58}{value:10.2f}  {target:12}{'' if holds else 'MISSED'}", flush=True)
    missed.extend([] if holds else [figure])


def cpu_seconds(
    transform: Callable[[np.ndarray], object], samples: np.ndarray, rate_hz: int
) -> tuple[float, list]:
    chunks = np.split(samples, len(samples) // round(CHUNK_S * rate_hz))
    began = time.process_time()
    results = [transform(chunk) for chunk in chunks]
    return time.process_time() - began, results


def corrector_seconds(channels: int, rate_hz: int, seconds: int, share: float) -> Iterator[float]:
    """After a warm-up, yields the CPU time that each second of signal takes."""
    samples = eeg_with_artifacts(channels, rate_hz, seconds, share)
    corrector = Corrector(rate_hz, labels(channels), settings=SETTINGS)
    outputs = [corrector.process(samples[: WARM_UP_S * rate_hz])]
    for second in np.split(samples[WARM_UP_S * rate_hz :], seconds):
        spent_s, released = cpu_seconds(corrector.process, second, rate_hz)
        outputs += released
        yield spent_s
    changed_share(samples, np.concatenate([out.samples for out in outputs]), rate_hz, share)


def cpu() -> None:
    from meegkit.asr import ASR

    seconds = 10
    for channels, rate_hz in SIZES:
        for share, least in ((0.2, 30), (1.0, 5)):
            samples = eeg_with_artifacts(channels, rate_hz, seconds, share)
            asr = ASR(sfreq=rate_hz)
            asr.fit(samples[: WARM_UP_S * rate_hz].T.astype(float))
            live_part = samples[WARM_UP_S * rate_hz :].astype(float)
            theirs_s = cpu_seconds(
                lambda chunk, asr=asr: asr.transform(chunk.T), live_part, rate_hz
            )[0]
            ours_s = sum(corrector_seconds(channels, rate_hz, seconds, share))
            name = (
                f"{channels} channels at {rate_hz} Hz, {share:.0%} flagged: times faster than ASR"
            )
            check(name, theirs_s / ours_s, f">= {least}", theirs_s / ours_s >= least)
            print(f"    times real time: {seconds / ours_s:.0f}, and ASR {seconds / theirs_s:.1f}")


def costs() -> None:
    def per_chunk_us(channels: int, share: float) -> float:
        return 1e6 * CHUNK_S * float(np.median(list(corrector_seconds(channels, 500, 30, share))))

    one, clean, corrected = per_chunk_us(1, 0.0), per_chunk_us(32, 0.0), per_chunk_us(32, 1.0)
    call = one - (clean - one) / 31
    print(f"    32 channels at 500 Hz, µs per chunk: {call:.0f} for the call itself,")
    print(f"    {clean - call:.0f} for detection and reference, {corrected - clean:.0f} to correct")


def growth() -> None:
    def ratio(small: Iterator[float], large: Iterator[float]) -> float:
        # They take turns by the second, so that the machine's noise meets both alike.
        small_s, large_s = np.sum(list(zip(small, large, strict=True)), axis=0)
        return large_s / small_s

    for few in (4, 25):
        wider = ratio(*(corrector_seconds(count, 500, 120, 0.2) for count in (few, 10 * few)))
        check(f"{few} to {10 * few} channels: times the CPU time", wider, "<= 15", wider <= 15)
    short_runs = chain.from_iterable(corrector_seconds(16, 500, 30, 0.2) for _ in range(10))
    longer = 10 * ratio(short_runs, corrector_seconds(16, 500, 300, 0.2))
    # The work is exactly ten times as much, so the allowance is for the clock's noise.
    check("30 to 300 s: times the CPU time", longer, "<= 10 (+3%)", longer <= 10.3)
    samples, corrector = (
        eeg_with_artifacts(16, 500, 30, 0.2),
        Corrector(500, labels(16), settings=SETTINGS),
    )
    sizes_mb = []
    for _ in range(60):
        for chunk in np.split(samples, len(samples) // 10):
            corrector.process(chunk)
        sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
    grown_mb = sizes_mb[-1] - sizes_mb[5]
    check("Memory gained from 6 to 60 minutes, MB", grown_mb, "< 1", grown_mb < 1)


def transit() -> None:
    relay, clean, busy, watched = live.transits()
    for name, times in (
        ("relay", relay),
        ("service", clean),
        ("all corrected", busy),
        ("two pages", watched),
    ):
        print(
            f"    {name}: median {np.median(times):.2f} ms, "
            f"99th percentile {np.percentile(times, 99):.2f} ms"
        )
    for name, times in (("Transit", clean), ("Transit with two pages, one stalled", watched)):
        for percentile, most in ((50, 3), (99, 5)):
            ratio = np.percentile(times, percentile) / np.percentile(relay, percentile)
            check(f"{name}, p{percentile}: times the relay's", ratio, f"<= {most}", ratio <= most)
    share = np.percentile(busy, 99) / (1000 * live.CHUNK_S)
    check("Transit while all is corrected, p99: share of a chunk", share, "< 0.25", share < 0.25)


def largest() -> None:
    cores, peak_mb = live.load(256, 1000)
    check("256 channels at 1 kHz, 20% flagged: cores", cores, "< 0.5", cores < 0.5)
    check("The same: the whole service's memory, MB", peak_mb, "< 500", peak_mb < 500)
    for channels, rate_hz in SIZES:
        print(
            f"    {channels} channels at {rate_hz} Hz: "
            f"{100 * live.load(channels, rate_hz)[0]:.1f}% of a core"
        )


def idle() -> None:
    for name, cores in live.idle().items():
        check(f"Idle, {name}: percent of a core", 100 * cores, "< 2", cores < 0.02)


def start() -> None:
    settings = SETTINGS.model_dump(mode="json")
    program = f"import wqn_stream; wqn_stream.Corrector(250, ['Cz'], settings={settings})"
    with tempfile.TemporaryDirectory() as empty:
        began = time.perf_counter()
        env = os.environ | {"NUMBA_CACHE_DIR": empty}
        subprocess.run([sys.executable, "-c", program], env=env, check=True)
        seconds = time.perf_counter() - began
    check("The first start, s", seconds, "<= 20", seconds <= 20)


def files() -> None:
    patient = simulate(600, rate_hz=256, whole_head=True)
    signals = [
        edfio.EdfSignal(values, 256, label=label, physical_dimension="uV")
        for label, values in zip(patient.labels, patient.samples.T, strict=True)
    ]
    content, header_bytes = bytearray(edfio.Edf(signals).to_bytes()), 256 * (len(signals) + 1)
    with tempfile.TemporaryDirectory() as folder:
        source, spent = Path(folder, "in.edf"), {}
        for hours in (1, 6):
            content[236:244] = b"%-8d" % (3600 * hours)
            source.write_bytes(content[:header_bytes] + content[header_bytes:] * 6 * hours)
            spent[hours] = live.cost_of("correct", str(source), f"{folder}/{hours}.edf")
        corrector, engine_s = Corrector(256, patient.labels, settings=SETTINGS), 0.0
        for samples, _ in read_recording(source).blocks():
            began = time.process_time()
            corrector.process(samples)
            engine_s += time.process_time() - began
    (whole_s, peak_mb), grown_mb = spent[6], spent[6][1] - spent[1][1]
    print(f"    6 hours of 19 channels, EDF to EDF: {whole_s:.0f} s and {peak_mb:.0f} MB")
    ratio = whole_s / engine_s
    check("The same: times the engine's CPU time", ratio, "<= 1.6", ratio <= 1.6)
    check("Memory gained from 1 to 6 hours, MB", grown_mb, "< 30", grown_mb < 30)


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (transit, cpu, costs, growth, largest, idle, start, files)
    }
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
    sys.exit(f"{len(missed)} targets missed" if missed else 0)
