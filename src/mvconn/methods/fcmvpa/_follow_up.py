"""Descriptions of a result: effect sizes, eigenpatterns, seed maps, and group PCA."""

import numpy as np
from numpy.typing import NDArray

from mvconn.methods.fcmvpa._products import CrossProducts


def seed_weights(scores: NDArray, estimator: NDArray) -> dict[str, NDArray]:
    """How much each seed's map of each row counts in a region's descriptive maps.

    `scores` is seeds x rows x patterns as stored, and `estimator` is contrast rows x rows.
    Each result is maps x seeds x rows: Eq 9, Eq 10 and Eq 12 of the paper, as means over seeds.
    """
    unit = scores.astype(float) / np.sqrt(scores.shape[1])
    projected = np.einsum("vnk,cvk->cvn", unit, np.einsum("cn,vnk->cvk", estimator, unit))
    weights = {
        "effect": projected,
        "seedContrast": np.broadcast_to(estimator[:, None], projected.shape),
        "eigenpatterns": unit.transpose(2, 0, 1),
    }
    return {name: values / len(scores) for name, values in weights.items()}


def eigenpattern_effect(scores: NDArray, estimator: NDArray) -> NDArray:
    """Contrast rows x patterns: the effect on the unit-length scores, averaged over seeds."""
    return estimator @ scores.mean(axis=0, dtype=float) / np.sqrt(scores.shape[1])


def row_share(weights: NDArray, seeds: NDArray, targets: NDArray) -> NDArray:
    """Maps x targets: one row's term, from its weights (maps x seeds) and its factors."""
    return (weights @ seeds).astype(targets.dtype) @ targets.T


def group_components(products: CrossProducts, count: int) -> NDArray:
    """Rows x dims x components: each row's factor times the group's leading spatial components."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = products.rows * products.dims
    operator = LinearOperator((size, size), products.times, dtype=float)
    start = np.random.default_rng(0).standard_normal(size)
    values, vectors = eigsh(operator, min(count, size - 1), v0=start, tol=1e-6)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1].reshape(
        products.rows, products.dims, -1
    )


def component_covariance(seeds: NDArray, components: NDArray, removed: NDArray) -> NDArray:
    """Voxels x components: how much of each seed's covariance lies along each group component."""
    loadings = np.einsum("vnm,nmk->vnk", seeds, components, optimize=True)
    return np.square(loadings - removed @ (removed.T @ loadings)).sum(axis=1)
