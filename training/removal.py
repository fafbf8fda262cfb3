"""What the engine would remove for the network's weights, in a form that has a gradient.

The spatial filter is the engine's own. WQN is stood in for by keeping the component up to a fixed
share of its reference's RMS, which is what the quantile map leaves of a large artifact on average.
"""

from typing import Any

import numba
import numpy as np
import torch
from torch import Tensor

from wqn_stream.correction.kernels.state import zeroed
from wqn_stream.correction.kernels.vectors import dot
from wqn_stream.correction.normalization import spatial_filter

from .frames import REFERENCE_HOPS

KEPT = 0.6


class Removed(torch.autograd.Function):
    """Takes the artifact's power per electrode and per field, for one example's `hops`."""

    @staticmethod
    def forward(
        context: Any,
        own: Tensor,
        wide: Tensor,
        covariance: np.ndarray,
        fields: np.ndarray,
        signal: np.ndarray,
        hops: np.ndarray,
    ) -> Tensor:
        own_power, field_power = (power.detach().contiguous().numpy() for power in (own, wide))
        removed, shares, solved = (np.zeros(signal.shape, np.float32) for _ in range(3))
        filters = np.empty((len(hops), *covariance.shape[1:]), np.float32)
        inverse = np.linalg.inv(covariance.astype(float))
        workshop = zeroed(spatial_filter.Workshop)
        given = covariance, inverse, fields, signal, hops
        _remove(workshop, own_power, field_power, *given, removed, shares, solved, filters)
        context.kept = fields, hops, shares, solved, filters, field_power.shape
        return torch.from_numpy(removed)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple:
        fields, hops, shares, solved, filters, shape = context.kept
        own, wide = np.zeros_like(shares), np.zeros(shape, np.float32)
        passed = np.ascontiguousarray(gradient.numpy() * shares)
        _differentiate(passed, fields, hops, solved, filters, own, wide)
        return torch.from_numpy(own), torch.from_numpy(wide), None, None, None, None


@numba.njit(nogil=True, fastmath=True)
def _remove(
    workshops: np.ndarray,
    own: np.ndarray,
    wide: np.ndarray,
    covariance: np.ndarray,
    inverse: np.ndarray,
    fields: np.ndarray,
    signal: np.ndarray,
    hops: np.ndarray,
    removed: np.ndarray,
    shares: np.ndarray,
    solved: np.ndarray,
    filters: np.ndarray,
) -> None:
    """`solved` is the inverse of R + A times the signal, and `filters` that inverse times R."""
    shop, size = workshops[0], signal.shape[2]
    kept = np.zeros(size)
    for row, hop in enumerate(hops):
        for band in range(signal.shape[1]):
            stored, values = (hop // REFERENCE_HOPS, band), signal[hop, band]
            spatial_filter.fit(
                shop, covariance[stored], own[hop, band], wide[hop, band], fields[hop]
            )
            kept[:] = 0
            for one in range(size):
                for other in range(size):
                    filters[row, band, one, other] = shop.system[one, size + other] + (one == other)
                    kept[other] += (shop.system[one, size + other] + (one == other)) * values[one]
            for one in range(size):
                component = values[one] - kept[one]
                share = max(1 - KEPT * shop.reference_uv[one] / (abs(component) + 1e-9), 0.0)
                # A little gradient passes where nothing is removed, or no weight would ever grow.
                removed[hop, band, one], shares[hop, band, one] = share * component, max(share, 0.1)
                total = 0.0
                for other in range(size):
                    total += inverse[stored[0], band, one, other] * kept[other]
                solved[hop, band, one] = total


@numba.njit(nogil=True, fastmath=True)
def _differentiate(
    gradient: np.ndarray,
    fields: np.ndarray,
    hops: np.ndarray,
    solved: np.ndarray,
    filters: np.ndarray,
    own: np.ndarray,
    wide: np.ndarray,
) -> None:
    back = np.zeros(gradient.shape[2], np.float32)
    for row, hop in enumerate(hops):
        for band in range(gradient.shape[1]):
            for one in range(len(back)):
                back[one] = dot(gradient[hop, band], filters[row, band, one])
                own[hop, band, one] = back[one] * solved[hop, band, one]
            for field in range(fields.shape[1]):
                along = dot(back, fields[hop, field])
                wide[hop, band, field] = along * dot(solved[hop, band], fields[hop, field])
