"""Reading and writing images of every kind of space, and moving values between spaces."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from isal import igzip
from nibabel.arrayproxy import ArrayProxy
from nibabel.openers import ImageOpener
from numpy.typing import NDArray

from mvconn._data.grayordinates import Grayordinates
from mvconn._data.grid import Grid
from mvconn._data.parcels import Parcels
from mvconn._data.space import Space
from mvconn._errors import InputError, note
from mvconn._io.cifti import open_cifti
from mvconn._io.cifti_writing import write_cifti
from mvconn._io.file_kinds import hemisphere_files, kind_of
from mvconn._io.gifti import open_gifti, write_gifti
from mvconn._io.nifti_fields import place, repetition_time, set_space, time_offset
from mvconn._io.opened import VALUES_PER_CHUNK, Opened, reading
from mvconn._io.parcel_tables import Rows, open_table, write_parcel_table
from mvconn._io.series import volume_files

MAX_VOXELS = 2**27
MAX_VOLUMES = 100_000
MAX_VALUES = 2**35

logging.getLogger("nibabel.global").setLevel(logging.CRITICAL + 1)


@dataclass(frozen=True)
class Header:
    path: str
    grid: Space
    volumes: int
    tr: float
    tr_has_unit: bool
    time_offset: float = 0.0
    doubts: tuple[str, ...] = ()
    """What the user should know of how the header was read."""
    blank: tuple[int, ...] = ()
    """A table's volumes that have no value at all."""


def _open(path: str) -> tuple[Any, Header]:
    image = nib.load(path)
    if getattr(image, "affine", None) is None or np.dtype(image.get_data_dtype()).kind not in "iuf":
        raise InputError(
            f"{path}: this is no volume of real numbers. Colour and complex data are not "
            "supported, and the name of a CIFTI file must end as usual, such as in .dtseries.nii."
        )
    if type(image.dataobj) is not ArrayProxy:
        raise InputError(f"{path}: this format is not supported. Convert it to NIfTI.")
    shape = (*map(int, image.shape), 1, 1, 1)
    voxels, volumes = int(np.prod(shape[:3], dtype=float)), int(np.prod(shape[3:], dtype=float))
    if (
        min(shape) < 1
        or voxels > MAX_VOXELS
        or volumes > MAX_VOLUMES
        or voxels * volumes > MAX_VALUES
    ):
        raise InputError(
            f"{path}: its shape {image.shape} is empty or beyond the limits of {MAX_VOXELS:,} "
            "voxels, "
            f"{MAX_VOLUMES:,} volumes and {MAX_VALUES:,} values. Check its header."
        )
    if volumes != max(shape[3:]):
        raise InputError(
            f"{path}: its shape {image.shape} has more than four axes. Save it as 4-D."
        )
    if not np.isfinite(image.affine).all() or np.linalg.det(image.affine) == 0:
        raise InputError(f"{path}: its affine does not place the voxels. Mend its header.")
    affine, codes, doubts = place(image, shape[:3])
    grid = Grid.of_file(shape[:3], affine, codes)
    return image, Header(path, grid, volumes, *repetition_time(image), time_offset(image), doubts)


def _several_volumes(path: str, files: int, file: str, volumes: int) -> str:
    return (
        f"{path}: it takes {files} files as one volume each, but {file} has {volumes}. Give each "
        "4-D file a row of its own."
    )


def _open_all(path: str) -> list[tuple[Any, Header]]:
    """One file, or each file of a series of 3-D files."""
    opened, files = [], volume_files(path)
    if not files:
        raise InputError(f"{path}: no image was found there. Check the path.")
    for file in files:
        with reading(file):
            opened.append(_open(file))
    first = opened[0][1]
    for doubt in first.doubts:
        note(f"{path}: {doubt}")
    for _, header in opened if len(opened) > 1 else ():
        if header.volumes > 1:
            raise InputError(_several_volumes(path, len(files), header.path, header.volumes))
        if not header.grid.has_voxels_of(first.grid):
            raise InputError(
                f"{header.path}: its grid ({header.grid}) differs from that of {first.path} "
                f"({first.grid}). Reslice the series to one grid."
            )
    return opened


