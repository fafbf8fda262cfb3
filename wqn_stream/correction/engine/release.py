"""A channel's way out: whether it may be changed, its flags, and its account of an artifact."""

import numpy as np

from ..conditioning import intake, validity
from ..conditioning.intake import Intake
from ..conditioning.levels import SPREAD
from ..detection.network import CAUSES
from ..detection.verdicts import Verdicts
from ..flags import CLIPPED, CORRECTED, OUTSIDE, STALE, SUSPECT, UNRELIABLE, UNUSABLE, WARM_UP
from ..kernels.compiled import kernel
from ..kernels.state import State, array
from ..normalization.normalizer import Normalizer
from ..normalization.removal import Removal
from ..normalization.slew import Slew
from ..normalization.wavelet_bank import Knots
from ..plan import BANDS, STALE_OUTPUTS, Plan

LULL_S = 0.12
"""A shorter pause in the correction does not end an artifact."""
REACHED, HEAVY, HEAVY_SLOW = 0.9, 1.5, 0.3
"""In times a channel's calm RMS. Only the likeliest channel is changed by less than the first. A
lighter correction than the others, as of a tense scalp, lets the channel into the reference."""
FIRST_SLOW_BAND, OCULAR, ELECTRICAL = 2, CAUSES.index("ocular"), CAUSES.index("electrical")
RAW, NAN = STALE_OUTPUTS.index("raw"), STALE_OUTPUTS.index("nan")


class Span(State):
    """One channel's part of an artifact. `causes` is the energy that was removed for each."""

    power: float
    kept_power: float
    pulse_power: float
    causes: np.ndarray = array(float, len(CAUSES))


class Outlet(State):
    """`age` is the time since the channel was last clean. It is ready once it has a reference."""

    is_ready: bool
    may_change: bool
    is_open: bool
    is_clean: bool
    is_displaced: bool
    marks: int
    marks_ahead: int
    pulse: float
    calm_uv: float
    marked_until: int
    open_until: int
    disturbed_at: int
    strayed_at: int
    jolted_at: int
    age: int
    live_ticks: int
    spoiled: float
    span: Span
    knots: Knots
    slew: Slew
    normalizer: Normalizer


@kernel
def prepare(
    state: Outlet, channel: Intake, plan: Plan, removal: Removal, number: int, index: int
) -> None:
    """Says how the sample that leaves is to be treated."""
    state.age, state.calm_uv = state.age + 1, channel.levels.low[SPREAD]
    state.is_displaced = index < channel.displaced_until
    # A span that is marked from outside is faded into beforehand, so that all of it is corrected.
    if state.marks_ahead & OUTSIDE:
        state.marked_until = index + min(plan.fade, plan.lead) + 1
    is_marked = index < state.marked_until or state.marks & OUTSIDE != 0
    is_lost = state.marks & UNUSABLE != 0 and intake.is_in_gap(channel, plan)
    is_witness = state.is_ready and not is_lost and not validity.is_counter(channel.validity)
    is_kept_raw = state.age > plan.stale_after and plan.stale_output == RAW
    state.may_change = is_witness and not is_kept_raw
    removal.is_outdated |= removal.is_witness[number] != is_witness
    removal.is_outdated |= removal.is_marked[number] != is_marked
    removal.is_witness[number], removal.is_marked[number] = is_witness, is_marked


@kernel
def finish(
    state: Outlet, plan: Plan, removal: Removal, verdicts: Verdicts, number: int, index: int
) -> tuple[float, int]:
    """Returns what to subtract from the sample that leaves, and its flags."""
    flags, now, pulse = state.marks & (CLIPPED | UNUSABLE), index + plan.lead, state.pulse
    removed = whole = slow = 0.0
    for band in range(BANDS * removal.is_touched[number]):
        whole += removal.coefficients[band, number]
        removed += removal.removed[band, number]
        slow += removal.removed[band, number] * (band >= FIRST_SLOW_BAND)
    is_marked, gate = removal.is_marked[number] != 0, verdicts.gates[number]
    is_heavy = abs(removed) > HEAVY * state.calm_uv or abs(slow) > HEAVY_SLOW * state.calm_uv
    state.normalizer.cautery = verdicts.causes[ELECTRICAL]
    is_cautery = state.normalizer.cautery > 0.5
    is_sure = is_marked or (gate > 0.9 and (state.is_displaced or number == verdicts.likeliest))
    is_reached = state.is_open or is_sure or abs(removed) > REACHED * state.calm_uv
    is_touched = (removal.is_touched[number] != 0 and is_reached) or pulse != 0
    # A reference must be found even amid faint artifacts, so warm-up waits only for plain ones.
    is_plain = state.is_ready or state.is_displaced or is_cautery or verdicts.causes[OCULAR] > 0.5
    is_withheld = is_marked or (gate > 0 and is_plain and not state.may_change)
    is_artifact = is_touched or is_withheld
    if is_withheld or flags & CLIPPED or (is_touched and (is_heavy or is_cautery)):
        state.disturbed_at = index
    if is_artifact:
        state.open_until = index + int(LULL_S * plan.rate_hz)
    was_open = state.is_open
    state.is_open = index < state.open_until and (removal.is_witness[number] != 0 or pulse != 0)
    if not (is_touched or flags & UNUSABLE):
        is_suspect = now < verdicts.suspect_until[number]
        flags |= SUSPECT * is_suspect if state.is_ready else WARM_UP
        # One huge wave in the reference would let the next artifacts through, whatever made it.
        if flags & SUSPECT and now >= verdicts.episode_until:
            state.strayed_at = index
    if not state.is_open:
        return 0.0, flags

    span = state.span
    if not was_open:
        span.power = span.kept_power = span.pulse_power = 0.0
        span.causes[:] = 0.0
    verdicts.hindsight.lost[number] += slow * slow
    verdicts.hindsight.whole[number] += whole * whole
    span.power += (whole + pulse) ** 2
    span.kept_power += (whole - removed) ** 2
    span.pulse_power += pulse * pulse
    for cause in range(len(CAUSES)):
        span.causes[cause] += removed * removed * verdicts.causes[cause]

    if flags & UNUSABLE:
        return 0.0, flags
    is_stale = is_artifact and state.age > plan.stale_after
    if is_stale and plan.stale_output == NAN:
        return np.nan, flags | STALE
    if is_touched:
        flags |= CORRECTED | UNRELIABLE * (now < verdicts.episode_until)
    return removed + pulse, flags | STALE * is_stale
