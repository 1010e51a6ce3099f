"""Exact threshold-free cluster enhancement, through Christian Gaser's `tfce` package."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn.stats._space import check_connectivity


def tfce(
    volume: ArrayLike, *, E: float = 0.5, H: float = 2.0, h_min: float = 0.0, connectivity: int = 18
) -> NDArray:
    """The integral of extent^E h^H from `h_min` to each voxel's value, signed like the input.

    NaN voxels are background and stay NaN.
    """
    values = np.asarray(volume, dtype=float)
    check_connectivity(connectivity)
    if values.ndim != 3:
        raise InputError(f"TFCE needs a 3-D volume, and this one has shape {values.shape}.")
    if np.isinf(values).any():
        raise InputError("The volume has infinite values. Set them to NaN or to a finite value.")
    if not min(E, H, h_min) >= 0:
        raise InputError("E, H and h_min must not be negative.")
    enhanced = enhance(np.nan_to_num(values), E, H, h_min, connectivity)
    return np.where(np.isnan(values), np.nan, enhanced.astype(float))


def enhance(volume: NDArray, E: float, H: float, h_min: float, connectivity: int) -> NDArray:
    import tfce as exact

    if h_min > 0:
        # The package starts at zero. Integrating over h^(H+1) instead moves the start there.
        height = np.maximum(np.abs(volume) ** (H + 1) - h_min ** (H + 1), 0) / (H + 1)
        volume, H = np.copysign(height, volume), 0.0
    signed = bool(volume.min() < 0)
    return exact.tfce(volume, connectivity=connectivity, E=E, H=H, two_sided=signed)
