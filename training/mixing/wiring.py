"""The many ways in which an amplifier is wired to a head."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .dice import Dice
from .material import Device
from .sites import SITES, interpolation, places

STRIP = ("Fp1", "Fp2", "F7", "F8")
EIGHT = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
PAIRS = [pair for chain in CHAINS for pair in pairwise(chain.split())]
TEN_TEN = (
    *("Fp1", "Fpz", "Fp2", "AF7", "AF3", "AFz", "AF4", "AF8", "PO7", "PO3", "POz", "PO4", "PO8"),
    *(f"{row}{column}" for row in ("F", "FC", "C", "CP", "P") for column in "z12345678"),
    *("O1", "Oz", "O2"),
)
REFERENCES = (
    ["Cz"],
    ["Cz"],
    ["FCz"],
    ["Fz"],
    ["Fpz"],
    ["Fpz"],
    ["AFz"],
    ["Fp1"],
    ["TP9"],
    ["TP9", "TP10"],
    ["Pz"],
)


@dataclass
class Wiring:
    """Matrices have a column per channel."""

    labels: list[str]
    sites: np.ndarray
    """What each of the 19 sites adds to the channels."""
    electrodes: np.ndarray
    """The same for each electrode that is used. `places` says where those are."""
    places: np.ndarray
    reference: np.ndarray
    """What a moving reference electrode adds. Chains and the average have none."""
    device: Device | None = None

    @property
    def count(self) -> int:
        return len(self.labels)


def choose(dice: Dice, count: int, devices: list[Device]) -> Wiring:
    """A wiring with this many channels."""
    fitting = [device for device in devices if len(device.labels) == count]
    if fitting and dice.chance(0.3 if count <= len(STRIP) else 0.65):
        device = dice.any(fitting)
        wiring = _against(list(device.labels), [device.reference] if device.reference else [])
        wiring.device = device
    elif dice.chance({16: 0.6, 18: 0.7, 14: 0.3}.get(count, 0.05)) and count <= len(PAIRS):
        wiring = _chains(dice, count)
    else:
        wiring = _referential(dice, _electrodes(dice, count))

    # On a few channels, an upturned blink is too like a K-complex to be as likely as another.
    upturned = 0.08 if wiring.device else 0.5 if count >= 6 else 0.25 if count > 1 else 0.15
    gains = np.full(count, dice.sign(upturned), float)
    if count > 3 and dice.chance(0.07):
        gains[dice.rng.integers(count)] *= dice.any([-1, -1, 0.02, 2, 3])
    wiring.sites, wiring.electrodes = (
        (matrix * gains).astype(np.float32) for matrix in (wiring.sites, wiring.electrodes)
    )
    wiring.reference = wiring.reference * gains
    if dice.chance(0.25 if count >= 6 else 0.13):
        wiring.labels = [f"E{number}" for number in range(count)]
    elif count <= len(STRIP) and not wiring.device and dice.chance(0.08):
        wiring.labels = ["Fp" if count == 1 else "Fp1"] * count
    return wiring


def _electrodes(dice: Dice, count: int) -> list[str]:
    if count == 1:
        return [dice.any(["Fp1", "Fp1", "Fp2", "Fpz", dice.any(SITES), dice.any(SITES)])]
    usual = {2: STRIP[:2], 4: STRIP, 8: EIGHT, 17: SITES[:17], 19: SITES}.get(count)
    if usual and dice.chance(0.9 if count > 8 else 0.7):
        return list(usual)
    pool = SITES if count < len(SITES) and dice.chance(0.5) else TEN_TEN
    return [str(name) for name in dice.rng.choice(pool, count, replace=False)]


def _referential(dice: Dice, names: list[str]) -> Wiring:
    way = dice.weighted(
        recorded=0.6, other=0.22 if len(names) > 1 else 0.12, average=0.27 * (len(names) >= 8)
    )
    reference = dice.any(REFERENCES) if way == "other" else []
    if len(names) < 8 and set(reference) & set(names):
        reference = []
    wiring = _against(names, reference)
    if way == "average":
        if dice.chance(0.8):
            wiring.electrodes = wiring.electrodes - 1 / len(names)
        wiring.sites = wiring.sites - wiring.sites.mean(axis=1, keepdims=True)
        wiring.reference = 0 * wiring.reference
    elif len(reference) == 1 and dice.chance(0.2):
        wiring.labels = [f"{name}-{reference[0]}" for name in names]
    return wiring


def _against(names: list[str], reference: list[str]) -> Wiring:
    sites = interpolation(SITES, names)
    if reference:
        sites = sites - interpolation(SITES, reference).mean(axis=1, keepdims=True)
    return Wiring(names, sites, np.eye(len(names)), places(names), np.ones(len(names)))


def _chains(dice: Dice, count: int) -> Wiring:
    first = dice.rng.integers(len(PAIRS) - count + 1) if count < 16 else 0
    pairs = PAIRS[first : first + count]
    links = np.array([[(site == one) - (site == other) for one, other in pairs] for site in SITES])
    used = links.any(axis=1)
    labels = [f"{one}-{other}" for one, other in pairs]
    return Wiring(labels, links, links[used], places(SITES)[used], np.zeros(count))
