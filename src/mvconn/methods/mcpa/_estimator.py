"""MCPA as a scikit-learn classifier."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.methods.mcpa._components import check_size, principal_axes
from mvconn.methods.mcpa._decode import MapSettings
from mvconn.methods.mcpa._trials import Trials


class MCPAClassifier(ClassifierMixin, BaseEstimator):
    """Predicts a trial's condition from how its two regions relate.

    Each row of X is a trial: the features of one region, then those of the other. A new trial's
    condition is unknown, so "robust" subtracts the pooled training mean from it. That makes a
    predictor, but no test of coupling alone; `decode` is the test.

    Args:
        n_source: How many of the leading columns belong to the first region.
        variant: "robust" trains all classes on equally many trials and ignores units;
            "published" is the authors' program.
        n_pcs: Principal components per region, from the training trials: a whole number, or a
            share of the variance. None keeps all features.
        n_canonical: Canonical pairs in each map. By default, and at most, the smallest training
            count less one.
        shrinkage: From 0 to below 1: how far each covariance moves towards a multiple of the
            identity.
        condition_pca: The authors' PCA within each class, as a share of the variance.
        seed: Chooses the training trials where the classes' counts differ.

    Attributes:
        classes_: The distinct training labels, sorted.
        n_features_in_: The number of columns of X.
    """

    def __init__(
        self,
        n_source: int,
        *,
        variant: str = "robust",
        n_pcs: float | None = None,
        n_canonical: int | None = None,
        shrinkage: float = 0.0,
        condition_pca: float | None = None,
        seed: int = 0,
    ) -> None:
        self.n_source = n_source
        self.variant = variant
        self.n_pcs = n_pcs
        self.n_canonical = n_canonical
        self.shrinkage = shrinkage
        self.condition_pca = condition_pca
        self.seed = seed

    @naming_ragged()
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn each class's map.

        Args:
            X: Trials x features of both regions.
            y: Each trial's class. Every class needs four trials.

        Returns:
            This classifier.
        """
        values, labels = validate_data(self, X, y, dtype=float)
        if not 0 < self.n_source < values.shape[1]:
            raise InputError(
                f"n_source must leave both regions some of the {values.shape[1]} features."
            )
        check_size(self.n_pcs)
        settings = MapSettings(self.variant, self.n_canonical, self.shrinkage, self.condition_pca)
        trials = Trials(labels, values, seed=self.seed)
        self.classes_ = trials.conditions
        self._mean = values.mean(axis=0) if settings.robust else 0.0
        self._axes = [
            None if self.n_pcs is None else principal_axes(region, self.n_pcs)
            for region in np.hsplit(values, [self.n_source])
        ]
        counts = np.minimum(trials.counts, trials.counts.min() if settings.robust else len(values))
        present = np.arange(counts.max()) < counts[:, None]
        rows = trials.order[np.where(present, trials.starts[:, None] + np.arange(counts.max()), 0)]
        a, b = self._regions(values)
        self._maps = settings.fit(a[rows], b[rows], present, int(counts.min()))
        return self

    def _regions(self, values: NDArray) -> list[NDArray]:
        regions = zip(np.hsplit(values - self._mean, [self.n_source]), self._axes, strict=True)
        return [region if axes is None else region @ axes for region, axes in regions]

    @naming_ragged()
    def similarity(self, X: ArrayLike) -> NDArray:
        """How well each class's map predicts either region from the other.

        Args:
            X: Trials x features of both regions.

        Returns:
            Trials x classes: the cosine between prediction and trial, as the mean of both
            directions.
        """
        check_is_fitted(self)
        a, b = self._regions(validate_data(self, X, dtype=float, reset=False))
        if not (a.any(axis=1) & b.any(axis=1)).all():
            raise InputError(
                "A trial is all zeros in one region, so it has no direction to compare."
            )
        return self._maps.score(a, b).T

    def decision_function(self, X: ArrayLike) -> NDArray:
        """The evidence for each class, in scikit-learn's convention.

        Args:
            X: Trials x features of both regions.

        Returns:
            With two classes, each trial's similarity to the second less that to the first. With
            more, the same as `similarity`.
        """
        scores = self.similarity(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray:
        """Classify trials.

        Args:
            X: Trials x features of both regions.

        Returns:
            For each trial, the class with the highest similarity.
        """
        best = self.similarity(X).argmax(axis=1)
        return self.classes_[best]
