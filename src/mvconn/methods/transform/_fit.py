"""One transformation, with its fit, sparsity and deformation, and the null of its fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError, note
from mvconn._ragged import naming_ragged
from mvconn.methods._arrays import as_matrix, same_length
from mvconn.methods._orders import check_draws, stimulus_orders
from mvconn.methods.rsa._matrices import upper
from mvconn.methods.transform._decay import decay_rates, density_curve
from mvconn.methods.transform._ridge import (
    FEWEST_STIMULI,
    Source,
    goodness_of_fit,
    rank_of,
    standardised,
)
from mvconn.stats._p_values import permutation_p


@dataclass(frozen=True)
class TransformResult:
    """What `fit` returns.

    Attributes
    ----------
    gof
        Held-out goodness of fit, in percent. Compare it with `null`, never with 0.
    penalty
        The ridge penalty with the smallest held-out error.
    matrix
        The transformation at that penalty, target x source voxels.
    rdd
        The decay rate of `density`, per hundredth of the largest entry. The more negative it is,
        the sparser the transformation.
    rdsv
        The decay rate of `singular_values`. The more negative it is, the more the transformation
        deforms the patterns.
    density
        The share of the entries of `matrix` above 0, 1, ..., 99 hundredths of the largest.
    singular_values
        Those of `matrix`, descending; as many as the smaller of the two regions' ranks.
    errors
        The summed squared held-out error at each penalty.
    stimulus_gof
        Each stimulus's own goodness of fit.
    predicted_dissimilarities
        Stimuli x stimuli: correlation distances between the held-out predictions.
    p
        Of `gof`, one-sided; NaN without permutations.
    null
        The goodness of fit in each permutation.
    """

    gof: float
    penalty: float
    matrix: NDArray
    rdd: float
    rdsv: float
    density: NDArray
    singular_values: NDArray
    errors: NDArray
    stimulus_gof: NDArray
    predicted_dissimilarities: NDArray
    p: float
    null: NDArray


def correlation_distances(products: NDArray) -> NDArray:
    """From the products of patterns that have zero mean."""
    lengths = np.sqrt(np.diag(products))
    return 1 - products / np.outer(lengths, lengths)


def predicted_distances(maker: NDArray, products: NDArray) -> NDArray:
    predictor = np.eye(len(maker)) - maker
    return correlation_distances(predictor @ products @ predictor.T)


def agreement(predicted: NDArray, products: NDArray) -> float:
    """The paper's linearly predicted representational dissimilarity (LPRD)."""
    return float(np.corrcoef(upper(predicted), upper(correlation_distances(products)))[0, 1])


def fit_target(source: Source, y: NDArray, null: NDArray | None = None) -> TransformResult:
    products = y @ y.T
    errors = source.errors(products)
    best, gof = int(errors.argmin()), float(goodness_of_fit(errors, y.size))
    penalty = float(source.penalties[best])
    if len(errors) > 1 and penalty in (source.penalties.min(), source.penalties.max()):
        note(
            f"The penalty {penalty:g} is at the edge of its grid. At the top, the source predicts "
            "next to nothing; at the bottom, widen `penalties`."
        )
    matrix, maker = source.matrix(y, penalty), source.residual_maker(penalty)
    density = density_curve(matrix)
    singular = source.singular_values(products, penalty)
    singular = (
        singular[: rank_of(np.linalg.eigvalsh(products))]
        if singular[-1] < 1e-5 * singular[0]
        else singular
    )
    draws = np.empty(0) if null is None else null
    return TransformResult(
        gof=gof,
        penalty=penalty,
        matrix=matrix,
        rdd=float(decay_rates(density[None])[0]),
        rdsv=float(decay_rates(singular[None])[0]),
        density=density,
        singular_values=singular,
        errors=errors,
        stimulus_gof=100 * (1 - np.einsum("ij,ij->i", maker @ products, maker) / y.shape[1]),
        predicted_dissimilarities=predicted_distances(maker, products),
        p=permutation_p(gof, draws),
        null=draws,
    )


