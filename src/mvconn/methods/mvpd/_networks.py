"""The networks of Fang et al. (2022) in PyTorch, and their training."""

from collections.abc import Iterable, Sequence
from copy import deepcopy

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from tqdm import tqdm

from mvconn._errors import InputError
from mvconn.methods.mvpd._compression import TargetSpace
from mvconn.methods.mvpd._estimators import build
from mvconn.methods.mvpd._fitted import Predictor
from mvconn.methods.mvpd._models import Model
from mvconn.methods.mvpd._sums import Fold, Runs

_ACTIVATIONS = {"none": nn.Identity, "relu": nn.ReLU, "tanh": nn.Tanh, "gelu": nn.GELU}


class Network(nn.Module):
    """Blocks of batch normalisation and an affine layer."""

    def __init__(self, inputs: int, outputs: int, model: Model) -> None:
        super().__init__()
        size, depth = model.hidden_size, model.hidden_layers
        widths = [inputs + size * i if model.dense or i == 0 else size for i in range(depth + 1)]
        self.norms = nn.ModuleList(map(nn.BatchNorm1d, widths))
        self.hidden = nn.ModuleList(nn.Linear(width, size) for width in widths[:-1])
        self.last = nn.Linear(widths[-1], outputs)
        self._activation = _ACTIVATIONS[model.activation]()
        self._dense, self._residual = model.dense, model.residual

    def features(self, x: Tensor) -> Tensor:
        """What the last layer reads."""
        previous = None
        for norm, layer in zip(self.norms, self.hidden, strict=False):
            output = self._activation(layer(norm(x)))
            if self._residual and previous is not None:
                output = output + previous
            x, previous = torch.cat([x, output], dim=1) if self._dense else output, output
        return self.norms[-1](x)

    def forward(self, x: Tensor) -> Tensor:
        return self.last(self.features(x))

    def last_rows(self) -> NDArray:
        """The last layer as rows over its outputs, with the bias at the end."""
        return torch.vstack([self.last.weight.T, self.last.bias]).detach().cpu().numpy()

    def set_last_rows(self, rows: NDArray) -> None:
        values = torch.tensor(np.ascontiguousarray(rows), dtype=torch.float32)
        # Stored as inputs x outputs, the faster layout for thin batches.
        self.last.weight = nn.Parameter(values[:-1].clone().T)
        self.last.bias = nn.Parameter(values[-1].clone())


class Descent:
    """Gradient descent with momentum, on the squared error averaged over rows and `voxels`."""

    def __init__(self, network: nn.Module, model: Model, voxels: int) -> None:
        self._network, self._model, self._voxels = network, model, voxels
        self._by_hand = [network.last.weight] if isinstance(network, Network) else []
        self._velocity = [torch.zeros_like(weight) for weight in self._by_hand]
        self._optimiser = torch.optim.SGD(
            [p for p in network.parameters() if not any(p is own for own in self._by_hand)],
            lr=model.learning_rate,
            momentum=model.momentum,
            weight_decay=model.weight_decay,
            fused=True,
        )

    def step(self, x: Tensor, y: Tensor) -> None:
        self._optimiser.zero_grad()
        if self._by_hand:
            self._step_through_last_layer(x, y)
        else:
            nn.functional.mse_loss(self._network(x), y).backward()
        self._optimiser.step()

    def _step_through_last_layer(self, x: Tensor, y: Tensor) -> None:
        """The last weights dwarf all others, so their gradient goes straight into the velocity."""
        model, last, velocity = self._model, self._network.last, self._velocity[0].T
        features, scale = self._network.features(x), 2 / (len(x) * self._voxels)
        with torch.no_grad():
            weights = last.weight.T
            errors = (last.bias - y).addmm_(features, weights)
            upstream = (errors @ weights.T).mul_(scale)
            last.bias.grad = errors.sum(dim=0).mul_(scale)
            velocity.addmm_(features.T, errors, beta=model.momentum, alpha=scale)
            if model.weight_decay:
                velocity.add_(weights, alpha=model.weight_decay)
            weights.sub_(velocity, alpha=model.learning_rate)
        features.backward(upstream)

    def epoch(self, x: Tensor, y: Tensor, order: Tensor) -> None:
        batches = list(order.split(self._model.batch_size))
        if len(batches[-1]) == 1:  # batch normalisation needs two rows
            batches[-2:] = [torch.cat(batches[-2:])]
        self._network.train()
        for rows in batches:
            self.step(x[rows], y[rows])


def _device(model: Model) -> str:
    if model.device == "cuda" and not torch.cuda.is_available():
        raise InputError("`device: cuda` was asked for, and PyTorch finds no GPU. Use `auto`.")
    return "cuda" if model.device != "cpu" and torch.cuda.is_available() else "cpu"


def _predict(network: nn.Module, x: Tensor) -> Tensor:
    with torch.no_grad():
        return network.eval()(x)


def train(
    network: nn.Module,
    model: Model,
    x: Sequence[NDArray],
    y: Sequence[NDArray],
    orders: Iterable[NDArray],
) -> int:
    """One epoch for each order of the training rows. Returns the epoch whose weights are kept."""
    voxels, volumes, device = y[0].shape[1], sum(map(len, y)), _device(model)
    space = None
    if isinstance(network, Network):
        rows = network.last_rows()
        if model.compress and volumes + len(rows) + 1 < voxels:
            space = TargetSpace(y, rows)
        network.set_last_rows(rows if space is None else space.weights)
    inputs, targets = (
        torch.from_numpy(np.ascontiguousarray(values, np.float32)).to(device)
        for values in (np.concatenate(x), np.concatenate(y) if space is None else space.volumes)
    )
    descent = Descent(network.to(device), model, voxels)
    best, kept, state, watched = np.inf, 0, None, slice(volumes - len(x[-1]), None)
    with tqdm(
        orders, model.title, model.epochs, unit="epoch", delay=10, mininterval=10
    ) as progress:
        for epoch, order in enumerate(progress, start=1):
            descent.epoch(inputs, targets, torch.from_numpy(order).to(device))
            if model.patience is None:
                kept = epoch
                continue
            loss = float((_predict(network, inputs[watched]) - targets[watched]).square().sum())
            if loss < best:
                best, kept, state = loss, epoch, deepcopy(network.state_dict())
            elif epoch - kept >= model.patience:
                break
    if state is not None:
        network.load_state_dict(state)
    if not all(p.isfinite().all() for p in network.cpu().parameters()):
        raise InputError(
            f"Training of {model.title} diverged. Lower `learning_rate`, or z-score the data."
        )
    if space is not None:
        network.set_last_rows(space.to_voxels(network.last_rows()))
    return kept


def fit_network(model: Model, runs: Runs, fold: Fold, seed: int) -> Predictor:
    x, y = [runs.x[run] for run in fold], [runs.y[run] for run in fold]
    sizes, generator = (x[0].shape[1], y[0].shape[1]), np.random.default_rng(seed)
    trained = sum(map(len, x if model.patience is None else x[:-1]))
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = build(model, nn.Module, *sizes) if model.import_path else Network(*sizes, model)
        orders = (generator.permutation(trained) for _ in range(model.epochs))
        epochs = train(network, model, x, y, orders)

    def predict(values: NDArray) -> NDArray:
        return _predict(network, torch.tensor(values, dtype=torch.float32)).numpy()

    def arrays() -> dict[str, NDArray]:
        return {name: values.numpy() for name, values in network.state_dict().items()}

    return Predictor(predict, arrays, {"epochs": epochs})
