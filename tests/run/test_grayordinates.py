"""A CIFTI cohort on the real 91k axis, from fMRIPrep's folder to the report."""

import json

import nibabel as nib
import numpy as np
import pytest
from browser_support import opened
from surface_support import DTSERIES, real, save_ciftis, save_surface, save_table
from workflow_support import read_tsv, run_workflow

from mvconn._data.mesh import read_surface

# Six subjects have 64 sign flips, which leaves room for a correction over two parts.
SUBJECTS, VOLUMES, RADIUS = 6, 40, 60
SEED, PATCH, PATCH_RADIUS = 20_000, 9_000, 10


def write_cohort(root, shared):
    """The right cortex follows the left one within a patch. Returns the patch's vertices."""
    rng, axis = np.random.default_rng(0), nib.load(real(shared, DTSERIES)).header.get_axis(1)
    spheres = {
        side: read_surface(str(next((shared / "data/surfaces/fsLR_32k").glob(f"{side}.sphere*"))))
        for side in "LR"
    }

    def near(side, structure, centre):
        points = spheres[side][0] * RADIUS / 100
        lengths = np.linalg.norm(points[axis.vertex] - points[centre], axis=1)
        return (axis.name == f"CIFTI_STRUCTURE_CORTEX_{structure}") & (lengths < PATCH_RADIUS)

    seed, patch = near("L", "LEFT", SEED), near("R", "RIGHT", PATCH)
    runs = {}
    for subject in range(1, SUBJECTS + 1):
        func, anat = (root / f"sub-{subject}" / kind for kind in ("func", "anat"))
        func.mkdir(parents=True)
        anat.mkdir()
        for side, (points, faces) in spheres.items():
            name = f"sub-{subject}_hemi-{side}_space-fsLR_den-32k_midthickness.surf.gii"
            save_surface(anat / name, points * RADIUS / 100, faces, side)
        weights = rng.choice([-2, 2], size=np.count_nonzero(seed | patch))
        stem = f"{func}/sub-{subject}_task-rest_"
        series = 100 + rng.standard_normal((VOLUMES, len(axis)), np.float32)
        series[:, seed | patch] += np.outer(rng.normal(size=VOLUMES), weights)
        runs[f"{stem}space-fsLR_den-91k_bold.dtseries.nii"] = series
        names = [f"{kind}_{letter}" for kind in ("trans", "rot") for letter in "xyz"]
        motion = rng.normal(scale=1e-4, size=(VOLUMES, 6))
        save_table(f"{stem}desc-confounds_timeseries.tsv", motion, names)
    save_ciftis(runs, axis)
    return set(axis.vertex[patch])


@pytest.mark.slow
def test_a_planted_patch_is_found_and_drawn(tmp_path, shared):
    planted = write_cohort(tmp_path / "fmriprep", shared)
    analysis = {
        "method": "mvpd",
        "pairs": [["seed", "everywhere"]],
        "models": "ridge",
        "split": 2,
        "gap": 0,
        "permutations": 0,
        "tests": {"mean": {"on": "maps", "correction": "tfce"}},
    }
    config = {
        "data": {"fmriprep": "fmriprep"},
        "rois": {
            "seed": {"disc": SEED, "hemisphere": "left", "radius": 6},
            "everywhere": {"structures": ["cortex_right", "thalamus_*"]},
        },
        "analyses": {"dependence": analysis},
    }
    run_workflow(tmp_path, config)
    group = tmp_path / "results/dependence/group"
    image = nib.load(group / "mean_pfwe.dscalar.nii")
    axis, significant = image.header.get_axis(1), image.get_fdata()[0] <= 0.05
    assert len(axis) == 91_282
    assert set(axis.name[significant]) == {"CIFTI_STRUCTURE_CORTEX_RIGHT"}
    found = set(axis.vertex[significant])
    assert len(found & planted) >= 0.9 * len(planted | found)
    assert json.loads((group / "mean_stat.json").read_text())["Extent"] == "area"
    assert read_tsv(group / "mean_clusters.tsv")[0]["structure"] == "right cortex"
    (drawn,) = (tmp_path / "results").rglob("mean_significant.tsv")
    assert {row["place"] for row in read_tsv(drawn)} == {f"right cortex, vertex {v}" for v in found}
    text = opened(tmp_path / "results/report.html")
    assert f"{len(found)} of " in text
    assert "sub-1's midthickness, inflated" in text
