"""Maps as CIFTI-2 files. Their XML is written here, because nibabel takes seconds for each."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from mvconn._data.grayordinates import Grayordinates
from mvconn._data.grid import Grid
from mvconn._data.parcels import Parcels
from mvconn._io.cifti import CIFTI_CODE, STRUCTURE_PREFIX


def _element(tag: str, text: str | None = None, **attributes: object) -> Element:
    element = Element(tag, {name: str(value) for name, value in attributes.items()})
    element.text = text
    return element


def _axis(dimension: int, kind: str) -> Element:
    return _element(
        "MatrixIndicesMap",
        AppliesToMatrixDimension=dimension,
        IndicesMapToDataType=f"CIFTI_INDEX_TYPE_{kind}",
    )


def _volume(grid: Grid) -> Element:
    volume = _element("Volume", VolumeDimensions=",".join(map(str, grid.shape)))
    rows = "\n".join(" ".join(f"{value:.10f}" for value in row) for row in grid.affine)
    volume.append(_element("TransformationMatrixVoxelIndicesIJKtoXYZ", rows, MeterExponent=-3))
    return volume


def _voxels(indices: NDArray, grid: Grid) -> Element:
    places = np.column_stack(np.unravel_index(indices, grid.shape)).tolist()
    return _element("VoxelIndicesIJK", "\n".join(f"{i} {j} {k}" for i, j, k in places))


def _vertices(tag: str, indices: NDArray, **attributes: str) -> Element:
    return _element(tag, " ".join(map(str, indices.tolist())), **attributes)


def _brain_models(space: Grayordinates) -> Iterator[Element]:
    offset = 0
    for name, indices, mesh_size in space.structures:
        model = _element(
            "BrainModel",
            IndexOffset=offset,
            IndexCount=len(indices),
            ModelType=f"CIFTI_MODEL_TYPE_{'VOXELS' if mesh_size is None else 'SURFACE'}",
            BrainStructure=STRUCTURE_PREFIX + name,
        )
        if mesh_size is None:
            assert space.volume is not None
            model.append(_voxels(indices, space.volume))
        else:
            model.set("SurfaceNumberOfVertices", str(mesh_size))
            model.append(_vertices("VertexIndices", indices))
        if len(indices):
            yield model
        offset += len(indices)


def _parcels(space: Parcels, dense: Grayordinates) -> Iterator[Element]:
    for name, mesh in dense.meshes.items():
        structure = STRUCTURE_PREFIX + name
        yield _element("Surface", BrainStructure=structure, SurfaceNumberOfVertices=mesh.size)
    for number, name in enumerate(space.names):
        parcel = _element("Parcel", Name=name)
        parcel.extend(
            _voxels(piece.indices, piece.grid)
            if isinstance(piece.grid, Grid)
            else _vertices("Vertices", piece.indices, BrainStructure=STRUCTURE_PREFIX + piece.name)
            for piece in dense.pieces(np.flatnonzero(space.members == number))
        )
        yield parcel


@lru_cache(maxsize=2)
def _places(space: Grayordinates | Parcels) -> Element:
    dense = space.dense if isinstance(space, Parcels) else space
    assert dense is not None
    axis = _axis(1, "PARCELS" if isinstance(space, Parcels) else "BRAIN_MODELS")
    if dense.volume is not None:
        axis.append(_volume(dense.volume))
    axis.extend([*(_parcels(space, dense) if isinstance(space, Parcels) else _brain_models(dense))])
    return axis


def write_cifti(path: Path, maps: NDArray, space: Grayordinates | Parcels) -> None:
    """Maps x all voxels, as a dscalar or a pscalar."""
    stem, scalars = path.name.removesuffix(space.suffix), _axis(0, "SCALARS")
    for name in [stem] if len(maps) == 1 else [f"{stem} {n + 1}" for n in range(len(maps))]:
        SubElement(scalars, "NamedMap").append(_element("MapName", name))
    root = _element("CIFTI", Version="2.0")
    SubElement(root, "Matrix").extend([scalars, _places(space)])
    image = nib.Nifti2Image(maps[None, None, None, None], None)
    image.header.set_intent("ConnParcelScalr" if isinstance(space, Parcels) else "ConnDenseScalar")
    image.header.extensions.append(nib.nifti1.Nifti1Extension(CIFTI_CODE, tostring(root, "utf-8")))
    path.write_bytes(image.to_bytes())
