"""Exact threshold-free cluster enhancement."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._ragged import naming_ragged
from mvconn.stats._graphs import SURFACE_POWER, VOLUME_POWER, Graph
from mvconn.stats._space import check_connectivity, enhance_volume


@naming_ragged()
def tfce(
    volume: ArrayLike,
    *,
    E: float | None = None,
    H: float = 2.0,
    h_min: float = 0.0,
    connectivity: int = 18,
    faces: ArrayLike | None = None,
    areas: ArrayLike | None = None,
    mask: ArrayLike | None = None,
) -> NDArray:
    """Threshold-free cluster enhancement (Smith and Nichols 2009), exact and without steps.

    Each voxel gets the integral of extent^E h^H from `h_min` to its value, where the extent
    counts the connected voxels above the height h. Negative values are enhanced separately.

    volume: a 3-D statistic map, or with `faces` one value per vertex. NaN is background and
        stays NaN.
    E, H: the powers of extent and of height. E is 0.5 in a volume and 1 on a mesh by default.
    h_min: the height at which the integral starts. Voxels below it get 0.
    connectivity: in a volume, 6 (faces), 18 (faces and edges) or 26 (also corners).
    faces: the triangles x 3 of a mesh, whose vertices count from 0.
    areas: each vertex's area. The extent is then a summed area, and no count.
    mask: of the map's shape. Where it is zero, values join no cluster and get 0.

    Returns an array of the map's shape, signed like it.
    """
    values = _masked(np.asarray(volume, dtype=float), mask, on_mesh=faces is not None)
    check_connectivity(connectivity)
    if np.isinf(values).any():
        raise InputError("The map has infinite values. Set them to NaN or to a finite value.")
    if E is None:
        E = VOLUME_POWER if faces is None else SURFACE_POWER
    if not min(E, H, h_min) >= 0:
        raise InputError("E, H and h_min must not be negative.")
    heights, power = from_height(np.nan_to_num(values), H, h_min)
    if faces is not None:
        enhanced = Graph.of_mesh(faces, areas, len(values)).tfce(heights, E, power)
    elif areas is None:
        enhanced = enhance_volume(heights, E, power, connectivity)
    else:
        raise InputError("`areas` belongs to a mesh. Give its `faces`.")
    return np.where(np.isnan(values), np.nan, enhanced.astype(float))


def _masked(values: NDArray, mask: ArrayLike | None, *, on_mesh: bool) -> NDArray:
    if values.ndim != (1 if on_mesh else 3):
        raise InputError(
            "TFCE needs a 3-D volume, or `faces` and one value per vertex. This map has shape "
            f"{values.shape}."
        )
    if mask is None:
        return values
    if np.shape(mask) != values.shape:
        raise InputError(f"The mask has shape {np.shape(mask)}. Give it the map's, {values.shape}.")
    return np.where(np.nan_to_num(np.asarray(mask)) != 0, values, 0)


def from_height(values: NDArray, H: float, h_min: float) -> tuple[NDArray, float]:
    """Values and an H whose TFCE from zero is that of the given ones from `h_min`."""
    if h_min == 0:
        return values, H
    # Integrating over h^(H+1) in place of h moves the start.
    height = np.maximum(np.abs(values) ** (H + 1) - h_min ** (H + 1), 0) / (H + 1)
    return np.copysign(height, values), 0.0