def _other_kind(path: str, rows: Rows | None) -> Opened | None:
    """None for volumes."""
    kind = kind_of(path)
    if kind == "table":
        return open_table(path, rows)
    if kind not in ("gifti", "cifti"):
        return None
    files = volume_files(path) or [path]
    if kind == "gifti":  # a wildcard may match both hemispheres of one map
        files = list(dict.fromkeys(hemisphere_files(file)[0] for file in files))
    opened = {file: (open_gifti if kind == "gifti" else open_cifti)(file) for file in files}
    return opened[files[0]] if len(files) == 1 else _one_after_another(path, opened)


def _one_after_another(path: str, opened: dict[str, Opened]) -> Opened:
    name, first = next(iter(opened.items()))
    for file, own in opened.items():
        if own.volumes > 1:
            raise InputError(_several_volumes(path, len(opened), file, own.volumes))
        if not own.space.has_voxels_of(first.space):
            raise InputError(unlike_spaces(file, own.space, name, first.space))
    voxels = np.arange(first.space.size)
    return Opened(
        first.space,
        len(opened),
        lambda: (read_voxels(file, voxels, first.space) for file in opened),
    )


def read_header(path: str, rows: Rows | None = None) -> Header:
    """`path` is a file, or a folder or wildcard for a series of 3-D files; so for all readers.

    A GIFTI file comes with its other hemisphere. `rows` says what a table without names holds.
    """
    if other := _other_kind(path, rows):
        return Header(
            path, other.space, other.volumes, other.tr, other.tr_has_unit, blank=other.blank
        )
    headers = [header for _, header in _open_all(path)]
    return replace(headers[0], path=path, volumes=sum(header.volumes for header in headers))


def _scaled(chunk: NDArray, proxy: ArrayProxy) -> NDArray:
    """An intercept leaves a stored zero slightly off, and zero often means "no data"."""
    if (proxy.slope, proxy.inter) == (1, 0):
        return chunk
    values = chunk * np.float64(proxy.slope) + proxy.inter
    if proxy.inter != 0:
        half_step = 0 if chunk.dtype.kind == "f" else abs(proxy.slope) / 2
        values[np.abs(values) <= half_step + 4 * np.finfo(np.float32).eps * abs(proxy.inter)] = 0
    return values


