"""Leave-k-runs-out prediction of one region from another, and its surrogate null."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import InputError, InsufficientDataError
from mvconn._seeds import derive_seed
from mvconn.methods._surrogates import surrogate
from mvconn.methods.mvpd._fitted import Fitted, score
from mvconn.methods.mvpd._fitting import fit
from mvconn.methods.mvpd._models import Model
from mvconn.methods.mvpd._series import prepare_runs
from mvconn.methods.mvpd._sums import Fold, Runs
from mvconn.stats._p_values import permutation_p


@dataclass(frozen=True)
class MvpdResult:
    variance_explained: NDArray
    """Folds x targets, unclipped. It ignores a constant error, and is NaN for a constant target."""
    r_squared: NDArray
    """The same with a constant error counted."""
    chosen: tuple[dict[str, Any], ...]
    """What each fold's training runs chose, such as the penalty."""
    p: float
    """Of the mean variance explained; NaN without permutations."""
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
    """Predict targets from sources; both are lists with one volumes x voxels array per run.

    model: a name, or a name with parameters, as in {"name": "NN_1layer", "epochs": 3}.
    leave: each fold tests on this many consecutive runs.
    lags: predict volume t from the sources at t - lag.
    split, gap: cut each run into this many blocks, `gap` volumes apart, and treat them as runs.
    n_permutations, null: draws of the sources, by circular "shift" or random "phase" within runs.
    """
    if leave < 1 or n_permutations < 0 or null not in ("shift", "phase"):
        raise InputError("Give leave >= 1, n_permutations >= 0, and null as 'shift' or 'phase'.")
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
