"""CIFTI, GIFTI and parcel tables: reading, writing, and matching their columns."""

import gzip
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from surface_support import (
    DLABEL,
    DTSERIES,
    PTSERIES,
    REST,
    cortex,
    flat_sheet,
    nucleus,
    real,
    save_cifti,
    save_gifti,
    save_surface,
    save_table,
    workbench,
)

from mvconn._errors import InputError
from mvconn._io import cifti
from mvconn._io.atlases import read_atlas
from mvconn._io.file_kinds import map_suffix, other_hemisphere
from mvconn._io.images import read_header, read_voxels, resampled, stream_volumes, write_map

VALUES = np.random.default_rng(0).normal(size=(20, 6)).astype(np.float32)


def everything(path, rows=None):
    return np.vstack([chunk.copy() for chunk in stream_volumes(str(path), rows)])


def test_parcel_means_equal_workbenchs_ptseries(shared):
    run, parcels = (read_header(real(shared, name)) for name in (DTSERIES, PTSERIES))
    assert (run.tr, run.volumes, parcels.tr) == (2, 16, 2)
    atlas, series = read_atlas(real(shared, DLABEL)), everything(run.path)
    labels = resampled(atlas.values, atlas.space, run.grid)
    value_of = {name: value for value, name in atlas.names[None].items()}
    means = [series[:, labels == value_of[name]].mean(axis=1) for name in parcels.grid.names]
    np.testing.assert_allclose(np.transpose(means), everything(parcels.path), rtol=2e-7)
    members = resampled(parcels.grid.members + 1, parcels.grid.dense, run.grid)
    np.testing.assert_array_equal(members, labels)


def test_old_fmriprep_runs_are_put_in_the_standard_order(shared, tmp_path):
    path, standard = real(shared, DTSERIES), real(shared, "cifti_examples/ones.dscalar.nii")
    space, image = read_header(path).grid, nib.load(path)
    assert space.matches(read_header(standard).grid)
    write_map(tmp_path / "a.dscalar.nii", everything(path)[3], np.arange(space.size), space)
    written = nib.load(tmp_path / "a.dscalar.nii")
    ours, theirs = written.header.get_axis(1), image.header.get_axis(1)
    expected = nib.load(standard).header.get_axis(1)
    assert (ours.voxel == expected.voxel).all() and (ours.voxel != theirs.voxel).any()
    first, second = (np.lexsort((*a.voxel.T, a.vertex, a.name)) for a in (ours, theirs))
    np.testing.assert_allclose(written.get_fdata()[0, first], image.get_fdata()[3, second], 1e-6)


@pytest.mark.parametrize(
    ("name", "kind"), [(DTSERIES, "Dense Scalar"), (PTSERIES, "Parcel Scalar"), (REST, "Metric")]
)
def test_maps_are_of_the_inputs_kind_and_open_in_workbench(shared, tmp_path, name, kind):
    space = read_header(real(shared, name)).grid
    path, voxels = tmp_path / f"map{space.suffix}", np.array([1, space.size - 1])
    assert map_suffix(real(shared, name)) == space.suffix
    write_map(path, VALUES[:3, :2], voxels, space, fill=-9)
    np.testing.assert_array_equal(read_voxels(str(path), voxels, space), VALUES[:3, :2])
    assert kind in workbench("-file-information", path)
    command = "-metric-stats" if kind == "Metric" else "-cifti-stats"
    highest = np.array(workbench(command, path, "-reduce", "MAX").split(), float)
    shown = VALUES[:3, :1] if kind == "Metric" else VALUES[:3, :2]
    np.testing.assert_allclose(highest, shown.max(axis=1), rtol=1e-5)


