import nibabel as nib
import numpy as np
import pytest
from group_support import concluded
from numpy.testing import assert_allclose
from scipy.stats import ttest_1samp
from surface_support import (
    DTSERIES,
    cortex,
    flat_sheet,
    nucleus,
    real,
    save_cifti,
    save_ciftis,
    save_gifti,
    save_surface,
    save_table,
    study_of_all_kinds,
    workbench,
)
from workflow_support import (
    checked,
    jobs,
    read_json,
    read_tsv,
    refusal,
    run_workflow,
    volume,
    write_tsv,
)

from mvconn import stats
from mvconn._group.questions import resolve_test
from mvconn._group.surfaces import midthicknesses
from mvconn._io.images import read_volume
from mvconn._run.report_plans import _surfaces

POINTS, FACES = flat_sheet(6, 6)
SUBJECTS = 8
EVERY_FLIP = 2**SUBJECTS


def _maps(width, *patches):
    values = np.random.default_rng(0).normal(size=(SUBJECTS, width))
    for patch in patches:
        values[:, patch] += 4
    return values.astype(np.float32)


def _config(folder, tests, ending, midthickness=True):
    write_tsv(folder / "people.tsv", [{"participant_id": f"sub-{s}"} for s in range(SUBJECTS)])
    data = {"participants": "people.tsv"}
    if midthickness:
        data["midthickness"] = "{subject}.L.surf.gii"
        for subject in range(SUBJECTS):  # the coordinates' mean would give 4 times the area
            save_surface(folder / f"{subject}.L.surf.gii", POINTS * (1, 3)[subject % 2], FACES, "L")
            save_surface(folder / f"{subject}.R.surf.gii", POINTS, FACES, "R")
    maps = {"method": "group", "maps": "{subject}" + ending, "tests": tests}
    return {"data": data, "analyses": {"own": maps}}


def _dscalars(folder, values):
    """Both hemispheres, and a nucleus whose voxels come in another order in each file."""
    for subject, own in enumerate(values):
        order = np.random.default_rng(subject).permutation(32)
        axis = cortex("L", range(36), 36) + cortex("R", range(36), 36)
        axis += nucleus("thalamus_left", order)
        save_cifti(folder / f"{subject}.dscalar.nii", own[np.r_[:72, 72 + order]], axis)


def _areas():
    sheet = np.bincount(FACES.ravel()) * 2 / 3
    return np.r_[5 * sheet, sheet]


def test_dscalars_equal_the_arrays_with_mean_areas_and_any_shards(tmp_path):
    values = _maps(104, slice(0, 12), slice(72, 80))
    _dscalars(tmp_path, values)
    tests = {name: {"correction": name, "cluster_p": 0.01} for name in ("tfce", "cluster_mass")}
    tests = {name: own | {"permutations": EVERY_FLIP} for name, own in tests.items()}
    tests["tfce"]["shard_size"] = 100
    found = concluded(tmp_path, _config(tmp_path, tests, ".dscalar.nii"), "own")
    layout = {
        "faces": np.vstack([FACES, FACES + 36]),
        "areas": _areas(),
        "mask": np.ones((2, 4, 4)),
    }
    for name, files in found.items():
        expected = stats.permutation_test(
            values, np.ones(SUBJECTS), [1], correction=name, cluster_p=0.01, **layout
        )
        axis = nib.load(files["pfwe"]).header.get_axis(1)
        order = np.r_[:72, 72 + np.ravel_multi_index(axis.voxel[72:].T, (4, 4, 4))]
        assert_allclose(volume(files["pfwe"])[0], expected.p_fwe[order])
        rows = {row["structure"]: row for row in read_tsv(files["clusters"])}
        assert sorted(rows) == ["left cortex", "left thalamus"]
        left, labels = rows["left cortex"], volume(files["labels"])[0, :72]
        assert (labels[:12] == int(left["cluster"])).all()
        assert float(left["area_mm2"]) == pytest.approx(_areas()[labels > 0].sum())
        assert_allclose([float(left[x]) for x in "xyz"], 2 * POINTS[int(left["vertex"])])
        assert rows["left thalamus"]["area_mm2"] == left["voxels"] == "n/a"
        described = read_json(files["sidecar"])
        assert (described["Extent"], described["WithSubcortex"]) == ("area", True)
    workbench("-file-information", files["pfwe"])


