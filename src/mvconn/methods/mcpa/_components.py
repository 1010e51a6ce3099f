"""Principal axes that never see the labels of the analysed trials."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError, InsufficientDataError, note


def count_for_share(variances: NDArray, share: float) -> NDArray:
    """The fewest leading axes that hold this share of the variance."""
    cumulative = np.cumsum(variances, axis=-1)
    return 1 + (cumulative < (share - 1e-12) * cumulative[..., -1:]).sum(axis=-1)


def check_size(size: float | None, name: str = "n_pcs") -> None:
    whole = isinstance(size, int | np.integer) and size >= 1
    if size is not None and not (whole or 0 < size <= 1):
        raise InputError(
            f"{name} is {size}. Give a whole number of components, or a share of the variance "
            "between 0 and 1, such as 0.9."
        )


def principal_axes(values: NDArray, size: float) -> NDArray:
    """Features x axes. An integer is their number, and a float their share of the variance."""
    _, singular, directions = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    rank = int(np.count_nonzero(singular > 1e-6 * singular[0]))
    if rank == 0:
        raise InsufficientDataError("a region is the same in every trial. Check its mask.")
    count = size if isinstance(size, int | np.integer) else count_for_share(singular**2, size)
    if count > rank:
        note(f"A region has only {rank} components, fewer than the {count} asked for.")
    return directions[: min(int(count), rank)].T


def reliable_axes(values: NDArray, items: ArrayLike, count: int, candidates: int) -> NDArray:
    """The `count` of the leading `candidates` axes whose scores agree best between repeats.

    `values` must come from other runs than the analysed trials, since `items` are labels.
    """
    axes = principal_axes(values, candidates)
    scores = (values - values.mean(axis=0)) @ axes
    _, item, repeats = np.unique(np.asarray(items), return_inverse=True, return_counts=True)
    if repeats.max() < 2:
        raise InsufficientDataError(
            "no condition is repeated in the runs that components are learned from, so their "
            "reliability is unknown. Remove `candidates`, or choose other runs."
        )
    sums = np.zeros((len(repeats), axes.shape[1]))
    np.add.at(sums, item, scores)
    between_repeats = np.square(sums).sum(axis=0) - np.square(scores).sum(axis=0)
    reliability = between_repeats / ((repeats[item] - 1) @ np.square(scores))
    return axes[:, np.sort(np.argsort(-reliability, kind="stable")[:count])]
