"""Permutation tests of a linear model at every voxel: the public calls around the engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.stats._engine import (
    Engine,
    PermutationResult,
    Settings,
    as_floats,
    flips_signs,
    require_shape,
)
from mvconn.stats._families import in_family
from mvconn.stats._hypothesis import Hypothesis
from mvconn.stats._layouts import layout
from mvconn.stats._within import within_contrasts


@naming_ragged("family")
def permutation_test(
    y: ArrayLike,
    design: ArrayLike,
    contrast: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    faces: ArrayLike | None = None,
    areas: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    correction: str = "max",
    tail: str = "two-sided",
    n_permutations: int = 5000,
    seed: int = 0,
    blocks: ArrayLike | None = None,
    whole_blocks: bool = False,
    variance_groups: ArrayLike | None = None,
    within: ArrayLike | None = None,
    family: Sequence[ArrayLike] = (),
    variance_smoothing: ArrayLike = 0.0,
    cluster_p: float = 0.001,
    cluster_height: float | None = None,
    connectivity: int = 18,
    tfce_options: dict[str, Any] | None = None,
) -> PermutationResult:
    """Test `contrast @ B = 0` in `y = design @ B + E` at every voxel, and correct over voxels.

    The statistic is t for one contrast row and one value per voxel, F for several rows, and
    Wilks' lambda (as Rao's F) for several outcomes. Residuals of the nuisance model are permuted
    (Freedman-Lane), or flipped in sign if the effect involves the mean.

    y: subjects x voxels [x outcomes], in the mask's C order. float32 is faster.
    design: subjects x columns. No intercept is added. Columns may be redundant.
    contrast: a weight for each column, or several such rows to test together.
    mask: 3-D, and not zero at the voxels of y. TFCE, clusters and smoothing in a volume need it.
        With `faces` it may have an entry per vertex, and y all vertices or those in the mask.
    faces: the triangles x 3 of a mesh, counting from 0, if y has a column per vertex. It may hold
        both hemispheres. With a 3-D `mask` too, y has the vertices and then the voxels; the
        largest cluster or TFCE value of each is ranked in its own null before they are combined.
    areas: each vertex's area, which then weights clusters and TFCE.
    edges: edges x 2, the nodes of each column of y, for network-based statistics. Edges that
        share a node form a cluster, whatever their direction and sign; its size counts edges.
    correction: "max", "tfce", "cluster_size", "cluster_mass" (the summed excess over the
        cluster-forming threshold) or "fdr".
    tail: "two-sided", "greater" or "less". An F has no lower tail.
    n_permutations: the draws. All arrangements are used if there are no more than this.
    seed: fixes the draws.
    blocks: a label per subject. Subjects are exchanged only within their block.
    whole_blocks: exchange or flip whole blocks instead.
    variance_groups: a label per subject, for groups that may differ in variance. t becomes
        Welch's t, F the G statistic (Winkler et al. 2014), and Wilks' lambda gets a covariance
        for each group. Signs are then always flipped, which assumes symmetric errors.
    within: for y of subjects x voxels x conditions, a weight for each condition, or several such
        rows for an F test within subjects. That is multivariate, so it needs no sphericity.
    family: other contrasts of the same data and design. `p_fwe` and `p_fdr` are then corrected
        over them too: `p_fwe` by one joint maximum over those that share this one's draws (all
        that are permuted, or all that are flipped), and otherwise by Bonferroni's rule.
    variance_smoothing: a FWHM in voxels, or one per axis, which makes t a pseudo-t.
    cluster_p: the cluster-forming threshold, as a p-value of the ordinary t or F.
    cluster_height: the same as a value of the statistic, which a pseudo-t needs.
    connectivity: 6 (faces), 18 (faces and edges) or 26 (also corners).
    tfce_options: E (0.5, or 1 on a mesh), H (2), h_min (0 for t, 1 for F), and root (True:
        enhance sqrt(F)).

    Returns a `PermutationResult`.
    """
    if n_permutations < 1:
        raise InputError("n_permutations must be at least 1.")
    settings = Settings(
        correction=correction,
        tail=tail,
        seed=seed,
        blocks=blocks,
        whole_blocks=whole_blocks,
        variance_smoothing=variance_smoothing,
        cluster_p=cluster_p,
        cluster_height=cluster_height,
        tfce_options=tfce_options or {},
        variance_groups=variance_groups,
    )
    values = as_floats(y) if within is None else within_contrasts(as_floats(y), within)
    own, *others = (Hypothesis.of(design, rows) for rows in (contrast, *family))
    require_shape(values, own)
    neighbours, kept = layout(
        values.shape[1], mask=mask, faces=faces, areas=areas, edges=edges, connectivity=connectivity
    )
    if kept is not None:
        values = values[:, kept]
    sharing = [h for h in others if flips_signs(h, settings) == flips_signs(own, settings)]
    settings, draws = replace(settings, shared_draws=bool(sharing)), range(n_permutations)
    engines = (Engine(values, hypothesis, neighbours, settings) for hypothesis in (own, *sharing))
    alone, *relatives = (engine.conclude(engine.null(draws)) for engine in engines)
    result = in_family(alone, [other.null_maxima for other in relatives], 1 + len(others))
    return result if kept is None else _with_all_columns(result, kept)


def _with_all_columns(result: PermutationResult, kept: NDArray) -> PermutationResult:
    maps = np.full((4, len(kept)), np.nan)
    maps[:, kept] = result.stat, result.p, result.p_fwe, result.p_fdr
    return replace(result, stat=maps[0], p=maps[1], p_fwe=maps[2], p_fdr=maps[3])
