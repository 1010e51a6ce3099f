"""Exact TFCE in numba: for elements that differ in extent, and for the many draws of a large map.

The `tfce` package has no weights and is slower, but loading numba takes half a second. So import
this module only where it is used. Its compiled code is kept on disk.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from mvconn.stats._neighbours import Adjacency


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    uncached = numba.njit(function)  # compiled only if it is called
    try:
        cached = numba.njit(cache=True)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return uncached

    def call(*arguments: Any) -> Any:
        try:
            return cached(*arguments)
        except OSError:  # of the cache, as on a full disk, and so before the function began
            return uncached(*arguments)

    return call


def weighted_tfce(
    values: NDArray, weights: NDArray, adjacency: Adjacency, E: float, H: float
) -> NDArray:
    """An extent is a sum of weights."""
    enhanced = np.zeros(len(values))
    for sign, side in ((1.0, values > 0), (-1.0, values < 0)):
        members = np.flatnonzero(side)
        order = members[np.argsort(-sign * values[members])]
        ranks = np.full(adjacency.size, len(order), np.uint32)
        ranks[adjacency.places[order]] = np.arange(len(order), dtype=np.uint32)
        spans = (own[order] for own in (adjacency.origins, adjacency.starts, adjacency.stops))
        extents, successors = _sweep(ranks, weights[order], *spans, adjacency.steps)
        heights = np.append(np.abs(values[order], dtype=float), 0.0)
        integrals = heights**H * heights / (H + 1)
        stretches = extents**E * (integrals[:-1] - integrals[successors])
        enhanced[order] = sign * _summed(np.append(stretches, 0.0), successors)[:-1]
    return enhanced


@_compiled
def _sweep(
    ranks: NDArray,
    weights: NDArray,
    origins: NDArray,
    starts: NDArray,
    stops: NDArray,
    steps: NDArray,
) -> tuple[NDArray, NDArray]:
    """Lower the height past one element after another, and join the clusters that each touches.

    Elements go by their rank from the top, and `ranks` gives it at each place. Returns each one's
    extent at its own height, and its successor: the next to join its cluster, or one past the last
    rank. Between their heights the extent is constant, so the integral has a closed form.
    """
    size = len(weights)
    leaders, successors = np.empty(size, np.uint32), np.empty(size, np.uint32)
    newest, members = np.empty(size, np.uint32), np.empty(size, np.uint32)  # both by leader
    higher, extents = np.empty(len(steps), np.uint32), np.empty(size)
    for rank in range(size):
        count, origin = 0, origins[rank]
        for step in range(starts[rank], stops[rank]):
            # Written first and kept if higher: a branch here would double the time.
            higher[count] = ranks[origin + steps[step]]
            count += higher[count] < rank
        own, extent = np.uint32(rank), weights[rank]
        leaders[own], members[own], successors[own] = own, 1, size
        for index in range(count):
            other = leaders[leaders[higher[index]]]
            if other == own:
                continue
            while leaders[other] != other:
                leaders[other] = leaders[leaders[other]]
                other = leaders[other]
            if other == own:
                continue
            successors[newest[other]] = rank
            extent += extents[newest[other]]
            joined = other if members[other] >= members[own] else own
            members[joined] = members[own] + members[other]
            leaders[own] = leaders[other] = joined
            own = joined
        newest[own], extents[rank] = rank, extent
    return extents, successors


@_compiled
def _summed(stretches: NDArray, successors: NDArray) -> NDArray:
    """Each element's stretch of the integral, plus all below it. It overwrites `stretches`."""
    for rank in range(len(successors) - 1, -1, -1):
        stretches[rank] += stretches[successors[rank]]
    return stretches
