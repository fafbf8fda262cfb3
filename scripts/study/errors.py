"""Experiments 4 to 6: how far the correction is from the truth."""

import numpy as np
import pywt

from wqn_stream.analysis import thresholding
from wqn_stream.analysis.plots import new_figure
from wqn_stream.correction.normalization.offline import normalize_all

from .data import KINDS, Study, live, offline, rms, table

BASES = ("sym5", "db5", "coif3", "bior3.5", "dmey")
FAMILIES = {"db": range(1, 11), "sym": range(2, 11), "coif": range(1, 6)}


def wavelet_basis(study: Study) -> None:
    cases = [case for kind in KINDS for case in study.mixed(kind)]

    def errors(wavelet: str) -> list[float]:
        """RMSE inside the artifacts, offline and live, both given the true masks."""
        found = []
        for case in cases:
            samples, mask = case["samples"], case["mask"]
            streamed = live(samples, case["rate_hz"], case["labels"], mask, wavelet=wavelet)
            outputs = offline(samples, mask, wavelet), streamed.samples
            found.append([rms((output - case["truth"])[mask]) for output in outputs])
        return np.mean(found, axis=0).tolist()

    figure = new_figure(11, 3.6)
    left, right = figure.subplots(1, 2, sharey=True)
    by_basis = np.array([errors(wavelet) for wavelet in BASES])
    for column, name in enumerate(("offline", "live")):
        left.bar(np.arange(len(BASES)) + 0.4 * column - 0.2, by_basis[:, column], 0.4, label=name)
    left.set(
        xticks=range(len(BASES)),
        xticklabels=BASES,
        ylabel="RMSE (µV)",
        ylim=(0, 1.3 * by_basis.max()),
    )
    left.legend(ncols=2)
    rows = [[wavelet, *map(float, row)] for wavelet, row in zip(BASES, by_basis, strict=True)]
    for family, orders in FAMILIES.items():
        moments = [pywt.Wavelet(f"{family}{order}").vanishing_moments_psi for order in orders]
        found = np.array([errors(f"{family}{order}") for order in orders])
        (line,) = right.plot(moments, found[:, 0], "o-", label=f"{family}, offline")
        right.plot(moments, found[:, 1], "x--", color=line.get_color(), label=f"{family}, live")
        rows.append(
            [
                f"{family}{orders[0]} to {family}{orders[-1]}",
                *(f"{x.min():.1f} to {x.max():.1f}" for x in found.T),
            ]
        )
    right.set(xlabel="vanishing moments")
    right.legend(ncols=3, fontsize=8)
    rows.append(
        [
            "No correction",
            *[float(np.mean([rms((c["samples"] - c["truth"])[c["mask"]]) for c in cases]))] * 2,
        ]
    )
    table("4. RMSE by wavelet, µV", ["Wavelet", "Offline", "Live"], rows)
    study.save(figure, "experiment-4")


def against_thresholding(study: Study) -> None:
    ramp, across = np.linspace(0, 1, 2000), np.linspace(-1, 1, 667)
    shapes = {
        "square": np.ones(667),
        "triangle": 1 - abs(across),
        "raised cosine": (1 + np.cos(np.pi * across)) / 2,
    }
    figure, rows = new_figure(12, 3.4), []
    for (name, shape), axes in zip(shapes.items(), figure.subplots(1, 3, sharey=True), strict=True):
        dirty = ramp + np.pad(shape, (666, 667))
        results = {
            "WQN": normalize_all(dirty, ramp),
            "hard": thresholding.hard(dirty, 1),
            "soft": thresholding.soft(dirty, 1),
        }
        axes.plot(dirty, color="lightgrey", linewidth=4, label="with artifact")
        for method, result in results.items():
            axes.plot(result, linewidth=1.2, label=method)
        axes.set(title=name, xlabel="coefficient")
        rows.append([name, *(rms(result - ramp) ** 2 for result in results.values())])
    axes.legend(fontsize=8)
    table("5. Mean squared error", ["Artifact", "WQN", "Hard", "Soft"], rows)
    study.save(figure, "experiment-5")


def sine_in_noise(study: Study) -> None:
    """For the live corrector the sine is 2 Hz at 5 kHz, after 16 s of itself."""
    sine, rng = np.sin(2 * np.pi * 4 * np.arange(10_000) / 10_000), np.random.default_rng(0)
    levels = int(np.log2(len(sine) / 30))
    references = pywt.wavedec(sine, "db5", "periodization", levels)
    mask = np.repeat(np.arange(10) == 8, len(sine))

    def both(sigma: float) -> tuple[np.ndarray, np.ndarray]:
        noise = sigma * rng.standard_normal(len(sine))
        scales = pywt.wavedec(sine + noise, "db5", "periodization", levels)
        whole = np.tile(sine, 10)
        whole[mask] += noise
        streamed = live(whole[:, None], 5000, mask=mask, wavelet="db5").samples[mask, 0]
        return pywt.waverec(
            list(map(normalize_all, scales, references)), "db5", "periodization"
        ), streamed

    figure, rows = new_figure(13, 3), []
    *panels, curve = figure.subplots(1, 5)
    for sigma, axes in zip((1, 2, 5, 10), panels, strict=True):
        trials = [both(sigma) for _ in range(20)]
        axes.plot(np.transpose(trials[0]), linewidth=0.8)
        axes.plot(sine, "k--", linewidth=0.8)
        axes.set(title=f"σ = {sigma}", ylim=(-2, 2))
        errors = np.mean([[rms(x - sine) for x in trial] for trial in trials], axis=0)
        likeness = np.mean(
            [[np.corrcoef(x, sine)[0, 1] for x in trial] for trial in trials], axis=0
        )
        rows.append([sigma, *map(float, (errors[0], likeness[0], errors[1], likeness[1]))])
    curve.plot(
        [row[0] for row in rows], [row[1::2] for row in rows], "o-", label=["offline", "live"]
    )
    curve.set(xlabel="σ", title="RMSE")
    curve.legend()
    table(
        "6. A sine in noise",
        ["σ", "Offline RMSE", "Offline correlation", "Live RMSE", "Live correlation"],
        rows,
    )
    study.save(figure, "experiment-6")