@pytest.mark.parametrize("kind", ["dense", "surface", "parcels"])
def test_nibabel_reads_a_written_map_with_the_axis_that_was_given(tmp_path, kind):
    axis = cortex("L", [0, 2, 3], 6) + cortex("R", [1, 2], 5)
    if kind != "surface":
        axis += nucleus("thalamus_left", [17, 1, 38], affine=np.diag([-2.5, 2, 3, 1]))[[1, 0, 2]]
    if kind == "parcels":
        parts = [('<é & "a">', axis[[0, 1, 4]]), ("b", axis[[2, 3, 5]]), ("c", axis[6:])]
        axis = nib.cifti2.ParcelsAxis.from_brain_models(parts)
    values, ending = VALUES.reshape(-1)[: 2 * len(axis)].reshape(2, -1), "dp"[kind == "parcels"]
    space = read_header(save_cifti(tmp_path / f"a.{ending}tseries.nii", values, axis)).grid
    write_map(path := tmp_path / f"b&c{space.suffix}", values, np.arange(space.size), space)
    written = nib.load(path)
    assert written.header.get_axis(1) == axis
    assert [*written.header.get_axis(0).name] == ["b&c 1", "b&c 2"]
    np.testing.assert_array_equal(written.get_fdata(), values)


def test_columns_are_matched_by_structure_and_place(tmp_path):
    flipped = np.diag([-2.0, 2, 2, 1])
    flipped[0, 3] = 6
    first = cortex("L", [0, 1], 5) + cortex("R", [0, 1], 5) + nucleus("thalamus_left", [0, 17])
    other = nucleus("thalamus_left", [33, 48], affine=flipped) + cortex("R", [1, 0], 5)
    space = read_header(save_cifti(tmp_path / "a.dtseries.nii", VALUES, first)).grid
    file = tmp_path / "b.dtseries.nii"
    save_cifti(file, VALUES[:, [5, 4, 3, 2, 1, 0]], other + cortex("L", [1, 4], 5))
    found = read_voxels(str(file), np.arange(6), space)
    np.testing.assert_array_equal(found[:, 1:], VALUES[:, 1:])
    assert np.isnan(found[:, 0]).all()
    save_cifti(file, VALUES, cortex("L", [0, 1, 2], 6) + cortex("R", [0, 1, 2], 6))
    with pytest.raises(InputError, match=r"its mesh .* 6 vertices.* 5 vertices"):
        read_voxels(str(file), np.arange(6), space)


def test_a_dtseries_is_read_in_several_passes(tmp_path, monkeypatch):
    monkeypatch.setattr(cifti, "_BYTES_IN_ONE_PASS", 1)
    monkeypatch.setattr(cifti, "VALUES_PER_CHUNK", 12)
    file = save_cifti(tmp_path / "a.dtseries.nii", VALUES[:19], cortex("L", range(6), 6))
    np.testing.assert_array_equal(everything(file), VALUES[:19])


def test_damaged_and_misnamed_files(tmp_path):
    file = Path(save_cifti(tmp_path / "a.dtseries.nii", VALUES, cortex("L", range(6), 6)))
    whole = file.read_bytes()
    gifti = Path(save_gifti(tmp_path / "lh.func.gii", VALUES)).read_bytes()
    surface = Path(save_surface(tmp_path / "lh.surf.gii", *flat_sheet(2, 2))).read_bytes()
    for name, content, words in [
        ("b.dtseries.nii", whole[:-9], "ends early"),
        ("b.dtseries.nii", whole[:700], "cannot be read"),
        ("b.dtseries.nii", b"text", "is none"),
        ("b.dtseries.nii", whole.replace(b'Version="2.0"', b'Version="1.0"'), "-file-convert"),
        ("b.ptseries.nii", whole, "Rename"),
        ("b.nii", whole, r"\.dtseries\.nii"),
        ("b.func.gii", gifti, "which hemisphere"),
        ("b.L.func.gii", gifti[:-300], "cannot be read"),
        ("b.L.func.gii", surface, "a surface's shape"),
    ]:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=words):
            everything(tmp_path / name)