def _stream_file(image: Any, header: Header) -> Iterator[NDArray]:
    with reading(header.path):
        proxy, size, file = image.dataobj, header.grid.size, image.file_map["image"].filename
        step = max(1, VALUES_PER_CHUNK // size)
        is_compressed = file.endswith((".gz", ".mgz"))
        with igzip.open(file, "rb") if is_compressed else ImageOpener(file) as stream:
            stream.read(proxy.offset)
            for start in range(0, header.volumes, step):
                wanted = min(step, header.volumes - start) * size * proxy.dtype.itemsize
                if len(stored := stream.read(wanted)) < wanted:  # `readinto` would add a copy
                    raise EOFError("the file ends early")
                yield _scaled(np.frombuffer(stored, proxy.dtype).reshape(-1, size), proxy)
            stream.read(2**20)  # past any footer, to the checksum


def stream_volumes(path: str, rows: Rows | None = None) -> Iterator[NDArray]:
    """Chunks of volumes x voxels as stored, in the (first) file's order; see `file_order`.

    A chunk may be read-only.
    """
    other = _other_kind(path, rows)
    return other.chunks() if other else _stream_series(path)


def _stream_series(path: str) -> Iterator[NDArray]:
    opened = _open_all(path)
    grid = opened[0][1].grid
    for image, header in opened:
        assert isinstance(grid, Grid) and isinstance(header.grid, Grid)
        for chunk in _stream_file(image, header):
            if np.allclose(header.grid.file_affine, grid.file_affine, atol=1e-3):
                yield chunk
            else:
                voxels, turned = np.arange(grid.size), np.empty_like(chunk)
                own = file_order(grid.places_in(header.grid, voxels), header.grid)
                turned[:, file_order(voxels, grid)] = chunk[:, own]
                yield turned


def file_order(voxels: NDArray, grid: Space) -> NDArray:
    """The columns of `stream_volumes` that hold these voxels."""
    return grid.from_file_order(np.arange(grid.size)).flat[voxels]


def unlike_spaces(path: str, own: Space, others: str, theirs: Space) -> str:
    """The message for a file whose space does not fit that of `others`."""
    if own.suffix != theirs.suffix:
        word, fix = "kind of data", "Give all in one kind of file."
    elif isinstance(own, Parcels):
        word, fix = "atlas", "Give all as parcels of one atlas."
    elif isinstance(own, Grayordinates):
        word, fix = "mesh", "Resample them to one mesh and density."
    else:
        word, fix = "grid", "Resample them to one grid."
    return f"{path}: its {word} ({own}) differs from that of {others} ({theirs}). {fix}"


def read_voxels(path: str, voxels: NDArray, grid: Space) -> NDArray:
    """Volumes x voxels of `grid`, however the file orders them; NaN for those that it lacks."""
    own = read_header(path).grid
    if not own.has_voxels_of(grid):
        raise InputError(unlike_spaces(path, own, "the others", grid))
    places = grid.places_in(own, voxels)
    columns = file_order(places, own)
    values = np.vstack([chunk[:, columns].astype(float) for chunk in stream_volumes(path)])
    values[:, places < 0] = np.nan
    return values


def read_volume(path: str) -> tuple[NDArray, Space]:
    """One volume. A 4-D file may repeat it."""
    header, first = read_header(path), None
    for chunk in stream_volumes(path):
        first = chunk[0].astype(float) if first is None else first
        if not all(
            np.array_equal(first, volume, equal_nan=True) for volume in chunk[header.volumes == 1 :]
        ):
            raise InputError(
                f"{path}: it has {header.volumes} different volumes, where one is needed. Save "
                "that one alone."
            )
    assert first is not None
    return header.grid.from_file_order(first), header.grid


def resampled(volume: NDArray, own: Space, onto: Space) -> NDArray:
    """Voxels by nearest neighbour, vertices and parcels by identity; zero where `own` has none."""
    if own.matches(onto):
        return volume
    places = onto.places_in(own, np.arange(onto.size))
    moved = np.where(places >= 0, volume.ravel()[places], np.zeros(1, volume.dtype))
    return moved.reshape(onto.shape) if isinstance(onto, Grid) else moved


def write_map(
    path: Path,
    values: NDArray,
    voxels: NDArray,
    grid: Space,
    *,
    fill: float = 0,
    dtype: Any = np.float32,
) -> None:
    """One value per voxel, or volumes x voxels; `fill` elsewhere. `path` ends in `grid.suffix`."""
    volumes = np.full((*values.shape[:-1], grid.size), fill, dtype)
    volumes[..., file_order(voxels, grid)] = values
    if isinstance(grid, Grid):
        _write_nifti(path, volumes, grid)
        return
    maps = np.atleast_2d(volumes).astype(np.promote_types(dtype, np.float32), copy=False)
    if isinstance(grid, Grayordinates):
        (write_gifti if grid.is_gifti else write_cifti)(path, maps, grid)
    elif isinstance(grid, Parcels):
        (write_parcel_table if grid.dense is None else write_cifti)(path, maps, grid)


def _write_nifti(path: Path, volumes: NDArray, grid: Grid) -> None:
    kind = (
        nib.Nifti1Image
        if max(*grid.shape, len(np.atleast_2d(volumes))) < 2**15
        else nib.Nifti2Image
    )
    image = kind(
        volumes.T.reshape(*grid.file_shape, *volumes.shape[:-1], order="F"), grid.file_affine
    )
    set_space(image, grid.storage.codes)
    path.write_bytes(igzip.compress(image.to_bytes(), 1, mtime=0))
