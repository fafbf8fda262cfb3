"""The status, in Prometheus' terms."""

from collections.abc import Callable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..messages import State, Status


def make_registry(status: Callable[[], Status]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_StatusCollector(status))
    ProcessCollector(registry=registry)
    return registry


class _StatusCollector(Collector):
    def __init__(self, status: Callable[[], Status]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        losses, delay = status.losses, status.delay
        for name, meaning, value in (
            ("samples_in", "Samples read from the source", status.samples_in),
            ("samples_out", "Samples published", status.samples_out),
            ("artifacts", "Artifacts that have ended", status.artifacts),
            ("faults", "Failures of the correction", status.faults),
            ("gaps", "Gaps in the source", losses.gaps),
            ("missing_samples", "Samples that the gaps would have held", losses.missing_samples),
            ("unrecorded_samples", "Samples that the disk did not take", losses.recorder_samples),
            ("unmonitored_samples", "Samples that the indices missed", losses.monitor_samples),
            ("unsent_events", "Events dropped from the MQTT backlog", losses.mqtt_events),
        ):
            yield CounterMetricFamily(f"wqn_{name}", meaning, value)
        for name, meaning, level in (
            ("bypass", "1 while the correction is bypassed", float(status.bypass)),
            (
                "corrected_ratio",
                "Share of this case's EEG that was corrected",
                status.corrected_pct / 100,
            ),
            ("hold_back_seconds", "Signal that is held back", delay.hold_back_ms / 1000),
            ("transit_seconds", "Median time from inlet to outlet", delay.transit_ms / 1000),
            ("transit_p99_seconds", "Its 99th percentile", delay.transit_p99_ms / 1000),
        ):
            yield GaugeMetricFamily(f"wqn_{name}", meaning, level)

        states = GaugeMetricFamily("wqn_state", "1 for the present state", labels=["state"])
        for state in get_args(State):
            states.add_metric([state], state == status.state)
        quality = GaugeMetricFamily(
            "wqn_quality_ratio", "Signal quality over the last minute", labels=["channel"]
        )
        age = GaugeMetricFamily(
            "wqn_reference_age_seconds", "Time since clean signal", labels=["channel"]
        )
        for channel in status.channels:
            age.add_metric([channel.label], channel.reference_age_s)
            if channel.quality_pct is not None:
                quality.add_metric([channel.label], channel.quality_pct / 100)
        working = GaugeMetricFamily("wqn_part_up", "1 while a part does its job", labels=["part"])
        restarts = CounterMetricFamily("wqn_part_restarts", "Deaths of a part", labels=["part"])
        for part in status.parts:
            working.add_metric([part.name], part.state == "working")
            restarts.add_metric([part.name], part.restarts)
        yield from (states, quality, age, working, restarts)
