"""Multivariate linear tests: Wilks' lambda with Rao's F, and the Satterthwaite trace test."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn.stats._hypothesis import Hypothesis

_TESTS_PER_BLOCK = 2048


@dataclass(frozen=True)
class WilksResult:
    """One value per test; NaN where the data are missing or their outcomes are collinear."""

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


def lambda_from_projections(projections: NDArray, effect_dof: int) -> NDArray:
    """Wilks' lambda from draws x columns x outcomes x tests, with the effect's columns last.

    It is the product of the last pivots of I - U U', found for all tests at once.
    """
    columns, tiny = projections.shape[1], np.finfo(projections.dtype).eps
    remainder = {
        (i, j): float(i == j) - np.einsum("dat,dat->dt", projections[:, i], projections[:, j])
        for i in range(columns)
        for j in range(i, columns)
    }
    product = np.ones_like(remainder[0, 0])
    for k in range(columns):
        pivot = np.maximum(remainder[k, k], tiny)
        if k >= columns - effect_dof:
            product *= pivot
        for i in range(k + 1, columns):
            ratio = remainder[k, i] / pivot
            for j in range(i, columns):
                remainder[i, j] -= ratio * remainder[k, j]
    return product


def wilks(y: ArrayLike, design: ArrayLike, contrast: ArrayLike) -> WilksResult:
    """Test `contrast @ B = 0` in `y = design @ B + E`, for y of subjects x tests x outcomes."""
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
