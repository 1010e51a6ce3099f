"""Cross-validated MCPA over all pairs of conditions, and its permutation null."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError, InsufficientDataError, note
from mvconn._ragged import naming_ragged
from mvconn.methods._arrays import as_matrix, same_length
from mvconn.methods.mcpa._components import check_size, principal_axes
from mvconn.methods.mcpa._kernel import kernel_values
from mvconn.methods.mcpa._kernel_folds import kernel_folds, kernel_scores, standardised_by_condition
from mvconn.methods.mcpa._maps import Maps, centred, fit_maps, fit_maps_on_own_axes
from mvconn.methods.mcpa._same_map import SameMap, most_dimensions, what_same_map_lacks
from mvconn.methods.mcpa._scoring import (
    VALUES_PER_BATCH,
    Fit,
    HeldOut,
    Performance,
    confusion,
    crossed_contests,
    fold_cost,
    held_out_scores,
    with_complete_rivals,
)
from mvconn.methods.mcpa._trials import CrossedFolds, Folds, Trials
from mvconn.stats._p_values import permutation_p

Hypothesis = Literal["same_map", "same_distribution"]


@dataclass(frozen=True)
class McpaResult:
    """What `decode` found.

    Attributes:
        conditions: The distinct labels, sorted. They order the conditions of every other field.
        dprime: Conditions x conditions: d' for telling each two apart. The diagonal is NaN.
        accuracy: Conditions x conditions: the share of those trials that were classified rightly.
        p: The one-sided p-value of the mean d' over all pairs; NaN without permutations.
        null: The mean d' of each draw.
        scores: Trials x conditions, in the given order of trials: the held-out cosine between
            prediction and trial under each condition's map. Where a trial meets several maps of
            a condition, it is their mean. With a kernel, the cosine is between the weights that
            the trial's two regions give that condition's training trials.
        confusion: Conditions x conditions: counts of the true against the best-scoring condition.
        hypothesis: What `p` and `null` test, "same_map" or "same_distribution".
    """

    conditions: NDArray
    dprime: NDArray
    accuracy: NDArray
    p: float
    null: NDArray
    scores: NDArray
    confusion: NDArray
    hypothesis: Hypothesis = "same_distribution"


@dataclass(frozen=True)
class MapSettings:
    variant: str = "robust"
    n_canonical: int | None = None
    shrinkage: float = 0.0
    condition_pca: float | None = None
    kernel: str = "linear"

    def __post_init__(self) -> None:
        if self.variant not in ("robust", "published"):
            raise InputError(f"variant must be 'robust' or 'published', not {self.variant!r}.")
        if not 0 <= self.shrinkage < 1:
            raise InputError("shrinkage must be at least 0 and below 1.")
        if self.n_canonical is not None and self.n_canonical < 1:
            raise InputError("n_canonical must be at least 1.")
        if self.condition_pca is not None and not 0 < self.condition_pca <= 1:
            raise InputError("condition_pca is a share of the variance, such as 0.9 for 90%.")
        if self.kernel not in ("linear", "rbf"):
            raise InputError(f"kernel must be 'linear' or 'rbf', not {self.kernel!r}.")
        linear_only = not self.robust or self.n_canonical or self.shrinkage or self.condition_pca
        if self.nonlinear and linear_only:
            raise InputError(
                "The kernel rbf needs the robust variant, and tunes its own regularisation. Remove "
                "variant, n_canonical, shrinkage and condition_pca, or use the linear kernel."
            )

    @property
    def nonlinear(self) -> bool:
        return self.kernel != "linear"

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


def wanted_hypothesis(variant: str, given: str | None, kernel: str = "linear") -> Hypothesis:
    """The one that is tested where there are enough trials."""
    if given not in (None, "same_map", "same_distribution"):
        raise InputError(f"hypothesis must be 'same_map' or 'same_distribution', not {given!r}.")
    if variant != "robust" and given == "same_map":
        raise InputError("The hypothesis same_map needs the robust variant. Remove one of the two.")
    if kernel != "linear" and given == "same_map":
        raise InputError(
            "The hypothesis same_map is one of a linear map, so the kernel rbf cannot test it. "
            "Remove the hypothesis, and same_distribution is tested."
        )
    if variant != "robust" or kernel != "linear" or given == "same_distribution":
        return "same_distribution"
    return "same_map"


def testable_hypothesis(
    wanted: Hypothesis, trials: Trials, dimensions: int, *, announce: bool
) -> Hypothesis:
    """`wanted`, unless the trials are too few for a source of this many dimensions."""
    if wanted == "same_distribution" or dimensions <= most_dimensions(trials):
        return wanted
    if announce:
        note(
            f"The source has {dimensions} dimensions, and {what_same_map_lacks(trials)} The "
            "p-value tests `same_distribution` instead, which unequal variability alone can reject."
        )
    return "same_distribution"


class Decoder:
    """Folds and permutations of one set of trials, for any regions, times and classifiers.

    Its arrays are trials x features in the order of `trials.order`.
    """

    def __init__(self, trials: Trials, settings: MapSettings, folds: str | None = None) -> None:
        self.trials, self.settings, self.by_run = trials, settings, trials.by_run(folds)
        self._own_axes = settings.condition_pca is not None
        leave_one_out = not (settings.robust or self.by_run)
        self._complete_rivals = leave_one_out and not self._own_axes
        self.folds: Folds | CrossedFolds
        if settings.nonlinear:
            self.folds = kernel_folds(trials, by_run=self.by_run)
        elif settings.robust and not self.by_run:
            self.folds = trials.crossed_folds()
        else:
            singly = leave_one_out and self._own_axes
            self.folds = trials.folds(by_run=self.by_run, balanced=settings.robust, singly=singly)
        self.training_count = int((self.folds.train >= 0).sum(axis=2).min())

    def held_out(self, fit: Fit, a: NDArray, b: NDArray) -> HeldOut:
        """Of any classifier, from draws x trials x features."""
        if isinstance(self.folds, CrossedFolds):
            return crossed_contests(fit, a, b, self.folds, self.trials, alone=self._own_axes)
        scores = held_out_scores(fit, a, b, self.folds, alone=self._own_axes)
        if self._complete_rivals:
            scores = with_complete_rivals(fit, a, b, scores, self.trials)
        return HeldOut.of(scores, self.trials)

    def batches(self, draws: NDArray, features: int) -> Iterator[NDArray]:
        cost = len(self.folds.train) * fold_cost(self.folds, features)
        if self.settings.nonlinear:
            _, conditions, training = self.folds.train.shape
            cost = max(cost, conditions * kernel_values(training))
        step = 1 if self._own_axes else max(1, VALUES_PER_BATCH // cost)
        return (draws[start : start + step] for start in range(0, len(draws), step))

    def orders(self, draws: range) -> NDArray:
        """Draws x trials: the rows with shuffled labels."""
        rows = [self.trials.permutation(draw) for draw in draws]
        return np.array(rows, int).reshape(len(draws), len(self.trials.label))

    def arrangements(self, hypothesis: Hypothesis, draws: range) -> NDArray:
        """Draws x trials, for `null`: the signs of residuals, or the shuffled rows."""
        if hypothesis == "same_distribution" or not draws:
            return self.orders(draws)
        self.trials.require_exchanges()  # or conditions could not be told from runs
        return np.array([self.trials.signs(draw) for draw in draws])

    def means(self, batches: Iterable[HeldOut]) -> NDArray:
        """Draws x (mean d', mean accuracy)."""
        means = [Performance.of_contests(batch, self.trials).means() for batch in batches]
        return np.vstack([np.empty((0, 2)), *means])

    def _comparable(self, region: NDArray) -> NDArray:
        """Without the local differences between conditions that must not count as coupling."""
        if self.settings.nonlinear:
            return standardised_by_condition(region, self.trials.label)
        return self.trials.residuals(region) if self.settings.robust else region

    def by_maps(self, a: NDArray, b: NDArray) -> HeldOut:
        if self.settings.nonlinear and isinstance(self.folds, Folds):
            return HeldOut.of(kernel_scores(a, b, self.folds, self.trials.label), self.trials)
        a, b = self._comparable(a), self._comparable(b)
        return self.held_out(partial(self.settings.fit, training_count=self.training_count), a, b)

    def observed(self, a: NDArray, b: NDArray) -> HeldOut:
        """The data as they are, as a single draw."""
        for region in (a, b):
            if not region.any(axis=1).all() or not np.ptp(region, axis=0).any():
                raise InsufficientDataError(
                    "a region is all zeros in some trial, or the same in all, so it has no "
                    "direction to compare. Remove those trials, or check the mask."
                )
        return self.by_maps(a[None], b[None])

    def null(
        self, hypothesis: Hypothesis, a: NDArray, b: NDArray, arrangements: NDArray
    ) -> NDArray:
        """Draws x (mean d', mean accuracy)."""
        batches = self.batches(arrangements, a.shape[1] + b.shape[1])
        if hypothesis == "same_map" and len(arrangements):
            model = SameMap(self.trials, a, b)
            return self.means(
                self.by_maps(np.broadcast_to(a, (len(signs), *a.shape)), model.targets(signs))
                for signs in batches
            )
        a, b = self._comparable(a), self._comparable(b)
        return self.means(self.by_maps(a[rows], b[rows]) for rows in batches)


@naming_ragged()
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
    hypothesis: Hypothesis | None = None,
    kernel: Literal["linear", "rbf"] = "linear",
) -> McpaResult:
    """Tell conditions apart by the mapping between two regions, with cross-validation.

    Args:
        a: The source region, as trials x features.
        b: The target region, as trials x features. d' treats the two regions alike.
        labels: Each trial's condition. Every condition needs four trials.
        runs: Each trial's run. Whole runs are then held out, and labels are shuffled within runs.
        variant: "robust" removes condition means, balances the folds and ignores units.
            "published" is the authors' program, whose test also rejects when only the regions'
            mean patterns differ.
        blocks: Each trial's block. A block is held out, shuffled and flipped as a whole.
        n_pcs: Principal components per region, found without the labels: a whole number, or a
            share of the variance. None keeps all features.
        n_canonical: Canonical pairs in each map. By default, and at most, the smallest training
            count less one.
        n_permutations: Draws of the null; 0 gives no p-value.
        seed: Sets those draws, and which trials are trained on where held-out runs leave unequal
            counts. Where trials or blocks are held out, a linear d' does not depend on it.
        folds: "run" or "trial". By default runs are held out, where there are several.
        shrinkage: From 0 to below 1: how far each covariance moves towards a multiple of the
            identity.
        condition_pca: The authors' PCA within each fold and condition, as a share of the variance.
        hypothesis: The null. "same_map" says that one linear map leads from `a` to `b` in all
            conditions, however much either varies in each; it flips the signs of that map's
            residuals. "same_distribution" says that the regions have one joint distribution in
            all conditions; it shuffles the labels. The default is "same_map" for "robust". With
            too few trials for the dimensions of `a`, a warning says that "same_distribution" is
            tested instead.
        kernel: "rbf" finds nonlinear maps, by kernel canonical correlation analysis with Gaussian
            kernels. Each fit chooses its widths and ridges from its training trials, in every
            draw of the null too. Each condition's mean and total variance are removed, and the
            hypothesis is "same_distribution". Runs, blocks or trials are joined into two to five
            folds; those of blocks or trials depend on the seed.

    Returns:
        d' and accuracy for each pair of conditions, and the test of their mean.

    Raises:
        InputError: An argument is malformed, or there are too few trials.
    """
    regions = [as_matrix(x, name, "trials x features") for name, x in (("a", a), ("b", b))]
    same_length(a=a, b=b, labels=labels, runs=runs, blocks=blocks)
    check_size(n_pcs)
    if n_permutations < 0:
        raise InputError("n_permutations must not be negative.")
    wanted = wanted_hypothesis(variant, hypothesis, kernel)
    content = np.hstack([region[:, :4] for region in regions])
    trials = Trials(labels, content, runs=runs, blocks=blocks, seed=seed)
    settings = MapSettings(variant, n_canonical, shrinkage, condition_pca, kernel)
    decoder = Decoder(trials, settings, folds)
    # The ridge of 1e-6 is beneath float32's precision, and these matrices are small.
    x, y = (region[trials.order].astype(float) for region in regions)
    if n_pcs is not None:
        x, y = x @ principal_axes(x, n_pcs), y @ principal_axes(y, n_pcs)
    held_out = decoder.observed(x, y)
    scores, performance = held_out.scores[0], Performance.of_contests(held_out, trials)
    tested = testable_hypothesis(wanted, trials, x.shape[1], announce=n_permutations > 0)
    null = decoder.null(tested, x, y, decoder.arrangements(tested, range(n_permutations)))[:, 0]
    return McpaResult(
        conditions=trials.conditions,
        dprime=performance.dprime[0],
        accuracy=performance.accuracy[0],
        p=permutation_p(performance.means()[0, 0], null),
        null=null,
        scores=scores[np.argsort(trials.order)],
        confusion=confusion(scores, trials),
        hypothesis=tested,
    )
