"""Parts of the service that die."""

import pylsl
import pytest

from tests.support.processes import wait_for
from tests.support.signals import eeg
from tests.support.streams import Bed
from tests.support.web import get
from wqn_stream import read_recording

DIES_ONCE = """
import pathlib, wqn_stream.service.{module} as module
owner, trigger = module.{owner}, pathlib.Path({trigger!r})
method = owner.{method}
def failing(*arguments):
    if trigger.exists():
        trigger.unlink()
        raise ArithmeticError("planted")
    return method(*arguments)
owner.{method} = failing
"""


@pytest.mark.parametrize(
    ("part", "place"),
    [
        ("mqtt", "mqtt.link.MqttLink._note"),
        ("markers", "signal_path.marker_stream.MarkerStream._hear"),
        ("recorder", "recording.recorder.Recorder._sync"),
        ("signal", "signal_path.name_clashes.NameClashes.check"),
    ],
)
def test_a_part_that_dies_is_reported_and_restarted(
    patched_cli, name, broker, configured, tmp_path, part, place
):
    listener, trigger = broker.start().listen(), tmp_path / "trigger"
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-marks", "Markers", 1, 0, "string", "m"))
    names = dict(zip(("module", "owner", "method"), place.rsplit(".", 2), strict=True))
    settings = configured(
        marks={"stream": f"{name}-marks"},
        mqtt={"url": broker.url},
        record={"folder": str(tmp_path)},
        http={"address": "0"},
    )
    bed = Bed(patched_cli(DIES_ONCE.format(trigger=str(trigger), **names)), name, *settings)
    bed.service.says("Taking marks")
    trigger.touch()
    assert "planted" in listener.hears(f"wqn/{name}/events", type="part_failed")["message"]
    parts = [
        {"name": each, "state": "working", "restarts": int(each == part)}
        for each in ("signal", "recorder", "markers", "mqtt")
    ]
    listener.hears(f"wqn/{name}/status", parts=parts)
    metrics = get(bed.service.url + "metrics")[1]
    assert f'wqn_part_restarts_total{{part="{part}"}} 1.0' in metrics
    assert f'wqn_part_up{{part="{part}"}} 1.0' in metrics
    wait_for(markers.have_consumers)
    bed.amplifier.send(eeg(4, channels=2))
    bed.received()
    assert bed.service.stop() == 0
    assert read_recording(max(tmp_path.glob("*.xdf"))).n_samples == bed.amplifier.sent
