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
            output = self._activation(layer.forward(self._normalised(norm, x)))
            if self._residual and previous is not None:
                output = output + previous
            x, previous = torch.cat([x, output], dim=1) if self._dense else output, output
        return self._normalised(self.norms[-1], x)

    def _normalised(self, norm: nn.BatchNorm1d, x: Tensor) -> Tensor:
        """`norm(x)` without its bookkeeping, which takes longer than its sums."""
        state = (norm.running_mean, norm.running_var, norm.weight, norm.bias)
        return nn.functional.batch_norm(x, *state, self.training, norm.momentum, norm.eps)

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
        self._last = network.last if isinstance(network, Network) else None
        apart = set() if self._last is None else set(self._last.parameters())
        # The others become views of one vector, since a step's time goes on calls, not on sums.
        self._others = [p for p in network.parameters() if p.requires_grad and p not in apart]
        self._vector = nn.utils.parameters_to_vector(self._others).detach()
        nn.utils.vector_to_parameters(self._vector, self._others)
        self._velocities = {p: torch.zeros_like(p) for p in (self._vector, *apart)}

    def step(self, x: Tensor, y: Tensor) -> None:
        if self._last is None:
            output, upstream = nn.functional.mse_loss(self._network(x), y), None
        else:
            output = self._network.features(x)
            upstream = self._step_last_layer(self._last, output.detach(), y)
        gradients = torch.autograd.grad(output, self._others, upstream, materialize_grads=True)
        velocity = self._velocities[self._vector].mul_(self._model.momentum)
        velocity += torch.cat([gradient.reshape(-1) for gradient in gradients])
        self._move(self._vector)

    @torch.no_grad()
    def _step_last_layer(self, last: nn.Linear, features: Tensor, y: Tensor) -> Tensor:
        """Its weights dwarf all others, so their gradient goes straight into the velocity."""
        momentum, scale = self._model.momentum, 2 / (len(y) * self._voxels)
        errors = (last.bias - y).addmm_(features, last.weight.T)
        upstream = (errors @ last.weight).mul_(scale)
        self._velocities[last.weight].T.addmm_(features.T, errors, beta=momentum, alpha=scale)
        self._velocities[last.bias].mul_(momentum).add_(errors.sum(dim=0), alpha=scale)
        self._move(last.weight)
        self._move(last.bias)
        return upstream

    def _move(self, parameter: Tensor) -> None:
        velocity = self._velocities[parameter]
        if self._model.weight_decay:
            velocity.add_(parameter, alpha=self._model.weight_decay)
        parameter.sub_(velocity, alpha=self._model.learning_rate)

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
