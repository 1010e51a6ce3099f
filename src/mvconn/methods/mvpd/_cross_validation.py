"""Leave-k-runs-out prediction of one region from another, and its surrogate null."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import InputError, InsufficientDataError
from mvconn._ragged import naming_ragged
from mvconn._seeds import derive_seed
from mvconn.methods._surrogates import KINDS, surrogate
from mvconn.methods.mvpd._fitted import Fitted, score
from mvconn.methods.mvpd._fitting import fit
from mvconn.methods.mvpd._models import Model
from mvconn.methods.mvpd._series import prepare_runs
from mvconn.methods.mvpd._sums import Fold, Runs
from mvconn.stats._p_values import permutation_p


@dataclass(frozen=True)
class MvpdResult:
    """What `cross_validate` found.

    Attributes:
        variance_explained: Folds x target voxels: 1 less the variance of the error over that of
            the voxel, in the held-out runs. It is not clipped at 0, ignores a constant error, and
            is NaN for a voxel that is constant there.
        r_squared: Folds x target voxels: the same with a constant error counted.
        chosen: For each fold, what its training runs chose, such as the penalty.
        p: The one-sided p-value of the mean variance explained; NaN without permutations.
        null: The mean variance explained of each draw.
    """

    variance_explained: NDArray
    r_squared: NDArray
    chosen: tuple[dict[str, Any], ...]
    p: float
    null: NDArray


def shortage_of_runs(model: Model, runs: int, leave: int) -> str | None:
    needed = leave + model.fewest_training_runs
    if runs >= needed:
        return None
    return (
        f"MVPD with {model.title} needs at least {needed} runs, and there "
        f"{'is a single run' if runs == 1 else f'are {runs}'}. Add runs, or set `split: 4` to cut "
        "each run into blocks."
    )


def fitted_folds(
    model: Model, runs: Runs, leave: int, seed: int, which: slice = slice(None)
) -> Iterator[tuple[int, Fold, Fitted]]:
    """Each fold's number, its test runs (a sliding window) and its model."""
    count = len(runs.x)
    if shortage := shortage_of_runs(model, count, leave):
        raise InsufficientDataError(shortage)
    model.require_software()
    for first in range(count - leave + 1)[which]:
        test = tuple(range(first, first + leave))
        training = tuple(run for run in range(count) if run not in test)
        yield first, test, fit(model, runs, training, derive_seed(seed, "fold", str(first)))


def mean_over_folds_and_targets(scores: NDArray) -> float:
    """Targets that are constant in some test run are left out."""
    defined = ~np.isnan(scores).any(axis=0)
    return float(scores[:, defined].mean()) if defined.any() else float("nan")


def null_scores(
    model: Model, runs: Runs, leave: int, seed: int, kind: str, draws: range
) -> NDArray:
    """The whole cross-validation again for each draw: folds share data, so no fit can be kept."""
    null = np.empty(len(draws))
    for index, draw in enumerate(draws):
        moved = runs.with_surrogate_sources(surrogate(runs.x, kind, seed, draw))
        scores = [
            score(fitted, moved, test)[0]
            for _, test, fitted in fitted_folds(model, moved, leave, seed)
        ]
        null[index] = mean_over_folds_and_targets(np.array(scores))
    return null


@naming_ragged("sources", "targets")
def cross_validate(
    sources: Sequence[NDArray],
    targets: Sequence[NDArray],
    *,
    model: str | Mapping[str, Any] = "ridge_cv",
    leave: int = 1,
    seed: int = 0,
    lags: Sequence[int] = (0,),
    split: int = 1,
    gap: int = 10,
    n_permutations: int = 0,
    null: str = "shift",
) -> MvpdResult:
    """Predict one region's time course from another's, and score that on held-out runs.

    Args:
        sources: The predicting region: one array of volumes x voxels for each run.
        targets: The predicted region, with the same runs and volumes.
        model: A model's name, or its name with parameters, as in
            {"name": "NN_1layer", "epochs": 3}. They are those of the option `models`.
        leave: Each fold tests on this many consecutive runs, and trains on the others.
        seed: Sets the draws of the null, and whatever is random in a model.
        lags: Volume t is predicted from the sources at t - lag, for each of these lags.
        split: Cut each run into this many blocks, which then count as runs.
        gap: Volumes that are left out between those blocks.
        n_permutations: Draws of the null; 0 gives no p-value. Each draw refits every fold.
        null: How a draw breaks the coupling while each source run keeps its autocorrelation.
            "shift" rotates the run in time, and "phase" randomises its Fourier phases; both join
            its end to its start. "cosine" gives its cosines random signs, which joins no ends and
            keeps slow drift in place, so it suits short or drifting runs.

    Returns:
        Each fold's scores for each target voxel, and the test of their mean.

    Raises:
        InputError: An argument is malformed, or there are too few runs for the model.
    """
    if leave < 1 or n_permutations < 0 or null not in KINDS:
        raise InputError(
            "Give leave >= 1, n_permutations >= 0, and null as 'shift', 'phase' or 'cosine'."
        )
    parsed = Model.parse(model if isinstance(model, str) else dict(model))
    runs = prepare_runs(sources, targets, lags=lags, split=split, gap=gap)
    folds = [
        (*score(fitted, runs, test), fitted.chosen)
        for _, test, fitted in fitted_folds(parsed, runs, leave, seed)
    ]
    explained, r_squared, chosen = zip(*folds, strict=True)
    draws = null_scores(parsed, runs, leave, seed, null, range(n_permutations))
    p = permutation_p(mean_over_folds_and_targets(np.array(explained)), draws)
    return MvpdResult(np.array(explained), np.array(r_squared), chosen, p, draws)
