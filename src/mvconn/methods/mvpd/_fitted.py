"""What a fitted model offers, and its score on held-out runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvconn.methods.mvpd._sums import Fold, Runs, inverse


@dataclass(frozen=True)
class Affine:
    """`(x - x_mean) @ weights + y_mean`."""

    weights: NDArray
    x_mean: NDArray
    y_mean: NDArray
    chosen: dict[str, Any] = field(default_factory=dict)

    def predict(self, x: NDArray) -> NDArray:
        dtype = self.weights.dtype
        return (x - self.x_mean).astype(dtype) @ self.weights + self.y_mean.astype(dtype)

    def arrays(self) -> dict[str, NDArray]:
        return {"weights": self.weights, "intercept": self.y_mean - self.x_mean @ self.weights}


@dataclass(frozen=True)
class Predictor:
    """Any other model."""

    predict: Callable[[NDArray], NDArray]
    arrays: Callable[[], dict[str, NDArray]] = dict
    chosen: dict[str, Any] = field(default_factory=dict)


Fitted = Affine | Predictor


def score(fitted: Fitted, runs: Runs, test: Fold) -> tuple[NDArray, NDArray]:
    """Per target: PyMVPD's variance explained, which ignores a constant error, and R^2."""
    if isinstance(fitted, Affine):
        sums, weights = runs.pooled(test), fitted.weights
        predicted = runs.factor(test).astype(runs.dtype) @ weights
        gain = 2 * np.einsum("pv,pv->v", weights, sums.cross) - np.einsum(
            "pv,pv->v", predicted, predicted
        )
        moved = (sums.x_mean - fitted.x_mean).astype(runs.dtype) @ weights
        explained = gain * inverse(sums.squares)
        return explained, explained - sums.count * (
            sums.y_mean - fitted.y_mean - moved
        ) ** 2 * inverse(sums.squares)
    actual = np.concatenate([runs.y[run] for run in test])
    errors = actual - fitted.predict(np.concatenate([runs.x[run] for run in test]))
    actual -= actual[0].copy()
    scale = inverse(actual.var(axis=0).astype(float))
    explained = 1 - errors.var(axis=0) * scale
    return explained, explained - errors.mean(axis=0) ** 2 * scale
