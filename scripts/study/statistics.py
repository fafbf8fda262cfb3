"""Experiments 1 to 3: what EEG and artifacts look like, scale by scale."""

import numpy as np
import pywt
from scipy import stats

from wqn_stream import wqn
from wqn_stream.analysis.plots import new_figure, plot_fit
from wqn_stream.analysis.survey import survey
from wqn_stream.correction.normalization.offline import normalize_all, runs

from .data import Study, rms, table

LEVELS = 5


def scale_invariance(study: Study) -> None:
    task, rest = study.case("mixed/awake-ocular"), study.case("brain/awake-alpha")
    signals = {
        "Task": (task["truth"][:, 0], task["rate_hz"]),
        "Rest": (rest["samples"][:, 0], rest["rate_hz"]),
        "Sleep": (np.loadtxt(study.path("recordings/real/sleep-n3-100hz.txt")), 100),
    }
    figure, rows = new_figure(12, 8), []
    for (name, (signal, rate_hz)), axes in zip(signals.items(), figure.subplots(3, 3), strict=True):
        found = survey(signal.astype(float), float(rate_hz))
        axes[0].loglog(*found["spectrum"].values(), linewidth=0.8)
        axes[0].set(title=f"{name}: spectrum", xlim=(0.1, 50), ylim=(1e-3, 1e4), xlabel="Hz")
        for q in (1.0, 2.0):
            plot_fit(axes[1], found["scaling_function"][q], found["centres_hz"], f"η({q:g})")
        plot_fit(axes[2], found["holder_exponent"], found["centres_hz"], "H_min")
        axes[1].set_title("log2 S(j, 1) and S(j, 2)")
        axes[2].set_title("log2 of the largest coefficient")
        fit, bend_db = found["scaling_function"][2.0], max(map(abs, found["bend_db"].values()))
        rows.append(
            [
                name,
                fit["slope"],
                found["holder_exponent"]["slope"],
                fit["deviation"],
                bend_db,
                found["scale_invariant"],
            ]
        )
    table(
        "1. Scale invariance", ["EEG", "η(2)", "H_min", "Deviation", "Bend, dB", "Invariant"], rows
    )
    study.save(figure, "experiment-1")


def histograms(study: Study) -> None:
    epoch = 250
    pieces = {"EEG": [c["truth"][:, 0] for c in study.mixed("ocular") if c["rate_hz"] == 125]}
    pieces |= {kind: study.artifacts(kind) for kind in ("ocular", "muscle")}
    # Pooling pieces of different sizes would make any distribution heavy-tailed.
    signals = {name: np.concatenate([x / rms(x) for x in found]) for name, found in pieces.items()}
    figure, rows = new_figure(13, 3.4), []
    *panels, variances = figure.subplots(1, 4)
    for (name, signal), axes in zip(signals.items(), panels, strict=True):
        epochs = signal[: len(signal) // epoch * epoch].reshape(-1, epoch)
        scales = [x.ravel() for x in pywt.wavedec(epochs, "db2", "periodization", LEVELS)[::-1]]
        for values, scale in zip(scales, _scale_names(), strict=True):
            axes.hist(
                values / values.std(),
                41,
                (-5, 5),
                density=True,
                histtype="step",
                log=True,
                label=scale,
            )
        axes.set(title=name, xlabel="standard deviations", ylim=(1e-3, 3))
        powers = np.array([values.var() for values in scales])
        variances.semilogy(_scale_names(), powers / powers.sum(), "o-", label=name)
        shapes = [stats.gennorm.fit(values / values.std(), floc=0)[0] for values in scales[1:-1]]
        skew = max((stats.skew(values) for values in scales), key=abs)
        spread_db = 10 * np.log10(powers[:-1].max() / powers[:-1].min())
        rows.append(
            [
                name,
                f"{min(shapes):.1f} to {max(shapes):.1f}",
                float(skew),
                float(spread_db),
                _scale_names()[powers.argmax()],
            ]
        )
    panels[0].legend(fontsize=7)
    variances.set(title="Share of variance")
    variances.legend()
    table(
        "2. Coefficients",
        [
            "Signal",
            "Shape, d2 to d5",
            "Largest skew",
            "Variance across details, dB",
            "Strongest scale",
        ],
        rows,
    )
    study.save(figure, "experiment-2")


def mapping(study: Study) -> None:
    figure, rows = new_figure(13, 5), []
    for kind, axes in zip(("ocular", "muscle"), figure.subplots(2, 6), strict=True):
        case = study.mixed(kind)[0]
        start, stop = runs(case["mask"][:, 0])[2]
        signal = case["samples"][:, 0].astype(float)
        own, before = (
            pywt.wavedec(x, "sym5", "periodization", 4)[::-1]
            for x in (signal[start - 16 : stop + 16], signal[start - 375 : start])
        )
        removed = []
        for panel, scale, artifact, reference in zip(
            axes[1:], _scale_names(4), own, before, strict=True
        ):
            mapped, order = normalize_all(artifact, reference), np.argsort(abs(artifact))
            panel.plot(abs(artifact)[order], abs(mapped)[order], ".-")
            panel.axline((0, 0), slope=1, color="grey", linewidth=0.7)
            panel.set(title=scale, xlabel="magnitude before", ylabel="after")
            removed.append(len(artifact) * rms(artifact - mapped) ** 2)
        shown = slice(start - 60, stop + 60)
        axes[0].plot(signal[shown], "grey", wqn(signal, [(start, stop)])[shown], linewidth=0.7)
        axes[0].set(title=kind, xlabel="samples", ylabel="µV")
        rows.append([kind, *(f"{100 * part / sum(removed):.0f}%" for part in removed)])
    table("3. Where the removed energy was", ["Artifact", *_scale_names(4)], rows)
    study.save(figure, "experiment-3")


def _scale_names(levels: int = LEVELS) -> list[str]:
    return [*(f"d{level}" for level in range(1, levels + 1)), f"a{levels}"]