def test_a_gifti_run_comes_with_its_other_hemisphere(tmp_path):
    left = save_gifti(tmp_path / "task-left_hemi-L.func.gii", VALUES[:, :4], TimeStep="800")
    assert read_header(left).grid.size == 4 and read_header(left).tr == 0.8
    right = save_gifti(other_hemisphere(left), VALUES[:, 4:], "R")
    assert right.endswith("task-left_hemi-R.func.gii")
    for named in (left, right):
        np.testing.assert_array_equal(everything(named), VALUES)
    save_gifti(right, VALUES[:5, 4:], "R")
    with pytest.raises(InputError, match=r"20 volumes, and .* has 5"):
        read_header(left)
    save_gifti(right, VALUES[:, 4:], "L")
    with pytest.raises(InputError, match="by its name it is the right"):
        read_header(left)


@pytest.mark.parametrize(
    ("text", "rows", "names"),
    [
        ("a\tb c\n1.5\t2\n3\tn/a\n5\t6\n", None, ("a", "b c")),
        (",a,b\n0,1.5,2\n1,3,\n2,5,6\n", None, ("a", "b")),
        ('"a" ,"b"\r\n1,1.5,2\r\n2,3,NA\r\n3,5,6\r\n', None, ("a", "b")),
        ("# made by hand\n# a,b\n1.5,2\n3,nan\n5,6\n", None, ("a", "b")),
        ("a;b\n1,5;2\n3;NaN\n5;6\n", None, ("a", "b")),
        ("1001 1002\n1.5 2.0\n3 nan\n5 6\n", None, ("1001", "1002")),
        ("0,1\n1.5,2.0\n3,nan\n5,6\n", None, ("0", "1")),
        ("a,1.5,3,5\nb,2,n/a,6\n", None, ("a", "b")),
        (",0,1,2\na,1.5,3,5\nb,2,n/a,6\n", None, ("a", "b")),
        ("# by hand\n1.5  2\n3 nan\n5 6\n", "volumes", ("1", "2")),
        ("1.5,3,5\n2,nan,6\n", "parcels", ("1", "2")),
    ],
)
def test_layouts_of_parcel_tables(tmp_path, text, rows, names):
    file = tmp_path / "a.csv.gz"
    file.write_bytes(gzip.compress(text.encode()))
    assert read_header(str(file), rows).grid.names == names
    np.testing.assert_array_equal(everything(file, rows), [[1.5, 2], [3, np.nan], [5, 6]])


def test_a_table_without_names_is_turned_only_on_evidence(shared, tmp_path):
    for file in sorted((shared / "data/cni_rest/timeseries").iterdir())[::6]:
        with pytest.warns(match="taken to be parcels"):
            np.testing.assert_array_equal(everything(file), np.loadtxt(file, delimiter=",").T)
    rng = np.random.default_rng(0)
    networks = np.repeat(rng.normal(size=(90, 4)), 20, axis=1) + rng.normal(size=(90, 80)) / 2
    with pytest.raises(InputError, match=r"data\.table_rows"):
        read_header(save_table(tmp_path / "a.tsv", networks))


def test_parcels_are_matched_by_name(tmp_path):
    names = ["=a", "b", "c", "1", "e", "f"]
    space = read_header(save_table(tmp_path / "seg-A_a.tsv", VALUES, names)).grid
    fewer = save_table(tmp_path / "b.tsv", VALUES[:, :0:-1], names[:0:-1])
    found = read_voxels(fewer, np.arange(6), space)
    assert np.isnan(found[:, 0]).all() and (found[:, 1:] == VALUES[:, 1:]).all()
    write_map(tmp_path / "map.tsv", VALUES, np.arange(6), space)
    assert "\n'=a\t" in (tmp_path / "map.tsv").read_text()
    np.testing.assert_allclose(read_voxels(str(tmp_path / "map.tsv"), np.arange(6), space), VALUES)
    finer = save_table(tmp_path / "c.tsv", np.hstack([VALUES] * 2), [*names, *"uvwxyz"])
    for file in (finer, save_table(tmp_path / "seg-B_a.tsv", VALUES, names)):
        with pytest.raises(InputError, match="its atlas"):
            read_voxels(file, np.arange(6), space)
