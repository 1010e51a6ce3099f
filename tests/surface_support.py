"""Small meshes, and CIFTI, GIFTI and table files as other programs write them."""

import shutil
import subprocess
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2
from workflow_support import read_tsv, tiny_study, volume, write_tsv

REST = "rest/sub-010188_ses-02_task-rest_acq-AP_run-01_hemi-L_space-fsaverage5_bold.func.gii"
RUN = "fmriprep/sub-01_task-mixedgamblestask_run-02_space-fsLR_"
DTSERIES = RUN + "den-91k_bold.dtseries.nii"
PTSERIES = RUN + "seg-Schaefer100_den-91k_stat-mean_timeseries.ptseries.nii"
DLABEL = "atlases/Schaefer2018_100Parcels_17Networks_order.dlabel.nii"
SIDES = {"L": "CortexLeft", "R": "CortexRight"}


def real(shared, name):
    return str(shared / "data/surfaces" / name)


def workbench(*arguments):
    """What `wb_command` prints. It must not warn, as it does of a wrong intent or ending."""
    if shutil.which("wb_command") is None:
        pytest.skip("needs Connectome Workbench's wb_command")
    done = subprocess.run(["wb_command", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0 and "WARNING" not in done.stderr, done.stderr
    return done.stdout


def flat_sheet(rows, columns, step=2.0):
    """The vertices and triangles of a plane, numbered row by row."""
    numbers = np.arange(rows * columns).reshape(rows, columns)
    a, b, c, d = (
        own.ravel()
        for own in (numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, :-1], numbers[1:, 1:])
    )
    points = step * np.column_stack([*np.divmod(numbers.ravel(), columns), 0 * numbers.ravel()])
    return points, np.vstack([np.column_stack([a, b, c]), np.column_stack([b, d, c])])


def _save_arrays(path, arrays, side, **more):
    meta = nib.gifti.GiftiMetaData({"AnatomicalStructurePrimary": SIDES[side]} if side else {})
    nib.save(nib.GiftiImage(darrays=arrays, meta=meta, **more), path)
    return str(path)


def save_surface(path, points, faces, side=None):
    arrays = [
        nib.gifti.GiftiDataArray(np.float32(points), "pointset"),
        nib.gifti.GiftiDataArray(np.int32(faces), "triangle"),
    ]
    return _save_arrays(path, arrays, side)


def save_gifti(path, values, side=None, **meta):
    """`values` is volumes x vertices."""
    arrays = [nib.gifti.GiftiDataArray(np.float32(v), meta=meta) for v in np.atleast_2d(values)]
    return _save_arrays(path, arrays, side)


def save_label_gifti(path, values, names):
    table = nib.gifti.GiftiLabelTable()
    for key, name in names.items():
        table.labels.append(nib.gifti.GiftiLabel(key))
        table.labels[-1].label = name
    array = nib.gifti.GiftiDataArray(np.int32(values), "label")
    return _save_arrays(path, [array], None, labeltable=table)


def cortex(side, vertices, size):
    return cifti2.BrainModelAxis.from_surface(np.asarray(vertices), size, SIDES[side])


def nucleus(name, voxels, shape=(4, 4, 4), affine=None):
    """`voxels` are flat, in C order."""
    return cifti2.BrainModelAxis(
        name,
        voxel=np.column_stack(np.unravel_index(voxels, shape)),
        affine=np.diag([2.0, 2, 2, 1]) if affine is None else affine,
        volume_shape=shape,
    )


def save_cifti(path, values, axis, tr=2.0, labels=None):
    """The ending decides: a series, scalar maps, or label maps with these names by value."""
    values, name = np.atleast_2d(values), Path(path).name
    numbers = [f"map {number}" for number in range(len(values))]
    if "tseries" in name:
        maps = cifti2.SeriesAxis(0, tr, len(values))
    elif "dlabel" in name:
        maps = cifti2.LabelAxis(numbers, {k: (own, (0, 0, 0, 1)) for k, own in labels.items()})
    else:
        maps = cifti2.ScalarAxis(numbers)
    nib.save(nib.Cifti2Image(np.float32(values), (maps, axis)), path)
    return str(path)


def save_ciftis(files, axis):
    """Values of one shape by path. nibabel writes the first alone, since it takes seconds."""
    first = Path(save_cifti(*next(iter(files.items())), axis)).read_bytes()
    for path, values in files.items():
        stored = np.atleast_2d(np.float32(values)).tobytes("F")
        Path(path).write_bytes(first[: -len(stored)] + stored)


def save_table(path, values, names=None):
    """Volumes x parcels, as XCP-D writes them."""
    lines = [] if names is None else ["\t".join(names)]
    for row in np.asarray(values, float).tolist():
        lines.append("\t".join("n/a" if np.isnan(value) else repr(value) for value in row))
    Path(path).write_text("\n".join(lines) + "\n")
    return str(path)


KINDS = ("volume", "dtseries", "gifti", "table")
PARCELS = [f"{region}_{number}" for region in ("left", "right", "other") for number in range(24)]


def _as_dtseries(stem, series, rng):
    """`left` is cortex; the others are nuclei, whose voxels come in a new order in each file."""
    order = rng.permutation(24)
    axis = nucleus("thalamus_right", 24 + order) + cortex("L", range(12, 36), 36)
    axis += nucleus("thalamus_left", order)
    return save_cifti(f"{stem}.dtseries.nii", series[:, np.r_[48 + order, :24, 24 + order]], axis)


def _as_gifti(stem, series, rng):
    save_gifti(f"{stem}_hemi-R.func.gii", series[:, 36:], "R")
    return save_gifti(f"{stem}_hemi-L.func.gii", series[:, :36], "L")


def _as_table(stem, series, rng):
    order = rng.permutation(72)
    return save_table(f"{stem}.tsv", series[:, order], [PARCELS[i] for i in order])


def study_of_all_kinds(folder, kinds=KINDS, **sizes):
    """`tiny_study`, with the numbers of each run once more in each kind of file, as a task.

    The regions of a kind are called `<kind>_left` and `<kind>_right`.
    """
    folder, rng = Path(folder), np.random.default_rng(1)
    config, rows = tiny_study(folder, **sizes), []
    writers = {"dtseries": _as_dtseries, "gifti": _as_gifti, "table": _as_table}
    for row in read_tsv(folder / "runs.tsv"):
        series = volume(folder / row["bold"]).reshape(72, -1).T
        for kind in kinds:
            stem = folder / row["bold"].removesuffix("_bold.nii.gz")
            bold = writers[kind](stem, series, rng) if kind in writers else row["bold"]
            rows.append(row | {"task": kind, "bold": Path(bold).name, "tr": 2})
    write_tsv(folder / "runs.tsv", rows)
    for side, values in zip("LR", np.repeat([1, 2, 3], 24).reshape(2, 36), strict=True):
        save_label_gifti(folder / f"{side}.label.gii", values, {1: "one", 2: "two", 3: "three"})
        save_surface(folder / f"{side}.midthickness.surf.gii", *flat_sheet(6, 6))
    config["rois"] = {
        "volume_left": {"mask": "left.nii.gz"},
        "volume_right": {"mask": "right.nii.gz"},
        "dtseries_left": {"structures": "cortex_*"},
        "dtseries_right": {"structures": "thalamus_left"},
        "gifti_left": {"atlas": "L.label.gii", "labels": 1},
        "gifti_right": {"atlas": "{hemi}.label.gii", "labels": "two"},
        "table_left": {"parcels": "left_*"},
        "table_right": {"parcels": "right_*"},
    }
    return config
