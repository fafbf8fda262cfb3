"""The montages that a set of labels allows, each in the order that EEG is read in."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..correction.detection.montage import NEW_NAMES, electrodes_in, read_montage

CHAINS = [
    chain.split()
    for chain in (
        "fp1 f7 t7 p7 o1",
        "fp2 f8 t8 p8 o2",
        "fp1 f3 c3 p3 o1",
        "fp2 f4 c4 p4 o2",
        "fz cz pz",
    )
]
TRANSVERSE = [
    chain.split()
    for chain in (
        "f7 fp1 fp2 f8",
        "f7 f3 fz f4 f8",
        "t7 c3 cz c4 t8",
        "p7 p3 pz p4 p8",
        "p7 o1 o2 p8",
    )
]
EARS = (("a1", "a2"), ("m1", "m2"), ("tp9", "tp10"))
REFERENTIAL = [
    chain.split()
    for chain in ("fp1 f7 t7 p7", "fp2 f8 t8 p8", "f3 c3 p3 o1", "f4 c4 p4 o2", "fz cz pz")
]
HEAD_CHANNELS = 8
"""Fewer keep their own order, and their mean is no reference."""
ALL_SHOWN, FIRST_SHOWN = 24, 16
_OLD_NAMES = {new: old for old, new in NEW_NAMES.items()}


class Row(NamedTuple):
    label: str
    plus: int
    minus: int | None
    """None for as recorded, and -1 for the average of the montage's rows."""
    side: str
    group: int


class _Channel(NamedTuple):
    number: int
    label: str
    site: str
    against: str


def montages(labels: Sequence[str]) -> dict[str, list[Row]]:
    channels = [_channel(index, label) for index, label in enumerate(labels)]
    placed = [channel for channel in channels if channel.site]
    is_chained = len({c.against for c in placed if electrodes_in(c.against)}) > 1
    recorded = _in_order(channels, is_chained) if len(placed) >= HEAD_CHANNELS else None
    found = {
        "recorded": recorded or [Row(c.label, c.number, None, _side(c.site), 0) for c in channels]
    }
    if not is_chained and len(bipolar := _bipolar(placed, CHAINS)) > 1:
        found["bipolar"] = bipolar
    if not is_chained and len(placed) >= HEAD_CHANNELS:
        derived = {"transverse": _bipolar(placed, TRANSVERSE), **_referential(channels)}
        found |= {name: rows for name, rows in derived.items() if len(rows) > 1}
    members = {c.number for c in (placed if 2 * len(placed) > len(channels) else channels)}
    if not is_chained and len(members) >= HEAD_CHANNELS and len({c.against for c in placed}) <= 2:
        found["average"] = [
            row._replace(label=f"{_name(channels[row.plus])}-avg", minus=-1)
            for row in found["recorded"]
            if row.plus in members
        ]
    return found


def first_shown(labels: Sequence[str]) -> list[int]:
    """All of a few channels, the 10-20 system's of a large cap, or else the first."""
    if len(labels) <= ALL_SHOWN:
        return list(range(len(labels)))
    sites = {site for chain in CHAINS for site in chain}
    usual = [index for index, label in enumerate(labels) if _channel(index, label).site in sites]
    return usual if len(usual) >= FIRST_SHOWN else list(range(FIRST_SHOWN))


def left_and_right(labels: Sequence[str]) -> list[int]:
    """The channels that an anaesthetist looks at: of each side the one nearest the forehead."""
    nearest_first = np.argsort(-abs(read_montage(labels).blink), kind="stable").tolist()
    sides = {index: _side(_channel(index, labels[index]).site) for index in nearest_first}
    pair = [next((i for i in sides if sides[i] == side), None) for side in ("left", "right")]
    found = [index for index in pair if index is not None]
    return found if len(found) == 2 else list(range(len(labels)))[:2]


def _channel(index: int, label: str) -> _Channel:
    site, against = [*electrodes_in(label), "", ""][:2]
    return _Channel(
        index, label, site, against or "".join(re.findall(r"[- ]([am][12])\b", label.lower()))
    )


def _in_order(channels: list[_Channel], is_chained: bool) -> list[Row]:
    pairs = [["-".join(pair) for pair in pairwise(chain)] for chain in CHAINS]
    chains = pairs if is_chained else REFERENTIAL
    places = {
        key: (group, place) for group, chain in enumerate(chains) for place, key in enumerate(chain)
    }

    def place(channel: _Channel) -> tuple[int, int]:
        key = f"{channel.site}-{channel.against}" if is_chained else channel.site
        return places.get(key, (len(chains), 0))

    ordered = sorted(channels, key=place)
    return [Row(c.label, c.number, None, _side(c.site), place(c)[0]) for c in ordered]


def _bipolar(placed: list[_Channel], chains: list[list[str]]) -> list[Row]:
    at = {channel.site: channel for channel in reversed(placed)}
    return [
        Row(f"{_name(at[a])}-{_name(at[b])}", at[a].number, at[b].number, _side(a), group)
        for group, chain in enumerate(chains)
        for a, b in pairwise(chain)
        if a in at and b in at and at[a].against == at[b].against
    ]


def _referential(channels: list[_Channel]) -> dict[str, list[Row]]:
    """Against the vertex, and against the ear of the same side, where those were recorded."""
    at = {c.site or _bare(c.label): c for c in reversed(channels)}
    left, right = next((pair for pair in EARS if set(pair) <= at.keys()), ("", ""))
    ways = {"vertex": ("cz", "cz"), "ears": (left, right)}
    found: dict[str, list[Row]] = {}
    for name, (for_left, for_right) in ways.items():
        for row in _in_order([channel for channel in channels if channel.site], False):
            own, other = channels[row.plus], at.get(for_right if row.side == "right" else for_left)
            if other and for_left and own.site not in (for_left, for_right):
                label = f"{_name(own)}-{_name(other) if other.site else _bare(other.label).upper()}"
                found.setdefault(name, []).append(row._replace(label=label, minus=other.number))
    return found


def _bare(label: str) -> str:
    return re.sub(r"^eeg |-(ref|le)$", "", label.lower())


def _name(channel: _Channel) -> str:
    old = _OLD_NAMES.get(channel.site, "?")
    name = old if old in channel.label.lower() else channel.site
    return name.upper().replace("FP", "Fp").replace("Z", "z") or channel.label


def _side(site: str) -> str:
    if site[-1:].isdecimal():
        return "left" if int(site[-1]) % 2 else "right"
    return "midline" if site.endswith("z") else ""