def null_fits(source: Source, y: NDArray, orders: NDArray) -> NDArray:
    """Orders x (GOF, LPRD), with the penalty chosen anew for each."""
    products, null = y @ y.T, np.empty((len(orders), 2))
    makers: dict[int, NDArray] = {}
    for row, order in zip(null, orders, strict=True):
        moved = products[np.ix_(order, order)]
        errors = source.many_errors(moved[None])[0]
        best = int(errors.argmin())
        if best not in makers:
            makers[best] = source.residual_maker(source.penalties[best])
        row[:] = (
            goodness_of_fit(errors, y.size),
            agreement(predicted_distances(makers[best], moved), moved),
        )
    return null


def null_of_mean(draws: NDArray) -> NDArray:
    """The null of the mean over directions, from draws x directions.

    Noise that the regions share within a session ties the observed directions together, and
    permuting unties them. So their nulls are averaged as if perfectly tied, and put in the order
    of the plain means, which keeps draws aligned across region pairs.
    """
    null = np.empty(len(draws))
    null[np.argsort(draws.mean(axis=1), kind="stable")] = np.sort(draws, axis=0).mean(axis=1)
    return null


def partial_contrasts(others: Sequence[NDArray], components: int, noise: NDArray) -> NDArray:
    """Rows over the stimuli, blind to their mean and to the others' leading components.

    Residuals would not do: they depend on one another, so a held-out one is known from the rest
    and noise scores a high fit. These contrasts have independent noise of one size, given each
    stimulus's relative noise variance.
    """
    weights = noise**-0.5
    centred = [(own - np.average(own, 0, 1 / noise)) * weights[:, None] for own in others]
    joined = np.hstack([region / np.linalg.norm(region) for region in centred])
    count = min(components, joined.shape[1], len(joined) // 2, len(joined) - 1 - FEWEST_STIMULI)
    if count < components:
        note(f"Only {count} components of the other regions could be partialled out.")
    leading = np.linalg.svd(joined, full_matrices=False)[0][:, :count]
    basis = np.linalg.qr(np.column_stack([weights, leading]), "complete")[0]
    return basis[:, count + 1 :].T * weights


@naming_ragged()
def fit(
    x: ArrayLike,
    y: ArrayLike,
    *,
    penalties: Sequence[float] | None = None,
    folds: int | None = None,
    blocks: ArrayLike | None = None,
    n_permutations: int = 0,
    seed: int = 0,
) -> TransformResult:
    """The ridge map from x to y, each stimuli x voxels. Every pattern is z-scored first.

    Do not centre voxels across stimuli beforehand: noise then scores a fit of nearly 100.

    The p-value holds only if the stimuli's noise is exchangeable, which one order of trials in
    all runs, or categories in blocks, rule out. `coupling` has a test that holds for any order.

    Parameters
    ----------
    x, y
        The source's and the target's patterns, with the same stimuli in the same rows.
    penalties
        The ridge penalties to choose from; by default 0.01 to 1e5, ten per decade.
    folds
        Hold out every k-th stimulus together, instead of one at a time.
    blocks
        A label per stimulus; the null exchanges only stimuli with the same one. Where trial
        counts differ, give those: being noisier in both regions would count as coupling.
    n_permutations
        Draws of the stimulus order; all orders if there are no more than that.
    seed
        Of those draws.

    Returns
    -------
    TransformResult
        The transformation, its fit, sparsity and deformation, and the null of its fit.
    """
    first, second = (
        as_matrix(v, name, "stimuli x voxels").astype(float, copy=False)
        for name, v in (("x", x), ("y", y))
    )
    same_length(x=first, y=second, blocks=blocks)
    check_draws(n_permutations)
    refuse_centred(first, second)
    source, target = Source(standardised(first), penalties, folds), standardised(second)
    if n_permutations == 0:
        return fit_target(source, target)
    labels = np.zeros(len(first)) if blocks is None else np.asarray(blocks)
    orders = stimulus_orders(labels, seed, range(n_permutations))
    return fit_target(source, target, null_fits(source, target, orders)[:, 0])


def refuse_centred(x: NDArray, y: NDArray) -> None:
    if all(np.linalg.norm(v.sum(axis=0)) < 1e-4 * np.linalg.norm(v) for v in (x, y)):
        raise InputError(
            "Every voxel has zero mean across the stimuli, so a held-out pattern is known from the "
            "others and even noise would fit. Give patterns that were not centred across stimuli."
        )
