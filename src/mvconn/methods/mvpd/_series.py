"""Shaping runs before cross-validation: lagged predictors, and blocks from a long run."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import InputError, InsufficientDataError, note
from mvconn.methods._arrays import as_matrix
from mvconn.methods.mvpd._sums import Runs

_FEWEST_VOLUMES = 4


def _lagged(
    x: NDArray, y: NDArray, volumes: NDArray, lags: Sequence[int]
) -> tuple[NDArray, NDArray]:
    wanted = volumes - np.array(lags)[:, None]
    complete = np.isin(wanted, volumes).all(axis=0)
    rows = np.searchsorted(volumes, wanted[:, complete])
    return np.hstack([x[own] for own in rows]), y[complete]


def _blocks(values: NDArray, count: int, gap: int) -> list[NDArray]:
    edges = np.linspace(0, len(values) + gap, count + 1).round().astype(int)
    return [values[start : max(stop - gap, start)] for start, stop in itertools.pairwise(edges)]


def prepare_runs(
    sources: Sequence[NDArray],
    targets: Sequence[NDArray],
    *,
    lags: Sequence[int] = (0,),
    split: int = 1,
    gap: int = 0,
    volumes: Sequence[NDArray] | None = None,
) -> Runs:
    """`volumes` gives each row's position in its run, where some were censored."""
    x = [as_matrix(run, "A source run", "volumes x voxels") for run in sources]
    y = [as_matrix(run, "A target run", "volumes x voxels", finite=False) for run in targets]
    if [*map(len, x)] != [*map(len, y)] or any(
        len({run.shape[1] for run in side}) != 1 for side in (x, y)
    ):
        raise InputError(
            f"The sources have shapes {[run.shape for run in x]} and the targets "
            f"{[run.shape for run in y]}. Give both the same runs, with the same voxels in each."
        )
    if split < 1 or gap < 0 or len(lags) == 0:
        raise InputError("`split` must be at least 1, `gap` at least 0, and `lags` not empty.")
    if len({run.dtype for run in y}) > 1:
        y = [run.astype(float) for run in y]
    given = sum(map(len, x))
    if list(lags) != [0]:
        positions = volumes or [np.arange(len(run)) for run in x]
        shaped = [_lagged(*run, lags) for run in zip(x, y, positions, strict=True)]
        x, y = [run[0] for run in shaped], [run[1] for run in shaped]
    x, y = ([block for run in side for block in _blocks(run, split, gap)] for side in (x, y))
    if min(map(len, x)) < _FEWEST_VOLUMES:
        raise InsufficientDataError(
            f"a run or block has {min(map(len, x))} volumes, and MVPD needs {_FEWEST_VOLUMES}. "
            "Exclude that run, or lower `split`, `gap` or `lags`."
        )
    if sum(map(len, x)) < given:
        note(
            f"{given - sum(map(len, x))} of {given} volumes fall in a gap or lack a lagged "
            "predictor, and are not used."
        )
    return Runs(x, y)
