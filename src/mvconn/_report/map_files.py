"""A map to draw, from a file of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvconn._data.grid import Grid
from mvconn._data.parcels import Parcels
from mvconn._data.space import Space
from mvconn._io.images import read_header, read_voxels
from mvconn._report.brains import Volume
from mvconn._report.viewer import Peak


@dataclass(frozen=True, eq=False)
class Map:
    """A value for each voxel of a space; NaN where there is nothing to show."""

    values: NDArray
    space: Space
    file: Path
    are_scores: bool = False
    """Whether slices go through the highest value, and not through that furthest from 0."""
    significant: "Map | None" = None
    """For a tested map: one that has values only where this one is significant."""
    by_cluster: bool = False
    """Whether whole clusters were tested, so that no single voxel is significant."""
    peaks: Sequence[Peak] = ()
    """Of a volume, with the main one first. By default its highest voxels."""

    @property
    def volume(self) -> Volume:
        assert isinstance(self.space, Grid)
        return Volume(self.values.reshape(self.space.shape), self.space.affine, self.are_scores)

    @cached_property
    def dense(self) -> "Map":
        """Parcels that know their grayordinates are painted on those."""
        if isinstance(self.space, Parcels) and self.space.dense is not None:
            values, marked = self.values[self.space.members], self.significant
            marked = marked and marked.dense
            return replace(self, values=values, space=self.space.dense, significant=marked)
        return self

    def on_mesh(self, structure: str) -> NDArray:
        for piece in self.space.pieces(np.arange(self.space.size)):
            if piece.name == structure and piece.mesh is not None:
                values = np.full(piece.mesh.size, np.nan)
                values[piece.indices] = self.values[piece.positions]
                return values
        raise KeyError(structure)

    @property
    def subcortex(self) -> tuple[Volume, Volume] | None:
        """The values and the structures, in the box that holds the structures."""
        piece = self.space.pieces(np.arange(self.space.size))[-1]
        if not isinstance(piece.grid, Grid):
            return None
        places = np.array(np.unravel_index(piece.indices, piece.grid.shape))
        corner, affine = places.min(axis=1) - 1, piece.grid.affine.copy()
        affine[:3, 3] += affine[:3, :3] @ corner
        values, inside = np.full((2, *(places.max(axis=1) - corner + 2)), np.nan)
        own = tuple(places - corner[:, None])
        values[own], inside[own] = self.values[piece.positions], 1
        return Volume(values, affine, self.are_scores), Volume(inside, affine)

    def rows(self, **described: Any) -> list[dict[str, Any]]:
        if isinstance(self.space, Grid):
            return self.volume.rows(**described)
        known = np.flatnonzero(np.isfinite(self.values))
        found = zip(self.space.describe(known), self.values[known].tolist(), strict=True)
        return [described | {"place": place, "value": value} for place, value in found]


def read_maps(path: Path | str, *, are_scores: bool = False) -> list[Map]:
    """Every map in a file of any kind. Zero means that there is nothing to show."""
    space = read_header(str(path)).grid
    maps = read_voxels(str(path), np.arange(space.size), space)
    maps[maps == 0] = np.nan
    return [Map(values, space, Path(path), are_scores) for values in maps]
