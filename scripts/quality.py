#!/usr/bin/env python3
"""Prints the tables of docs/quality.md and docs/monitor.md, and draws their pictures."""

from functools import partial

import numpy as np
from study.data import KINDS, Case, Study, live, offline, table, with_added

from wqn_stream import Flag, read_recording
from wqn_stream.analysis.indices import IndexTracker
from wqn_stream.analysis.plots import new_figure
from wqn_stream.correction.normalization.offline import runs

DELAYS_MS = (0, 20, 50, 100, 250)
BRAIN = (
    "anaesthesia-deep",
    "anaesthesia-light",
    "awake-alpha",
    "induction",
    "burst-suppression",
    "neonatal-bursts",
)


def by_delay(study: Study) -> None:
    rows = []
    for delay_ms in DELAYS_MS:
        figures = study.scores("eeg", delay_ms=delay_ms)
        gains = [f"{figures[f'{kind} snr_gain_db']:.1f}" for kind in KINDS]
        most = max(figures[f"{name} changed_pct"] for name in BRAIN)
        rows.append([delay_ms, *gains, f"{figures['surgery caught_pct']:.1f}", f"{most:.2f}"])
    table(
        "Quality against delay",
        ["Delay, ms", *KINDS, "Caught, %", "Brain changed, %"],
        rows,
    )
    gains = []
    for kind in KINDS:
        errors = [
            [
                ((x - c["truth"])[c["mask"]] ** 2).sum()
                for x in (c["samples"], offline(c["samples"], c["mask"]))
            ]
            for c in study.mixed(kind)
        ]
        gains.append(f"{np.mean([10 * np.log10(before / after) for before, after in errors]):.2f}")
    table("Offline WQN, given the true masks: SNR gain in dB", list(KINDS), [gains])


def index_errors(study: Study) -> None:
    def indices(samples: np.ndarray, rate_hz: float, flags: np.ndarray | None = None) -> np.ndarray:
        flags = np.zeros(samples.shape, np.uint16) if flags is None else flags
        readings = IndexTracker(rate_hz, samples.shape[1]).add(
            np.arange(len(samples)), samples, samples, flags
        )
        names = ("spectral_edge_hz", "suppression_pct", "doubt_pct", "quality_pct")
        return np.array([[getattr(r, name) for name in names] for r in readings[30:]])

    def figures(truth: np.ndarray, samples: np.ndarray, rate_hz: float, labels: list[str]) -> list:
        out, true = live(samples, rate_hz, labels), indices(truth, rate_hz)
        shown = indices(out.samples, rate_hz, out.flags)
        tried = np.array([indices(samples, rate_hz), indices(out.samples, rate_hz), shown])
        errors = np.nanmean(abs(tried - true), axis=(1, 3))[:, :2].T.ravel()
        return [*errors, *shown[30:, 2:].mean(axis=(0, 2))]

    def row(name: str, found: list[list]) -> list[str]:
        return [name, *(f"{x:.1f}" for x in np.mean(found, axis=0))]

    def own(case: Case) -> list:
        truth = case.get("truth", case["samples"])
        return figures(truth, case["samples"], float(case["rate_hz"]), case["labels"])

    rows = [row(f"Mixed, {kind}", [own(case) for case in study.mixed(kind)]) for kind in KINDS]
    truth, rng = study.case("brain/burst-suppression")["samples"], np.random.default_rng(0)
    for kind in KINDS:
        add = partial(with_added, truth, study.artifacts(kind), rng, 30 * 125, len(truth))
        found = [figures(truth, add()[0], 125, ["Fp"]) for _ in range(10)]
        rows.append(row(f"Burst suppression, {kind}", found))
    for name in ("burst-suppression", "neonatal-bursts"):
        rows.append(row(f"Clean {name}", [own(study.case(f"brain/{name}"))]))
    ways = ("raw", "corrected", "shown")
    header = [f"{index}, {how}" for index in ("Edge", "Ratio") for how in ways]
    table(
        "Mean absolute error of the spectral edge (Hz) and the suppression ratio (points)",
        ["Case", *header, "In doubt, %", "Quality, %"],
        rows,
    )


def draw(
    axes, title: str, samples: np.ndarray, rate_hz: float, start_s: float, stop_s: float, truth=None
) -> None:
    out, shown = live(samples[:, :1], rate_hz), slice(int(start_s * rate_hz), int(stop_s * rate_hz))
    times = np.arange(shown.start, shown.stop) / rate_hz
    axes.plot(times, samples[shown, 0], color="#aaa", linewidth=0.7, label="raw")
    if truth is not None:
        axes.plot(times, truth[shown, 0], color="#d55e00", linewidth=0.7, label="truth")
    axes.plot(times, out.samples[shown, 0], color="#0059a0", linewidth=0.9, label="output")
    for start, stop in runs(out.flags[shown, 0] & Flag.CORRECTED):
        axes.axvspan(times[start], times[stop - 1], color="#009e73", alpha=0.1, linewidth=0)
    axes.set(title=title, xlabel="s", ylabel="µV", xlim=(start_s, stop_s))


def pictures(study: Study) -> None:
    figure = new_figure(12, 9)
    panels = figure.subplot_mosaic([KINDS[:2], KINDS[2:], ["bursts"] * 2])
    for kind in KINDS:
        case = study.mixed(kind)[1]
        start, stop = np.divide(runs(case["mask"][:, 0])[3], case["rate_hz"])
        draw(
            panels[kind],
            kind.capitalize(),
            case["samples"],
            float(case["rate_hz"]),
            start - 1,
            stop + 1,
            case["truth"],
        )
    panels["ocular"].legend()
    draw(
        panels["bursts"],
        "Burst suppression: the output is the input",
        study.case("brain/burst-suppression")["samples"],
        125,
        170,
        235,
    )
    study.save(figure, "kinds")

    figure = new_figure(12, 3.2)
    axes, surgery = (
        figure.subplots(),
        read_recording(study.path("recordings/real/surgery-cautery.edf")),
    )
    draw(
        axes, "Cautery in real surgery, corrected live", surgery.samples, surgery.rate_hz, 954, 974
    )
    axes.legend(loc="upper right")
    study.save(figure, "cautery")


if __name__ == "__main__":
    arguments = Study.parser(__doc__).parse_args()
    for part in (by_delay, index_errors, pictures):
        part(Study(arguments))
