"""Draws a survey. It needs matplotlib."""

import textwrap
from typing import Any, BinaryIO

import numpy as np

from ..errors import import_optional
from ..streams.wording import rounded


def new_figure(width: float, height: float) -> Any:
    figures = import_optional("matplotlib.figure", "plot", "Plotting")
    return figures.Figure(figsize=(width, height), layout="constrained")


def plot_fit(axes: Any, fit: dict[str, Any], centres_hz: dict[int, float], name: str) -> None:
    hz = [centres_hz[scale] for scale in fit["scales"]]
    label = f"{name} = {fit['slope']:.2f}, r² = {fit['r_squared']:.2f}"
    (points,) = axes.semilogx(hz, fit["values"], "o", label=label)
    axes.semilogx(
        hz, fit["intercept"] + fit["slope"] * np.array(fit["scales"]), color=points.get_color()
    )
    axes.set_xlabel("centre of the scale (Hz)")
    axes.legend(fontsize=8)


def plot_survey(survey: dict[str, Any], title: str, file: BinaryIO) -> None:
    figure = new_figure(13, 7.5)
    figure.suptitle(textwrap.fill(f"{title}. {survey['verdict']}", 140), parse_math=False)
    spectrum, structure, holder, eta, profile, histograms = figure.subplots(2, 3).flat
    spectrum.loglog(*survey["spectrum"].values(), linewidth=0.8)
    spectrum.set(title="Spectrum", xlabel="Hz", ylabel="µV²/Hz")
    for q in (1.0, 2.0):
        plot_fit(structure, survey["scaling_function"][q], survey["centres_hz"], f"η({q:g})")
    structure.set(title="Structure functions", ylabel="log2 S(j, q)")
    plot_fit(holder, survey["holder_exponent"], survey["centres_hz"], "H_min")
    holder.set(title="Uniform Hölder exponent", ylabel="log2 of the largest coefficient")
    for axes, fits, labels in (
        (eta, survey["scaling_function"], ("Scaling function", "q", "η(q)")),
        (profile, survey["wavelet_profile"], ("Wavelet profile", "α", "ν(α)")),
    ):
        axes.plot(list(fits), [fit["slope"] for fit in fits.values()], "o-")
        axes.set(**dict(zip(("title", "xlabel", "ylabel"), labels, strict=True)))
    for scale, histogram in survey["histograms"].items():
        edges, label = (
            np.array(histogram["edges_uv"]) / histogram["std_uv"],
            f"{rounded(survey['centres_hz'][scale], 2)} Hz",
        )
        histograms.stairs(
            np.divide(histogram["counts"], sum(histogram["counts"])), edges, label=label
        )
    histograms.set(
        title="Coefficients per scale", xlabel="standard deviations", ylabel="share", yscale="log"
    )
    histograms.legend(fontsize=7)
    figure.savefig(file, format="png", dpi=90)
