"""Reading CIFTI-2 files: series, maps and labels, of grayordinates or of parcels.

nibabel reads their NIfTI header. Their XML is read here, because nibabel takes
half a second for each file of a study, and refuses the headers of the usual atlases.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import nibabel as nib
import numpy as np
from isal import igzip
from numpy.typing import NDArray

from mvconn._data.grayordinates import Grayordinates, Structure
from mvconn._data.grid import Grid
from mvconn._data.parcels import Parcels
from mvconn._errors import InputError
from mvconn._io.file_kinds import atlas_in_name, map_suffix
from mvconn._io.opened import VALUES_PER_CHUNK, Opened, reading

CIFTI_CODE = 32
"""Of the NIfTI extension that holds the XML."""
STRUCTURE_PREFIX = "CIFTI_STRUCTURE_"
_HEADER_BYTES = 540
_PARCEL_VOXELS = "OTHER"  # a parcel's voxels name no structure
# A file holds each grayordinate's series in one piece, so each group of volumes takes a pass over
# all of it. A large file gets this many passes, and that share of its size as memory.
_MOST_PASSES, _BYTES_IN_ONE_PASS = 4, 2**27
# What a missing element or attribute of the XML raises.
_INCOMPLETE = (KeyError, IndexError, AttributeError, TypeError)


@dataclass(frozen=True)
class _Matrix:
    header: Any
    maps: Element
    """The XML of its volumes: a series, scalar maps or label maps."""
    space: Grayordinates | Parcels
    columns: NDArray
    """For each of the space's voxels, its place in the file."""

    @property
    def volumes(self) -> int:
        return int(self.header["dim"][5])


def _opened(path: str) -> IO[bytes]:
    return igzip.open(path, "rb") if path.endswith(".gz") else Path(path).open("rb")


def _header_and_xml(path: str) -> tuple[Any, Element]:
    with _opened(path) as file:
        block = file.read(_HEADER_BYTES)
        header = nib.Nifti2Header(block.ljust(_HEADER_BYTES, b"\0"), check=False)
        if header["sizeof_hdr"] != _HEADER_BYTES:
            raise ValueError("it is named like a CIFTI file, and is none")
        extensions = file.read(min(int(header["vox_offset"]), 2**30) - _HEADER_BYTES)[4:]
    while len(extensions) > 8:
        size, code = np.frombuffer(extensions[:8], f"{header.endianness}i4").tolist()
        if code == CIFTI_CODE:
            return header, ElementTree.fromstring(extensions[8:size].rstrip(b"\0"))
        extensions = extensions[max(size, 8) :]
    raise ValueError("it has no CIFTI header")


def _numbers(element: Any, kind: type = int) -> NDArray:
    return np.array((element.text or "").split(), kind)


def _volume(axis: Any) -> Grid | None:
    if (volume := axis.find("Volume")) is None:
        return None
    x, y, z = map(int, volume.attrib["VolumeDimensions"].split(","))
    transform = volume.find("TransformationMatrixVoxelIndicesIJKtoXYZ")
    affine = _numbers(transform, float).reshape(4, 4)
    affine[:3] *= 10.0 ** (int(transform.get("MeterExponent", -3)) + 3)
    return Grid((x, y, z), affine)


def _voxels(element: Element, volume: Any) -> NDArray:
    indices = _numbers(element).reshape(-1, 3)
    return np.asarray(np.ravel_multi_index(tuple(indices.T), volume.shape))


def _ordered(structures: list[Structure], volume: Grid | None) -> tuple[Grayordinates, NDArray]:
    for name, indices, size in structures:
        if size is not None and not ((indices >= 0) & (indices < size)).all():
            raise ValueError(f"{name} lists a vertex beyond its {size}")
    return Grayordinates.ordered(structures, volume)


def _dense(axis: Element) -> tuple[Grayordinates, NDArray]:
    volume, structures = _volume(axis), []
    for model in sorted(axis.findall("BrainModel"), key=lambda own: int(own.attrib["IndexOffset"])):
        name = model.attrib["BrainStructure"].removeprefix(STRUCTURE_PREFIX)
        if (voxels := model.find("VoxelIndicesIJK")) is not None:
            structures.append(Structure(name, _voxels(voxels, volume)))
        else:
            size = int(model.attrib["SurfaceNumberOfVertices"])
            structures.append(Structure(name, _numbers(model.find("VertexIndices")), size))
    return _ordered(structures, volume)


def _parcels(axis: Element, atlas: str | None) -> Parcels:
    volume, names = _volume(axis), []
    sizes = {
        surface.attrib["BrainStructure"]: int(surface.attrib["SurfaceNumberOfVertices"])
        for surface in axis.findall("Surface")
    }
    found: dict[str, list[NDArray]] = {}
    for number, parcel in enumerate(axis.findall("Parcel")):
        names.append(parcel.attrib["Name"].strip())
        for part in parcel:
            indices = _numbers(part) if part.tag == "Vertices" else _voxels(part, volume)
            rows = np.column_stack([indices, np.full(len(indices), number)])
            found.setdefault(part.get("BrainStructure", _PARCEL_VOXELS), []).append(rows)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"two parcels are named '{twice}'")
    joined = {name: np.vstack(rows) for name, rows in found.items() if sum(map(len, rows))}
    dense, columns = _ordered(
        [
            Structure(n.removeprefix(STRUCTURE_PREFIX), rows[:, 0], sizes.get(n))
            for n, rows in joined.items()
        ],
        volume,
    )
    members = np.vstack([*joined.values()])[columns, 1]
    return Parcels(tuple(names), atlas, dense, members)


