"""p-values of single statistics from their permutation nulls. Larger is more extreme."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A draw that repeats the observed arrangement must count, whatever its rounding error.
_TIE = 1e-9


def permutation_p(observed: float, null: ArrayLike) -> float:
    """(1 + exceedances) / (1 + draws). An undefined draw counts as an exceedance."""
    draws = np.asarray(null, dtype=float)
    if np.isnan(observed) or draws.size == 0:
        return float("nan")
    below = draws < observed - _TIE * max(1.0, abs(observed))
    return float((1 + np.count_nonzero(~below)) / (1 + draws.size))


def familywise_p(observed: NDArray, null: NDArray) -> NDArray:
    """Maximum-statistic p for `observed` (tests) against `null` (draws x tests).

    Each test is first standardised over its observed and null values together. That treats
    all arrangements alike, so the test stays exact, and no test dominates by its scale.
    """
    values = np.vstack([observed, null]).astype(float)
    defined = np.isfinite(values[0])
    result = np.full(len(observed), np.nan)
    if not defined.any():
        return result
    kept = np.ma.masked_invalid(values[:, defined])
    spread = kept.std(axis=0).filled(0)
    varies = spread > _TIE * np.maximum(1.0, np.abs(kept).max(axis=0).filled(0))
    scores = ((kept - kept.mean(axis=0)) / np.where(varies, spread, np.inf)).filled(np.inf)
    maxima = scores[1:].max(axis=1)
    result[defined] = [permutation_p(score, maxima) for score in scores[0]]
    return result
