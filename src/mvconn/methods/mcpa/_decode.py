"""Cross-validated MCPA over all pairs of conditions, and its permutation null."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError, InsufficientDataError
from mvconn.methods._arrays import as_matrix, same_length
from mvconn.methods.mcpa._components import check_size, principal_axes
from mvconn.methods.mcpa._maps import Maps, centred, fit_maps, fit_maps_on_own_axes
from mvconn.methods.mcpa._scoring import (
    VALUES_PER_BATCH,
    Fit,
    Performance,
    confusion,
    fold_cost,
    held_out_scores,
    with_complete_rivals,
)
from mvconn.methods.mcpa._trials import Trials
from mvconn.stats._p_values import permutation_p


@dataclass(frozen=True)
class McpaResult:
    conditions: NDArray
    dprime: NDArray
    """Conditions x conditions, with a NaN diagonal; `accuracy` likewise."""
    accuracy: NDArray
    p: float
    """Of the mean d'; NaN without permutations."""
    null: NDArray
    """The mean d' of each permutation."""
    scores: NDArray
    """Trials x conditions: the held-out cosine under each condition's map."""
    confusion: NDArray
    """Counts of true x best-scoring condition."""


@dataclass(frozen=True)
class MapSettings:
    variant: str = "robust"
    n_canonical: int | None = None
    shrinkage: float = 0.0
    condition_pca: float | None = None

    def __post_init__(self) -> None:
        if self.variant not in ("robust", "published"):
            raise InputError(f"variant must be 'robust' or 'published', not {self.variant!r}.")
        if not 0 <= self.shrinkage < 1:
            raise InputError("shrinkage must be at least 0 and below 1.")
        if self.n_canonical is not None and self.n_canonical < 1:
            raise InputError("n_canonical must be at least 1.")
        if self.condition_pca is not None and not 0 < self.condition_pca <= 1:
            raise InputError("condition_pca is a share of the variance, such as 0.9 for 90%.")

    @property
    def robust(self) -> bool:
        return self.variant == "robust"

    def fit(self, a: NDArray, b: NDArray, present: NDArray, training_count: int) -> Maps:
        # Pairs beyond the rank of the training data would be rounding noise.
        pairs = min(self.n_canonical or training_count, training_count - 1)
        a, b = centred(a, present), centred(b, present)
        if self.condition_pca is None:
            return fit_maps(a, b, pairs, relative=self.robust, shrinkage=self.shrinkage)
        return fit_maps_on_own_axes(
            a, b, pairs, self.condition_pca, relative=self.robust, shrinkage=self.shrinkage
        )


class Decoder:
    """Folds and permutations of one set of trials, for any regions, times and classifiers.

    Its arrays are trials x features in the order of `trials.order`.
    """

    def __init__(self, trials: Trials, settings: MapSettings, folds: str | None = None) -> None:
        self.trials, self.settings, self.by_run = trials, settings, trials.by_run(folds)
        self._own_axes = settings.condition_pca is not None
        leave_one_out = not (settings.robust or self.by_run)
        self._complete_rivals = leave_one_out and not self._own_axes
        self.folds = trials.folds(
            by_run=self.by_run, balanced=settings.robust, singly=leave_one_out and self._own_axes
        )
        self._training_count = self.folds.smallest_training_count

    def held_out(self, fit: Fit, a: NDArray, b: NDArray) -> NDArray:
        scores = held_out_scores(fit, a, b, self.folds, alone=self._own_axes)
        if self._complete_rivals:
            return with_complete_rivals(fit, a, b, scores, self.trials)
        return scores

    def batches(self, orders: NDArray, features: int) -> Iterator[NDArray]:
        cost = len(self.folds.test) * fold_cost(self.folds, features)
        step = 1 if self._own_axes else max(1, VALUES_PER_BATCH // cost)
        return (orders[start : start + step] for start in range(0, len(orders), step))

    def orders(self, draws: range) -> NDArray:
        rows = [self.trials.permutation(draw) for draw in draws]
        return np.array(rows, int).reshape(len(draws), len(self.trials.label))

    def _scores(self, a: NDArray, b: NDArray) -> NDArray:
        if self.settings.robust:
            a, b = self.trials.residuals(a), self.trials.residuals(b)
        return self.held_out(partial(self.settings.fit, training_count=self._training_count), a, b)

    def scores(self, a: NDArray, b: NDArray) -> NDArray:
        """Trials x conditions."""
        for region in (a, b):
            if not region.any(axis=1).all() or not np.ptp(region, axis=0).any():
                raise InsufficientDataError(
                    "a region is all zeros in some trial, or the same in all, so it has no "
                    "direction to compare. Remove those trials, or check the mask."
                )
        return self._scores(a[None], b[None])[0]

    def null(self, a: NDArray, b: NDArray, orders: NDArray) -> NDArray:
        """Draws x (mean d', mean accuracy)."""
        if self.settings.robust:
            a, b = self.trials.residuals(a), self.trials.residuals(b)
        means = [
            Performance.of(self._scores(a[rows], b[rows]), self.trials).means()
            for rows in self.batches(orders, a.shape[1] + b.shape[1])
        ]
        return np.vstack([np.empty((0, 2)), *means])


def decode(
    a: ArrayLike,
    b: ArrayLike,
    labels: ArrayLike,
    *,
    runs: ArrayLike | None = None,
    variant: str = "robust",
    blocks: ArrayLike | None = None,
    n_pcs: float | None = None,
    n_canonical: int | None = None,
    n_permutations: int = 0,
    seed: int = 0,
    folds: str | None = None,
    shrinkage: float = 0.0,
    condition_pca: float | None = None,
) -> McpaResult:
    """Tell conditions apart by the mapping between regions a and b (each trials x features).

    variant: "robust" removes condition means, balances the folds and ignores units; "published"
        is the authors' program, whose test also rejects when only the local means differ.
    runs: labels are shuffled within runs, and whole runs are held out unless folds="trial".
    blocks: trials with the same label here are held out and shuffled together.
    n_pcs: label-blind principal components per region; an integer, or a share of the variance.
    n_canonical: canonical pairs, at most the smallest training count less one.
    shrinkage: of each covariance towards a multiple of the identity.
    condition_pca: the authors' PCA within each fold and condition, as a share of the variance.
    """
    regions = [as_matrix(x, name, "trials x features") for name, x in (("a", a), ("b", b))]
    same_length(a=a, b=b, labels=labels, runs=runs, blocks=blocks)
    check_size(n_pcs)
    if n_permutations < 0:
        raise InputError("n_permutations must not be negative.")
    content = np.hstack([region[:, :4] for region in regions])
    trials = Trials(labels, content, runs=runs, blocks=blocks, seed=seed)
    decoder = Decoder(trials, MapSettings(variant, n_canonical, shrinkage, condition_pca), folds)
    # The ridge of 1e-6 is beneath float32's precision, and these matrices are small.
    x, y = (region[trials.order].astype(float) for region in regions)
    if n_pcs is not None:
        x, y = x @ principal_axes(x, n_pcs), y @ principal_axes(y, n_pcs)
    scores = decoder.scores(x, y)
    performance = Performance.of(scores[None], trials)
    null = decoder.null(x, y, decoder.orders(range(n_permutations)))[:, 0]
    return McpaResult(
        conditions=trials.conditions,
        dprime=performance.dprime[0],
        accuracy=performance.accuracy[0],
        p=permutation_p(performance.means()[0, 0], null),
        null=null,
        scores=scores[np.argsort(trials.order)],
        confusion=confusion(scores, trials),
    )
