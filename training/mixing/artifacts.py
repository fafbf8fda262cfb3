"""The artifacts of an example: real and simulated waveforms, in real and modelled fields."""

import numpy as np

from wqn_stream.correction.detection.montage import read_montage
from wqn_stream.correction.detection.network import CAUSES
from wqn_stream.correction.normalization.offline import runs
from wqn_stream.simulation import artifacts as simulated

from .brain import Brain
from .dice import Dice
from .material import Material
from .recordings import RATE_HZ
from .sites import SITES, distances, interpolation, places
from .wiring import Wiring

EYES = read_montage(SITES)
MUSCLES = places(["Fp1", "Fp2", "F7", "F8", "T7", "T8"] * 3 + ["P7", "P8", "O1", "O2"])
LIKELIHOODS = {
    "ocular": 7.5,
    "muscle": 3,
    "electrode": 3,
    "reference": 2.3,
    "movement": 1.3,
    "electrical": 2.3,
    "pulse": 0.07,
}
IN_COMA = {"ocular": 0.5, "electrode": 1, "reference": 0.7, "movement": 0.4, "electrical": 3.5}


class ArtifactMixer:
    """`level_uv` is the RMS of the background, which an artifact must stand out from."""

    def __init__(self, dice: Dice, material: Material, wiring: Wiring, level_uv: float) -> None:
        self._dice, self._material, self._wiring, self._level_uv = dice, material, wiring, level_uv
        self._choose_eyes()

    def mix(self, brain: Brain) -> tuple[np.ndarray, np.ndarray]:
        """Returns them as time by channel, and their power as time by cause."""
        dice, wiring = self._dice, self._wiring
        total = np.zeros((dice.count, wiring.count), np.float32)
        causes = np.zeros((dice.count, len(CAUSES)), np.float32)
        odds = LIKELIHOODS | (IN_COMA if brain.has_bursts else {})
        odds["ocular"] *= 1.5 if wiring.count > 4 else 1
        kinds = {dice.weighted(**odds) for _ in range(dice.any([0, 0, 1, 1, 1, 1, 1, 2, 2, 3]))}
        if wiring.device:
            kinds |= {kind for kind in ("ocular", "movement") if dice.chance(0.55)}

        def add(kind: str, one: np.ndarray, at: int) -> None:
            one = one[: dice.count - at]
            total[at : at + len(one)] += one
            causes[at : at + len(one), CAUSES.index(self._cause(kind))] += (one**2).sum(axis=1)

        for kind in sorted(kinds):
            # On a few channels, blinks that never pause could not be told from discharges.
            least_s = 0.3 if wiring.device or wiring.count > 4 else 1.2 if wiring.count > 1 else 2
            pause_s = dice.size(least_s, 9) if kind == "ocular" else dice.size(2, 14)
            at = int(dice.between(0, 4 if dice.chance(0.45) else 35) * dice.rate_hz)
            stop = dice.count if dice.chance(0.8) else int(dice.between(0.3, 1) * dice.count)
            while at < stop:
                one = getattr(self, f"_{kind}")()
                add(kind, one, at)
                overlap = dice.between(0.25, 0.6) if pause_s < 1 else 0.25
                at += int((1 - overlap) * len(one)) + dice.length(0.2 * pause_s, 2.2 * pause_s)
        if wiring.count > 1 and dice.chance(0.2 if wiring.count >= 8 else 0.03):
            at = max(int(dice.between(-0.15, 0.8) * dice.count), 0)
            add("electrode", self._loose(), at)
            for _ in range(dice.any([0, 1, 2])):  # Two causes at once look like a seizure's spread.
                kind, at = dice.any(["ocular", "reference"]), at + dice.length(0.4, 6)
                add(kind, getattr(self, f"_{kind}")(), min(at, dice.count))
        # Only what is large and fast stays an artifact however long it lasts.
        if dice.chance(0.07 if wiring.count <= 4 else 0.04):
            kind = dice.weighted(electrical=3, muscle=1)
            lasting = getattr(self, f"_{kind}")(dice.length(30, 90), dice.size(35, 90))
            add(kind, lasting, max(int(dice.between(-0.3, 0.4) * dice.count), 0))
        for start, stop in runs(brain.is_seizure):
            if dice.chance(0.25):  # Muscle and seizures often come together.
                count = int((stop - start) * dice.between(0.4, 1.1))
                add(
                    "muscle",
                    self._muscle(max(count, dice.rate_hz)),
                    int(start + 0.3 * count * dice.between(0, 1)),
                )
        return total, causes

    def _cause(self, kind: str) -> str:
        kind = "electrical" if kind == "pulse" else kind
        return (
            "movement" if self._wiring.count == 1 and kind in ("electrode", "reference") else kind
        )

    def _size(self, low_uv: float, high_uv: float) -> float:
        return max(self._dice.size(low_uv, high_uv), self._dice.size(2.2, 4) * self._level_uv)

    def _length(self) -> int:
        dice = self._dice
        return dice.length(0.6, 5) if dice.chance(0.93) else dice.length(5, 16)

    def _edges(self, count: int) -> np.ndarray:
        return self._dice.window(count, self._dice.size(0.02, 0.25), self._dice.size(0.04, 0.3))

    def _waves(self, kind: str, count: int, columns: int = 1) -> np.ndarray:
        """Real waveforms of unit RMS."""
        dice, speed = self._dice, 1.0 if kind == "cautery" else self._dice.size(0.75, 1.3)
        pool = self._material.waves[kind]
        waves = np.hstack([dice.stretch(dice.any(pool), count, speed) for _ in range(columns)])
        return waves / (np.sqrt((waves**2).mean(axis=0)) + 1e-6) * dice.sign()

    def _demo(self, kind: str, count: int) -> np.ndarray:
        """As the simulated patient has it, of unit RMS."""
        rate_hz = self._dice.rate_hz
        wave = simulated.artifact(self._dice.rng, kind, rate_hz, (count + 0.5) / rate_hz)
        return wave[:, None] / np.sqrt((wave**2).mean())

    def _anywhere(self, wave: np.ndarray) -> np.ndarray:
        """On some of a few channels, in no field that a head would give."""
        dice, count = self._dice, self._wiring.count
        gains = dice.rng.uniform(dice.any([0.4, 0.7, 1]), 1, count)
        if dice.chance(0.5):
            gains *= dice.rng.permutation(count) <= dice.rng.integers(count)
        return wave * gains * np.sign(self._wiring.electrodes.sum() + 0.1)

    def _choose_eyes(self) -> None:
        """This person's blinks, the fields of blink and glance, and a size."""
        dice, wiring, device = self._dice, self._wiring, self._wiring.device
        uneven = dice.rng.uniform(0.93, 1.07, (len(SITES), 1))
        sites = dice.turned(wiring.sites * uneven).astype(np.float32)
        person = dice.any(self._material.blinks)
        self._blinks = [blink @ sites for blink in person]
        field = person[0][abs(person[0]).max(axis=1).argmax()]
        if dice.chance(0.35):
            field = EYES.blink ** dice.size(0.7, 2) * dice.rng.uniform(0.85, 1.15, len(SITES))
        self._blink = field / abs(field).max() @ sites
        # Many channels show a blink by its field, though a patient's own waves be larger.
        level_uv = min(self._level_uv, 25.0) if wiring.count >= 8 else self._level_uv
        self._peak_uv = max(dice.size(75, 420), dice.size(2.5, 5) * level_uv)
        self._peak_uv *= 2.2 if dice.chance(0.1) else 1
        others = [one for other in self._material.devices for one in other.blinks]
        if device and device.blinks and dice.chance(0.85):
            gains = dice.rng.uniform(0.85, 1.15, wiring.count) * np.sign(wiring.reference)
            self._blinks = [blink * gains for blink in dice.any(device.blinks)]
            self._blink = self._blinks[0][abs(self._blinks[0]).max(axis=1).argmax()]
            self._peak_uv = dice.size(45, 350)
        elif others and dice.chance(0.2):
            self._blinks = [_course(blink) * self._blink for blink in dice.any(others)]
        elif dice.chance(0.5):
            self._blinks = []
        self._glance = EYES.glance * dice.rng.uniform(0.75, 1.25, len(SITES)) @ sites
        self._glancing, self._is_like_the_demo = dice.any([0, 0.2, 0.2, 0.5]), dice.chance(0.15)
        is_named = len(set(wiring.labels)) > 1 and wiring.labels[0] != "E0"
        self._is_anywhere = (
            wiring.count <= 4 and not device and dice.chance(0.12 if is_named else 0.4)
        )
        self._anywhere_field = self._anywhere(np.ones(1))
        if is_named:  # It may stop short of the back of the head.
            self._anywhere_field = self._blink * (abs(self._blink) > 0.35 * abs(self._blink).max())
        if wiring.count == 1 and abs(self._blink).max() < 0.4 and dice.chance(0.5):
            self._peak_uv *= 0.6 / max(abs(self._blink).max(), 0.1)

    def _peaking_at_one(self, wave: np.ndarray) -> np.ndarray:
        wave = wave * self._dice.window(len(wave), 0.06, 0.1)
        return wave / abs(wave).max()

    def _blink_wave(self, speed: float) -> np.ndarray:
        dice = self._dice
        wave = dice.any(self._material.waves["ocular"])
        if self._is_like_the_demo:
            wave = simulated.artifact(dice.rng, "ocular", RATE_HZ)[:, None]
        return self._peaking_at_one(dice.whole(wave, speed))

    def _ocular(self) -> np.ndarray:
        dice, speed = self._dice, self._dice.size(0.75, 1.35)
        size_uv, field = self._peak_uv * dice.size(0.65, 1.5), self._blink
        if dice.chance(self._glancing):
            wave = dice.whole(dice.any(self._material.waves["sideways"]), speed)
            wave = self._peaking_at_one(wave)
            field = self._glance if dice.chance(0.7) else field + self._glance * dice.between(-1, 1)
            size_uv *= dice.sign() * (
                dice.between(0.4, 0.8) if dice.chance(0.8) else dice.size(1, 2.5)
            )
        elif self._blinks:
            return (
                dice.whole(dice.any(self._blinks), dice.size(0.85, 1.2))
                * self._peak_uv
                * dice.size(0.8, 1.25)
            )
        else:
            wave = self._blink_wave(speed)
        wave = wave * size_uv
        if self._is_anywhere:
            return wave * self._anywhere_field
        return wave * field

    def _motion(self, count: int) -> np.ndarray:
        dice = self._dice
        kind = dice.weighted(
            real=6.5,
            pop=1.2,
            sway=1.2,
            demo=1.2,
            jolt=0.3,
            blink=1.5 * (self._wiring.count > 1),
        )
        if kind == "real":
            return self._waves("motion", count) * dice.window(count, dice.size(0.04, 0.15), 0.1)
        if kind == "demo":
            return self._demo("motion", count) * dice.sign(0.3)
        if kind == "blink":
            blink = np.zeros((count, 1))
            wave = self._blink_wave(dice.size(0.75, 1.35))[:count]
            blink[: len(wave)] = 3 * dice.sign(0.3) * wave
            return blink
        if kind == "sway":
            return dice.noise(count, 1, 0, dice.any([1, 1, 2, 4, 6])) * self._edges(count)
        time_s = np.arange(count)[:, None] / dice.rate_hz
        turn_s = dice.size(0.08, 0.3) * (kind == "jolt")
        wave = np.where(time_s < turn_s, -1, np.exp(-(time_s - turn_s) / dice.size(0.06, 0.8)))
        return 3 * dice.sign() * wave * dice.window(count, dice.size(0.004, 0.05), 0.3)

    def _electrode(self) -> np.ndarray:
        dice, electrodes, count = self._dice, self._wiring.electrodes, self._length()
        order = dice.rng.permutation(len(electrodes))
        if dice.chance(0.3):  # Near the eyes, it is hardest to tell from them.
            order = np.argsort(dice.rng.normal(0, 0.1, len(order)) - self._wiring.places[:, 1])
        moved = order[: dice.any([1, 1, 1, 2, 2, 3, 4])]
        waves = [self._motion(count) * self._size(30, 450) for _ in moved]
        if dice.chance(0.25):  # They are on one strip, or one cable.
            waves = [waves[0] * dice.between(0.8, 1) for _ in moved]
        return np.hstack(waves) @ electrodes[moved]

    def _loose(self) -> np.ndarray:
        dice = self._dice
        count, band_hz = dice.length(4, 50), dice.any([(1, 6), (1, 6), (0, 3), (1, 0), (0, 20)])
        wave = dice.noise(count, 1, *band_hz) * self._edges(count) * self._size(70, 400)
        return wave * dice.any(list(self._wiring.electrodes))

    def _reference(self) -> np.ndarray:
        dice, field = self._dice, self._wiring.reference
        if not field.any():
            return np.zeros((dice.rate_hz, len(field)))
        wave = self._motion(self._length()) * self._size(30, 400)
        if len(field) <= 4 and dice.chance(0.3):
            return self._anywhere(wave)
        return wave * field * (1 + dice.chance(0.25) * dice.rng.normal(0, 0.07, len(field)))

    def _movement(self) -> np.ndarray:
        dice, wiring, speed = self._dice, self._wiring, self._dice.size(0.8, 1.25)
        device = wiring.device or max(self._material.devices, key=lambda one: len(one.labels))
        if wiring.device or dice.chance(0.45):
            real = dice.whole(dice.any(device.movements), speed)
            if wiring.device:
                return real * dice.size(0.8, 1.8) * dice.sign(0.2)
            moved = real @ (interpolation(device.labels, SITES) @ dice.turned(wiring.sites))
        else:
            count, head = self._length(), dice.any(self._material.pools["movement"])
            moved = dice.stretch(head @ dice.turned(wiring.sites, 0.3), count, speed)
            moved = (moved - moved.mean(axis=0)) * self._edges(count)
        return moved * self._size(60, 350) / (moved.std(axis=0).max() + 1)

    def _muscle(self, count: int = 0, size_uv: float = 0.0) -> np.ndarray:
        dice, wiring = self._dice, self._wiring
        size_uv = size_uv or max(dice.size(16, 160), min(dice.size(1, 3) * self._level_uv, 80))
        count, electrodes = count or self._length(), len(wiring.electrodes)
        kind = dice.weighted(waves=5, head=2.2, noise=2)
        if kind == "head":
            head = dice.any(self._material.pools["muscle"])
            muscle = dice.stretch(head @ dice.turned(wiring.sites, 0.3), count)
            return muscle * self._edges(count) * size_uv / (muscle.std(axis=0).max() + 1)
        if kind == "waves":
            waves = self._waves("muscle", count, electrodes + 1)
        else:
            waves = dice.noise(count, electrodes + 1, dice.any([14, 20, 20, 30]), 0)
            waves *= np.exp(0.3 * dice.wander(count, 1, 0.4))
        waves = waves * self._edges(count) * size_uv
        if wiring.count <= 4 and dice.chance(0.2):
            return self._anywhere(waves[:, :1])
        sources = MUSCLES[dice.rng.choice(len(MUSCLES), dice.rng.integers(1, 4))]
        field = np.exp(-distances(wiring.places, sources).min(axis=1) / dice.size(0.3, 0.9))
        shared = dice.between(0.1, 0.8)
        both = shared**0.5 * waves[:, :1] + (1 - shared) ** 0.5 * waves[:, 1:]
        return both * (field / max(field.max(), 0.4)) @ wiring.electrodes

    def _electrical(self, count: int = 0, size_uv: float = 0.0) -> np.ndarray:
        dice, wiring, size_uv = self._dice, self._wiring, size_uv or self._size(30, 400)
        count, electrodes = count or self._length(), len(wiring.electrodes)
        if dice.chance(0.62):
            waves = self._waves("cautery", count, electrodes + 1)
        else:
            shared = (
                self._demo("cautery", count) if dice.chance(0.7) else dice.noise(count, 1, 1, 0)
            )
            waves = np.c_[shared, dice.noise(count, electrodes, 1, 0)]
        waves = waves * self._edges(count) * size_uv
        if wiring.count <= 4 and dice.chance(0.35):
            return self._anywhere(waves[:, :1])
        shared = waves[:, :1] * dice.rng.uniform(0.55, 1, electrodes)
        return (shared + dice.size(0.03, 0.35) * waves[:, 1:]) @ wiring.electrodes

    def _pulse(self) -> np.ndarray:
        dice, count = self._dice, self._wiring.count
        field = dice.rng.uniform(0.2, 1, count) * dice.rng.choice([1, dice.sign()], count)
        return dice.white(dice.length(0.004, 0.006), 1) * field * self._size(500, 2500)


def _course(blink: np.ndarray) -> np.ndarray:
    """A blink's largest channel, pointing up."""
    course = blink[:, [abs(blink).max(axis=0).argmax()]]
    return course * np.sign(course[abs(course).argmax()])
