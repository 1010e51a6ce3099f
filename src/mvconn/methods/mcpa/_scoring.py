"""Cross-validated scores of every trial under every condition's model, and what they show."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mvconn.methods.mcpa._trials import Folds, Trials

VALUES_PER_BATCH = 2**18
_TIE = 1e-12


class Models(Protocol):
    def score(self, a: NDArray, b: NDArray) -> NDArray: ...


Fit = Callable[[NDArray, NDArray, NDArray], Models]
"""From training rows of a and b (... x trials x features), and which of those rows are there."""


def fold_cost(folds: Folds, features: int) -> int:
    """Roughly the values that one fold holds in memory."""
    _, conditions, training = folds.train.shape
    return conditions * features * (training + folds.test.shape[1])


def held_out_scores(
    fit: Fit, a: NDArray, b: NDArray, folds: Folds, *, alone: bool = False
) -> NDArray:
    """Draws x trials x conditions, from a and b of draws x trials x features.

    Each condition's model is fitted once per fold; `alone` fits no two folds in one call.
    """
    cost = len(a) * fold_cost(folds, a.shape[2] + b.shape[2])
    step = 1 if alone else max(1, VALUES_PER_BATCH // cost)
    scores = np.empty((*a.shape[:2], folds.train.shape[1]))
    for start in range(0, len(folds.test), step):
        train, test = folds.train[start : start + step], folds.test[start : start + step]
        models = fit(a[:, train], b[:, train], train >= 0)
        own = models.score(a[:, test[:, None]], b[:, test[:, None]]).swapaxes(2, 3)
        scores[:, test[test >= 0]] = own[:, test >= 0]
    return scores


def with_complete_rivals(
    fit: Fit, a: NDArray, b: NDArray, scores: NDArray, trials: Trials
) -> NDArray:
    """Plain leave-one-out, in which only a trial's own condition has lost a trial."""
    position = np.arange(trials.counts.max())
    present = position < trials.counts[:, None]
    rows = np.where(present, trials.starts[:, None] + position, -1)
    rivals = fit(a[:, rows], b[:, rows], present).score(a[:, None], b[:, None]).swapaxes(1, 2)
    return np.where(trials.label[:, None] == np.arange(len(rows)), scores, rivals)


@dataclass(frozen=True)
class Performance:
    """Draws x conditions x conditions, with a NaN diagonal."""

    dprime: NDArray
    accuracy: NDArray

    @classmethod
    def of(cls, scores: NDArray, trials: Trials) -> "Performance":
        label, counts = trials.label, trials.counts
        own = scores[:, np.arange(len(label)), label, None]
        # A tie goes to the earlier condition, as in the authors' program.
        margin = np.where(label[:, None] < np.arange(len(counts)), _TIE, -_TIE)
        wins = np.add.reduceat(own + margin > scores, trials.starts, axis=1, dtype=np.intp)
        z = np.empty(wins.shape)
        for count in np.unique(counts).tolist():
            z[:, counts == count] = _z_of_hits(count)[wins[:, counts == count]]
        diagonal = np.where(np.eye(len(counts)), np.nan, 0)
        return cls(z + z.mT + diagonal, (wins + wins.mT) / np.add.outer(counts, counts) + diagonal)

    def means(self) -> NDArray:
        """Draws x (d', accuracy), averaged over the pairs of conditions."""
        upper = np.triu_indices(self.dprime.shape[-1], 1)
        return np.column_stack([m[:, *upper].mean(axis=1) for m in (self.dprime, self.accuracy)])


def _z_of_hits(count: int) -> NDArray:
    hits = np.clip(np.arange(count + 1), 1, count - 1)
    return np.array([NormalDist().inv_cdf(hit / count) for hit in hits.tolist()])


def confusion(scores: NDArray, trials: Trials) -> NDArray:
    """Counts of true x best-scoring condition, from trials x conditions."""
    counts = np.zeros((len(trials.counts),) * 2, int)
    np.add.at(counts, (trials.label, scores.argmax(axis=1)), 1)
    return counts
