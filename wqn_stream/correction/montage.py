"""Where an electrode sits, as far as its label tells."""

import re

FRONTAL, UNKNOWN, BEHIND = range(3)
"""Near the eyes; not known; known to be away from the eyes."""

_NEAR_EYES = re.compile(r"(fp|nz|af|afp)(z|\d*)h?|f(7|8|9|10)")
_ELSEWHERE = re.compile(
    r"(f|aff|ffc|fft|fc|fcc|ft|ftt|c|ccp|cp|cpp|t|ttp|tp|tpp|p|ppo|po|poo|o|oi|i)(z|\d{1,2})h?"
)


def electrode(label: str) -> str:
    """The first electrode in a label, in lower case: "EEG Fp1-Ref" gives "fp1"."""
    words = [
        word for word in re.split(r"[^a-z0-9]+", label.lower()) if word not in ("", "eeg", "raw")
    ]
    return words[0] if words else ""


def site_of(label: str) -> int:
    name = electrode(label)
    if _NEAR_EYES.fullmatch(name):
        return FRONTAL
    return BEHIND if _ELSEWHERE.fullmatch(name) else UNKNOWN
