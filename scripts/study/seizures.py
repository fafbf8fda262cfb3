"""What seizures lose in many wirings, and whether the warnings about that can be believed."""

import runpy
from collections.abc import Iterator

import numpy as np

from .data import Study, live, table

STRIP = ["Fp1", "Fp2", "F7", "F8"]
HEADBAND = {"TP9": "T5", "AF7": "F7", "AF8": "F8", "TP10": "T6"}
LEAD_IN_S = 20
SET_ASIDE = {
    # Each seizure's span, and a calm stretch of the same patient that is put before it. The first
    # goes on after 30 s, amid movement.
    "train/epilepsy/PN12-1-seizure": ((6, 30), "train/epilepsy/PN12-1-between", 14),
    "train/epilepsy/PN12-3-seizure": ((6, 17), "train/epilepsy/PN12-1-between", 14),
    "head/wild/icu-sz3": ((2, 25), "head/wild/icu-sz3", 27),
}
Recording = tuple[np.ndarray, float, list[str]]


def _read(study: Study, name: str) -> Recording:
    case = np.load(study.path(f"{name}.npz"))
    samples = case["quarter_uv"] / 4 if "quarter_uv" in case else case["samples"].astype(float)
    return samples, float(case["rate_hz"]), case["labels"].tolist()


def _wirings(samples: np.ndarray, labels: list[str]) -> Iterator[tuple[str, np.ndarray, list[str]]]:
    strip = samples[:, [labels.index(site) for site in STRIP]]
    to_fpz = samples - strip[:, :2].mean(axis=1, keepdims=True)
    yield "Head", samples, labels
    yield "Upside down", -samples, labels
    yield "Average", samples - samples.mean(axis=1, keepdims=True), labels
    yield "Strip", strip, STRIP
    yield "Strip, upside down", -strip, STRIP
    yield "Headband", to_fpz[:, [labels.index(site) for site in HEADBAND.values()]], list(HEADBAND)
    yield "Fp1", strip[:, :1], STRIP[:1]


def lost(study: Study) -> None:
    score, rows = runpy.run_path(str(study.path("head/score.py")))["score_brain"], []
    for name, (span_s, calm_name, calm_s) in SET_ASIDE.items():
        samples, rate_hz, labels = _read(study, name)
        calm = _read(study, calm_name)[0][int(calm_s * rate_hz) :][: int(LEAD_IN_S * rate_hz)]
        joined = np.r_[calm - calm[-20:].mean(axis=0) + samples[:20].mean(axis=0), samples]
        cells = {"Seizure": name}
        for wiring, given, named in _wirings(joined, labels):
            out = live(given, rate_hz, named)
            lost_pct = score(given, out.samples, rate_hz, np.add(span_s, LEAD_IN_S), 12)["lost_pct"]
            is_told = any(event.type == "rhythm_corrected" for event in out.events)
            cells[wiring] = f"{lost_pct:.1f}{'*' * is_told}"
        rows.append(list(cells.values()))
    table("Seizures not trained on: lost in the worst channel, % (* announced)", list(cells), rows)


def false_warnings(study: Study) -> None:
    rows = []
    for pattern in ("unseen/headband/*", "unseen/cap/vol*", "train/awake/awake2[0-4]"):
        count, hours = 0, 0.0
        for path in sorted(study.folder.glob(f"{pattern}.npz")):
            samples, rate_hz, labels = _read(study, f"{path.relative_to(study.folder)}"[:-4])
            events = live(samples, rate_hz, labels).events
            count += sum(event.type == "rhythm_corrected" for event in events)
            hours += len(samples) / rate_hz / 3600
        rows.append([pattern, hours, count])
    table("Healthy people not trained on", ["People", "Hours", "rhythm_corrected"], rows)
