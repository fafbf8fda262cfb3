"""The oldest held-back sample's way out: into the reference if clean, through WQN if not."""

import numpy as np

from . import fast_detector, intake, levels, normalizer, reach, slow_detector, validity
from . import reference as references
from .compiled import Record, kernel, record
from .flags import (
    ARTIFACT,
    CLIPPED,
    CORRECTED,
    FAST,
    OUTSIDE,
    STALE,
    SUSPECT,
    UNRELIABLE,
    UNUSABLE,
    WARM_UP,
)
from .plan import STALE_OUTPUTS
from .ring import slot
from .wavelet_bank import KNOTS, MAX_SCALES, decompose

FADE_S = 0.03
ECHO_S = 0.3
"""Coarse coefficients still carry an artifact for this long after it."""
SLOW_HZ, FAST_HZ = 12.0, 45.0
"""A scale is slow if it ends below the first, and fast if it ends above the second."""
RAW, NAN = STALE_OUTPUTS.index("raw"), STALE_OUTPUTS.index("nan")

SPAN = record(marks=int, power=float, kept_power=float, removed=(float, 3))
"""`removed` is the energy taken out of the slow, the middle and the fast scales."""

RELEASE = record(
    knots=KNOTS,
    normalizer=normalizer.NORMALIZER,
    coefficients=(float, MAX_SCALES),
    open=bool,
    fade=float,
    slow_certainty=float,
    certainty=float,
    reach=reach.REACH,
    echo=int,
    span=SPAN,
)


@kernel
def release(
    state: Record,
    inlet: Record,
    reference: Record,
    plan: Record,
    bank: Record,
    taps: np.ndarray,
    signal: np.ndarray,
    marks: np.ndarray,
    now: int,
) -> tuple[float, int]:
    """Returns what to subtract from the sample that leaves now, and its flags."""
    index = now - plan.delay
    own = marks[slot(marks, index)]
    flags = own & (CLIPPED | UNUSABLE)
    ready = references.is_ready(reference, plan)
    reference.age += 1
    stale = reference.age > plan.stale_after
    lost = own & UNUSABLE != 0 and intake.is_in_gap(inlet, plan)

    fade = max(1, int(FADE_S * plan.rate_hz))
    # A span that is marked from outside is faded into beforehand, so that all of it is corrected.
    artifact = own & ARTIFACT | marks[slot(marks, index + min(fade, plan.delay))] & OUTSIDE
    wanted = artifact != 0 and not (stale and plan.stale_output == RAW)
    state.fade = min(state.fade + 1 / fade, 1.0) if wanted else state.fade - 1 / fade
    if lost or not ready or state.fade < 0.5 / fade:
        state.fade = 0.0
    was_open, state.open = state.open, ready and not lost and (artifact != 0 or state.fade > 0)
    disturbed = state.open or artifact != 0 or lost or own & CLIPPED != 0
    state.echo = int(ECHO_S * plan.rate_hz) if disturbed else max(state.echo - 1, 0)
    coefficients = state.coefficients[: bank.levels + 1]

    if not state.open:
        clean = not (state.echo or own & UNUSABLE or marks[slot(marks, now)] & (ARTIFACT | CLIPPED))
        if (
            clean
            and index % plan.tick == 0
            and now >= inlet.settled_at
            and not validity.may_be_no_eeg(inlet.validity, plan)
            and references.wants_sample(reference, plan)
        ):
            decompose(bank, taps, state.knots, signal, index, coefficients)
            references.add(reference, coefficients)
        return 0.0, flags | own & SUSPECT | (0 if ready or own & UNUSABLE else WARM_UP)

    if not was_open:
        seizing = now < inlet.growing_until and artifact & ~FAST == 0
        normalizer.begin(state.normalizer, reference, plan, len(coefficients), seizing)
        _begin(state)
    state.span.marks |= own
    _weigh(state, inlet, plan, artifact | flags, index % plan.tick == 0 or not was_open, now)
    decompose(bank, taps, state.knots, signal, index, coefficients)
    removed = _remove(state, reference, plan, coefficients)

    if own & UNUSABLE:
        return 0.0, flags
    if stale and plan.stale_output == NAN:
        return np.nan, flags | STALE
    if state.fade > 0:
        flags |= CORRECTED | UNRELIABLE * intake.is_episodic(inlet, now)
    return removed, flags | STALE * stale


@kernel
def _begin(state: Record) -> None:
    state.certainty = 1.0
    reach.begin(state.reach)
    state.span.power = state.span.kept_power = 0.0
    state.span.marks = 0
    state.span.removed[:] = 0.0


@kernel
def _weigh(state: Record, inlet: Record, plan: Record, marks: int, is_tick: bool, now: int) -> None:
    """Sets how much may be removed. What the artifact cannot account for is brain activity."""
    usual = inlet.levels.usual
    if is_tick and plan.detector:
        state.slow_certainty = slow_detector.certainty(inlet.slow, plan, usual)
    if marks & ARTIFACT:
        aim = 1.0 if marks & (FAST | OUTSIDE) else state.slow_certainty
        state.certainty += (aim - state.certainty) / plan.tick
    if marks:
        added_uv = fast_detector.rms_at_release(inlet.fast, plan) - 1.5 * usual[levels.FAST]
        reach.update(state.reach, plan, added_uv, marks & ~FAST != 0, now < inlet.slow.rhythm_until)


@kernel
def _remove(state: Record, reference: Record, plan: Record, coefficients: np.ndarray) -> float:
    removed = whole = 0.0
    top_hz = plan.rate_hz / 2
    for scale in range(len(coefficients)):
        excess = normalizer.excess(state.normalizer, reference, plan, scale, coefficients[scale])
        if top_hz < (2 if state.reach.on_rhythm else 1) * SLOW_HZ:
            excess = reach.limit(state.reach, plan, excess)
        excess *= state.fade * state.certainty
        state.span.removed[(top_hz >= SLOW_HZ) + (top_hz >= FAST_HZ)] += excess * excess
        removed += excess
        whole += coefficients[scale]
        top_hz /= 2
    state.span.power += whole * whole
    state.span.kept_power += (whole - removed) ** 2
    return removed
