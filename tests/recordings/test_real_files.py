import json

import numpy as np
import pytest

from tests.support.shared import SHARED, shared
from wqn_stream import read_recording

INDEX = SHARED / "recordings/expected.json"
ENTRIES = json.loads(INDEX.read_text("utf-8")) if INDEX.exists() else [{"file": "expected.json"}]
REFUSALS = {"no_eeg": "no EEG", "epoched": "epoched", "rate_too_low": "too low"}


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"])
def test_a_real_file_reads_as_established_readers_read_it(entry):
    path = shared(f"recordings/{entry['file']}")
    if entry["expect"] != "ok":
        with pytest.raises(ValueError, match=REFUSALS[entry["expect"]]):
            read_recording(path)
        return
    recording = read_recording(path)
    assert recording.rate_hz == pytest.approx(entry["rate_hz"])
    assert recording.samples.shape == (entry["n_samples"], len(recording.labels))
    eeg = [channel.label for channel in recording.channels if channel.is_eeg]
    assert eeg == [x for x in entry["eeg_channels"] if x not in entry.get("other_rates_hz", {})]
    probe = recording.samples[:, recording.labels.index(entry["probe"]["channel"])]
    assert probe[:3] == pytest.approx(entry["probe"]["first_uv"], abs=2e-3)
    assert probe.std() == pytest.approx(entry["probe"]["std_uv"], rel=1e-3)
    if entry["n_annotations"] is not None:
        assert len(recording.annotations) == entry["n_annotations"]
    if "n_status_changes_low16" in entry:
        status = recording.samples[:, recording.labels.index("Status")].astype(int) & 0xFFFF
        assert np.count_nonzero(np.diff(status)) == entry["n_status_changes_low16"]


@pytest.mark.parametrize("share", [0.0, 0.001, 0.02, 0.6])
@pytest.mark.parametrize("entry", ENTRIES[::2], ids=lambda entry: entry["file"])
def test_a_cut_file_is_read_in_part_or_refused_in_one_line(entry, share, tmp_path):
    for relative in [entry["file"], *entry.get("sidecars", [])]:
        content = shared(f"recordings/{relative}").read_bytes()
        (tmp_path / relative.split("/")[-1]).write_bytes(content[: int(share * len(content))])
    try:
        recording = read_recording(tmp_path / entry["file"].split("/")[-1])
    except ValueError as error:
        assert str(tmp_path) in str(error)
        assert "\n" not in str(error)
    else:
        assert 0 < len(recording.samples) < entry["n_samples"]
