"""The data of the viewer that scrolls through a map; see resources/report/viewer.js."""

import base64
import hashlib
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import NDArray

from mvconn._report.anatomy import Anatomy
from mvconn._report.section import Section
from mvconn._report.slices import Scene
from mvconn._report.viewer_room import TEMPLATE

_SIDE = 100  # the anatomy has about so many voxels along each axis
_MOST_FINER = 4
_DROPPED_BITS = 11  # of float32's 23, which leaves a relative error of 0.012%


class Peak(NamedTuple):
    point: NDArray
    """In mm."""
    name: str = ""


def _packed(values: NDArray) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values).tobytes())).decode()


def _packed_floats(values: NDArray) -> str:
    """Rounded, and with all first bytes before all second ones, which compresses far better."""
    with np.errstate(over="ignore"):
        bits = values.astype("<f4").ravel().view("<u4")
    rounded = (bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS
    return _packed(rounded.astype("<u4").view(np.uint8).reshape(-1, 4).T[1:])


def _greys(anatomy: Anatomy, affine: NDArray, shape: NDArray) -> tuple[NDArray, NDArray]:
    """On the map's grid with each voxel divided so many times; 0 is outside, and 63 is white."""
    sizes = np.linalg.norm(affine[:3, :3], axis=0)
    finest = max(anatomy.volume.voxel_size.min(), (sizes * shape).prod() ** (1 / 3) / _SIDE)
    times = np.floor(sizes / finest + 0.25).clip(1, _MOST_FINER).astype(int)
    divide = np.diag([*(1 / times), 1])
    divide[:3, 3] = (1 / times - 1) / 2
    greys = anatomy.volume.sampled(affine @ divide, shape * times, int(anatomy.is_template))
    return np.nan_to_num(1 + 62 * greys.clip(0, 1)).round().astype(np.uint8), times


def add_viewer(
    section: Section,
    scenes: Mapping[str, Scene],
    peaks: Mapping[str, Sequence[Peak]],
    label: str,
    *,
    by_cluster: bool,
) -> None:
    """One viewer for maps that share their grid and their anatomy."""
    first, maps = next(iter(scenes.values())), []
    affine, shape = first.volume.affine, np.array(first.volume.values.shape)
    for title, scene in scenes.items():
        style, inverse = scene.style, np.linalg.inv(affine)
        marked = scene.significant and _packed(np.isfinite(scene.significant.values))
        places = [
            {"voxel": apply_affine(inverse, point).round().astype(int).tolist(), "name": name}
            for point, name in peaks[title]
        ]
        maps.append(
            {"title": title, "values": _packed_floats(scene.volume.values), "peaks": places}
            | {"significant": marked, "range": [style["vmin"], style["vmax"]]}
            | {"colours": style["cmap"](np.linspace(0, 1, 256), bytes=True).tobytes().hex()}
        )
    greys, times = _greys(first.anatomy, affine, shape)
    anatomy = _packed(greys)
    data = {"shape": shape.tolist(), "affine": affine[:3].tolist(), "times": times.tolist()}
    verdict = "in a significant cluster" if by_cluster else "significant"
    section.custom(
        TEMPLATE,
        data=data | {"label": label, "verdict": verdict, "maps": maps},
        anatomy=anatomy,
        anatomy_key=hashlib.sha256(anatomy.encode()).hexdigest()[:16],
        described=first.anatomy.described,
        is_test=first.significant is not None,
    )
