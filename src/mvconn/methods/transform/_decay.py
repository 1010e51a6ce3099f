"""The density curve of a transformation, and the decay rate of a curve."""

import numpy as np
from numpy.typing import NDArray

THRESHOLDS = np.arange(100) / 100
_STARTS = np.concatenate([-np.logspace(1.5, -4, 45), np.logspace(-4, -1, 4)])


def density_curve(matrix: NDArray) -> NDArray:
    """The share of entries whose size exceeds each threshold, relative to the largest."""
    sizes = np.abs(matrix).ravel()
    sizes *= len(THRESHOLDS) / sizes.max()
    counts = np.bincount(np.ceil(sizes, out=sizes).astype(np.intp), minlength=len(THRESHOLDS) + 2)
    return 1 - np.cumsum(counts)[: len(THRESHOLDS)] / sizes.size


def decay_rates(curves: NDArray) -> NDArray:
    """b of the least-squares fit of a exp(b j), j = 0, 1, ..., to each row; NaN for one point.

    With a solved for, b maximises (curve . e)^2 / (e . e), where e = exp(b j). Newton's method
    refines the best of a grid, within that point's neighbours.
    """
    if curves.shape[1] < 2:
        return np.full(len(curves), np.nan)
    steps = np.arange(curves.shape[1], dtype=float)
    powers, shapes = steps[:, None] ** np.arange(3), np.exp(np.outer(steps, _STARTS))
    best = (curves @ (shapes / np.linalg.norm(shapes, axis=0))).argmax(axis=1)
    low, rate, high = (_STARTS[np.clip(best + i, 0, len(_STARTS) - 1)] for i in (-1, 0, 1))
    for _ in range(60):
        shape = np.exp(rate[:, None] * steps)
        moments = np.stack([curves * shape, shape * shape]) @ powers
        mean = moments[..., 1] / moments[..., 0]
        variance = moments[..., 2] / moments[..., 0] - mean**2
        slope = mean[0] - mean[1]
        if np.abs(slope).max() < 1e-11:
            break
        low, high = np.where(slope > 0, rate, low), np.where(slope > 0, high, rate)
        newton = rate + slope / np.maximum(2 * variance[1] - variance[0], 1e-300)
        rate = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
    return rate
