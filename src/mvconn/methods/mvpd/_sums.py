"""Runs as sums. Every linear fit and score follows from these, without a pass over the data."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mvconn.methods._arrays import missing_values

Fold = tuple[int, ...]
"""Run numbers."""
Kept = TypeVar("Kept")

_VALUES_PER_BLOCK = 2**19
_CACHE_BYTES = 400e6


def column_blocks(rows: int, columns: int, values: int = _VALUES_PER_BLOCK) -> list[slice]:
    step = max(64, values // rows)
    return [slice(start, start + step) for start in range(0, columns, step)]


@dataclass(frozen=True)
class Sums:
    """Of some runs joined, about their common means."""

    count: int
    x_mean: NDArray
    y_mean: NDArray
    cross: NDArray
    """Sources x targets."""
    squares: NDArray
    """Per target; NaN where it is constant."""


def _run_sums(x: NDArray, y: NDArray) -> Sums:
    x_mean, (count, targets) = x.mean(axis=0, dtype=float), y.shape
    ones = np.ones(count, y.dtype)
    predictors = np.vstack([(x - x_mean).T.astype(y.dtype), ones])
    products, squares = np.empty((len(predictors), targets), y.dtype), np.empty(targets, y.dtype)
    for block in column_blocks(count, targets):
        # Measured from the first volume, large baselines cost no precision and constants give 0.
        shifted = y[:, block] - y[0, block]
        products[:, block] = predictors @ shifted
        squares[block] = np.einsum("tv,tv->v", shifted, shifted)
    if not np.isfinite(squares).all():
        raise missing_values("A target")
    offset = products[-1].astype(float) / count
    return Sums(count, x_mean, y[0] + offset, products[:-1], squares - count * offset**2)


class Runs:
    """Sources and targets, one array per run."""

    def __init__(self, x: Sequence[NDArray], y: Sequence[NDArray]) -> None:
        self.x, self.y, self.dtype = x, y, y[0].dtype
        self._kept: dict[Hashable, Any] = {}

    def with_surrogate_sources(self, x: Sequence[NDArray]) -> "Runs":
        """Surrogates have the same means and cross-products, so all decompositions carry over."""
        runs = Runs(x, self.y)
        runs._kept = self._kept
        return runs

    def kept(self, key: Hashable, compute: Callable[[], Kept], size: float) -> Kept:
        """Remember something that surrogates do not change, while memory allows."""
        if key in self._kept:
            return self._kept[key]
        value, used = compute(), self._kept.get("bytes", 0) + size
        if used < _CACHE_BYTES:
            self._kept |= {key: value, "bytes": used}
        return value

    @cached_property
    def each(self) -> list[Sums]:
        return [_run_sums(x, y) for x, y in zip(self.x, self.y, strict=True)]

    def pooled(self, fold: Fold) -> Sums:
        parts = [self.each[run] for run in fold]
        if len(parts) == 1:
            return parts[0]
        counts = np.array([part.count for part in parts])
        x_means, y_means = np.array([p.x_mean for p in parts]), np.array([p.y_mean for p in parts])
        x_mean, y_mean = counts @ x_means / counts.sum(), counts @ y_means / counts.sum()
        y_means -= y_mean
        cross = ((x_means - x_mean).T * counts).astype(self.dtype) @ y_means.astype(self.dtype)
        squares = counts @ np.square(y_means)
        for part in parts:
            cross += part.cross
            squares += part.squares
        return Sums(int(counts.sum()), x_mean, y_mean, cross, squares)

    def factor(self, fold: Fold) -> NDArray:
        """A matrix F whose F'F is the centred cross-product of the fold's sources."""
        counts = np.array([len(self.x[run]) for run in fold])
        means = np.array([self.each[run].x_mean for run in fold])
        between = (means - counts @ means / counts.sum()) * np.sqrt(counts)[:, None]
        return np.vstack([*map(self._run_factor, fold), between[: len(fold) * (len(fold) > 1)]])

    def _run_factor(self, run: int) -> NDArray:
        x = self.x[run]
        return self.kept(
            ("factor", run), lambda: np.asarray(np.linalg.qr(x - self.each[run].x_mean, "r")), 0
        )

    def spectrum(self, fold: Fold) -> tuple[NDArray, NDArray]:
        """The sources' non-zero eigenvalues, descending, and their axes."""
        size = 8 * self.x[0].shape[1] * min(self.x[0].shape[1], sum(map(len, self.x)))
        return self.kept(("spectrum", fold), lambda: principal(self.factor(fold)), size)


def principal(rows: NDArray) -> tuple[NDArray, NDArray]:
    """The non-zero eigenvalues of `rows.T @ rows`, descending, and their vectors."""
    wide = rows.shape[1] > len(rows)
    values, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    real = np.flatnonzero(values > 1e-12 * max(values[-1], 0))[::-1]
    values, vectors = values[real], vectors[:, real]
    return values, rows.T @ vectors / np.sqrt(values) if wide else vectors


def inverse(squares: NDArray) -> NDArray:
    """1 / squares, and NaN for a constant target."""
    return 1 / np.where(squares > 0, squares, np.nan)
