"""The SOAP optimizer (Vyas et al., arXiv:2409.11321): Adam, in each layer's own principal axes.

On layers this small the axes cost little, and it needs far fewer steps than Adam.
"""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.93, 0.99
AXES_EVERY = 10
DECAY = 0.02


class Soap:
    def __init__(self, parameters: Iterable[Tensor]) -> None:
        self.parameters = list(parameters)
        self.steps = 0
        self.states = [_empty_state(parameter) for parameter in self.parameters]

    @torch.no_grad()
    def step(self, gradients: Sequence[Tensor], pace: float) -> None:
        self.steps += 1
        for parameter, gradient, state in zip(self.parameters, gradients, self.states, strict=True):
            gradient = gradient.reshape(len(gradient), -1)
            state["mean"].lerp_(gradient, 1 - MOMENTUM)
            if parameter.ndim == 2:
                state["rows"].lerp_(gradient @ gradient.T, 1 - MEMORY)
                state["columns"].lerp_(gradient.T @ gradient, 1 - MEMORY)
                if self.steps % AXES_EVERY == 1:
                    _turn_axes(state, is_first=self.steps == 1)
                parameter.mul_(1 - pace * DECAY)
            left, right = state["rows_axes"], state["columns_axes"]
            state["power"].lerp_((left.T @ gradient @ right) ** 2, 1 - MEMORY)
            size = (state["power"] / (1 - MEMORY**self.steps)).sqrt() + 1e-8
            turned = left.T @ state["mean"] @ right / (1 - MOMENTUM**self.steps)
            parameter.sub_((left @ (turned / size) @ right.T).view_as(parameter), alpha=pace)


def _empty_state(parameter: Tensor) -> dict[str, Tensor]:
    rows, columns = parameter.reshape(len(parameter), -1).shape
    state = {"mean": torch.zeros(rows, columns), "power": torch.zeros(rows, columns)}
    for side, size in (("rows", rows), ("columns", columns)):
        state[side], state[f"{side}_axes"] = torch.zeros(size, size), torch.eye(size)
    return state


def _turn_axes(state: dict[str, Tensor], is_first: bool) -> None:
    """One step of orthogonal iteration, which keeps each axis with the power that it has had."""
    for dimension, side in enumerate(("rows", "columns")):
        scatter, axes = state[side], state[f"{side}_axes"]
        scatter = scatter / (scatter.trace() + 1e-30) + 1e-9 * torch.eye(len(scatter))
        if is_first:
            state[f"{side}_axes"] = torch.linalg.eigh(scatter.double())[1].flip(1).float()
            continue
        moved = scatter @ axes
        order = (axes * moved).sum(0).argsort(descending=True)
        state["power"] = state["power"].index_select(dimension, order)
        state[f"{side}_axes"] = torch.linalg.qr(moved[:, order])[0]
