"""Training a network, whichever library computes its steps."""

import sys
from collections.abc import Iterable, Sequence
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from mvconn._errors import InputError
from mvconn._seeds import unsigned
from mvconn.methods.mvpd._compression import TargetSpace
from mvconn.methods.mvpd._fitted import Predictor
from mvconn.methods.mvpd._linear_network import LinearNetwork
from mvconn.methods.mvpd._models import Model
from mvconn.methods.mvpd._sums import Fold, Runs

_GPU_DRIVERS = ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")
"""Of NVIDIA, of AMD, and of either under Windows' Linux subsystem."""


class Learner(Protocol):
    """A network, and gradient descent with momentum on its mean squared error."""

    def last_rows(self) -> NDArray:
        """The last layer as rows over its outputs, with the bias at the end."""

    def set_last_rows(self, rows: NDArray) -> None: ...

    def start(self, inputs: NDArray, targets: NDArray, voxels: int) -> None:
        """The error is averaged over `voxels`, however many columns stand for them."""

    def epoch(self, batches: list[NDArray]) -> None:
        """One step for each batch of row numbers."""

    def finish(self, kept: dict[str, NDArray] | None) -> None:
        """Let go of the data, and return to these `arrays` if there are any."""

    def is_finite(self) -> bool:
        """Whether all weights are."""

    def predict(self, values: NDArray) -> NDArray: ...

    def arrays(self) -> dict[str, NDArray]:
        """The weights and running statistics, by their names in PyTorch."""


def batches(order: NDArray, size: int) -> list[NDArray]:
    """A single row at the end joins the batch before it, since batch normalisation needs two."""
    return np.split(order, range(size, len(order) - 1, size))


def train(
    learner: Learner,
    model: Model,
    x: Sequence[NDArray],
    y: Sequence[NDArray],
    orders: Iterable[NDArray],
) -> int:
    """One epoch for each order of the training rows. Returns the epoch whose weights are kept."""
    voxels, volumes, space = y[0].shape[1], sum(map(len, y)), None
    if model.import_path is None:
        rows = learner.last_rows()
        if model.compress and volumes + len(rows) + 1 < voxels:
            space = TargetSpace(y, rows)
        learner.set_last_rows(rows if space is None else space.weights)
    inputs, targets = (
        np.ascontiguousarray(values, np.float32)
        for values in (np.concatenate(x), np.concatenate(y) if space is None else space.volumes)
    )
    learner.start(inputs, targets, voxels)
    best, kept, state, watched = np.inf, 0, None, slice(volumes - len(x[-1]), None)
    progress = tqdm(orders, model.title, model.epochs, unit="epoch", delay=10, mininterval=10)
    with progress, np.errstate(all="ignore"):  # divergence gets its own message
        for epoch, order in enumerate(progress, start=1):
            learner.epoch(batches(order, model.batch_size))
            if model.patience is None:
                kept = epoch
                continue
            loss = float(np.square(learner.predict(inputs[watched]) - targets[watched]).sum())
            if loss < best:
                best, kept, state = loss, epoch, deepcopy(learner.arrays())
            elif epoch - kept >= model.patience:
                break
    learner.finish(state)
    if not learner.is_finite():
        raise InputError(
            f"Training of {model.title} diverged. Lower `learning_rate`, or z-score the data."
        )
    if space is not None:
        learner.set_last_rows(space.to_voxels(learner.last_rows()))
    return kept


def _uses_pytorch(model: Model) -> bool:
    """Loading it takes seconds, so it is not asked about a GPU where there is no driver."""
    if model.needs_pytorch:
        return True
    has_driver = sys.platform == "win32" or any(Path(own).exists() for own in _GPU_DRIVERS)
    if model.device == "cpu" or not has_driver or find_spec("torch") is None:
        return False
    import torch

    return torch.cuda.is_available()


def fit_network(model: Model, runs: Runs, fold: Fold, seed: int) -> Predictor:
    x, y = [runs.x[run] for run in fold], [runs.y[run] for run in fold]
    sizes, generator = (x[0].shape[1], y[0].shape[1]), np.random.default_rng(unsigned(seed))
    trained = sum(map(len, x if model.patience is None else x[:-1]))
    orders = (generator.permutation(trained) for _ in range(model.epochs))

    def fitted(learner: Learner) -> Predictor:
        epochs = train(learner, model, x, y, orders)
        return Predictor(learner.predict, learner.arrays, {"epochs": epochs})

    if not _uses_pytorch(model):
        return fitted(LinearNetwork(*sizes, model, seed))
    from mvconn.methods.mvpd._networks import seeded_learner

    with seeded_learner(*sizes, model, seed) as learner:
        return fitted(learner)