def test_a_family_of_tests_with_parts_lies_between_one_test_and_bonferroni(tmp_path):
    _dscalars(tmp_path, _maps(104, slice(0, 12)))
    test = {"correction": "tfce", "permutations": EVERY_FLIP}
    tests = {"alone": test, "one": test | {"family": "f"}}
    tests["two"] = test | {"family": "f", "correction": "cluster_size", "cluster_p": 0.05}
    found = concluded(tmp_path, _config(tmp_path, tests, ".dscalar.nii"), "own")
    alone, joint = (volume(found[name]["pfwe"]) for name in ("alone", "one"))
    assert (alone <= joint).all() and (joint <= 2 * alone).all() and (alone < joint).any()


def test_the_pseudo_t_smooths_the_variance_as_workbench_does(tmp_path):
    values = _maps(72)
    for subject, own in enumerate(values):
        save_gifti(tmp_path / f"{subject}.L.func.gii", own[:36], "L")
        save_gifti(tmp_path / f"{subject}.R.func.gii", own[36:], "R")
    tests = {"smoothed": {"variance_smoothing": 5, "permutations": 19}}
    files = concluded(tmp_path, _config(tmp_path, tests, ".L.func.gii"), "own")["smoothed"]
    variance = save_gifti(tmp_path / "variance.func.gii", values[:, 36:].var(axis=0, ddof=1), "R")
    smoothed = tmp_path / "smoothed.func.gii"
    workbench("-metric-smoothing", tmp_path / "0.R.surf.gii", variance, 5, smoothed, "-fwhm")
    expected = values[:, 36:].mean(axis=0) / np.sqrt(nib.load(smoothed).agg_data() / SUBJECTS)
    right = files["stat"].with_name("smoothed_stat.R.func.gii")
    assert_allclose(nib.load(right).agg_data(), expected, rtol=1e-3)


def test_a_mesh_without_a_shape_allows_the_maximum_alone(tmp_path):
    _dscalars(tmp_path, _maps(104, slice(0, 12)))
    config = _config(tmp_path, {"mean": {"correction": "tfce"}}, ".dscalar.nii", midthickness=False)
    assert "`data.midthickness`" in refusal(tmp_path, config)
    config["analyses"]["own"]["tests"] = {"mean": {}}
    files = concluded(tmp_path, config, "own")["mean"]
    (row,) = read_tsv(files["clusters"])
    assert (row["structure"], row["area_mm2"], row["x"]) == ("left cortex", "n/a", "n/a")
    assert "one row for each structure" in read_json(files["sidecar"])["Notes"][0]


def test_a_surface_of_another_mesh_is_refused(tmp_path):
    _dscalars(tmp_path, _maps(104))
    config = _config(tmp_path, {"mean": {}}, ".dscalar.nii")
    save_surface(tmp_path / "5.R.surf.gii", *flat_sheet(5, 5), "R")
    assert "5.R.surf.gii: it has 25 vertices" in refusal(tmp_path, config)


def test_parcels_are_matched_by_name_and_stand_alone(tmp_path):
    values, names = _maps(10, slice(2, 4)), np.array([f"p{number}" for number in range(10)])
    for subject, own in enumerate(values):
        order = np.roll(np.arange(9 if subject == 0 else 10), subject - 1)
        save_table(tmp_path / f"{subject}.tsv", own[None, order], names[order])
    config = _config(tmp_path, {"mean": {}}, ".tsv", midthickness=False)
    files = concluded(tmp_path, config, "own")["mean"]
    stat, space = read_volume(str(files["stat"]))
    assert space.names == tuple(names)
    assert_allclose(stat[:9], ttest_1samp(values[:, :9], 0).statistic, rtol=1e-4)
    assert sorted(row["parcel"] for row in read_tsv(files["clusters"])) == ["p2", "p3"]
    (said,) = read_json(files["sidecar"])["Notes"]
    assert "1 parcels are missing" in said and "(p9)" in said
    config["analyses"]["own"]["tests"] = {"mean": {"correction": "tfce"}}
    assert "parcels have no neighbours" in refusal(tmp_path, config)


