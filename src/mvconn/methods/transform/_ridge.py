"""Ridge from one source to any targets, at every penalty, from one decomposition."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import InputError, InsufficientDataError

PENALTIES = 10 ** (np.arange(-20, 51) / 10)
FEWEST_STIMULI = 4
MOST_STIMULI = 1000


def standardised(patterns: NDArray) -> NDArray:
    """Each pattern z-scored across voxels, with ddof 1 as in the authors' program."""
    centred = patterns - patterns.mean(axis=-1, keepdims=True)
    squares = np.einsum("...v,...v->...", centred, centred)[..., None]
    if not (squares > 0).all():
        raise InsufficientDataError(
            "a pattern is the same in all its voxels, so it cannot be z-scored. Use a region of "
            "two or more voxels that vary."
        )
    centred *= np.sqrt((patterns.shape[-1] - 1) / squares)
    return centred


def check_stimuli(count: int) -> None:
    if not FEWEST_STIMULI <= count <= MOST_STIMULI:
        raise InsufficientDataError(
            f"a transformation needs {FEWEST_STIMULI} to {MOST_STIMULI} stimuli, and there are "
            f"{count}. Check the conditions."
        )


def rank_of(eigenvalues: NDArray) -> int:
    return int(np.count_nonzero(eigenvalues > 1e-12 * eigenvalues.max()))


class Source:
    """Standardised source patterns, stimuli x voxels.

    A target enters the held-out error only through its stimuli x stimuli products.
    """

    def __init__(
        self, x: NDArray, penalties: Sequence[float] | None = None, folds: int | None = None
    ) -> None:
        check_stimuli(len(x))
        self.x, self.penalties = x, PENALTIES if penalties is None else np.array(penalties, float)
        if self.penalties.ndim != 1 or not self.penalties.size or not (self.penalties > 0).all():
            raise InputError("`penalties` must be a list of positive numbers.")
        if folds is not None and not 2 <= folds <= len(x):
            raise InputError(f"`folds` must be between 2 and the {len(x)} stimuli.")
        values, self._axes = np.linalg.eigh(x @ x.T)
        self.rank = rank_of(values)
        values[: len(values) - self.rank] = 0
        self._values, self._folds = values, folds

    def residual_maker(self, penalty: float) -> NDArray:
        """Stimuli x stimuli: times the targets, it gives their held-out residuals."""
        maker = self._axes * (penalty / (penalty + self._values)) @ self._axes.T
        if self._folds is None:
            return maker / np.diag(maker)[:, None]
        for fold in range(self._folds):
            held = slice(fold, None, self._folds)
            maker[held] = np.linalg.solve(maker[held, held], maker[held])
        return maker

    def errors(self, products: NDArray) -> NDArray:
        """The summed squared held-out error at each penalty, for one target.

        A residual is a double sum over eigenvalues s of terms in m_j m_k, where m = l / (s + l).
        Since m_j m_k = l (m_j - m_k) / (s_k - s_j), one matrix product serves all penalties l.
        Where two eigenvalues all but coincide, m_j m_k is the mean of their squares.
        """
        if self._folds is not None:
            return self.many_errors(products[None])[0]
        axes, values, penalties = self._axes, self._values, self.penalties[:, None]
        rotated, gaps = axes.T @ products @ axes, values[:, None] - values
        tied = np.abs(gaps) < 1e-5 * (values[:, None] + values + penalties.min())
        apart = axes * (axes @ (rotated / np.where(tied, np.inf, gaps)))
        only_with_itself = np.count_nonzero(tied) == len(values)
        together = axes * (axes * np.diag(rotated) if only_with_itself else axes @ (rotated * tied))
        spared = penalties / (penalties + values)
        # The two forms differ by a constant, which cancels; the smaller one rounds less.
        linear = spared * np.where(penalties < values.mean(), penalties, -values)
        squares = 2 * linear @ apart.T + spared**2 @ together.T
        return (squares / (spared @ np.square(axes).T) ** 2).sum(axis=1)

    @cached_property
    def _error_forms(self) -> NDArray:
        makers = map(self.residual_maker, self.penalties)
        return np.array([(maker.T @ maker).ravel() for maker in makers])

    def many_errors(self, products: NDArray) -> NDArray:
        """Targets x penalties. After a set-up, each target costs one inner product per penalty."""
        return products.reshape(len(products), -1) @ self._error_forms.T

    def matrix(self, y: NDArray, penalty: float) -> NDArray:
        """Target x source voxels."""
        axes = self._axes[:, -self.rank :]
        inverse = axes / (self._values[-self.rank :] + penalty) @ axes.T
        return y.T @ (inverse @ self.x).astype(y.dtype, copy=False)

    def singular_values(self, products: NDArray, penalty: float) -> NDArray:
        """Those of `matrix`, descending, up to the source's rank."""
        values = self._values[-self.rank :]
        scaled = self._axes[:, -self.rank :] * (np.sqrt(values) / (values + penalty))
        return np.sqrt(np.maximum(np.linalg.eigvalsh(scaled.T @ products @ scaled)[::-1], 0))


def goodness_of_fit(errors: NDArray, values: int) -> NDArray:
    """In percent, at the best penalty; `values` is stimuli times target voxels."""
    return 100 * (1 - errors.min(axis=-1) / values)
