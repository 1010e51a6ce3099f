"""HMAX: the S1, C1, S2 and C2 layers of Serre et al. (2007), IEEE TPAMI 29:411-426."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from mvconn._errors import InputError

LAYERS = ("S1", "C1", "S2", "C2", "S1-C1", "S2-C2")

# Table 1 of the paper. Two neighbouring filter sizes make one C1 band.
_SIZES = tuple(range(7, 38, 2))
_SIGMAS = (2.8, 3.6, 4.5, 5.4, 6.3, 7.3, 8.2, 9.2, 10.2, 11.3, 12.3, 13.4, 14.6, 15.8, 17.0, 18.2)
_WAVELENGTHS = (
    3.5,
    4.6,
    5.6,
    6.8,
    7.9,
    9.1,
    10.3,
    11.5,
    12.7,
    14.1,
    15.4,
    16.8,
    18.2,
    19.7,
    21.2,
    22.8,
)
_ASPECT = 0.3
_ORIENTATIONS = (0, 45, 90, 135)
_POOLS = tuple(range(8, 23, 2))
_PATCH_SIZES = (4, 8, 12, 16)

SMALLEST_IMAGE = _POOLS[0] // 2 * (_PATCH_SIZES[-1] + 1)


def gabor_filters(scale: int) -> NDArray:
    """Orientations x size x size, on a disc, with zero mean and unit length."""
    size, sigma, wavelength = _SIZES[scale], _SIGMAS[scale], _WAVELENGTHS[scale]
    y, x = np.mgrid[:size, :size] - size // 2
    angle = np.radians(_ORIENTATIONS)[:, None, None]
    across, along = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    envelope = np.exp(-(across**2 + (_ASPECT * along) ** 2) / (2 * sigma**2))
    disc = np.hypot(x, y) <= size / 2
    filters = envelope * np.cos(2 * np.pi * across / wavelength)
    filters = (filters - filters[:, disc].mean(axis=1)[:, None, None]) * disc
    return filters / np.linalg.norm(filters, axis=(1, 2), keepdims=True)


def s1(images: NDArray, scale: int) -> NDArray:
    """Images x orientations x height x width: |filter . patch| / |patch|, with edges repeated."""
    size, (height, width) = _SIZES[scale], images.shape[1:]
    padded = np.pad(images, ((0, 0), (size // 2,) * 2, (size // 2,) * 2), mode="edge")
    shape = [fft.next_fast_len(n, real=True) for n in padded.shape[1:]]
    valid = np.s_[..., size - 1 : size - 1 + height, size - 1 : size - 1 + width]
    filters, box = fft.rfft2(gabor_filters(scale), shape), fft.rfft2(np.ones((size, size)), shape)
    responses = np.empty((len(images), len(_ORIENTATIONS), height, width), np.float32)
    for response, image in zip(responses, padded, strict=True):
        energy = fft.irfft2(fft.rfft2(image**2, shape) * box, shape)[valid]
        matched = np.abs(fft.irfft2(fft.rfft2(image, shape) * filters, shape)[valid])
        # Rounding keeps FFT noise from choosing the maximum within a blank area.
        response[...] = np.round(matched / np.sqrt(np.maximum(energy, 1e-6)), 7)
    return responses


def c1(strongest: NDArray, band: int) -> tuple[NDArray, NDArray]:
    """Local maxima (images x orientations x rows x columns), and where in its pool each lies."""
    pool, maxima, positions = _POOLS[band], [], []
    for image in strongest:
        windows = sliding_window_view(image, (pool, pool), axis=(1, 2))[
            :, :: pool // 2, :: pool // 2
        ]
        windows = windows.reshape(*windows.shape[:3], -1)
        maxima.append(windows.max(axis=3))
        positions.append(np.divmod(windows.argmax(axis=3), pool))
    return np.array(maxima), np.array(positions, np.float32)


def sample_patches(first_band: NDArray, count: int, seed: int) -> list[NDArray]:
    """For each size, patches x orientations x size x size from random places in the finest band."""
    generator, (images, _, rows, columns) = np.random.default_rng(seed), first_band.shape
    patches = []
    for size in _PATCH_SIZES:
        limits = (images, rows - size + 1, columns - size + 1)
        places = generator.integers(limits, size=(max(1, count // len(_PATCH_SIZES)), 3))
        patches.append(
            np.array([first_band[i, :, r : r + size, c : c + size] for i, r, c in places])
        )
    return patches


def s2(band: NDArray, patches: NDArray) -> NDArray:
    """Images x places x patches of exp(-|x - patch|^2 / (size / 4)^2)."""
    size, flat = patches.shape[-1], patches.reshape(len(patches), -1)
    responses = []
    for image in band:
        windows = sliding_window_view(image, patches.shape[1:]).reshape(-1, flat.shape[1])
        squares = np.square(windows).sum(axis=1)[:, None] + np.square(flat).sum(axis=1)
        responses.append(np.exp(np.minimum(2 * windows @ flat.T - squares, 0) / (size / 4) ** 2))
    return np.array(responses)


class _Distances:
    """Euclidean distances between images, summed over pieces of their feature vectors."""

    def __init__(self, images: int) -> None:
        self._products = np.zeros((images, images))

    def add(self, features: NDArray) -> None:
        flat = features.reshape(len(features), -1)
        flat = flat - flat.mean(axis=0)
        self._products += flat @ flat.T

    def matrix(self) -> NDArray:
        own = np.diag(self._products)
        return np.sqrt(np.maximum(np.add.outer(own, own) - 2 * self._products, 0))


def _bands(
    images: NDArray, wanted: Iterable[int], seen: _Distances | None
) -> Iterator[tuple[NDArray, NDArray]]:
    for band in wanted:
        responses = [s1(images, scale) for scale in (2 * band, 2 * band + 1)]
        if seen is not None:
            for response in responses:
                seen.add(response)
        yield c1(np.maximum(*responses), band)


def _pool_globally(
    bands: Sequence[NDArray], patches: NDArray, seen: _Distances
) -> tuple[NDArray, NDArray]:
    """C2, and the pixel coordinates of the S2 unit that gave each maximum."""
    size = patches.shape[-1]
    best = np.full((len(bands[0]), len(patches)), -1.0)
    where = np.zeros((*best.shape, 2))
    for band, pool in zip(bands, _POOLS, strict=True):
        if min(band.shape[2:]) >= size:
            responses = s2(band, patches)
            seen.add(responses)
            place = np.stack(np.divmod(responses.argmax(axis=1), band.shape[3] - size + 1), axis=2)
            better = responses.max(axis=1) > best
            best[better] = responses.max(axis=1)[better]
            where[better] = (place[better] + (size + 1) / 2) * (pool // 2)
    return best, where


def hmax_matrices(
    images: NDArray, *, patch_images: NDArray | None = None, n_patches: int = 1000, seed: int = 0
) -> dict[str, NDArray]:
    """A dissimilarity matrix for each of `LAYERS`, from grey images x height x width in 0..1.

    S1-C1 and S2-C2 compare the positions of the pooled maxima (Li & Ghuman 2016).
    """
    for stack in (images, images if patch_images is None else patch_images):
        if min(stack.shape[1:]) < SMALLEST_IMAGE:
            raise InputError(f"HMAX needs images of at least {SMALLEST_IMAGE} pixels a side.")
    layers = {name: _Distances(len(images)) for name in LAYERS}
    bands = []
    for maxima, positions in _bands(images, range(len(_POOLS)), layers["S1"]):
        layers["C1"].add(maxima)
        layers["S1-C1"].add(positions)
        bands.append(maxima)
    source = bands[0] if patch_images is None else next(_bands(patch_images, [0], None))[0]
    for patches in sample_patches(source, n_patches, seed):
        best, where = _pool_globally(bands, patches, layers["S2"])
        layers["C2"].add(best)
        layers["S2-C2"].add(where)
    return {name: distances.matrix() for name, distances in layers.items()}
