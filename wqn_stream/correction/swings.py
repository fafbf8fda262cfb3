"""The last seconds of a channel's distance from its baseline, a value per tick, and their shape.

Ages count ticks back from the newest.
"""

import numpy as np

from .compiled import Record, kernel, record

SIZE = 512
RHYTHM_PERIODS_S = (0.08, 0.6)
RHYTHM_CORRELATION = 0.8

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
    """Whether the last cycles repeat, and swing to both sides, which a run of blinks does not."""
    for period in range(ticks(plan, RHYTHM_PERIODS_S[0]), ticks(plan, RHYTHM_PERIODS_S[1])):
        count = max(2 * period, ticks(plan, 0.3))
        total = power = earlier_power = together = opposite = 0.0
        for age in range(count):
            now, earlier = at(swings, age), at(swings, age + period)
            total += now
            power += now * now
            earlier_power += earlier * earlier
            together += now * earlier
            opposite += now * at(swings, age + period // 2)
        repeats = 2 * together > RHYTHM_CORRELATION * (power + earlier_power)
        two_sided = opposite < -0.4 * power and total**2 < 0.1 * count * power
        if repeats and two_sided and power > count * least_uv**2:
            return True
    return False
