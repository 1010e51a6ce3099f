"""Multivariate linear tests: Wilks' lambda with Rao's F, and the Satterthwaite trace test."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.stats._hypothesis import Hypothesis

_TESTS_PER_BLOCK = 2048


@dataclass(frozen=True)
class WilksResult:
    """Arrays have one value per test; NaN where data are missing or outcomes are collinear.

    F: Rao's F.
    p: its parametric upper-tail probability, uncorrected.
    dof: the degrees of freedom of the numerator and the denominator, which may be fractional.
    wilks_lambda: the share of generalised variance that the effect leaves, from 0 to 1.
    """

    F: NDArray
    p: NDArray
    dof: tuple[float, float]
    wilks_lambda: NDArray


@dataclass(frozen=True)
class Rao:
    """Rao's approximation, which is exact for at most two outcomes or two tested columns."""

    exponent: float
    dof: tuple[float, float]

    @classmethod
    def of(cls, hypothesis: Hypothesis, outcomes: int) -> "Rao":
        hypothesis.require_outcomes(outcomes)
        a, b, c = outcomes, hypothesis.error_dof, hypothesis.effect_dof
        e = 1.0 if a**2 + c**2 <= 5 else ((a**2 * c**2 - 4) / (a**2 + c**2 - 5)) ** 0.5
        return cls(e, (float(a * c), (b - (a - c + 1) / 2) * e - a * c / 2 + 1))

    def f(self, wilks_lambda: NDArray) -> NDArray:
        return self.dof[1] / self.dof[0] * (wilks_lambda ** (-1 / self.exponent) - 1)


def whitened_residuals(y: NDArray, hypothesis: Hypothesis) -> tuple[NDArray, NDArray]:
    """Orthonormal nuisance residuals (subjects x outcomes x tests), and which tests have them.

    Wilks' lambda ignores any mixing of the outcomes, and rearranging rows keeps them orthonormal.
    """
    subjects, tests, outcomes = y.shape
    whitened = np.zeros((subjects, outcomes, tests), y.dtype)
    usable = np.isfinite(y).all(axis=(0, 2))
    for start in range(0, tests, _TESTS_PER_BLOCK):
        own = slice(start, start + _TESTS_PER_BLOCK)
        block = np.where(usable[own, None], y[:, own], 0).astype(float)
        basis, triangle = np.linalg.qr(hypothesis.residualise(block).transpose(1, 0, 2))
        pivots = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
        floor = 10 * np.finfo(y.dtype).eps * np.linalg.norm(block, axis=0)
        usable[own] &= (pivots > floor).all(axis=1)
        whitened[:, :, own] = basis.transpose(1, 2, 0)
    return whitened, usable


Triangle = dict[tuple[int, int], NDArray]
"""The upper half of many small symmetric matrices, with an array for each entry."""


def eliminate(matrix: Triangle, row: int, size: int, pivot: NDArray) -> None:
    """One step of Gaussian elimination, in place, for all the matrices at once."""
    for i in range(row + 1, size):
        ratio = matrix[row, i] / pivot
        for j in range(i, size):
            matrix[i, j] -= ratio * matrix[row, j]


def last_pivots(projections: NDArray, signs: Sequence[float], count: int) -> NDArray:
    """The size of the product of the last pivots of diag(signs) - U U', for draws x tests.

    U is `projections`: draws x columns x outcomes x tests. Each pivot has its row's sign.
    """
    columns, tiny = projections.shape[1], np.finfo(projections.dtype).eps
    remainder = {}
    for i, j in combinations_with_replacement(range(columns), 2):
        product = np.einsum("dat,dat->dt", projections[:, i], projections[:, j])
        remainder[i, j] = (signs[i] if i == j else 0.0) - product
    result = np.ones_like(remainder[0, 0])
    for k in range(columns):
        pivot = np.maximum(remainder[k, k], tiny) if signs[k] > 0 else remainder[k, k]
        if k >= columns - count:
            result *= pivot
        eliminate(remainder, k, columns, pivot)
    return np.abs(result, out=result)


def lambda_from_projections(projections: NDArray, effect_dof: int) -> NDArray:
    """Wilks' lambda from draws x columns x outcomes x tests, with the effect's columns last."""
    return last_pivots(projections, [1.0] * projections.shape[1], effect_dof)


@naming_ragged()
def wilks(y: ArrayLike, design: ArrayLike, contrast: ArrayLike) -> WilksResult:
    """The parametric test of `contrast @ B = 0` in `y = design @ B + E`, by Wilks' lambda.

    It assumes normal errors with one covariance for all subjects. For groups that differ in
    variability, use `permutation_test` with `variance_groups`.

    y: subjects x tests x outcomes, with no more outcomes than error degrees of freedom.
    design: subjects x columns. No intercept is added. Columns may be redundant.
    contrast: a weight for each column, or several such rows to test together.

    Returns a `WilksResult`.
    """
    from scipy.special import fdtrc

    values, hypothesis = np.asarray(y, dtype=float), Hypothesis.of(design, contrast)
    if values.ndim != 3 or len(values) != len(hypothesis.effect):
        raise InputError(
            f"y has shape {values.shape}. Give subjects x tests x outcomes, with one subject for "
            f"each of the design's {len(hypothesis.effect)} rows."
        )
    rao = Rao.of(hypothesis, values.shape[2])
    whitened, usable = whitened_residuals(values, hypothesis)
    projections = np.tensordot(hypothesis.effect.T, whitened, 1)[None]
    ratio = np.where(usable, lambda_from_projections(projections, hypothesis.effect_dof)[0], np.nan)
    statistic = np.maximum(rao.f(ratio), 0)
    return WilksResult(statistic, fdtrc(*rao.dof, statistic), rao.dof, ratio)


def satterthwaite(products: NDArray, hypothesis: Hypothesis) -> tuple[NDArray, NDArray, NDArray]:
    """F, p and degrees of freedom (tests x 2) from each test's subjects x subjects products.

    This is Eq 3 of Nieto-Castanon (2022), which allows more outcomes than subjects.
    """
    from scipy.special import fdtrc

    design = np.hstack([hypothesis.nuisance, hypothesis.effect])
    error = products - design @ (design.T @ products)
    error_trace = np.trace(error, axis1=1, axis2=2)
    effect_trace = np.einsum("tnc,nc->t", products @ hypothesis.effect, hypothesis.effect)
    with np.errstate(divide="ignore", invalid="ignore"):
        kappa = error_trace**2 / np.einsum("tnm,tmn->t", error, error)
        statistic = hypothesis.error_dof / hypothesis.effect_dof * effect_trace / error_trace
    dof = np.outer(kappa, [hypothesis.effect_dof, hypothesis.error_dof])
    return statistic, fdtrc(dof[:, 0], dof[:, 1], statistic), dof
