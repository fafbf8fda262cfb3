"""The parts of training that need no torch: reading a lab's folder, and mixing examples from it."""

import numpy as np
import pytest

from tests.support.shared import ROOT, shared
from tests.support.signals import RATE, eeg, plus
from training.mixing import example, material
from training.mixing.dice import Dice


def labs_device(folder, labels=("Fp1", "Fp2"), name="one"):
    samples, peaks = eeg(90, "awake", channels=2), np.arange(5, 85, 6)
    for at_s in peaks:
        samples = plus(samples, 200 * np.hanning(RATE // 3), at_s - 1 / 6)
    samples = plus(samples, 900 * np.hanning(RATE), 44)
    (folder / "band").mkdir(exist_ok=True)
    np.savez(
        folder / f"band/{name}.npz",
        samples=samples,
        rate_hz=RATE,
        labels=labels,
        blinks=peaks * RATE,
    )


def listing(folder, text):
    (folder / "waves").mkdir(exist_ok=True)
    for kind in material.WAVES:
        np.savez(folder / f"waves/{kind}.npz", joined=np.hanning(200), ends=[200], rate_hz=RATE)
    (folder / "list.toml").write_text(f'waves = "waves"\n{text}')
    return material.Listing.read(folder, folder / "list.toml")


def test_a_labs_device_gives_calm_blinks_and_movements(tmp_path):
    labs_device(tmp_path)
    labs_device(tmp_path, name="aside")
    (device,) = material.load(listing(tmp_path, 'set_aside = ["band/a*"]\n[devices.band]')).devices
    assert [len(pool) for pool in (device.calm, device.blinks, device.movements)] == [1, 1, 1]
    assert abs(device.calm[0]).max() < 60
    assert len(device.blinks[0]) == 14
    assert abs(device.movements[0]).max() > 600


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[seizures]", "has the key 'seizures'. Choose from"),
        ('[healthy]\n"absent/*" = []', "has no recording absent"),
        ('[healthy]\n"band/one" = [5]', "should be a span"),
        ("[devices.band]\ngain = 2", "may have reference and sparing"),
        ("[devices.band]", "has other labels than"),
        ("[healthy", "is not valid TOML"),
    ],
)
def test_a_bad_list_of_material_is_refused(tmp_path, text, words):
    labs_device(tmp_path)
    labs_device(tmp_path, ("O1", "O2"), "two")
    with pytest.raises(ValueError, match=words):
        material.load(listing(tmp_path, text))


def test_examples_follow_from_their_seed_and_nothing_unseen_is_listed():
    found = material.Listing.read(shared("train").parent, ROOT / "training/material.toml")
    paths = [path for role in material.ROLES for path, _ in found.spans(role, set_aside=False)]
    assert not [path for path in paths if "unseen" in path.parts or "PN12" in path.name]
    pools = material.load(found)
    for seed, channels in enumerate([1, 2, 4, 4, 8, 14, 18, 19, 24]):
        one, other = (
            example.mix(Dice(np.random.default_rng(seed), 125, 7200), pools, channels) for _ in "ab"
        )
        assert one.samples.shape == (7200, channels)
        assert np.isfinite(one.truth + one.artifact).all()
        assert np.array_equal(one.samples, other.samples, equal_nan=True)
