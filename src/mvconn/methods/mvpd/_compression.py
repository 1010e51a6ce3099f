"""A smaller target space in which a network trains exactly as it would on all voxels.

The last layer's gradients are sums of training volumes and of its own weights, so those weights
never leave the span of the volumes and their starting values. Lengths and angles within that
span are all that training sees.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import dsyrk

from mvconn.methods.mvpd._sums import column_blocks

# Denoised volumes are linearly dependent. This much of a private direction each lets the
# Cholesky factor exist, and is far beneath float32's precision.
_JITTER = 1e-11


class TargetSpace:
    def __init__(self, volumes: Sequence[NDArray], weights: NDArray) -> None:
        """`weights` has a row over the voxels for each input of the last layer and its bias."""
        self._volumes, self._weights = volumes, weights
        self._mean = volumes[0].mean(axis=0, dtype=float)
        size = sum(map(len, volumes)) + 1 + len(weights)
        gram = np.zeros((size, size), order="F")
        for _, rows in self._blocks():
            gram = dsyrk(1.0, rows.T, beta=1.0, c=gram, trans=True, lower=True, overwrite_c=True)
        lengths = np.diag(gram)
        gram[np.diag_indices(size)] += _JITTER * np.where(lengths > 0, lengths, lengths.mean())
        self._factor = cholesky(gram, lower=True, overwrite_a=True)

    def _blocks(self) -> Iterator[tuple[slice, NDArray]]:
        count = sum(map(len, self._volumes))
        for block in column_blocks(count, len(self._mean), 2**23):
            centred = [volumes[:, block] - self._mean[block] for volumes in self._volumes]
            yield block, np.vstack([*centred, self._mean[block], self._weights[:, block]])

    @property
    def volumes(self) -> NDArray:
        count = sum(map(len, self._volumes))
        return self._factor[:count] + self._factor[count]

    @property
    def weights(self) -> NDArray:
        return self._factor[-len(self._weights) :]

    def to_voxels(self, coordinates: NDArray) -> NDArray:
        mixture = solve_triangular(
            self._factor, coordinates.T.astype(float), trans="T", lower=True
        ).T
        voxels = np.empty((len(coordinates), len(self._mean)), np.float32)
        for block, rows in self._blocks():
            voxels[:, block] = mixture @ rows
        return voxels
