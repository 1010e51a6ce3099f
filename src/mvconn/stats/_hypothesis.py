"""A design and a contrast, split into what is tested and what is held fixed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError

_TOLERANCE = 1e-9


def column_basis(matrix: NDArray) -> NDArray:
    """Orthonormal columns with the same span, whatever the units of the given ones."""
    lengths = np.linalg.norm(matrix, axis=0)
    if not lengths.any():
        return np.zeros((len(matrix), 0))
    left, values, _ = np.linalg.svd(matrix[:, lengths > 0] / lengths[lengths > 0], False)
    return left[:, values > _TOLERANCE * values[0]]


def complement(basis: NDArray, within: NDArray) -> NDArray:
    """The part of the span of `within` that is orthogonal to `basis`; both are orthonormal."""
    left, values, _ = np.linalg.svd(within - basis @ (basis.T @ within), False)
    return left[:, values > 0.5]


def spans(basis: NDArray, vectors: NDArray) -> bool:
    residual = vectors - basis @ (basis.T @ vectors)
    return bool(np.all(np.linalg.norm(residual, axis=0) <= 1e-7 * np.linalg.norm(vectors, axis=0)))


@dataclass(frozen=True)
class Hypothesis:
    """`effect` and `nuisance` are orthonormal, and together they span the design."""

    effect: NDArray
    nuisance: NDArray
    estimator: NDArray
    """Contrast rows x subjects: applied to the data, it gives the effect in the data's units."""

    @classmethod
    def of(cls, design: ArrayLike, contrast: ArrayLike) -> "Hypothesis":
        columns = np.asarray(design, dtype=float)
        columns = columns[:, None] if columns.ndim == 1 else columns
        rows = np.atleast_2d(np.asarray(contrast, dtype=float))
        if columns.ndim != 2 or rows.ndim != 2 or rows.shape[1] != columns.shape[1]:
            raise InputError(
                f"The design has shape {columns.shape} and the contrast {rows.shape}. "
                "Give one contrast weight for each column of the design."
            )
        if not (np.isfinite(columns).all() and np.isfinite(rows).all()):
            raise InputError("The design or contrast has missing values. Remove those subjects.")
        lengths = np.linalg.norm(columns, axis=0)
        lengths[lengths == 0] = 1
        columns, rows = columns / lengths, rows / lengths
        if not rows.any():
            raise InputError("The contrast is all zeros. Give the tested effect a weight.")
        estimator = rows @ np.linalg.pinv(columns, _TOLERANCE)
        if np.abs(estimator @ columns - rows).max() > 1e-7 * np.abs(rows).max():
            raise InputError(
                "The effect is not estimable: it cannot be told apart from other columns of the "
                "design. Remove the covariate that duplicates it."
            )
        effect = column_basis(estimator.T)
        if effect.shape[1] == 1 and (estimator @ effect).ravel()[estimator.any(axis=1)][0] < 0:
            effect = -effect
        hypothesis = cls(effect, complement(effect, column_basis(columns)), estimator)
        if hypothesis.error_dof < 1:
            raise InputError(
                f"Too few subjects: {len(columns)} leave no degree of freedom beside the design's "
                f"{len(columns) - hypothesis.error_dof}. Add subjects or remove covariates."
            )
        return hypothesis

    @property
    def effect_dof(self) -> int:
        return self.effect.shape[1]

    @property
    def error_dof(self) -> int:
        return len(self.effect) - self.effect.shape[1] - self.nuisance.shape[1]

    @property
    def involves_mean(self) -> bool:
        """Whether adding a constant to every subject can change the test."""
        return not spans(self.nuisance, np.ones((len(self.effect), 1)))

    def require_outcomes(self, count: int) -> None:
        if count > self.error_dof:
            raise InputError(
                f"{count} outcomes per subject need as many error degrees of freedom, and this "
                f"design has {self.error_dof}. Test fewer, or add subjects."
            )

    def residualise(self, values: NDArray) -> NDArray:
        """Values less their fit by the nuisance part; subjects are on the first axis."""
        flat = values.reshape(len(values), -1)
        return (flat - self.nuisance @ (self.nuisance.T @ flat)).reshape(values.shape)
