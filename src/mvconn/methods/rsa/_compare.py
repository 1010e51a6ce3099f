"""A region against a model or another region, from products between runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.methods._arrays import as_matrix
from mvconn.methods._between_runs.moments import Shares, Trials, moments, require_independent_runs
from mvconn.methods._between_runs.statistic import BetweenRunsResult, Comparison, Template, Term
from mvconn.methods._orders import check_draws, stimulus_orders
from mvconn.methods.rsa._matrices import ranks, upper

FEWEST_CONDITIONS = 3


def model_template(dissimilarities: NDArray, *, ranked: bool = False) -> Template:
    """The similarities of patterns whose squared distances are these, or are their ranks."""
    cells, matrix = upper(dissimilarities), np.zeros(dissimilarities.shape)
    matrix[np.triu_indices(len(matrix), 1)] = ranks(cells) if ranked else cells
    return Template.of(-matrix - matrix.T)


def region_template(source: Shares, basis: NDArray | None = None) -> Template:
    return Template.of(source.mean_products(), basis)


def _checked_model(model: ArrayLike, conditions: int) -> NDArray:
    matrix = as_matrix(model, "model", "conditions x conditions", finite=False).astype(float)
    if matrix.shape != (conditions, conditions):
        raise InputError(
            f"model has shape {matrix.shape}, and the runs have {conditions} conditions. Give one "
            "row and one column for each."
        )
    if conditions < FEWEST_CONDITIONS:
        raise InputError(f"RSA needs {FEWEST_CONDITIONS} conditions, and there are {conditions}.")
    np.fill_diagonal(
        matrix, np.nan_to_num(np.diag(matrix), posinf=np.inf)
    )  # MCPA's d' has NaN there
    if not np.isfinite(matrix).all():
        raise InputError("model has NaN or infinite values. Give a number for every pair.")
    tolerance = 1e-5 * np.abs(matrix).max()  # a matrix may have been computed in float32
    if np.abs(matrix - matrix.T).max() > tolerance:
        raise InputError("model is not symmetric. Give both of its triangles.")
    if np.diag(matrix).min() > upper(matrix).max() - tolerance and np.diag(matrix).any():
        raise InputError(
            "model is largest on its diagonal, as similarities are. Give dissimilarities, such "
            "as 1 - similarity."
        )
    if np.ptp(upper(matrix)) <= tolerance:
        raise InputError("model is the same for all pairs of conditions, so it predicts nothing.")
    return matrix


@naming_ragged("runs")
def compare(
    runs: Sequence[ArrayLike],
    model: ArrayLike,
    n_permutations: int = 0,
    seed: int = 0,
    *,
    repeats: ArrayLike | None = None,
) -> BetweenRunsResult:
    """Whether a region's patterns differ as a model predicts, for any trial order.

    Patterns are multiplied between different runs, whose noise is independent, so conditions
    that were shown close together do not look alike. Each run is centred over its conditions.
    A difference in the region's mean response counts; subtract each pattern's mean to omit it.

    If all runs have one order, a response to the position in the run recurs like any other
    response, and counts as signal.

    Parameters
    ----------
    runs
        One conditions x voxels array for each of two or more runs. A row of NaN stands for a
        condition that the run lacks.
    model
        Conditions x conditions dissimilarities, taken as squared distances. Their scale, their
        offset and the diagonal do not matter.
    n_permutations
        Draws of the conditions' order; all orders if there are no more than that.
    seed
        Of those draws.
    repeats
        Runs x conditions: how many trials each pattern comes from. Runs are weighted by them,
        which adds power where they differ. The test holds without them.

    Returns
    -------
    BetweenRunsResult
        The `value`, whose mean is 0 if the model is unrelated, its `p` and its `null`.
    """
    trials = Trials.from_runs(runs, "runs", repeats)
    require_independent_runs(runs=trials)
    template = model_template(_checked_model(model, trials.stimuli))
    check_draws(n_permutations)
    comparison = Comparison([Term(template, moments(Shares(trials)))])
    orders = stimulus_orders(np.zeros(trials.stimuli), seed, range(n_permutations))
    return BetweenRunsResult.of(comparison.value(), comparison.null(orders))
