"""Prevalence inference by the minimum statistic (Allefeld, Görgen and Haynes 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn._seeds import draw_words

_VALUES_PER_BATCH = 2**20
_TIE = 1e-9
_BISECTIONS = 40
"""They find a share to twelve digits."""


@dataclass(frozen=True)
class PrevalenceResult:
    """One value per test; NaN where no subject has both a score and a null.

    minimum: the lowest subject's score, which is the statistic.
    p: for the null hypothesis that at most the share `threshold` of people have the effect.
    p_fwe: the same, corrected over the tests.
    p_global: for the null hypothesis that nobody has the effect.
    p_global_fwe: the same, corrected over the tests by the maximum statistic.
    lower_bound: the share of people who have the effect is larger than this, with confidence
        1 - `alpha` over all tests. It is 0 where not even the global null is rejected.
    n: the subjects that have a score and a null, and were used.
    """

    minimum: NDArray
    p: NDArray
    p_fwe: NDArray
    p_global: NDArray
    p_global_fwe: NDArray
    lower_bound: NDArray
    n: NDArray


@naming_ragged("nulls")
def prevalence(
    scores: ArrayLike,
    nulls: Sequence[ArrayLike],
    *,
    threshold: float = 0.5,
    alpha: float = 0.05,
    n_permutations: int = 5000,
    seed: int = 0,
) -> PrevalenceResult:
    """Test whether most people have an effect, for a score that cannot truly lie below chance.

    The mean of such a score, a decoding accuracy for one, exceeds chance once anybody has the
    effect. This test asks instead whether the lowest subject's score is too high for a
    population in which the effect is rare. One subject at chance is enough to prevent that.

    scores: subjects x tests. Larger is more evidence. Tests should share their units.
    nulls: for each subject, draws x tests from the subject's own permutations, without the
        observed score. A row is one rearrangement in all tests. Subjects may differ in draws.
    threshold: the share of people that the null hypothesis allows; 0.5 asks for a majority.
    alpha: the error rate of `lower_bound`.
    n_permutations: combinations of one arrangement per subject, for the correction over tests.
    seed: fixes those combinations.

    Returns a `PrevalenceResult`.
    """
    observed, arrangements = _checked(scores, nulls)
    if not (0 <= threshold < 1 and 0 < alpha < 1 and n_permutations >= 1):
        raise InputError(
            "Give a threshold from 0 to below 1, an alpha between 0 and 1, and n_permutations of "
            "at least 1."
        )
    used = np.isfinite(observed) & [np.isfinite(own[1:]).any(axis=0) for own in arrangements]
    for own, is_used in zip(arrangements, used, strict=True):
        own[np.isnan(own) | ~is_used] = np.inf  # never the minimum
    tested = used.any(axis=0)
    arrangements = [own[:, tested] for own in arrangements]
    minimum = np.min([own[0] for own in arrangements], axis=0)
    reached = minimum - _TIE * np.maximum(1, np.abs(minimum))
    tails = np.array([(own >= reached).mean(axis=0) for own in arrangements])

    def p_of(share: float | NDArray) -> NDArray:
        """The chance that everybody reaches the minimum, if all who have the effect do."""
        return np.prod(share + (1 - share) * tails, axis=0)

    p_global = p_of(0.0)
    maxima = np.sort(_largest_minima(arrangements, n_permutations, seed))
    exceedances = n_permutations - np.searchsorted(maxima, reached)
    p_global_fwe = np.maximum(p_global, (1 + exceedances) / (1 + n_permutations))

    def corrected(share: float | NDArray) -> NDArray:
        """Tests without any effect are corrected for by the global null's maximum."""
        return p_global_fwe + (1 - p_global_fwe) * p_of(share)

    bound = np.zeros(len(minimum))
    for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
        bound = np.where(corrected(bound + step) <= alpha, bound + step, bound)
    found = np.full((6, len(tested)), np.nan)
    found[:, tested] = minimum, p_of(threshold), corrected(threshold), p_global, p_global_fwe, bound
    return PrevalenceResult(*found, n=used.sum(axis=0))  # type: ignore[misc]


def _checked(scores: ArrayLike, nulls: Sequence[ArrayLike]) -> tuple[NDArray, list[NDArray]]:
    """The scores, and for each subject arrangements x tests with the observed one first."""
    observed, draws = np.asarray(scores, float), [np.asarray(own, float) for own in nulls]
    fitting = observed.ndim == 2 and len(draws) == len(observed) > 0
    if not fitting or any(own.shape[1:] != observed.shape[1:] for own in draws):
        raise InputError(
            f"The scores have shape {observed.shape}, with {len(draws)} nulls. Give subjects x "
            "tests, and for each subject a null of draws x tests."
        )
    return observed, [np.vstack(own) for own in zip(observed, draws, strict=True)]


def _largest_minima(arrangements: list[NDArray], draws: int, seed: int) -> NDArray:
    """For each draw of one arrangement per subject, the maximum over tests of the minimum."""
    counts = np.array([*map(len, arrangements)], np.uint64)
    picks = np.array([draw_words(seed, draw, len(counts)) for draw in range(draws)]) % counts
    step, maxima = max(1, _VALUES_PER_BATCH // max(1, arrangements[0].shape[1])), []
    for batch in np.split(picks, range(step, draws, step)):
        lowest = arrangements[0][batch[:, 0]]
        for own, rows in zip(arrangements[1:], batch.T[1:], strict=True):
            np.minimum(lowest, own[rows], out=lowest)
        maxima.append(lowest.max(axis=1, initial=-np.inf))
    return np.concatenate(maxima)
