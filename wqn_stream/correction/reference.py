"""A channel's rolling clean reference: sorted coefficient magnitudes, scale by scale."""

import numpy as np

from .compiled import Record, inlined, kernel, record
from .sorted_window import push
from .wavelet_bank import MAX_SCALES

SIZE = 256
WARM_UP_S = 5.0
GOLDEN_RATIO = 0.6180339887498949

REFERENCE = record(
    count=int,
    clean_ticks=int,
    age=int,
    hurry_until=int,
    sorted_count=(int, MAX_SCALES),
    waiting=(np.float32, (MAX_SCALES, MAX_SCALES)),
    arrived=(np.float32, (MAX_SCALES, SIZE)),
    ordered=(np.float32, (MAX_SCALES, SIZE)),
)


@kernel
def is_ready(reference: Record, plan: Record) -> bool:
    return reference.clean_ticks >= WARM_UP_S * plan.tick_hz


@kernel
def wants_sample(reference: Record, plan: Record) -> bool:
    """Counts a clean tick, and picks ticks at no fixed period, which a rhythm could lock to."""
    reference.clean_ticks += 1
    reference.age = 0
    share = SIZE / (plan.reference_s * plan.tick_hz)
    hurried = reference.count < max(SIZE // 2, reference.hurry_until)
    return hurried or reference.clean_ticks * GOLDEN_RATIO % 1.0 < share


@kernel
def add(reference: Record, coefficients: np.ndarray) -> None:
    for scale in range(len(coefficients)):
        reference.waiting[reference.count % MAX_SCALES, scale] = abs(coefficients[scale])
    reference.count += 1
    # The scales take turns, since sorting into all of them each time would thrash the cache.
    sort_in(reference, reference.count % len(coefficients))


@kernel
def sort_in(reference: Record, scale: int) -> None:
    """Brings one scale's sorted magnitudes up to date."""
    for count in range(reference.sorted_count[scale], reference.count):
        magnitude = reference.waiting[count % MAX_SCALES, scale]
        push(reference.arrived[scale], reference.ordered[scale], count, magnitude)
    reference.sorted_count[scale] = reference.count


@inlined
def magnitudes(reference: Record, scale: int) -> np.ndarray:
    return reference.ordered[scale][: min(reference.count, SIZE)]


@kernel
def latest_rms(reference: Record, plan: Record, scale: int) -> float:
    """Over about the last second of clean signal."""
    count, power = min(max(4, int(SIZE / plan.reference_s)), reference.count), 0.0
    for index in range(reference.count - count, reference.count):
        power += reference.arrived[scale, index % SIZE] ** 2
    return np.sqrt(power / count)


@kernel
def renew(reference: Record) -> None:
    """Replaces the whole reference within the next seconds of clean signal."""
    reference.hurry_until = reference.count + SIZE


@kernel
def clear(reference: Record) -> None:
    reference.sorted_count[:] = 0
    reference.count = reference.clean_ticks = reference.age = reference.hurry_until = 0
