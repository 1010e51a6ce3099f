"""Pattern transformations at their paper's size: 224 to 316 voxels, 96 stimuli."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.baselines import transform_by_solving
from benchmarks.measure import Row, cpu_seconds, peak_megabytes, speedup
from mvconn.methods import transform
from mvconn.methods.transform._calibration import DECAYS, SPARSITIES, simulate
from mvconn.methods.transform._ridge import PENALTIES, Source, standardised


def _patterns() -> tuple[NDArray, NDArray]:
    rng = np.random.default_rng(0)
    x = standardised(rng.normal(size=(96, 224)))
    return x, standardised(x @ rng.normal(size=(224, 316)) + 10 * rng.normal(size=(96, 316)))


def fit(scratch: Path) -> Iterator[Row]:
    x, y = _patterns()
    ours = theirs = np.inf
    for _ in range(20):  # in turn, so that a slow moment of the machine hits both
        seconds, result = cpu_seconds(lambda: transform.fit(x, y))
        ours = min(ours, seconds)
        seconds, (measures, matrix) = cpu_seconds(lambda: transform_by_solving(x, y, PENALTIES))
        theirs = min(theirs, seconds)
    np.testing.assert_allclose([result.gof, result.rdd, result.rdsv], measures, rtol=1e-4)
    np.testing.assert_allclose(result.matrix, matrix, atol=1e-9)
    yield speedup(
        "Transformation fit, 224 to 316 voxels, 96 stimuli",
        ours,
        "a solve per penalty",
        theirs,
        50,
        peak_megabytes(lambda: transform.fit(x, y)),
    )


def calibration(scratch: Path) -> Iterator[Row]:
    source, kinds = Source(_patterns()[0]), {"sparsity": SPARSITIES, "deformation": DECAYS}
    seconds, cells = cpu_seconds(
        lambda: [
            simulate(kind, source, 316, levels, 0, draw)
            for kind, levels in kinds.items()
            for draw in range(1000)
        ]
    )
    assert sum(np.isfinite(own[..., 1]).sum() for own in cells) == 100_000
    yield Row("Its calibration, 100,000 draws", f"{seconds:.0f} s", "", "", "600 s", seconds < 600)