@pytest.mark.slow
def test_a_patch_on_the_real_91k_axis_is_found_with_and_without_areas(tmp_path, shared):
    axis = nib.load(real(shared, DTSERIES)).header.get_axis(1)
    sphere = real(shared, "fsLR_32k/L.sphere.32k_fs_LR.surf.gii")
    points = nib.load(sphere).agg_data("pointset")
    near = np.flatnonzero(np.linalg.norm(points - points[axis.vertex[40_000]], axis=1) < 10)
    patch = (axis.name == "CIFTI_STRUCTURE_CORTEX_RIGHT") & np.isin(axis.vertex, near)
    maps = enumerate(_maps(len(axis), patch))
    save_ciftis({tmp_path / f"{subject}.dscalar.nii": own for subject, own in maps}, axis)
    tests = {"mean": {"correction": "tfce", "tail": "greater", "permutations": 39}}
    config = _config(tmp_path, tests, ".dscalar.nii", midthickness=False)
    for extent, data in {"vertices": {}, "area": {"midthickness": sphere}}.items():
        files = concluded(tmp_path, config | {"data": config["data"] | data}, "own")["mean"]
        significant = volume(files["pfwe"])[0] <= 0.05
        assert significant[patch].all() and significant[~patch].sum() < patch.sum() / 10
        assert read_tsv(files["clusters"])[0]["structure"] == "right cortex"
        assert read_json(files["sidecar"])["Extent"] == extent


@pytest.mark.slow
def test_mvpd_maps_and_eigenpatterns_on_a_surface_reach_the_report(tmp_path):
    subjects = [str(number) for number in range(6)]
    config = study_of_all_kinds(tmp_path, ["gifti"], subjects=subjects, runs=2)
    config["data"]["midthickness"] = "L.midthickness.surf.gii"
    config["rois"] = {name: own for name, own in config["rois"].items() if "gifti" in name}
    mvpd = {"method": "mvpd", "pairs": [["gifti_left", "gifti_right"]], "models": ["OLS"]}
    config["analyses"] = {
        "dependence": mvpd | {"tests": {"mean": {"correction": "tfce"}}},
        "patterns": {"method": "fcmvpa", "n_patterns": 1, "tests": {"g": {"formula": "group"}}},
    }
    ran = jobs(run_workflow(tmp_path, config, "all_groups", "report"))
    assert ran["conclude_gifti_maps"] == 2 and "conclude_maps" not in ran
    results = tmp_path / "results"
    found = read_json(results / "dependence/group/mean_stat.json")
    assert (found["Units"], found["Extent"], found["Voxels"]) == ("vertices", "area", 24)
    assert (results / "patterns/group/g_pfwe.R.func.gii").exists()
    assert "counting the cortex&#39;s area" in (results / "report.html").read_text()


def test_a_sheet_of_patterns_gives_the_tests_its_surfaces(tmp_path):
    for side in "LR":
        save_surface(tmp_path / f"{side}.surf.gii", POINTS, FACES, side)
    axis = cortex("L", range(36), 36) + cortex("R", range(36), 36)
    save_cifti(tmp_path / "betas.dscalar.nii", _maps(72), axis)
    write_tsv(tmp_path / "rows.tsv", [{"run": row // 4} for row in range(SUBJECTS)])
    files = {"patterns": "betas.dscalar.nii", "observations": "rows.tsv"}
    subjects = dict.fromkeys("123", "L.surf.gii")
    rows = [{"subject": s, "midthickness": surface, **files} for s, surface in subjects.items()]
    write_tsv(tmp_path / "patterns.tsv", rows)
    analysis = {"method": "mvpd", "pairs": [["left", "right"]], "models": ["L2_LR"]}
    config = {
        "data": {"patterns": "patterns.tsv"},
        "rois": {side: {"structures": f"cortex_{side}"} for side in ("left", "right")},
        "analyses": {"a": analysis | {"permutations": 0, "tests": {"t": {"correction": "tfce"}}}},
    }
    own = checked(tmp_path, config).analyses["a"]
    assert midthicknesses(own, resolve_test(own, "t")) == subjects == _surfaces(own.study)
