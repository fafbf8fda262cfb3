"""The truth of an example: a background, and the brain events on it that must be kept."""

from dataclasses import dataclass

import numpy as np

from wqn_stream.simulation import brain as simulated

from . import discharges
from .dice import Dice
from .material import Material
from .sites import SITES
from .wiring import Wiring


@dataclass
class Brain:
    """Arrays are time by channel, or time alone."""

    background: np.ndarray
    events: np.ndarray
    precious: np.ndarray
    """From 0 to 1: how much worse it is to change these samples."""
    is_seizure: np.ndarray
    muscle: np.ndarray
    """What lay on a real seizure, and counts as an artifact."""
    has_bursts: bool = False
    is_pattern: bool = False


class BrainMixer:
    def __init__(self, dice: Dice, material: Material, wiring: Wiring) -> None:
        self._dice, self._material, self._wiring = dice, material, wiring
        self._pools = material.pools

    def mix(self) -> Brain:
        dice, count = self._dice, self._dice.count
        is_few, device = self._wiring.count <= 4, self._wiring.device
        kind = dice.weighted(
            steady=10 if device else 5.5,
            pattern=2.2 - 0.9 * is_few,
            sleep=0.5,
            changing=0.3 + 0.4 * is_few,
            bursts=0.4 + 0.5 * is_few,
            gated=0.4 + 1.0 * is_few,
            periodic=0.2 + 0.65 * is_few,
            chaotic=0.25,
        )
        background = self._background(kind, count)
        nothing = np.zeros_like(background)
        brain = Brain(background, nothing, np.zeros(count), np.zeros(count, bool), nothing.copy())
        brain.precious += {"steady": 0.1, "gated": 0, "sleep": 0.8}.get(kind, 0.6)
        brain.is_pattern = kind in ("pattern", "periodic", "chaotic")
        if kind in ("bursts", "gated"):
            self._make_bursts(brain, kind)
        elif kind == "periodic":
            waves = discharges.periodic(dice, count, dice.size(0.6, 1.6))
            # Who wears a consumer device is far likelier to blink that often.
            if not device and dice.chance(0.6 if self._wiring.count == 1 else 0.35):
                waves = discharges.blunt(dice, count)
            brain.events += waves @ self._fields(3) * dice.size(80, 350)
        elif kind == "steady":
            self._vary(brain)
        for _ in range(dice.any([0, 0, 0, 1, 1, 2] if kind == "steady" else [0, 0, 0, 0, 1])):
            self._add_seizure(brain)
        if dice.chance(0.22 + 0.15 * (is_few and not device)) or kind == "chaotic":
            self._add_lone_waves(brain, often=kind == "chaotic")
        if dice.chance(0.06):
            field = self._wiring.reference + dice.patch(0) @ self._wiring.sites
            brain.background += discharges.heartbeat(dice, count) * field * dice.size(4, 25)
        if is_few and not device:  # They have the least to go by, so they must be the most careful.
            brain.precious *= np.where(brain.precious > 0.5, 1.5, 1)
        return brain

    def _background(self, kind: str, count: int) -> np.ndarray:
        dice, device = self._dice, self._wiring.device
        speed = dice.size(0.85, 1.18)
        if kind in ("bursts", "changing"):
            return self._spread(dice.any(self._pools[kind]), count, speed) * dice.size(0.7, 3.5)
        if kind in ("pattern", "sleep"):
            head = dice.any(self._pools[kind])
            gain = dice.size(0.7, 2.4) if head.std() < 100 else dice.size(0.25, 1.2)
            return self._head(head, count, speed, 0.1, 0.1) * gain
        if kind == "chaotic":
            head = dice.any(self._pools["spiky_seizure"] + self._pools["background"])
            return (
                self._head(head, count, dice.size(0.35, 1), 0.3) * dice.size(50, 300) / head.std()
            )
        if device and dice.chance(0.85):
            own = dice.stretch(dice.any(device.calm), count, speed) * dice.size(0.6, 1.4)
            return own + self._head(dice.any(self._pools["healthy"]), count) * dice.size(0.1, 0.7)
        is_few = self._wiring.count <= 4
        role = dice.weighted(healthy=4, background=2.5, anaesthesia=1 + 3 * is_few, simulated=0.9)
        role = "simulated" if kind == "gated" and dice.chance(0.2) else role
        gain = dice.size(0.55, 2) * (0.35 if dice.chance(0.05) else 1)
        if role == "simulated":
            return self._simulated(kind, count) * gain
        if role == "anaesthesia":
            return self._spread(dice.any(self._pools[role]), count, speed) * gain
        speed = speed if dice.chance(0.8) else dice.size(0.4, 1)
        return self._head(dice.any(self._pools[role]), count, speed, 0.12) * gain

    def _head(
        self,
        head: np.ndarray,
        count: int,
        speed: float = 1.0,
        backwards: float = 0.0,
        alike: float = 0.0,
        from_start: bool = False,
    ) -> np.ndarray:
        sites = self._dice.turned(self._wiring.sites, backwards)
        if self._dice.chance(alike):
            sites = self._alike(sites, head[::20].std(axis=0).argmax())
        return self._dice.stretch(head @ sites, count, speed, from_start)

    def _alike(self, sites: np.ndarray, source: int) -> np.ndarray:
        """Nearly the same on all channels, as when it is the reference electrode that sees it."""
        dice = self._dice
        sites = sites * dice.size(0.003, 0.3)
        spread = dice.size(0.005, 0.15)
        sites[source] += dice.rng.uniform(1 - spread, 1, len(SITES)) @ self._wiring.sites
        return sites

    def _spread(self, channel: np.ndarray, count: int, speed: float) -> np.ndarray:
        """One real channel over a head: shared, and from other places a moment apart."""
        dice, sites = self._dice, self._wiring.sites
        wave = dice.stretch(channel, count, speed)
        if self._wiring.count == 1:
            return wave * np.sign(sites.sum() + 0.5)
        fields = np.array([dice.patch(0.2) for _ in range(6)]) * dice.size(0.02, 0.6)
        fields[0] = 1 - dice.size(0.01, 0.7) * (1 - dice.patch())
        lags = [0, *(dice.length(0.03, 0.5) * dice.sign() for _ in range(5))]
        return np.hstack([np.roll(wave, lag, 0) for lag in lags]) @ (fields @ sites).astype(
            np.float32
        )

    def _simulated(self, kind: str, count: int) -> np.ndarray:
        dice, channels = self._dice, self._wiring.count
        state = dice.any(["awake", "awake", "maintenance", "maintenance", "induction"])
        state = "burst" if kind == "gated" else state
        wave = simulated.background(dice.rng, state, count, dice.rate_hz).astype(np.float32)
        sources = np.stack([np.roll(wave, at) for at in dice.rng.integers(count, size=24)], axis=1)
        if channels <= 4 and dice.chance(0.7):
            shared = dice.any([0, 0.8])
            return shared * sources[:, -1:] + np.sqrt(1 - shared**2) * sources[:, :channels]
        fields = np.array([abs(dice.patch(0)) + 0.1 for _ in sources.T])
        return sources @ (fields / np.linalg.norm(fields, axis=0) @ self._wiring.sites).astype(
            np.float32
        )

    def _vary(self, brain: Brain) -> None:
        """EEG waxes and wanes, alpha comes and goes, and somebody may change the gain."""
        dice = self._dice
        if dice.chance(0.3):
            brain.background *= np.exp(
                dice.size(0.1, 0.45) * dice.wander(dice.count, 1, dice.size(2, 20))
            )
        if dice.chance(0.05):
            brain.background[max(int(dice.between(-0.5, 0.8) * dice.count), 0) :] *= dice.size(
                0.3, 11
            )
        if dice.chance(0.12):
            band_hz = dice.any([(8, 11), (9, 12), (13, 22), (16, 26)])
            swell = dice.wander(dice.count, 1, dice.size(0.7, 8)).clip(0, 1)
            field = dice.patch(0.2) @ self._wiring.sites * dice.size(12, 60)
            brain.background += dice.noise(dice.count, 1, *band_hz) * swell * field

    def _make_bursts(self, brain: Brain, kind: str) -> None:
        dice = self._dice
        brain.has_bursts = True
        if kind == "bursts":
            return
        gate, at = np.zeros((dice.count, 1), np.float32), int(dice.between(0, 12) * dice.rate_hz)
        pause_s, height = dice.size(1.5, 35), dice.size(1.2, 8)
        while (count := min(dice.length(0.5, 5), dice.count - at)) > 10:
            edges = dice.window(count, dice.size(0.04, 0.4), dice.size(0.08, 1))
            gate[at : at + count] = edges * height * dice.size(0.7, 1.4)
            at += count + dice.length(0.5 * pause_s, 1.5 * pause_s)
        quiet = dice.size(0.7, 4) / (brain.background.std() + 1)
        if dice.chance(0.45):  # By size alone, these could be cautery or movement.
            gate *= dice.size(35, 130) / (height * brain.background.std() + 1)
        brain.events, brain.background = brain.background * gate, brain.background * quiet
        brain.precious = 1.0 * (gate[:, 0] > 0.2)

    def _fields(self, count: int) -> np.ndarray:
        """Of an event's first source, and of weaker ones near it."""
        dice = self._dice
        first, share = dice.patch(), dice.size(0.05, 0.6)
        if dice.chance(0.2):
            first, share = 1 - dice.size(0.005, 0.2) * (1 - first), dice.size(0.003, 0.2)
        others = [share * (dice.patch() + first * dice.between(-0.5, 1)) for _ in range(count - 1)]
        fields = np.array([first, *others]) @ self._wiring.sites
        # An event that barely reaches a few channels teaches nothing.
        return fields / np.clip(abs(fields[0]).max(), 0.35, 1)

    def _add_seizure(self, brain: Brain) -> None:
        dice = self._dice
        at = 0 if dice.chance(0.1) else int(dice.between(0.05, 0.9) * dice.count)
        count = min(dice.length(20, 60) if at == 0 else dice.length(2.5, 40), dice.count - at)
        rows, rise_s = slice(at, at + count), dice.size(0.03, 4)
        kind = dice.weighted(
            real=2.3, spiky=1.8, periodic=3, rhythm=2, irregular=1.2, demo=1.8, slowed=0.6
        )
        if kind == "real":
            event = self._real_seizure(brain, rows)
        elif kind in ("spiky", "slowed"):
            head = dice.any(
                self._pools[
                    "spiky_seizure" if kind == "spiky" else dice.any(["pattern", "background"])
                ]
            )
            event = self._head(head, count, dice.size(0.65, 1.35), 0.2, 0.22, dice.chance(0.6))
            event *= (
                dice.size(*((45, 450) if kind == "spiky" else (30, 130))) / head.std(axis=0).max()
            )
        else:
            waves, size_uv = self._simulated_seizure(kind, count)
            event = waves @ self._fields(waves.shape[1]) * size_uv
        brain.events[rows] += event * dice.window(count, rise_s, dice.size(0.1, 1))
        brain.precious[rows], brain.is_seizure[rows] = 1, True

    def _simulated_seizure(self, kind: str, count: int) -> tuple[np.ndarray, float]:
        dice = self._dice
        if kind == "periodic":
            hz = dice.size(2, 4.5) if dice.chance(0.55) else dice.size(0.6, 2)
            return discharges.periodic(dice, count, hz), dice.size(80, 1400 if hz > 2 else 450)
        if kind == "rhythm":
            hz = dice.size(1.5, 9) if dice.chance(0.75) else dice.size(9, 26)
            return discharges.rhythm(dice, count, hz), dice.size(50, 700) * min(1, 7 / hz)
        if kind == "irregular":
            return discharges.irregular(dice, count), dice.size(80, 400)
        waves = discharges.as_in_the_demo(dice, max(count, dice.rate_hz))
        return waves[:count], dice.size(140, 1200)

    def _real_seizure(self, brain: Brain, rows: slice) -> np.ndarray:
        dice, count = self._dice, rows.stop - rows.start
        slow, fast = dice.any(self._material.seizures)
        sites = dice.turned(self._wiring.sites, 0.25)
        both = dice.stretch(np.c_[slow @ sites, fast @ sites], count, dice.size(0.7, 1.35))
        seizure, muscle = np.hsplit(both, 2)
        gain = dice.size(0.8, 2.5)
        if dice.chance(0.5) and muscle.std(axis=0).max() * gain > 12:
            brain.muscle[rows] += gain * muscle * dice.window(count, 0.3, 0.3)
            return gain * seizure
        return seizure * dice.size(30, 250) / slow.std(axis=0).max()

    def _add_lone_waves(self, brain: Brain, often: bool) -> None:
        dice = self._dice
        for _ in range(3 if often else 1):
            waves, size_uv = discharges.lone(dice)
            event = waves @ self._fields(2) * size_uv * (2 if often else 1)
            pause_s, at = dice.size(1.5, 4 if often else 20), dice.length(1, 30)
            while at + len(event) < dice.count:
                brain.events[at : at + len(event)] += event * dice.size(0.7, 1.35)
                brain.precious[at : at + len(event)] = 1
                at += dice.length(0.4 * pause_s, 2 * pause_s)
