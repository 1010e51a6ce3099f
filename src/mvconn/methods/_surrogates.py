"""Surrogate series: coupling to another region is broken, and autocorrelation survives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mvconn._seeds import draw_generator


def surrogate(runs: Sequence[NDArray], kind: str, seed: int, draw: int) -> list[NDArray]:
    """Each run (time x features) after a circular `shift` or with random `phase`.

    All features of a run move alike, so its means and cross-products do not change. No shift is
    ruled out: the arrangements must form a group for the p-value to be valid.
    """
    generator = draw_generator(seed, draw)
    if kind == "shift":
        return [np.roll(run, generator.integers(len(run)), axis=0) for run in runs]
    return [_with_random_phases(run, generator) for run in runs]


def _with_random_phases(run: NDArray, generator: np.random.Generator) -> NDArray:
    turns = np.exp(2j * np.pi * generator.random(len(run) // 2 + 1))
    turns[0] = 1
    if len(run) % 2 == 0:
        turns[-1] = np.sign(turns[-1].real)
    spectrum = np.fft.rfft(run.astype(float), axis=0) * turns[:, None]
    return np.fft.irfft(spectrum, len(run), axis=0).astype(run.dtype)
