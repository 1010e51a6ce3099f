"""Monte Carlo calibration: what a known sparsity or deformation looks like at each noise level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvconn._seeds import draw_generator
from mvconn.methods.transform._decay import decay_rates, density_curve
from mvconn.methods.transform._ridge import Source, goodness_of_fit, standardised

SPARSITIES = (50.0, 60.0, 70.0, 80.0, 90.0, 99.0)
DECAYS = (0.0, -0.01, -0.1, -1.0)
NOISE_LEVELS = tuple(level / 10 for level in range(10))


def true_maps(
    kind: str, levels: Sequence[float], shape: tuple[int, int], generator: np.random.Generator
) -> Iterator[NDArray]:
    """A target x source map for each level of `sparsity` (percent) or `deformation` (decay)."""
    normal = generator.standard_normal(shape)
    if kind == "sparsity":
        place = generator.permutation(normal.size).reshape(shape)
        return (
            normal * (place >= min(normal.size * level // 100, normal.size - 2)) for level in levels
        )
    left, _, right = np.linalg.svd(normal, full_matrices=False)
    return (left * np.exp(level * np.arange(len(right))) @ right for level in levels)


def noisy_targets(signal: NDArray, noise: NDArray, noise_levels: Sequence[float]) -> NDArray:
    share = np.array(noise_levels)[:, None, None]
    return standardised(
        (1 - share) / np.linalg.norm(signal) * signal + share / np.linalg.norm(noise) * noise
    )


def curves(
    kind: str, source: Source, targets: NDArray, penalty: float | None
) -> tuple[NDArray, NDArray]:
    """Each target's GOF, and its density curve or singular values."""
    products = targets @ targets.mT
    errors = source.many_errors(products)
    best = errors.argmin(axis=1)
    if penalty is not None:
        best[:] = np.abs(source.penalties - penalty).argmin()
    gof = goodness_of_fit(np.take_along_axis(errors, best[:, None], axis=1), targets[0].size)
    chosen = source.penalties[best]
    if kind == "sparsity":
        matrices = map(source.matrix, targets.astype(np.float32), chosen)
        return gof, np.array([*map(density_curve, matrices)])
    values = np.array([*map(source.singular_values, products, chosen)])
    return gof, values[:, : targets.shape[2] - 1]


def simulate(
    kind: str,
    source: Source,
    voxels: int,
    levels: Sequence[float],
    seed: int,
    draw: int,
    *,
    noise_levels: Sequence[float] = NOISE_LEVELS,
    penalty: float | None = None,
) -> NDArray:
    """Levels x noise levels x (GOF, rate). One draw's random numbers serve all its cells."""
    generator = draw_generator(seed, draw)
    maps = true_maps(kind, levels, (voxels, source.x.shape[1]), generator)
    noise = generator.standard_normal((len(source.x), voxels))
    cells = [
        curves(kind, source, noisy_targets(source.x @ t.T, noise, noise_levels), penalty)
        for t in maps
    ]
    rates = decay_rates(np.vstack([curve for _, curve in cells])).reshape(len(levels), -1)
    return np.stack([np.array([gof for gof, _ in cells]), rates], axis=2)


@dataclass(frozen=True)
class Reading:
    """Where an observed point lies among the curves. None stands for beyond the outermost."""

    bracket: tuple[float | None, float | None]
    estimate: float
    """NaN if even the outermost level does not account for the observed rate."""
    interval: tuple[float, float]
    """The levels whose central 95% of rates hold the observed one; NaN at an open end."""
    separated: bool


def read_off(draws: NDArray, levels: Sequence[float], gof: float, rate: float) -> Reading:
    """From draws x levels x noise levels x (GOF, rate); levels run from mild to extreme."""
    means, spreads = draws.mean(axis=0), draws[..., 1].std(axis=0, ddof=1)
    centre, spread = np.empty((2, len(levels)))
    for index, curve in enumerate(means):
        order = np.argsort(curve[:, 0])
        centre[index] = np.interp(gof, curve[order, 0], curve[order, 1])
        spread[index] = np.interp(gof, curve[order, 0], spreads[index, order])

    def level_at(rates: NDArray, mildest: float, strongest: float) -> float:
        return float(np.interp(-rate, np.maximum.accumulate(-rates), levels, mildest, strongest))

    passed = int(np.searchsorted(np.maximum.accumulate(-centre), -rate))
    bounded = [None, *levels, None]
    beyond = 0.0 if levels[0] == 0 else np.nan  # nothing is milder than 0
    milder = level_at(centre - 1.96 * spread, beyond, levels[-1])
    stronger = level_at(centre + 1.96 * spread, levels[0], np.nan)
    low, high = (milder, stronger) if levels[-1] > 0 else (stronger, milder)
    too_mild = rate > centre[0] + 1.96 * spread[0] and levels[0] != 0
    too_strong = rate < centre[-1] - 1.96 * spread[-1]
    estimate = np.nan if too_mild or too_strong else level_at(centre, levels[0], levels[-1])
    in_range = gof >= means[..., 0].min(axis=1).max()
    apart = centre[0] - centre[-1] > 1.96 * (spread[0] + spread[-1])
    return Reading(
        (bounded[passed], bounded[passed + 1]),
        estimate,
        (low, high),
        bool(in_range and apart),
    )
