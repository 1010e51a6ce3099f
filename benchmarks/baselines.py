"""The methods written straight from their definitions, to compare answers and times with."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import curve_fit


def _inverse_root(covariance: NDArray) -> NDArray:
    values, vectors = np.linalg.eigh(covariance + 1e-6 * np.eye(len(covariance)))
    return vectors / np.sqrt(values) @ vectors.T


def _mcpa_score(a: NDArray, b: NDArray, test_a: NDArray, test_b: NDArray, pairs: int) -> float:
    a, b, dof = a - a.mean(axis=0), b - b.mean(axis=0), len(a) - 1
    white_a, white_b = _inverse_root(a.T @ a / dof), _inverse_root(b.T @ b / dof)
    left, _, right = np.linalg.svd(white_a @ (a.T @ b / dof) @ white_b)
    u, v = white_a @ left[:, :pairs], white_b @ right[:pairs].T
    u, v = u / np.linalg.norm(u, axis=0), v / np.linalg.norm(v, axis=0)
    total = 0.0
    for given, first, second, actual in ((test_a, u, v, test_b), (test_b, v, u, test_a)):
        predicted = (
            given @ first @ np.linalg.inv(second.T @ second + 1e-6 * np.eye(pairs)) @ second.T
        )
        total += predicted @ actual / np.linalg.norm(predicted) / np.linalg.norm(actual)
    return total / 2


def mcpa_by_loop(a: NDArray, b: NDArray, labels: NDArray, first: int, second: int) -> float:
    """Leave-one-trial-out accuracy of one pair of conditions, refitting both in every fold."""
    members = [np.flatnonzero(labels == condition) for condition in (first, second)]
    pairs, correct = min(a.shape[1], b.shape[1], min(map(len, members)) - 2), []
    for trial in np.concatenate(members):
        training = [rows[rows != trial] for rows in members]
        scores = [_mcpa_score(a[rows], b[rows], a[trial], b[trial], pairs) for rows in training]
        correct.append((scores[0] >= scores[1]) == (labels[trial] == first))
    return float(np.mean(correct))


def transform_by_solving(x: NDArray, y: NDArray, penalties: NDArray) -> tuple[list[float], NDArray]:
    """GOF, RDD and RDSV, and the map, solved for at each penalty. Patterns are z-scored rows."""
    best = np.inf, np.empty(0)
    for penalty in penalties:
        solved = np.linalg.solve(x.T @ x + penalty * np.eye(x.shape[1]), x.T)
        matrix = (solved @ y).T
        residuals = (y - x @ matrix.T) / (1 - np.diag(x @ solved))[:, None]
        best = min(best, (np.square(residuals).sum(), matrix), key=lambda pair: pair[0])
    sizes = np.abs(best[1]) / np.abs(best[1]).max()
    density = [np.mean(sizes > threshold / 100) for threshold in range(100)]
    singular = np.linalg.svd(best[1], compute_uv=False)[: len(x)]
    rates = [
        curve_fit(
            lambda j, a, b: a * np.exp(b * j), np.arange(len(curve)), curve, (curve[0], -0.05)
        )[0][1]
        for curve in (density, singular)
    ]
    return [100 * (1 - best[0] / y.size), *rates], best[1]