@lru_cache(maxsize=4)
def _shared_space(xml: bytes, atlas: str | None) -> tuple[Grayordinates | Parcels, NDArray]:
    """The runs of a study have one axis, which is then parsed and kept once."""
    axis = ElementTree.fromstring(xml)
    if axis.find("Parcel") is None:
        return _dense(axis)
    parcels = _parcels(axis, atlas)
    return parcels, np.arange(parcels.size)


def _matrix(path: str) -> _Matrix:
    with reading(path, *_INCOMPLETE):
        header, root = _header_and_xml(path)
        if root.get("Version", "").startswith("1"):
            raise InputError(
                f"{path}: it is in the old format CIFTI-1. Convert it with `wb_command "
                "-file-convert -cifti-version-convert OLD 2 NEW`."
            )
        axes = {own.get("AppliesToMatrixDimension"): own for own in root.iter("MatrixIndicesMap")}
        kinds = [axes[n].attrib["IndicesMapToDataType"] if n in axes else "" for n in "01"]
        maps, places = (kind.removeprefix("CIFTI_INDEX_TYPE_") for kind in kinds)
        if maps not in ("SERIES", "SCALARS", "LABELS") or places not in ("BRAIN_MODELS", "PARCELS"):
            raise InputError(
                f"{path}: it holds neither series nor maps of grayordinates or parcels. Name a "
                "dtseries, dscalar, dlabel, ptseries or pscalar file."
            )
        space, columns = _shared_space(ElementTree.tostring(axes["1"]), atlas_in_name(path))
        if header["dim"][6] != space.size or header["dim"][5] < 1:
            raise ValueError(f"its header lists {space.size} columns of {header['dim'][6]}")
        if header.get_data_dtype().kind not in "iuf":
            raise ValueError("its values are no real numbers")
        if space.suffix != map_suffix(path):
            raise InputError(f"{path}: it holds {space.units}, unlike its ending. Rename it.")
        return _Matrix(header, axes["0"], space, columns)


def _volumes_between(path: str, matrix: _Matrix, start: int, stop: int) -> NDArray:
    """Voxels x these volumes, in the file's order."""
    dtype, size = matrix.header.get_data_dtype(), matrix.space.size
    values = np.empty((size, stop - start), dtype.newbyteorder("="))
    buffer = np.empty((max(1, VALUES_PER_CHUNK // 16 // matrix.volumes), matrix.volumes), dtype)
    with reading(path), _opened(path) as file:
        file.seek(int(matrix.header["vox_offset"]))
        for first in range(0, size, len(buffer)):
            block = buffer[: size - first]
            if file.readinto(block.reshape(-1).view(np.uint8)) < block.nbytes:  # type: ignore[attr-defined]
                raise EOFError("the file ends early")
            values[first : first + len(block)] = block[:, start:stop]
    return values


def _chunks(path: str, matrix: _Matrix) -> Iterator[NDArray]:
    size, (slope, intercept) = matrix.space.size, matrix.header.get_slope_inter()
    fitting = _BYTES_IN_ONE_PASS // (size * matrix.header.get_data_dtype().itemsize)
    per_pass = max(fitting, -(-matrix.volumes // _MOST_PASSES))
    step = max(1, VALUES_PER_CHUNK // size)
    for start in range(0, matrix.volumes, per_pass):
        values = _volumes_between(path, matrix, start, min(start + per_pass, matrix.volumes))
        for first in range(0, values.shape[1], step):
            chunk = np.ascontiguousarray(values[matrix.columns, first : first + step].T)
            is_scaled = slope is not None and (slope, intercept) != (1, 0)
            yield chunk * slope + intercept if is_scaled else chunk
        del values


def open_cifti(path: str) -> Opened:
    matrix, tr = _matrix(path), 0.0
    with reading(path, *_INCOMPLETE):
        if matrix.maps.get("SeriesUnit") == "SECOND":
            series = matrix.maps.attrib
            tr = round(float(series["SeriesStep"]) * 10.0 ** int(series["SeriesExponent"]), 6)
    # Connectome Workbench writes a step of 1 s unless it is told another.
    return Opened(matrix.space, matrix.volumes, partial(_chunks, path, matrix), tr, tr != 1)


def cifti_label_tables(path: str) -> list[tuple[str, dict[int, str]]]:
    """Each map's name, and the names of its values; a dscalar's values have none."""
    with reading(path, *_INCOMPLETE):
        return [
            (
                own.findtext("MapName", "").strip(),
                {
                    int(label.attrib["Key"]): (label.text or "").strip()
                    for label in own.iter("Label")
                },
            )
            for own in _matrix(path).maps.findall("NamedMap")
        ]
