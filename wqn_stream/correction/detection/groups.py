"""Deals the channels into groups, each of which is judged and corrected by itself."""

from collections.abc import Sequence

import numpy as np

from ..kernels.state import zeroed
from ..plan import GROUP
from .features import Features
from .fields import BLINK, EVEN, GLANCE
from .montage import read_montage


def deal(labels: Sequence[str]) -> tuple[list[np.ndarray], np.ndarray]:
    """Returns each group's columns, and its Features with the fields that the labels give.

    They are dealt like cards, in order of their distance from the eyes, so each spans the head.
    """
    montage = read_montage(labels)
    order = np.argsort(-abs(montage.blink), kind="stable")
    count = -(-len(labels) // GROUP)
    members = [np.sort(order[first::count]) for first in range(count)]
    features = zeroed(Features, count)
    for fields, columns in zip(features["fields"], members, strict=True):
        known = {EVEN: montage.reference, BLINK: montage.blink, GLANCE: montage.glance}
        for field, row in known.items():
            fields["rows"][field, : len(columns)] = row[columns]
        fields["is_placed"][: len(columns)] = montage.is_placed[columns]
    return members, features
