"""The training loop. Every batch follows from the seed, so a run resumes where it stopped."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import torch

from . import frames
from .frames import Frames
from .loss import WEIGHTS, losses
from .mixing.material import Material
from .network import Memory, Network
from .soap import Soap

WORKERS = 2
STRETCHES = 3
"""A round takes a batch per worker, and makes a step on each of this many stretches of it."""
FRESH_EVERY = 2
"""Mixing a batch takes as long as learning from it, so only some rounds get new ones."""
POOL = 100
"""The newest batches of each worker, which the other rounds draw on. They take about 3 GB."""
PACE = 4e-3
AVERAGE_STEPS = 150
SAVE_ROUNDS = 50
OTHER_SIZES = (6, 8, 8, 14, 14, 14, 14, 14, 16, 17, 17, 18, 19, 21, 24)


class Batches:
    """One worker's."""

    def __init__(self, material: Material, seed: int, worker: int) -> None:
        self._material, self._seed = material, (seed, worker)
        self._pool: dict[int, list[Frames]] = {}

    def of_round(self, number: int) -> list[Frames]:
        newest = chosen = number // FRESH_EVERY
        if number % FRESH_EVERY:
            rng = np.random.default_rng([*self._seed, 1, number])
            chosen = int(rng.integers(max(newest - POOL, 0), newest + 1))
        self._pool.pop(newest - POOL - 1, None)
        if chosen not in self._pool:
            rng = np.random.default_rng([*self._seed, 0, chosen])
            sizes = [19, rng.choice(OTHER_SIZES), 4, 4, 4, rng.choice([2, 3, 4]), 1, 1, 1]
            self._pool[chosen] = [frames.make(rng, self._material, int(n)) for n in sizes]
        return self._pool[chosen]


def pace_at(progress: float) -> float:
    """Warms up, holds, and falls to nothing over the last three fifths."""
    return PACE * min(progress / 0.01 + 0.02, 1.0, (1 - progress) / 0.6 + 0.01)


def _limit_threads() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def fit(material: Material, rounds: int, seed: int, checkpoint: Path) -> Network:
    """Returns the average of the last steps' networks. Resumes from `checkpoint` if it exists."""
    _limit_threads()
    torch.manual_seed(seed)
    network, average, first = Network(), Network(), 0
    optimizer = Soap(network.parameters())
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        if saved["seed"] != seed:
            raise ValueError(f"{checkpoint} is of seed {saved['seed']}. Choose another --work.")
        network.load_state_dict(saved["network"])
        average.load_state_dict(saved["average"])
        first, (optimizer.steps, optimizer.states) = saved["round"], saved["optimizer"]
    sources = [Batches(material, seed, worker) for worker in range(WORKERS)]
    seen, began = defaultdict(list), time.monotonic()

    def gradient(batch: list[Frames], hops: slice, memory: Memory) -> tuple:
        found, memory = losses(network, batch, hops, memory)
        for name, value in found.items():
            seen[name].append(value.item())
        total = sum(WEIGHTS[name] * value for name, value in found.items())
        return torch.autograd.grad(total, optimizer.parameters), memory

    with ThreadPoolExecutor(WORKERS, initializer=_limit_threads) as workers:
        for number in range(first, rounds):
            batches = list(workers.map(Batches.of_round, sources, [number] * WORKERS))
            memories: tuple[Memory, ...] = ((None, None),) * WORKERS
            for start in range(0, frames.HOPS, frames.HOPS // STRETCHES):
                hops = [slice(start, start + frames.HOPS // STRETCHES)] * WORKERS
                found, memories = zip(*workers.map(gradient, batches, hops, memories), strict=True)
                _step(
                    optimizer,
                    [sum(each) for each in zip(*found, strict=True)],
                    pace_at(number / rounds),
                )
                for mean, newest in zip(average.parameters(), network.parameters(), strict=True):
                    mean.data.lerp_(newest.data, max(1 / AVERAGE_STEPS, 4 / (optimizer.steps + 4)))
            if (number + 1) % SAVE_ROUNDS == 0 or number + 1 == rounds:
                saved = {"network": network.state_dict(), "average": average.state_dict()}
                saved |= {"round": number + 1, "seed": seed}
                saved["optimizer"] = optimizer.steps, optimizer.states
                torch.save(saved, checkpoint.with_suffix(".part"))
                checkpoint.with_suffix(".part").replace(checkpoint)
                means = "  ".join(f"{name} {np.mean(seen.pop(name)):.3f}" for name in WEIGHTS)
                print(
                    f"{number + 1}/{rounds}  {means}  {time.monotonic() - began:.0f} s", flush=True
                )
    return average


def _step(optimizer: Soap, gradients: list[torch.Tensor], pace: float) -> None:
    size = torch.nn.utils.get_total_norm(gradients)
    if size.isfinite():
        optimizer.step([one / size.clamp(min=1.0) for one in gradients], pace)
