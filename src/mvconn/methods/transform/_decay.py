"""The density curve of a transformation, and the decay rate of a curve."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

THRESHOLDS = np.arange(100) / 100
_ENTRIES_PER_BLOCK = 12_000
_STARTS = np.concatenate([-np.logspace(1.5, -4, 200), np.logspace(-4, -1, 4)])


def density_curve(matrix: NDArray) -> NDArray:
    """The share of entries whose size exceeds each threshold, relative to the largest."""
    entries, counts = matrix.ravel(), np.zeros(len(THRESHOLDS) + 2, np.intp)
    scale = len(THRESHOLDS) / max(entries.max(), -entries.min())
    for start in range(0, len(entries), _ENTRIES_PER_BLOCK):
        sizes = np.abs(entries[start : start + _ENTRIES_PER_BLOCK])
        sizes *= scale
        counts += np.bincount(np.ceil(sizes, out=sizes).astype(np.intp), minlength=len(counts))
    return 1 - np.cumsum(counts)[: len(THRESHOLDS)] / len(entries)


@lru_cache(maxsize=8)
def _starting_shapes(length: int) -> NDArray:
    shapes = np.exp(np.maximum(np.outer(np.arange(length), _STARTS), -200))
    return shapes / np.linalg.norm(shapes, axis=0)


def decay_rates(curves: NDArray) -> NDArray:
    """b of the least-squares fit of a exp(b j), j = 0, 1, ..., to each row; NaN for one point.

    With a solved for, b maximises (curve . e)^2 / (e . e), where e = exp(b j). Newton's method
    refines the best of a grid, within that point's neighbours.
    """
    if curves.shape[1] < 2:
        return np.full(len(curves), np.nan)
    steps = np.arange(curves.shape[1], dtype=float)
    powers = np.vander(steps, 3, increasing=True)
    best = (curves @ _starting_shapes(len(steps))).argmax(axis=1)
    low, rate, high = _STARTS.take([best - 1, best, best + 1], mode="clip")
    for _ in range(60):
        shape = np.exp(rate[:, None] * steps)
        moments = np.array([curves * shape, shape * shape]) @ powers
        mean = moments[..., 1] / moments[..., 0]
        variance = moments[..., 2] / moments[..., 0] - mean**2
        slope = mean[0] - mean[1]
        if np.abs(slope).max() < 1e-9:
            break
        low, high = np.where(slope > 0, rate, low), np.where(slope > 0, high, rate)
        newton = rate + slope / np.maximum(2 * variance[1] - variance[0], 1e-300)
        rate = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
    return rate
