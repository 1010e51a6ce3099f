"""Measures of motion, outliers and connectivity, as CONN and its ART define them."""

import numpy as np
from numpy.typing import NDArray

BIN_CENTRES = np.linspace(-1, 1, 101)
_PROBES = np.array([[70, 70, 75], [-70, -110, -45]])


def framewise_displacement(motion: NDArray) -> NDArray:
    """Power's, from mm and radians; 0 for the first scan."""
    return np.abs(np.diff(motion, axis=0, prepend=motion[:1])) @ [1, 1, 1, 50, 50, 50]


def composite_motion(motion: NDArray) -> NDArray:
    """ART's: the largest displacement among six probes."""
    rotation = np.tile(np.eye(3), (len(motion), 1, 1))
    for angle, (i, j) in zip(motion[:, 3:].T, ((1, 2), (0, 2), (0, 1)), strict=True):
        turn = np.tile(np.eye(3), (len(motion), 1, 1))
        turn[:, i, i] = turn[:, j, j] = np.cos(angle)
        turn[:, i, j], turn[:, j, i] = np.sin(angle), -np.sin(angle)
        rotation = rotation @ turn
    probes = _PROBES[:, :, None] * rotation[:, None] + motion[:, None, :3, None]
    return np.linalg.norm(np.diff(probes, axis=0, prepend=probes[:1]), axis=2).max(axis=(1, 2))


def global_change(signal: NDArray) -> NDArray:
    """ART's robust z of the scan-to-scan change in the global signal."""
    change = np.diff(signal, prepend=signal[0])
    low, median, high = np.percentile(change, [25, 50, 75])
    z = (change - median) / (0.7413 * (high - low)) if high > low else np.zeros(len(signal))
    z[0] = 0
    return z


def with_scan_before(jumps: NDArray) -> NDArray:
    return jumps | np.append(jumps[1:], False)


def unit_series(series: NDArray) -> NDArray:
    centred = series - series.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return centred / np.where(lengths > 0, lengths, 1)


def gcor(series: NDArray) -> float:
    """The mean correlation between different voxels."""
    voxels = series.shape[1]
    total = sum(
        unit_series(series[:, i : i + 4096]).sum(axis=1, dtype=float)
        for i in range(0, voxels, 4096)
    )
    return (
        float((np.square(total).sum() - voxels) / (voxels**2 - voxels))
        if voxels > 1
        else float("nan")
    )


def histogram(correlations: NDArray) -> NDArray:
    """Shares in the bins around `BIN_CENTRES`."""
    bins = np.round((np.clip(correlations[np.isfinite(correlations)], -1, 1) + 1) * 50).astype(int)
    return np.bincount(bins, minlength=len(BIN_CENTRES)) / max(len(bins), 1)


def histogram_mode(shares: NDArray) -> float:
    peak = int(np.clip(shares.argmax(), 1, len(shares) - 2))
    before, top, after = shares[peak - 1 : peak + 2]
    bend = before - 2 * top + after
    return float(BIN_CENTRES[peak] + (0.01 * (before - after) / bend if bend < 0 else 0))


def qc_fc(
    edges: NDArray, measure: NDArray, generator: np.random.Generator
) -> tuple[NDArray, NDArray, float]:
    """The histogram of the edges' correlations with a measure, its null, and their percent match.

    `edges` is subjects x edges. The null shuffles the subjects anew for each edge.
    """
    scaled, weights = unit_series(edges), unit_series(measure[:, None])[:, 0].astype(edges.dtype)
    observed, null = (
        histogram(weights @ scaled),
        histogram(weights @ generator.permuted(scaled, axis=0)),
    )
    return observed, null, float(100 * np.minimum(observed, null).sum())
