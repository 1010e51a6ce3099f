"""Error rates on betas of simulated BOLD, whose errors the design shapes in every region alike.

`python -m benchmarks.validation.designs`. The regions are independent, and only their mean
patterns may depend on the condition.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from mvconn import stats
from mvconn._signals.denoise import Cleaning, polynomials
from mvconn._signals.glm import responses
from mvconn._signals.patterns import Patterns
from mvconn._stages import probes
from mvconn._stages.bold.betas import leakage, run_betas
from mvconn._stages.bold.cleaning import CleanRun, Task
from mvconn._stages.extract.observations import Request, save_regions, trial_table
from mvconn._stages.pair_job import pair_method
from mvconn._stages.pairs import load_pairs
from mvconn._stages.results import Estimate, ResultWriter, SubjectResults
from mvconn._stages.rsa import compare_matrices
from mvconn._study.events import Event
from mvconn._study.options.denoising import Recipe
from mvconn._study.options.methods import parse_analysis

Orders = Callable[[np.random.Generator], Sequence[NDArray]]
_TR, _VOXELS, _DRAWS = 2.0, 40, 39
_STIMULI = np.arange(24)

MCPA = {"method": "mcpa", "pairs": [["a", "b"]], "baselines": ["ppi", "informational", "distance"]}
TRANSFORM = {"method": "transform", "pairs": [["a", "b"]], "calibration": None}
RSA = {
    "method": "rsa",
    "matrices": {
        "a": {"region": "a"},
        "b": {"region": "b"},
        "crossnobis": {"region": "a", "metric": "crossnobis"},
    },
    "models": {"model": {"categories": {"x": _STIMULI[:12].tolist(), "y": _STIMULI[12:].tolist()}}},
    "connectivity": [["a", "b"]],
}


def shuffled(rng: np.random.Generator) -> list[NDArray]:
    return [rng.permutation(np.arange(32) % 4) for _ in range(4)]


def in_cycles(rng: np.random.Generator) -> list[NDArray]:
    """Each condition once in every four trials, and never twice in a row."""
    order: list[int] = []
    while len(order) < 128:
        if (cycle := rng.permutation(4).tolist())[:1] != order[-1:]:
            order += cycle
    return np.split(np.array(order), 4)


def in_blocks(rng: np.random.Generator) -> list[NDArray]:
    return [np.repeat(rng.permutation(4), 8) for _ in range(8)]


def new_orders(rng: np.random.Generator) -> list[NDArray]:
    return [rng.permutation(np.tile(_STIMULI, 2)) for _ in range(6)]


def one_order(rng: np.random.Generator) -> list[NDArray]:
    return new_orders(rng)[:1] * 6


def separate_runs(rng: np.random.Generator) -> list[NDArray]:
    """Each category in runs of its own."""
    return [rng.permutation(np.tile(np.split(_STIMULI, 2)[run // 2 % 2], 4)) for run in range(8)]


def mini_blocks(rng: np.random.Generator) -> list[NDArray]:
    groups = np.tile(np.split(_STIMULI, 4), (2, 1))
    return [rng.permuted(rng.permutation(groups), axis=1).ravel() for _ in range(6)]


@dataclass(frozen=True)
class Design:
    orders: Orders
    spacing: float = 4
    jitter: float = 1
    means: float = 0
    """The mean patterns' SD, in units of the noise's."""


@cache
def _timing(trials: int, spacing: float, jitter: float, seed: int) -> tuple[NDArray, NDArray]:
    onsets = 2 + np.cumsum(spacing + np.random.default_rng(seed).uniform(-jitter, jitter, trials))
    times = np.arange(0, trials * spacing + 34, _TR)
    return onsets, responses(onsets.tolist(), [1] * trials, times, "glover")


def _extract(design: Design, request: Request, rng: np.random.Generator, folder: Path) -> None:
    means = design.means * rng.normal(size=(len(_STIMULI), 2 * _VOXELS))
    trials, values, noise, leaks = [], [], [], []
    for number, order in enumerate(design.orders(rng)):
        timing = 0 if design.orders is one_order else int(rng.integers(12))
        onsets, expected = _timing(len(order), design.spacing, design.jitter, timing)
        volumes = len(expected)
        task = Task([Event(t, 1, str(c)) for t, c in zip(onsets, order, strict=True)], expected)
        stored: Any = SimpleNamespace(
            timing=SimpleNamespace(require_tr=lambda _: _TR),
            run=SimpleNamespace(bold=""),
            volumes=volumes,
        )
        cleaning = Cleaning.simultaneous(
            polynomials(volumes, 1), np.empty((volumes, 0)), np.arange(volumes), True
        )
        run = CleanRun(stored, Recipe(), cleaning, [], np.ones(volumes, bool))
        series = lfilter([1], [1, -0.3], rng.normal(size=(volumes, 2 * _VOXELS)), axis=0)
        betas = run_betas(run, task, request.selection)
        trials += [({"run": str(number)}, event) for event in betas.events]
        series += expected / expected.max() @ means[order]
        values.append(betas.estimator @ cleaning.apply(series))
        probe = probes.noise_series(volumes, int(rng.integers(2**31)))
        noise.append(betas.estimator @ cleaning.project(probe))
        leaks.append(leakage(run, task, request.selection, betas))
    table = trial_table(request, trials)
    regions = {
        name: Patterns(own, table, {"index": np.arange(_VOXELS)})
        for name, own in zip("ab", np.hsplit(np.vstack(values), 2), strict=True)
    }
    save_regions(
        request, regions | {probes.FOLDER: probes.as_patterns(noise, leaks, table)}, folder
    )


def _estimates(analysis: dict[str, Any], design: Design, seed: int) -> dict[str, Estimate]:
    """One subject's tested estimates, from the product's own stages."""
    analysis = analysis | {"permutations": _DRAWS}
    options: Any = parse_analysis(analysis)
    settings = {"options": analysis, "seed": seed, "analysis": "null", "subject": "01"}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        request = Request.of({"selection": options.selection()})
        _extract(design, request, np.random.default_rng(seed), folder)
        if options.method == "rsa":
            folders = dict.fromkeys(options.matrices, scratch)
            compare_matrices(settings | {"folders": folders, "excluded": None}, folder)
        else:
            (pair,), method = load_pairs(settings, folder)[1], pair_method(options.method)
            fit, null = method.fit(pair, options, {}), method.null(pair, options, range(_DRAWS))
            method.publish(pair, options, {"all": fit}, null, out := ResultWriter(folder, "01"))
            out.finish()
        found = SubjectResults.load(folder).estimates
    return {
        f"{e.source} with {e.target}" if options.method == "rsa" else f"{e.model} {e.measure}": e
        for e in found
        if e.measure not in ("accuracy", "rdd", "rdsv") and (e.source, e.target) != ("b", "model")
    }


def null_estimates(
    analysis: dict[str, Any], design: Design, count: int
) -> dict[str, list[Estimate]]:
    subjects = [_estimates(analysis, design, seed) for seed in range(count)]
    return {name: [own[name] for own in subjects] for name in subjects[0]}


def rejections(estimates: list[Estimate]) -> list[bool]:
    return [e.p is not None and e.p <= 0.05 for e in estimates]


def _cohort_rejections(estimates: list[Estimate], size: int = 10) -> Iterator[bool]:
    for start in range(0, len(estimates) - size + 1, size):
        cohort = estimates[start : start + size]
        above = np.array([[e.value - (e.null_mean or 0) * (e.model != "spearman")] for e in cohort])
        if probes.shared_bias("", [e.design_bias for e in cohort]):
            yield False
        else:
            yield stats.permutation_test(above, np.ones(size), [1], tail="greater").p[0] <= 0.05


CASES = {
    "mcpa, shuffled, noise": (MCPA, Design(shuffled)),
    "mcpa, cycles, strong means": (MCPA, Design(in_cycles, means=1)),
    "mcpa, blocks, strong means": (MCPA, Design(in_blocks, 2.5, 0, means=1)),
    "mcpa, every 12 s, strong means": (MCPA, Design(shuffled, 12, 0, means=1)),
    "transform, new orders": (TRANSFORM, Design(new_orders)),
    "transform, one order": (TRANSFORM, Design(one_order)),
    "transform, separate runs": (TRANSFORM, Design(separate_runs)),
    "rsa, new orders": (RSA, Design(new_orders)),
    "rsa, one order": (RSA, Design(one_order)),
    "rsa, mini-blocks": (RSA, Design(mini_blocks)),
}

if __name__ == "__main__":
    import sys
    import warnings

    warnings.simplefilter("ignore")
    print("| Design | Estimate | No p | Rejects | Cohorts of 10 that reject |")
    for case in (case for case in CASES if case.startswith(tuple(sys.argv[1:]) or "")):
        for name, own in null_estimates(*CASES[case], 1000).items():
            shares = ([e.p is None for e in own], rejections(own), [*_cohort_rejections(own)])
            cells = " | ".join(f"{np.mean(share):.1%}" for share in shares)
            print(f"| {case} | {name} | {cells} |", flush=True)
