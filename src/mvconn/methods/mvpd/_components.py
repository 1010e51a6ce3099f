"""Principal and independent components of both regions, from the training runs alone."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import InputError, note
from mvconn.methods.mvpd._sums import Fold, Runs, column_blocks

CANDIDATES = (1, 2, 3, 5, 8, 12, 16, 20, 30, 40, 60)
"""The numbers of components that `n_components: cv` chooses from."""


@dataclass(frozen=True)
class Basis:
    """Scores are `(values - mean) @ forward`, and `scores @ back + mean` returns to features."""

    mean: NDArray
    forward: NDArray
    back: NDArray

    def scores(self, values: NDArray) -> NDArray:
        return (values - self.mean.astype(values.dtype)) @ self.forward.astype(values.dtype)


def _target_products(runs: Runs) -> NDArray:
    """Volumes x volumes products of the targets over all runs; folds take their own rows."""
    volumes, origin = sum(map(len, runs.y)), runs.y[0].mean(axis=0)
    products = np.zeros((volumes, volumes))
    for block in column_blocks(volumes, len(origin), 2**24):
        rows = np.concatenate([y[:, block] for y in runs.y]) - origin[block]
        products += rows @ rows.T
    return products


def _leading(matrix: NDArray, count: int) -> tuple[NDArray, NDArray]:
    from scipy.linalg import eigh

    values, vectors = eigh(matrix, subset_by_index=(max(len(matrix) - count, 0), len(matrix) - 1))
    real = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    return values[real], vectors[:, real]


def _target_spectrum(runs: Runs, fold: Fold, count: int) -> tuple[NDArray, NDArray]:
    mean, lengths = runs.pooled(fold).y_mean, [len(y) for y in runs.y]
    if len(mean) <= sum(lengths):
        centred = np.concatenate([runs.y[run] for run in fold]) - mean
        return _leading(centred.T @ centred, count)
    run_of = np.repeat(np.arange(len(lengths)), lengths)
    rows = np.flatnonzero(np.isin(run_of, fold))
    products = runs.kept("target products", lambda: _target_products(runs), 0)[np.ix_(rows, rows)]
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    values, vectors = _leading(products, count)
    axes = sum(
        (runs.y[run] - mean.astype(runs.dtype)).T @ vectors[run_of[rows] == run] for run in fold
    )
    return values, axes / np.sqrt(values)


def minka_dimension(variances: NDArray, samples: int) -> int:
    """The rank with the highest Laplace evidence (Minka 2000), from descending variances."""
    from scipy.special import gammaln

    size, best, best_evidence = len(variances), 1, -np.inf
    gaps = np.subtract.outer(variances, variances)
    log_gaps = np.log(np.where(gaps > 0, gaps, 1) * np.where(gaps > 0, samples, 1))
    for rank in range(1, size):
        noise, left = variances[rank:].mean(), (size - np.arange(rank)) / 2
        precision = 1 / np.concatenate([variances[:rank], np.full(size - rank, noise)])
        steps = precision - precision[:rank, None]
        curvature = np.log(steps[steps > 0]).sum() + log_gaps[:rank].sum()
        free = size * rank - rank * (rank + 1) / 2
        evidence = (
            (gammaln(left) - left * np.log(np.pi) - np.log(2)).sum()
            + samples / 2 * np.log(precision).sum()
            + (free + rank) / 2 * np.log(2 * np.pi)
            - curvature / 2
            - rank / 2 * np.log(samples)
        )
        if evidence > best_evidence:
            best, best_evidence = rank, evidence
    return best


def principal_bases(runs: Runs, fold: Fold, size: int | str, most: int) -> list[Basis]:
    """For source and target. `size` is a number up to `most`, or "minka"."""
    sums, targets = runs.pooled(fold), runs.y[0].shape[1]
    if size == "minka" and max(runs.x[0].shape[1], targets) >= sums.count:
        raise InputError(
            "Minka's rule needs more training volumes than either region has voxels. Give "
            "`n_components` as a number or as `cv`."
        )
    count = targets if size == "minka" else most
    target = runs.kept(
        ("target", fold, count), lambda: _target_spectrum(runs, fold, count), 8 * count * targets
    )
    bases = []
    for mean, (values, axes) in ((sums.x_mean, runs.spectrum(fold)), (sums.y_mean, target)):
        kept = (
            size
            if isinstance(size, int)
            else minka_dimension(values / (sums.count - 1), sums.count)
        )
        bases.append(Basis(mean, axes[:, :kept], axes[:, :kept].T))
    return bases


def independent(basis: Basis, training: list[NDArray], seed: int) -> Basis:
    """The same subspace, unmixed once by FastICA and then applied unchanged to any run."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    ica = FastICA(max_iter=500, random_state=seed % 2**32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(np.concatenate([basis.scores(run) for run in training], dtype=float))
    if ica.n_iter_ >= ica.max_iter:
        note("ICA did not converge in some folds. Its components still span the principal ones.")
    return Basis(basis.mean, basis.forward @ ica.components_.T, ica.mixing_.T @ basis.back)
