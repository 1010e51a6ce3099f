"""fc-MVPA on arrays that fit in memory. The workflow runs the same steps as separate jobs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.methods._arrays import as_matrix, same_length
from mvconn.methods.fcmvpa._products import CrossProducts, tiles
from mvconn.methods.fcmvpa._reduction import reduce_series, stacked
from mvconn.methods.fcmvpa._scores import (
    check_count,
    leading_scores,
    removed_part,
    sign_references,
    signs,
    without,
)


@dataclass(frozen=True)
class FcmvpaResult:
    """The leading eigenpatterns of each seed voxel, strongest first.

    scores: subjects x seed voxels x patterns, with mean square 1 over subjects and signs aligned
        across voxels as in CONN. A score that the data do not determine is 0.
    explained: seed voxels x patterns: each pattern's share of the covariance, not cumulative.
    """

    scores: NDArray
    explained: NDArray


def _voxels(selection: ArrayLike | None, count: int, name: str) -> NDArray:
    try:
        chosen = np.arange(count)[slice(None) if selection is None else np.asarray(selection)]
    except IndexError:
        chosen = np.empty(0, int)
    if chosen.ndim != 1 or chosen.size == 0:
        raise InputError(
            f"`{name}` must pick some of the {count} voxels, by a boolean mask or by index."
        )
    return chosen


@naming_ragged("series", "weights")
def eigenpatterns(
    series: Sequence[ArrayLike],
    *,
    n_patterns: int = 10,
    n_dims: int | None = 64,
    seeds: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    weights: Sequence[NDArray] | None = None,
    centred: bool = False,
    nuisance: ArrayLike | None = None,
    block_size: int = 2048,
) -> FcmvpaResult:
    """Each subject's scores on every voxel's leading connectivity patterns.

    A seed's connectivity maps, one per subject, are decomposed into patterns (Nieto-Castanon
    2022). Test the scores with `stats.permutation_test` or `stats.wilks`. The first pattern is
    close to the mean map, so a test of the scores' overall mean always rejects. Where groups may
    differ in variability, give the test `variance_groups`.

    series: one time x voxels array per subject, or per subject and condition. A voxel with
        missing values or no variance counts as unconnected in that subject.
    n_patterns: the patterns kept at each seed; one for every 5 to 20 subjects is usual.
    n_dims: the dimensions kept of each subject; None keeps all.
    seeds, targets: the voxels that get scores, and those their connectivity is measured to, each
        as a boolean mask or as indices. By default all.
    weights: for each series, a weight per time point.
    centred: remove the mean over subjects from the connectivity maps.
    nuisance: subjects x covariates to remove instead. Every test must then include them.
    block_size: target voxels held at once. It does not change the result.

    Returns an `FcmvpaResult`.
    """
    arrays = [as_matrix(values, "A series", "time x voxels", finite=False) for values in series]
    if len(arrays) < 2 or len({values.shape[1] for values in arrays}) > 1:
        raise InputError("Give two or more series, all with the same voxels.")
    if block_size < 1 or (n_dims is not None and n_dims < 1):
        raise InputError("n_dims and block_size must be at least 1.")
    if weights is not None and [*map(len, weights)] != [*map(len, arrays)]:
        raise InputError("`weights` needs one weight for each time point of each series.")
    same_length(series=range(len(arrays)), nuisance=nuisance)
    covariates = (
        None
        if nuisance is None
        else as_matrix(np.column_stack([nuisance]), "nuisance", "subjects x covariates")
    )
    removed = removed_part(len(arrays), centred=centred, nuisance=covariates)
    check_count(n_patterns, removed)
    seed_voxels = _voxels(seeds, arrays[0].shape[1], "seeds")
    target_voxels = _voxels(targets, arrays[0].shape[1], "targets")
    factors = [
        reduce_series(values, n_dims, None if weights is None else weights[i])
        for i, values in enumerate(arrays)
    ]
    if empty := [index for index, factor in enumerate(factors) if factor.size == 0]:
        raise InputError(f"No voxel varies in series {empty[0]}. Remove that subject.")
    dims = max(factor.shape[1] for factor in factors)

    def block(voxels: NDArray) -> NDArray:
        return stacked([factor[voxels] for factor in factors], dims)

    pieces = np.split(target_voxels, range(block_size, len(target_voxels), block_size))
    products = CrossProducts.over(
        map(block, pieces), len(arrays), dims, block(seed_voxels[:1]).dtype
    )
    found = [
        leading_scores(without(products.covariances(block(seed_voxels[tile])), removed), n_patterns)
        for tile in tiles(len(seed_voxels))
    ]
    references = sign_references(scores for scores, *_ in found)
    aligned = np.vstack([scores * signs(scores, references)[:, None] for scores, *_ in found])
    return FcmvpaResult(aligned.transpose(1, 0, 2), np.vstack([shares for _, shares, _ in found]))
