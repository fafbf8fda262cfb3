"""The engine's network in torch, for whole sequences of many examples at once."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from wqn_stream.correction.detection.features import IN_FIELDS, IS_LIVE, OWN, WIDE
from wqn_stream.correction.detection.network import (
    CHANNEL,
    CODE,
    HEAD,
    OWN_OUTPUTS,
    WIDE_OUTPUTS,
)

Memory = tuple[tuple[Tensor, Tensor] | None, tuple[Tensor, Tensor] | None]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encode, self.context = nn.Linear(OWN, CODE), nn.Linear(2 * CODE + WIDE, CODE)
        self.channel, self.head = nn.LSTM(CODE, CHANNEL), nn.LSTM(3 * CHANNEL + WIDE, HEAD)
        self.recall, self.tell = nn.Linear(CHANNEL, CODE), nn.Linear(HEAD, CODE)
        self.ponder = nn.Linear(HEAD, HEAD)
        self.own, self.wide = nn.Linear(CODE, OWN_OUTPUTS), nn.Linear(HEAD, WIDE_OUTPUTS)
        for lstm in (self.channel, self.head):
            # Some units remember for a moment, and others for many seconds.
            admit, keep = lstm.bias_hh_l0.data.chunk(4)[:2]
            keep.copy_(torch.linspace(0, 1, len(keep)) ** 3 * 5)
            admit.copy_(-keep / 2)

    def forward(
        self, own: Tensor, wide: Tensor, sizes: list[int], memory: Memory = (None, None)
    ) -> tuple[Tensor, Tensor, Memory]:
        """`own` is hop by channel by feature, with the channels of examples of these `sizes` side
        by side. `wide` is hop by example by feature. The outputs are laid out alike.
        """
        example = torch.repeat_interleave(torch.tensor(sizes))
        member = (example == torch.arange(len(sizes))[:, None]).float()
        live, near_eyes = own[..., IS_LIVE, None], own[:, None, :, IN_FIELDS] * member
        evenly = member * live.mT
        evenly = evenly / (evenly.sum(2, keepdim=True) + 1e-6)
        near_eyes = near_eyes / (near_eyes.abs().sum(2, keepdim=True) + 0.3)

        def largest(values: Tensor) -> Tensor:
            parts = values.split(sizes, 1)
            return torch.cat([p if p.shape[1] == 1 else _Largest.apply(p) for p in parts], 1).relu()

        code = self.encode(own).relu() * live
        pooled = torch.cat([evenly @ code, largest(code), wide], -1)
        code = code + member.T @ self.context(pooled).tanh()
        outputs, channel_memory = self.channel(code, memory[0])
        pooled = torch.cat(
            [evenly @ outputs, largest(outputs * live), near_eyes @ outputs, wide], -1
        )
        thought, head_memory = self.head(pooled, memory[1])
        own = self.own((self.recall(outputs) + code + member.T @ self.tell(thought)).relu())
        kept = tuple((one.detach(), two.detach()) for one, two in (channel_memory, head_memory))
        return own, self.wide(self.ponder(thought).relu()), (kept[0], kept[1])

    def layers(self) -> dict[str, np.ndarray]:
        """As the engine stores them."""
        found = {}
        for name, layer in self.named_children():
            if isinstance(layer, nn.LSTM):
                biases = layer.bias_ih_l0 + layer.bias_hh_l0
                rows = [layer.weight_ih_l0.T, layer.weight_hh_l0.T, biases]
            else:
                rows = [layer.weight.T, layer.bias]
            found[name] = torch.vstack(rows).detach().numpy().copy()
        return found


class _Largest(torch.autograd.Function):
    """The maximum over channels. torch's own takes several times as long to differentiate."""

    @staticmethod
    def forward(context: Any, values: Tensor) -> Tensor:
        top = values.amax(1, keepdim=True)
        context.save_for_backward(values, top)
        return top

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        values, top = context.saved_tensors
        return (values - top).sign_().add_(1).mul_(gradient)
