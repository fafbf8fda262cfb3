"""The real EEG that the studies use, and the ways to correct it."""

import argparse
import runpy
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wqn_stream import CorrectorSettings, Output, correct, wqn
from wqn_stream.correction.normalization.offline import runs

ROOT = Path(__file__).parents[2]
KINDS = ("ocular", "muscle", "motion", "cautery")
Case = dict[str, np.ndarray]


class Study:
    """Reads cases from one folder, and draws figures into another."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.folder, self._out = arguments.data, arguments.out
        if not any(self.folder.glob("eeg/mixed/*.npz")):
            raise SystemExit(f"No cases in {self.folder}/eeg/mixed. Name the folder with --data.")
        self._out.mkdir(parents=True, exist_ok=True)

    @staticmethod
    def parser(description: str | None) -> argparse.ArgumentParser:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument(
            "--data", type=Path, default=ROOT.parent / "shared", help="see docs/quality.md"
        )
        parser.add_argument(
            "--out", type=Path, default=ROOT / "docs/images", help="for the figures"
        )
        return parser

    def path(self, relative: str) -> Path:
        if not (self.folder / relative).exists():
            raise SystemExit(f"{self.folder / relative} is missing. See docs/quality.md.")
        return self.folder / relative

    def scores(self, name: str, **settings: object) -> dict[str, float]:
        """The figures of the benchmark in the folder `name`, by its own script."""

        def method(samples: np.ndarray, rate_hz: float, labels: list[str]):
            out = live(samples, rate_hz, labels, **settings)
            forms = {"eeg": (out.samples, out.flags != 0, 0.0), "head": (out.samples, 0.0)}
            return forms.get(name, out.samples)

        score = runpy.run_path(str(self.path(f"{name}/score.py")))["score"]
        return score(self.folder / name, method)

    def case(self, name: str) -> Case:
        return dict(np.load(self.path(f"eeg/{name}.npz")))

    def mixed(self, kind: str) -> list[Case]:
        return [dict(np.load(path)) for path in sorted(self.folder.glob(f"eeg/mixed/*-{kind}.npz"))]

    def artifacts(self, kind: str) -> list[np.ndarray]:
        """The waveforms that were added to the cases at 125 Hz."""
        cases = [case for case in self.mixed(kind) if case["rate_hz"] == 125]
        return [
            (c["samples"] - c["truth"])[a:b, 0] for c in cases for a, b in runs(c["mask"][:, 0])
        ]

    def save(self, figure: Figure, name: str) -> None:
        figure.savefig(self._out / f"{name}.png", dpi=80)


def live(
    samples: np.ndarray,
    rate_hz: float,
    labels: Iterable[str] = ("Fp",),
    mask: np.ndarray | None = None,
    **settings: object,
) -> Output:
    """The live corrector. Given a mask, it uses that in place of its detector."""
    chosen = CorrectorSettings(detector=mask is None, **settings)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The unit is implausible")  # Some signals have none.
        return correct(samples, float(rate_hz), list(labels), settings=chosen, mask=mask)


def offline(samples: np.ndarray, mask: np.ndarray, wavelet: str = "sym5") -> np.ndarray:
    pairs = zip(samples.T, mask.T, strict=True)
    return np.transpose([wqn(signal, runs(marked), wavelet, 20) for signal, marked in pairs])


def with_added(
    truth: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator, first: int, last: int
) -> tuple[np.ndarray, np.ndarray]:
    """One channel at 125 Hz with artifacts 5 to 10 s apart, and their mask."""
    samples, mask = truth.astype(float), np.zeros(truth.shape, bool)
    start = first + rng.integers(625)
    while start + len(shape := shapes[rng.integers(len(shapes))]) < last:
        samples[start : start + len(shape), 0] += shape
        mask[start : start + len(shape)] = True
        start += len(shape) + rng.integers(625, 1250)
    return samples, mask


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def table(title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    """Prints Markdown."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(
            "| " + " | ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in row) + " |",
            flush=True,
        )
