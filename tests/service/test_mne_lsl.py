"""A source and a consumer that are not ours."""

import sys

import numpy as np

from tests.support.signals import RATE, eeg, with_artifact

PLAYER = """
import sys, threading, mne, numpy as np
from mne_lsl.player import PlayerLSL
info = mne.create_info(["Fp1", "Fp2", "ECG", "STI"], 250, ["eeg", "eeg", "ecg", "stim"])
PlayerLSL(mne.io.RawArray(np.load(sys.argv[1]), info), chunk_size=10, name=sys.argv[2]).start()
threading.Event().wait()
"""
READER = """
import sys, time, numpy as np
from mne_lsl.stream import StreamLSL
stream = StreamLSL(bufsize=30, name=sys.argv[2]).connect(timeout=30)
print(stream.ch_names, stream.get_channel_types(), [int(x) for _, x in stream.get_channel_units()])
while stream.get_data()[0][3].max() < 2400:
    time.sleep(0.1)
np.save(sys.argv[1], stream.get_data()[0])
stream.disconnect()
"""


def test_mne_lsl_plays_into_the_service_and_reads_from_it(cli, spawn, name, tmp_path):
    volts = 1e-6 * with_artifact(eeg(60, channels=3), "cautery", 8, 1.5).T
    np.save(tmp_path / "in.npy", np.r_[volts, [np.arange(60 * RATE)]])
    service = cli("run", "--source", name)
    service.says("found")
    reader = spawn(sys.executable, "-c", READER, tmp_path / "out.npy", f"{name}-wqn")
    spawn(sys.executable, "-c", PLAYER, tmp_path / "in.npy", name)
    assert reader.ends() == 0, reader.output
    assert (
        "['Fp1', 'Fp2', 'ECG', 'STI'] ['eeg', 'eeg', 'ecg', 'stim'] [0, 0, 0, 0]" in reader.output
    )
    out = np.load(tmp_path / "out.npy")
    out = out[:, (out[3] >= 8 * RATE) & (out[3] < 9.5 * RATE)]
    assert out[3].tolist() == list(range(2000, 2375))
    assert np.array_equal(out[2], volts[2, 2000:2375])
    assert 5e-6 < out[0].std() < 0.4 * volts[0, 2000:2375].std()
