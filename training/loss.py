"""How wrong the network is on a stretch of some examples."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from wqn_stream.correction.detection import network as outputs
from wqn_stream.correction.detection.features import IS_AVERAGED, IS_LIVE
from wqn_stream.correction.detection.fields import EVEN, FIELDS
from wqn_stream.correction.detection.verdicts import FOLLOWS
from wqn_stream.correction.plan import BANDS

from .frames import REFERENCE_HOPS, Frames
from .network import Memory, Network
from .removal import Removed

WEIGHTS = {
    "shape": 1.0,
    "total": 0.35,
    "level": 0.5,
    "lost": 0.7,
    "grown": 1.5,
    "harm": 4.0,
    "flag": 0.6,
    "tell": 0.2,
}
THRESHOLDS = (0.3, 0.7)
"""Of an artifact's likelihood, while training."""
WINDOW_HOPS = 12
WARM_UP_HOPS = 24
PRECIOUS = 3.0
"""An error on a seizure or a burst counts this much more than any other."""


def losses(
    network: Network, batch: list[Frames], hops: slice, memory: Memory
) -> tuple[dict[str, Tensor], Memory]:
    """Each example counts alike, however many channels it has."""
    kept = slice(hops.start // REFERENCE_HOPS, hops.stop // REFERENCE_HOPS)
    batch = [
        Frames(*(part[kept if part is one.covariance else hops] for part in one)) for one in batch
    ]
    sizes = [one.own.shape[1] for one in batch]
    example = torch.repeat_interleave(torch.tensor(sizes))
    means = (example[:, None] == torch.arange(len(sizes))) / torch.tensor(sizes)

    def beside(name: str, axis: int = -1) -> Tensor:
        return torch.cat([torch.from_numpy(getattr(one, name)) for one in batch], axis).float()

    def stacked(name: str) -> Tensor:
        return torch.from_numpy(np.stack([getattr(one, name) for one in batch], 1))

    features = beside("own", 1)
    own, wide, memory = network(features, stacked("wide"), sizes, memory)
    counts = (torch.arange(hops.start, hops.stop) >= WARM_UP_HOPS)[:, None].float()
    live, precious = features[..., IS_LIVE] * counts, stacked("precious")[:, example]
    own_weights, flag, brain = own.split([BANDS, 1, 1], -1)
    is_artifact, gate = beside("is_artifact"), _gates(flag[..., 0].sigmoid() * live, sizes)
    own_power = _weights(own_weights).mT * beside("power")
    field_weights = _weights(wide[..., : outputs.CAUSE]).unflatten(-1, (BANDS, FIELDS))
    is_averaged = stacked("wide")[..., IS_AVERAGED, None, None] * (torch.arange(FIELDS) == EVEN)
    field_power = (field_weights + is_averaged) * stacked("reach")
    is_active = (gate > 0).split(sizes, 1)
    removed = [
        Removed.apply(
            *powers, one.covariance, one.fields, one.signal, np.flatnonzero(active.any(1))
        )
        for one, active, *powers in zip(
            batch, is_active, own_power.split(sizes, -1), field_power.unbind(1), strict=True
        )
    ]
    artifact = beside("artifact")
    error = artifact * live[:, None] - torch.cat(removed, -1) * gate[:, None]
    found = _waveform_losses(
        error, artifact, beside("signal") - artifact, precious, is_artifact, sizes, means
    )

    found["lost"] = (found["lost"] * stacked("sparing")[0]).mean()
    caution = 1 + 2 * PRECIOUS * precious * (1 - is_artifact)
    found["flag"] = (
        (cross_entropy(flag[..., 0], is_artifact, reduction="none") * caution * live) @ means
    ).mean()
    told = (cross_entropy(brain[..., 0], beside("is_brain"), reduction="none") * live) @ means
    told = told - (
        wide[..., outputs.CAUSE : outputs.SEIZURE].log_softmax(-1) * stacked("causes")
    ).sum(-1)
    for output, name in ((outputs.SEIZURE, "is_seizure"), (outputs.EPISODIC, "is_episodic")):
        told = told + cross_entropy(wide[..., output], stacked(name), reduction="none")
    found["tell"] = (told * counts).mean()
    return found, memory


def _weights(output: Tensor) -> Tensor:
    return (
        (outputs.WEIGHT_GAIN * output + outputs.WEIGHT_OFFSET).clamp(*outputs.WEIGHT_LIMITS).exp()
    )


def _gates(likelihoods: Tensor, sizes: list[int]) -> Tensor:
    """As the engine's verdicts have them."""

    def ramp(values: Tensor, begin: float, full: float) -> Tensor:
        return ((values - begin) / (full - begin)).clamp(0, 1)

    parts = likelihoods.split(sizes, 1)
    top = torch.cat([part.amax(1, keepdim=True).expand_as(part) for part in parts], 1)
    return ramp(top, *THRESHOLDS) * ramp(likelihoods / (top + 1e-9), *FOLLOWS)


def _shown(values: Tensor) -> Tensor:
    """Without what is slower than about 0.5 Hz, as on a reader's screen."""
    rows = values.T[None]
    return values - avg_pool1d(rows, 31, 1, 15, count_include_pad=False)[0].T


def _windows(values: Tensor, hops: int = WINDOW_HOPS) -> Tensor:
    return values.unflatten(0, (-1, hops)).mean(1)


def _waveform_losses(
    error: Tensor,
    artifact: Tensor,
    truth: Tensor,
    precious: Tensor,
    flags: Tensor,
    sizes: list[int],
    means: Tensor,
) -> dict[str, Tensor]:
    """The first three are hop by band by channel."""
    weight = 1 + PRECIOUS * _windows(precious)
    starts = np.cumsum([0, *sizes[:-1]])
    neighbour = np.concatenate(
        [at + np.roll(np.arange(n), 1) for at, n in zip(starts, sizes, strict=True)]
    )
    has_neighbour = torch.from_numpy(neighbour != np.arange(len(neighbour)))

    def size_of(truth: Tensor) -> Tensor:
        power = _windows(truth**2)
        return (power + power.median(0).values) / 2 + 4

    def chained(values: Tensor) -> Tensor:
        return values - values[:, neighbour] * has_neighbour

    whole, seen = error.sum(1), _shown(truth.sum(1))
    shown, size = _shown(whole), size_of(seen)
    plain = (0.5 * _windows(whole**2) + 0.5 * _windows(shown**2)) / size
    bipolar = _windows(chained(shown) ** 2) / size_of(chained(seen))
    # In decibels under an artifact, and steep near no change where there is none.
    shape = 0.65 * torch.log1p(plain / 0.07) + 0.35 * torch.log1p(bipolar / 0.07)
    power, true_power = (_windows(x**2, 2 * WINDOW_HOPS) + 0.3 for x in (truth + error, truth))
    entered = seen + _shown(artifact.sum(1))
    after, before = (_windows(chained(x) ** 2) + 12 for x in (seen + shown, entered))
    lost = -(shown * seen / size.repeat_interleave(WINDOW_HOPS, 0)).clamp(-6, 6).mean(0)
    # The logarithm would forgive a seizure that is erased outright, if that is rare.
    is_spared = (_windows(precious) + 0.05) * (_windows(flags) == 0)
    return {
        "shape": ((weight * shape) @ means).mean(),
        "total": torch.log1p((plain @ means).mean(0) / 0.03).mean(),
        "level": ((power / true_power).log().abs().mean(1) @ means).mean(),
        "lost": lost.relu() @ means,
        "grown": (((after / before).log() - 0.4).relu() @ means).mean(),
        "harm": ((is_spared * (plain + bipolar).clamp(max=6)) @ means).mean(),
    }
