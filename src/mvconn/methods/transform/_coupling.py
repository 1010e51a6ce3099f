"""The held-out fit of a transformation, from products between the target's runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.methods._between_runs.moments import Shares, Trials, moments, require_independent_runs
from mvconn.methods._between_runs.statistic import BetweenRunsResult, Comparison, Template, Term
from mvconn.methods._orders import check_draws, stimulus_orders
from mvconn.methods.transform._ridge import Source, check_stimuli

# In units of a pattern's squared length. It is fixed, so that the template is the source's alone.
# Coupling that is weak enough to need a test is best found with a large penalty.
_PENALTY = 10.0


def ridge_template(source: Shares, basis: NDArray | None = None) -> Template:
    """Its inner product with a target's products is minus the leave-one-out error of ridge."""
    patterns = source.patterns.sum(axis=0)
    if basis is not None:
        patterns = basis @ patterns
    lengths = np.linalg.norm(patterns, axis=1, keepdims=True)
    # A stimulus that the source's runs lack has no pattern, and must not be blown up into one.
    lengths = np.maximum(lengths, np.sqrt(np.mean(lengths**2)))
    maker = Source(patterns / lengths).residual_maker(_PENALTY)
    if basis is not None:
        maker = maker @ basis
    return Template.of(-maker.T @ maker, basis)


@naming_ragged("sources", "targets")
def coupling(
    sources: Sequence[ArrayLike],
    targets: Sequence[ArrayLike],
    n_permutations: int = 0,
    seed: int = 0,
    *,
    source_repeats: ArrayLike | None = None,
    target_repeats: ArrayLike | None = None,
) -> BetweenRunsResult:
    """Whether a linear map predicts the target's patterns from the source's, for any trial order.

    Each stimulus is predicted from the others by ridge regression, as in `fit`. But the errors
    are multiplied between different runs of the target, whose noise is independent, so neither
    the design nor a pattern that all stimuli share counts as fit. Each run is centred over its
    stimuli, and each pattern over its voxels.

    If all runs have one order, a response to the position in the run recurs like any other
    response, and counts as signal.

    Parameters
    ----------
    sources
        One stimuli x voxels array for each of one or more runs. A row of NaN stands for a
        stimulus that the run lacks.
    targets
        The same for the target, from two or more runs. No run may be among the source's.
    n_permutations
        Draws of the stimulus order; all orders if there are no more than that.
    seed
        Of those draws.
    source_repeats, target_repeats
        Runs x stimuli: how many trials each pattern comes from. Runs are weighted by them, which
        adds power where they differ. The test holds without them.

    Returns
    -------
    BetweenRunsResult
        The `value`, whose mean is 0 without coupling, its `p` and its `null`.
    """
    source = Trials.from_runs(sources, "sources", source_repeats)
    target = Trials.from_runs(targets, "targets", target_repeats)
    require_independent_runs(sources=source, targets=target)
    source, target = source.without_regional_mean(), target.without_regional_mean()
    if source.stimuli != target.stimuli:
        raise InputError(
            f"sources has {source.stimuli} stimuli, and targets has {target.stimuli}. Give both "
            "the same stimuli in the same rows."
        )
    check_stimuli(source.stimuli)
    check_draws(n_permutations)
    comparison = Comparison([Term(ridge_template(Shares(source)), moments(Shares(target)))])
    orders = stimulus_orders(np.zeros(source.stimuli), seed, range(n_permutations))
    return BetweenRunsResult.of(comparison.value(), comparison.null(orders))
