"""Simulated voxels that go through a subject's first-level model beside the real ones.

Betas of neighbouring trials, and of one run, share their errors in every region alike. The probes
show where that alone would look like an effect.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import note
from mvconn._signals.patterns import Patterns, Table

FOLDER = ".probes"
"""Beside the regions, whose names cannot start with a dot."""
DRAWS = 499
_VOXELS, _AUTOCORRELATION = 500, 0.5
_MOST_BIAS, _MOST_SHARED_BIAS = 2.5, 3.1


def noise_series(volumes: int, seed: int) -> NDArray:
    """Volumes x the voxels of two independent regions."""
    series = np.random.default_rng(seed).standard_normal((volumes, 2 * _VOXELS), np.float32)
    for volume in range(1, volumes):
        series[volume] += _AUTOCORRELATION * series[volume - 1]
    return series


def as_patterns(
    noise: Sequence[NDArray], responses: Sequence[Mapping[str, NDArray]], table: Table
) -> Patterns:
    """From each run's betas of the noise, and of a voxel that responds to just one condition."""
    names = sorted({name for own in responses for name in own})
    values = [
        np.column_stack([betas, *(own.get(name, np.zeros(len(betas))) for name in names)])
        for betas, own in zip(noise, responses, strict=True)
    ]
    joined = np.vstack(values, dtype=np.float32)
    return Patterns(joined, table, {"index": np.arange(joined.shape[1])})


@dataclass(frozen=True)
class Probes:
    patterns: Patterns

    @classmethod
    def load(cls, folder: Path) -> "Probes | None":
        """None where mvconn did not fit the betas."""
        return cls(Patterns.load(folder / FOLDER)) if (folder / FOLDER).exists() else None

    def noise(self, region: int) -> Patterns:
        """The first or the second region of pure noise."""
        values = self.patterns.values[:, region * _VOXELS : (region + 1) * _VOXELS]
        return replace(self.patterns, values=values, features={"index": np.arange(_VOXELS)})

    @property
    def responses(self) -> NDArray:
        """Observations x conditions: how much of each condition's mean pattern a beta holds."""
        return self.patterns.values[:, 2 * _VOXELS :]


def design_bias(
    pairs: Sequence[tuple[NDArray, NDArray]], orders: Iterable[NDArray], what: str, remedy: str
) -> float:
    """How far these pairs of square matrices agree beyond the null's orders, as a z-score.

    Where that costs `what` its p-value, a note says so.
    """
    size = len(pairs[0][0])
    rows, columns = np.triu_indices(size, 1)
    fixed = [(first[rows, columns], second) for first, second in pairs]

    def agreement(order: NDArray) -> float:
        return sum(float(cells @ moved[order[rows], order[columns]]) for cells, moved in fixed)

    observed = agreement(np.arange(size))
    null = np.array([observed, *map(agreement, orders)])
    tied = np.isclose(null, observed, rtol=1e-12, atol=0)
    bias = NormalDist().inv_cdf(float(np.mean(np.where(tied, 0.5, null < observed))))
    if is_biased(bias):
        note(
            f"There is no p-value for {what}: with this order and timing of trials, pure noise "
            f"shows the effect too. {remedy}"
        )
    return bias


def is_biased(bias: float | None) -> bool:
    """The sign does not count, since it depends on the real noise's autocorrelation."""
    return bias is not None and abs(bias) > _MOST_BIAS


def shared_bias(what: str, biases: Sequence[float | None]) -> bool:
    """Whether the subjects' designs lean one way, which a test across subjects would add up."""
    found = abs(sum(bias or 0 for bias in biases)) > _MOST_SHARED_BIAS * len(biases) ** 0.5
    if found:
        note(
            f"{what} is not tested across subjects: with their orders and timings of trials, pure "
            "noise shows the effect too."
        )
    return found
