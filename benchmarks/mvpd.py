"""MVPD at its paper's size: 80 to 53,539 voxels, 8 runs of 450 volumes."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from benchmarks.measure import (
    Row,
    command_cost,
    cpu_seconds,
    peak_megabytes,
    speedup,
    workflow_cost,
)
from mvconn._data.grid import Grid
from mvconn._io.images import write_map
from mvconn._io.tables import write_table
from mvconn.methods import mvpd

SOURCES, TARGETS, RUNS, VOLUMES = 80, 53_539, 8, 450

_PYMVPD = """
from mvpd import data_loading, model_exec
given = data_loading.structtype(
    sub="sub-01", filepath_func=[f"run{run}.nii.gz" for run in range(8)], save_prediction=False,
    filepath_mask1="source.nii.gz", filepath_mask2="target.nii.gz",
    roidata_save_dir="cache/", results_save_dir="theirs/",
)
data_loading.load_data(given)
model = data_loading.structtype(mode_class="LR", lin_reg=True, reg_type="Ridge")
model_exec.MVPD_exec(given, model)
"""


def _runs() -> tuple[list[NDArray], list[NDArray]]:
    rng = np.random.default_rng(0)
    weights = rng.standard_normal((SOURCES, TARGETS), np.float32) / 20
    x = list(rng.standard_normal((RUNS, VOLUMES, SOURCES), np.float32))
    return x, [run @ weights + rng.standard_normal((VOLUMES, TARGETS), np.float32) for run in x]


def ridge(scratch: Path) -> Iterator[Row]:
    from sklearn.linear_model import Ridge

    x, y = _runs()

    def per_fold(held: int) -> NDArray:
        training = (np.vstack(side[:held] + side[held + 1 :]) for side in (x, y))
        return 1 - (y[held] - Ridge(0.001).fit(*training).predict(x[held])).var(axis=0) / y[
            held
        ].var(axis=0)

    work = partial(mvpd.cross_validate, x, y, model="L2_LR")
    ours, result = cpu_seconds(work, 3)
    theirs, expected = cpu_seconds(lambda: [*map(per_fold, range(RUNS))], 3)
    np.testing.assert_allclose(result.variance_explained, expected, atol=1e-5)
    yield speedup(
        "L2_LR, 80 to 53,539 voxels, 8 runs of 450",
        ours,
        "scikit-learn Ridge per fold",
        theirs,
        8,
        peak_megabytes(work),
    )


def _write_study(folder: Path) -> NDArray:
    """On StudyForrest's grid, with zeros outside the target."""
    grid = Grid((65, 77, 60), np.diag([3, 3, 3.3, 1]))
    distance = np.square(grid.millimetres(np.arange(grid.size)) - [96, 114, 97]).sum(axis=1)
    voxels = np.sort(np.argsort(distance)[: SOURCES + TARGETS])
    for run, (x, y) in enumerate(zip(*_runs(), strict=True)):
        write_map(folder / f"run{run}.nii.gz", np.hstack([x, y]), voxels, grid)
    for name, own in (("source", voxels[:SOURCES]), ("target", voxels[SOURCES:])):
        write_map(folder / f"{name}.nii.gz", np.ones(len(own)), own, grid, dtype=np.uint8)
    write_table(
        folder / "runs.tsv",
        [{"subject": "01", "run": run, "bold": f"run{run}.nii.gz"} for run in range(RUNS)],
    )
    return voxels[SOURCES:]


def workflow(scratch: Path) -> Iterator[Row]:
    voxels = _write_study(scratch)
    analysis = {
        "method": "mvpd",
        "pairs": [["source", "target"]],
        "denoise": "none",
        "models": "L2_LR",
        "permutations": 0,
    }
    config = {
        "data": {"runs": "runs.tsv"},
        "rois": {name: {"mask": f"{name}.nii.gz"} for name in ("source", "target")},
        "analyses": {"a": analysis},
    }
    ours, memory = workflow_cost(scratch, config, "a")
    assert not list(scratch.glob("results/work/qc/*/*.f32"))
    subprocess.run([sys.executable, "-m", "venv", scratch / "peer"], check=True)
    python = scratch / "peer/bin/python"
    subprocess.run(
        [
            python,
            "-m",
            "pip",
            "install",
            "-q",
            "PyMVPD==0.0.4",
            "nibabel==3.2.2",
            "numpy<2",
            "torch==2.13.0",
        ],
        check=True,
        capture_output=True,
    )
    theirs, their_memory = command_cost([python, "-c", _PYMVPD], scratch)
    (file,) = scratch.glob("results/a/sub-01/*stat-varianceExplained_map.nii.gz")
    maps = [
        nib.load(own).get_fdata().ravel()[voxels]
        for own in (file, scratch / "theirs/sub-01_var_expl_map_avgruns.nii.gz")
    ]
    np.testing.assert_allclose(*maps, atol=1e-5)
    yield speedup(
        "L2_LR from .nii.gz to maps, through the workflow", ours, "PyMVPD 0.0.4", theirs, 35, memory
    )
    within = memory <= min(their_memory / 2, 1052)
    yield Row(
        "Its largest job's memory",
        f"{memory:,.0f} MB",
        f"PyMVPD: {their_memory:,.0f} MB",
        f"{memory / their_memory:.2f}",
        "0.5, and 1,052 MB",
        within,
        memory,
    )
