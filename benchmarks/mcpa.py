"""MCPA at the sizes of its fMRI and iEEG papers."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.baselines import mcpa_by_loop
from benchmarks.measure import Row, cpu_seconds, peak_megabytes, speedup
from mvconn._analyses.mcpa import jobs
from mvconn._analyses.mcpa.options import McpaOptions
from mvconn._data.patterns import Patterns
from mvconn._pairs.method import Pair
from mvconn.methods import mcpa


def all_pairs(scratch: Path) -> Iterator[Row]:
    labels, (a, b) = (
        np.repeat(np.arange(120), 13),
        np.random.default_rng(0).normal(size=(2, 1560, 10)),
    )

    def decode() -> mcpa.McpaResult:
        return mcpa.decode(a, b, labels, variant="published")

    ours, result = cpu_seconds(decode)
    theirs, expected = cpu_seconds(
        lambda: [mcpa_by_loop(a, b, labels, *pair) for pair in combinations(range(120), 2)]
    )
    np.testing.assert_allclose(result.accuracy[np.triu_indices(120, 1)], expected)
    yield speedup(
        "MCPA, 7,140 pairs of 120 x 13 trials, 10 dimensions",
        ours,
        "a loop that refits per pair and fold",
        theirs,
        500,
        peak_megabytes(decode),
    )


def ieeg(scratch: Path) -> Iterator[Row]:
    table = {
        "run": np.full(350, "1"),
        "condition": np.repeat(np.arange(70), 5).astype(str),
        "learning": np.zeros(350, bool),
    }
    values = np.random.default_rng(0).normal(size=(2, 350, 94, 61))
    regions = {
        name: Patterns(own, table, {}, times=np.arange(61) / 100)
        for name, own in zip("ab", values, strict=True)
    }
    pair, options = (
        Pair("a", "b", regions, 0),
        McpaOptions(method="mcpa", pairs=[("a", "b")], n_pcs=8),
    )
    seconds, (found, null) = cpu_seconds(
        lambda: (jobs.fit(pair, options, {}), jobs.null(pair, options, range(200)))
    )
    assert found["robust/dprime"].shape == (61, 70, 70)
    assert abs(null["robust/accuracy"].mean() - 0.5) < 0.01
    yield Row(
        "MCPA, 70 conditions x 5 trials, 61 windows, 200 permutations",
        f"{seconds:.0f} s",
        "",
        "",
        "600 s",
        seconds < 600,
    )
