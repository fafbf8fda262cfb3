"""The engine's features and network against those of training, and the file of weights."""

import zipfile
from pathlib import Path

import numba
import numpy as np
import pytest

from tests.support.signals import RATE, correct, eeg, share, with_artifact
from wqn_stream import Corrector, CorrectorSettings, Flag
from wqn_stream.correction.detection import network
from wqn_stream.correction.detection.features import Features
from wqn_stream.correction.detection.model import SHIPPED, load_model
from wqn_stream.correction.kernels.state import zeroed
from wqn_stream.simulation.patient import simulate

TRAINED = dict(np.load(Path(__file__).with_name("trained_outputs.npz")))
DIRTY = with_artifact(eeg(15), "cautery", 10, 2)


def test_the_network_gives_what_it_gave_in_training():
    model, states, features = load_model(), zeroed(network.Network), zeroed(Features)
    assert model.digest == TRAINED["digest"]
    size, run = TRAINED["own"].shape[1], numba.njit(network.run)
    for hop in range(len(TRAINED["own"])):
        features["own"][0, :size], features["wide"][0] = TRAINED["own"][hop], TRAINED["wide"][hop]
        run(states[0], model.layers[0], features[0], size)
        assert states["own"][0, :size] == pytest.approx(TRAINED["own_outputs"][hop], abs=0.02)
        assert states["wide"][0] == pytest.approx(TRAINED["wide_outputs"][hop], abs=0.02)


def test_the_features_are_those_that_it_was_trained_on():
    patient, hops = simulate(12), len(TRAINED["own"])
    samples = patient.samples.astype(np.float32)
    samples[9 * RATE :, -1] = np.nan
    corrector, own, wide = Corrector(RATE, patient.labels), [], []
    for chunk in np.split(samples[: 10 * hops], hops):
        corrector.process(chunk)
        own.append(corrector._features["own"][0, :4].copy())
        wide.append(corrector._features["wide"][0].copy())
    # On average, since another processor's rounding can flip a field's sign for a hop.
    is_live = TRAINED["own"].any(axis=(1, 2))
    assert abs(own - TRAINED["own"]).mean(axis=(0, 1)).max() < 0.01
    assert abs(wide - TRAINED["wide"])[is_live].mean(axis=0).max() < 0.01


def test_the_weights_are_small():
    assert SHIPPED.stat().st_size < 1_000_000


def changed_model(folder, **changes):
    arrays = dict(np.load(SHIPPED)) | changes
    np.savez(folder / "model.npz", **{k: v for k, v in arrays.items() if v is not None})
    return folder / "model.npz"


def blind_model(folder):
    own = np.load(SHIPPED)["own"]
    own[:, network.ARTIFACT] = 0
    own[-1, network.ARTIFACT] = -20
    return changed_model(folder, own=own)


def test_another_model_takes_the_place_of_the_shipped_one(tmp_path):
    assert share(correct(DIRTY), Flag.CORRECTED) > 0.1
    assert share(correct(DIRTY, model=blind_model(tmp_path)), Flag.CORRECTED) == 0


def test_settings_keep_their_weights_when_the_file_goes(tmp_path):
    settings = CorrectorSettings(model=blind_model(tmp_path))
    settings.model.unlink()
    assert not (Corrector(RATE, ["Fp1"], settings=settings).process(DIRTY).flags & 1).any()


def written(folder, content):
    (folder / "model.npz").write_bytes(content)
    return folder / "model.npz"


def bomb(folder):
    with zipfile.ZipFile(folder / "model.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("encode.npy", bytes(50_000_000))
    return folder / "model.npz"


BAD_MODELS = {
    "missing": (lambda folder: folder / "absent.npz", "cannot be read"),
    "a folder": (lambda folder: folder, "cannot be read"),
    "empty": (lambda folder: written(folder, b""), "not an intact"),
    "text": (lambda folder: written(folder, b"weights"), "not an intact"),
    "cut": (lambda folder: written(folder, SHIPPED.read_bytes()[:9999]), "not an intact"),
    "huge": (bomb, "not an intact"),
    "pickled": (lambda folder: changed_model(folder, own=np.array([{}])), "not an intact"),
    "newer": (lambda folder: changed_model(folder, format=2), "not a detector of format 1"),
    "lacking": (lambda folder: changed_model(folder, head=None), "lacks head"),
    "misshapen": (lambda folder: changed_model(folder, own=np.zeros((3, 3))), "lacks own"),
    "nan": (lambda folder: changed_model(folder, thresholds=np.full(3, np.nan)), "not finite"),
    "unordered": (lambda folder: changed_model(folder, thresholds=[0.9, 0.1, 0.5]), "out of order"),
}


@pytest.mark.parametrize("fault", BAD_MODELS)
def test_a_bad_model_is_refused_with_its_cause_and_the_remedy(fault, tmp_path):
    make, cause = BAD_MODELS[fault]
    with pytest.raises(ValueError, match=f"{cause}.*Name a file that training wrote"):
        CorrectorSettings(model=make(tmp_path))


def test_a_command_refuses_a_bad_model_before_it_starts(cli, tmp_path):
    (tmp_path / "bed.toml").write_text(f"[correction]\nmodel = '{written(tmp_path, b'x')}'\n")
    run = cli("run", "--config", tmp_path / "bed.toml")
    assert run.ends() == 2
    assert "correction.model" in run.output
    assert "is not an intact .npz file" in run.output


def test_recordings_say_which_weights_made_them(cli, tmp_path):
    np.savetxt(tmp_path / "in.csv", DIRTY, header="Fp1", comments="")
    model = blind_model(tmp_path)
    (tmp_path / "own.toml").write_text(f"[correction]\nmodel = '{model}'\n")
    digest, given = load_model(model).digest, ("--rate", "250", "--unit", "uV")
    for name in ("out.xdf", "out.edf"):
        run = cli(
            "correct",
            tmp_path / "in.csv",
            tmp_path / name,
            *given,
            "--config",
            tmp_path / "own.toml",
        )
        assert run.ends() == 0
        assert digest.encode() in (tmp_path / name).read_bytes()[:2000]
    model.unlink()
    again = cli("correct", tmp_path / "out.xdf", tmp_path / "again.xdf")
    assert again.ends() == 0
    assert f"weights {digest}, and these are {load_model().digest}" in " ".join(
        again.output.split()
    )
