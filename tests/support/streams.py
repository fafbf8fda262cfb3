"""An amplifier and a consumer made of plain pylsl."""

import json

import numpy as np
import pylsl
from pylsl.util import LostError

from tests.support.processes import DEADLINE_S, wait_for
from tests.support.signals import RATE

EEG_LABELS = ("Fp1", "Fp2")
LABELS = (*EEG_LABELS, "Counter")


class Amplifier:
    """Its last channel counts the samples."""

    def __init__(
        self,
        name,
        *,
        rate=RATE,
        labels=LABELS,
        count=None,
        format="float32",
        source_id=None,
        type="EEG",
        **fields,
    ):
        self.rate, self.sent, self.clock = rate, 0, pylsl.local_clock()
        identity = source_id or f"amplifier-{name}"
        info = pylsl.StreamInfo(name, type, count or len(labels), rate, format, identity)
        info.desc().append_child("acquisition").append_child_value("manufacturer", "Test & Co")
        channels = info.desc().append_child("channels")
        for label in labels:
            node = channels.append_child("channel")
            for key, value in (
                {"label": label, "type": "EEG", "unit": "microvolts"} | fields
            ).items():
                if value is not None:
                    node.append_child_value(key, str(value))
        self.outlet = pylsl.StreamOutlet(info)

    def send(self, eeg, stamps=None):
        """Returns the samples as they were sent, and their timestamps."""
        assert self.outlet.wait_for_consumers(DEADLINE_S)
        samples = np.column_stack([eeg, self.sent + np.arange(len(eeg))])
        if stamps is None:
            stamps = self.clock + np.arange(len(eeg)) / self.rate
        self.outlet.push_chunk(samples, list(stamps))
        self.sent, self.clock = self.sent + len(eeg), stamps[-1] + 1 / self.rate
        return samples.astype(self.outlet.np_dtype), stamps

    def continues(self, other, gap_s=0.0):
        self.sent, self.clock = other.sent, other.clock + gap_s
        return self

    def close(self):
        del self.outlet


def resolve(name, resolver=None):
    resolver = resolver or pylsl.ContinuousResolver()
    return wait_for(lambda: [s for s in resolver.results() if s.name() == name], name)[0]


class Consumer:
    def __init__(self, name, resolver=None):
        self.inlet = pylsl.StreamInlet(resolve(name, resolver), recover=False)
        self.info = self.inlet.info(DEADLINE_S)
        self.inlet.open_stream(DEADLINE_S)
        self._samples, self._stamps = [], []

    def pull(self):
        try:
            samples, stamps = self.inlet.pull_chunk(0.0, self.inlet.samples_available() + 1)
        except LostError:
            return
        self._samples += samples
        self._stamps += stamps

    def until(self, count):
        """All samples so far and their timestamps, once there are `count`."""
        wait_for(
            lambda: self.pull() or len(self._stamps) >= count,
            lambda: f"{count} samples, with {len(self._stamps)}",
        )
        return np.array(self._samples), np.array(self._stamps)

    def events(self, kind, count=1):
        def found():
            events = [event for event in self.so_far() if event["type"] == kind]
            return events if len(events) >= count else None

        return wait_for(found, lambda: f"{kind} among {self._samples}")

    def so_far(self):
        self.pull()
        return [json.loads(sample[0]) for sample in self._samples]


class Bed:
    """An amplifier, the service in its own process, and consumers of its outlets."""

    def __init__(self, cli, name, *arguments, env=None, amplifier=None, **options):
        self.name = name
        self.amplifier = amplifier or Amplifier(name, **options)
        self.service = cli("run", "--source", name, *arguments, env=env)
        self.connect()

    def connect(self, times=1):
        self.service.says("Connected to", times)
        resolver = pylsl.ContinuousResolver()
        self.signal, self.flags, self.log = (
            Consumer(f"{self.name}-wqn{end}", resolver) for end in ("", "-flags", "-events")
        )

    def warnings(self):
        """The types of all warnings until the service has stopped, but for the closing silence."""
        self.log.events("stalled")
        self.service.popen.terminate()
        # An inlet whose outlet has closed gives nothing more, so it is read meanwhile.
        wait_for(lambda: self.log.pull() or self.service.popen.poll() is not None, "the exit")
        assert self.service.ends() == 0
        found = [event["type"] for event in self.log.so_far() if event["level"] == "warning"]
        return [kind for kind in found if kind != "stalled"]

    def keep_sending(self, until):
        """Sends noise at about the pace of real time."""
        noise = np.random.default_rng(self.amplifier.sent).normal(0, 10, (5, 2))
        wait_for(lambda: self.amplifier.send(noise) and until())

    def received(self):
        """Everything that was sent, checked by the counter, with its flags and timestamps."""
        samples, stamps = self.signal.until(self.amplifier.sent)
        flags, flag_stamps = self.flags.until(self.amplifier.sent)
        assert samples[:, -1].tolist() == list(range(self.amplifier.sent))
        assert np.array_equal(stamps, flag_stamps)
        assert not flags[:, -1].any()
        return samples[:, :-1], flags[:, :-1], stamps
