"""Slices and projections of a volume on its anatomy. The subject's left is always on the left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from mvconn._report.anatomy import Anatomy
from mvconn._report.brains import Volume
from mvconn._report.figures import new_figure
from mvconn._report.map_colours import Style, map_colour_bar

_SIDES = ("LR", "PA")  # the ends of the axis that runs across a picture
_GREYS = {"cmap": "gray", "vmin": -0.2, "vmax": 1.02}
_LETTER = {"va": "top", "path_effects": [withStroke(linewidth=2, foreground="white")]}
_MARGIN, _PIXELS, _STRIP = 0.04, 200, 7


def _extent(volume: Volume, axis: int) -> list[float]:
    return np.delete(volume.box(whole=True), axis, axis=1).T.ravel().tolist()


def _plane(volume: Volume, axis: int, at: NDArray | None) -> NDArray:
    """Of an upright volume: the slice through a point, or else the largest values along an axis."""
    values = volume.values
    if at is None:
        index = np.nan_to_num(np.abs(values), nan=-1).argmax(axis=axis, keepdims=True)
        return np.take_along_axis(values, index, axis).squeeze(axis)
    index = int(np.floor((at[axis] - volume.affine[axis, 3]) / volume.voxel_size[axis] + 0.5))
    planes = np.moveaxis(values, axis, 0)  # `take` would first copy the whole volume
    return planes[index] if 0 <= index < len(planes) else np.full_like(planes[0], np.nan)


def _silhouette(volume: Volume, axis: int) -> NDArray:
    """As in an X-ray picture. A slice would suggest a depth that a projection does not have."""
    depth = np.nansum(volume.values, axis=axis)
    return np.where(depth > 0, 0.95 - 0.3 * depth / max(depth.max(), 1e-30), np.nan)


def _interpolated(plane: NDArray) -> NDArray:
    """Linear between the voxels' centres, and within the voxels that have a value."""
    from scipy.ndimage import zoom

    times, known = (_PIXELS // max(plane.shape)) | 1, np.isfinite(plane)
    if times == 1:
        return plane
    total, weight = (
        zoom(own, times, order=1, mode="nearest", grid_mode=True)
        for own in (np.where(known, plane, 0), known.astype(float))
    )
    inside = known.repeat(times, axis=0).repeat(times, axis=1)
    return np.where(inside, total / np.maximum(weight, 1e-6), np.nan)


def _outline(axes: Any, inside: NDArray, extent: list[float], **style: Any) -> None:
    """Along the voxels' own edges."""
    size, padded, ends = np.diff(extent)[::2] / inside.shape, np.pad(inside, 1), []
    for axis, step in ((0, (0, 1)), (1, (1, 0))):
        starts = np.argwhere(np.diff(padded, axis=axis)) - step
        ends.append(np.stack([starts, starts + step], axis=1))
    lines = extent[::2] + size * np.concatenate(ends)
    axes.add_collection(LineCollection([*lines], capstyle="projecting", **style))


@dataclass(frozen=True, eq=False)
class Scene:
    """One map on its anatomy."""

    volume: Volume
    anatomy: Anatomy
    style: Style
    significant: Volume | None = None
    is_continuous: bool = True

    @property
    def _is_tilted_slice(self) -> bool:
        return self.volume.is_oblique and len(self.volume.views) == 1

    def _upright(self, volume: Volume) -> Volume:
        """No upright plane would hold a tilted slice, so that is shown in its own."""
        if not self._is_tilted_slice:
            return volume.upright
        own = self.volume
        return Volume(volume.sampled(own.affine, own.values.shape), np.diag([*own.voxel_size, 1]))

    @cached_property
    def box(self) -> NDArray:
        both = np.vstack([self._upright(own).box() for own in (self.volume, self.anatomy.volume)])
        margin = _MARGIN * np.ptp(both, axis=0).max()
        return np.array([both.min(axis=0) - margin, both.max(axis=0) + margin])

    def width(self, axis: int) -> float:
        """Of the view along this axis, as a multiple of its height."""
        across, up = np.delete(np.ptp(self.box, axis=0), axis)
        return float(across / up)

    def draw(self, axes: Any, axis: int, at: NDArray | None, title: str = "") -> None:
        """The slice through a point, or else the largest value along the axis."""
        name = "xyz"[axis]
        place = f"along {name}" if at is None else f"{name} = {round(at[axis])}"
        if self._is_tilted_slice:
            place, at = "the tilted slice", np.zeros(3)
        under, volume = self._upright(self.anatomy.volume), self._upright(self.volume)
        greys = _silhouette(under, axis) if at is None else _plane(under, axis, at)
        plane, placed = _plane(volume, axis, at), {"origin": "lower", "interpolation": "none"}
        if self.anatomy.is_outline:
            _outline(axes, np.isfinite(greys), _extent(under, axis), color="0.5", linewidth=0.5)
        if self.is_continuous and at is not None:
            plane = _interpolated(plane)
        axes.imshow(_interpolated(greys).T, extent=_extent(under, axis), **placed, **_GREYS)
        axes.imshow(plane.T, extent=_extent(volume, axis), **placed, **self.style)
        if self.significant is not None and at is not None:
            marked = self._upright(self.significant)
            inside = np.isfinite(_plane(marked, axis, at))
            _outline(axes, inside, _extent(marked, axis), color="black", linewidth=0.9)
        across, up = np.delete(self.box, axis, axis=1).T
        axes.set(xlim=across, ylim=up)
        axes.set_axis_off()
        for side, x, align in zip(_SIDES[axis == 0], (0, 1), ("left", "right"), strict=True):
            axes.text(x, 1, side, transform=axes.transAxes, ha=align, **_LETTER)
        axes.set_title(title + place, y=1, pad=2)  # finding a free y would cost more than the slice


def _strip(figure: Figure, place: Any, scene: Scene) -> list[Any]:
    """Axial slices from the bottom of the map to its top."""
    volume = scene.volume.upright
    levels = np.linspace(volume.filled[2].start - 0.5, volume.filled[2].stop - 0.5, _STRIP + 2)
    heights = volume.affine[2, 3] + volume.voxel_size[2] * np.unique(levels[1:-1].round())
    row = place.subgridspec(1, len(heights), wspace=0)
    every = [figure.add_subplot(row[index]) for index in range(len(heights))]
    for axes, height in zip(every, heights, strict=True):
        scene.draw(axes, 2, np.full(3, height))
    return every


def map_figure(
    scenes: Mapping[str, Scene],
    points: Mapping[str, NDArray] | None,
    label: str,
    levels: Sequence[str],
) -> Figure:
    """A row for each map: slices through its point, or else projections.

    A single map also gets a row of axial slices.
    """
    first = next(iter(scenes.values()))
    views = first.volume.views
    has_strip = points is not None and len(scenes) == 1 and len(views) == 3
    heights = [2.15] * len(scenes) + [1.35] * has_strip
    figure = new_figure(7.6 if len(views) == 3 else 4, sum(heights) + 0.1)
    rows = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    for index, (title, scene) in enumerate(scenes.items()):
        widths = [scene.width(axis) for axis in views]
        row = rows[index].subgridspec(1, len(views), width_ratios=widths)
        every = [figure.add_subplot(row[place]) for place in range(len(views))]
        for axes, axis in zip(every, views, strict=True):
            named = f"{title}: " if title and axis == views[0] else ""
            scene.draw(axes, axis, None if points is None else points[title], named)
        if has_strip:
            _strip(figure, rows[1], scene)
        map_colour_bar(figure, every, label, scene.style, levels)
    return figure
