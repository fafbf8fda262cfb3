"""The last seconds of a channel's distance from its baseline, a value per tick, and their shape.

Ages count ticks back from the newest.
"""

import numpy as np

from .compiled import Record, kernel, record

SIZE = 512
HALF_PERIODS_S = (0.04, 0.3)
SHORTEST_RHYTHM_S = 0.6

SWINGS = record(count=int, values=(float, SIZE), corrected=(np.uint8, SIZE))


@kernel
def ticks(plan: Record, seconds: float) -> int:
    return int(seconds * plan.tick_hz + 0.5)


@kernel
def add(swings: Record, value: float) -> None:
    swings.count += 1
    swings.values[swings.count & (SIZE - 1)] = value
    swings.corrected[swings.count & (SIZE - 1)] = False


@kernel
def at(swings: Record, age: int) -> float:
    return swings.values[(swings.count - age) & (SIZE - 1)]


@kernel
def mean(swings: Record, newest: int, count: int) -> float:
    total = 0.0
    for age in range(newest, newest + count):
        total += at(swings, age)
    return total / count


@kernel
def extent(swings: Record, side: float, count: int) -> tuple[float, float]:
    """The least and the most that the newest swings reach toward one side (1 or -1)."""
    least, most = np.inf, -np.inf
    for age in range(count):
        least, most = min(least, side * at(swings, age)), max(most, side * at(swings, age))
    return least, most


@kernel
def set_corrected(swings: Record, count: int, corrected: bool) -> None:
    for age in range(count):
        swings.corrected[(swings.count - age) & (SIZE - 1)] = corrected


@kernel
def largest_earlier(swings: Record, side: float, count: int) -> float:
    """The largest swing that was passed, before the wave that is on `side` now."""
    newest, top = 0, 0.0
    while newest < count and side * at(swings, newest) > 0.25 * top:
        top = max(top, side * at(swings, newest))
        newest += 1
    largest = 0.0
    for age in range(newest, count):
        if not swings.corrected[(swings.count - age) & (SIZE - 1)]:
            largest = max(largest, abs(at(swings, age)))
    return largest


@kernel
def passed_level(swings: Record, newest: int, oldest: int) -> float:
    """The mean size of the swings between two ages, corrected ones counting as 0."""
    total = 0.0
    for age in range(newest, oldest):
        if not swings.corrected[(swings.count - age) & (SIZE - 1)]:
            total += abs(at(swings, age))
    return total / (oldest - newest)


@kernel
def is_rhythm(swings: Record, plan: Record, least_uv: float) -> bool:
    """Whether each of the last three cycles mirrors itself half a period later.

    A seizure does, even an irregular one. A run of blinks or of jolts stays on one side.
    """
    for half in range(ticks(plan, HALF_PERIODS_S[0]), ticks(plan, HALF_PERIODS_S[1])):
        count = max(5 * half, ticks(plan, SHORTEST_RHYTHM_S))
        power = late_power = together = 0.0
        for age in range(count):
            now, earlier = at(swings, age), at(swings, age + half)
            power += now * now + earlier * earlier
            together += 2 * now * earlier
            if age == count // 2:
                late_power = power
        # One large wave with its undershoot mirrors itself too, but fills only half the time.
        lasts = 0.2 * power < late_power < 0.8 * power
        mirrors = together < -plan.rhythm_correlation * power
        if lasts and mirrors and power > 2 * count * least_uv**2:
            return True
    return False
