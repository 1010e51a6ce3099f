"""Models that scikit-learn fits: the lasso, and a user's own regressor."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvconn._errors import InputError
from mvconn.methods.mvpd._fitted import Affine, Predictor
from mvconn.methods.mvpd._models import Model
from mvconn.methods.mvpd._sums import Fold, Runs, column_blocks


def lasso(runs: Runs, fold: Fold, alpha: float) -> Affine:
    from sklearn.linear_model import Lasso

    sums = runs.pooled(fold)
    x = np.concatenate([runs.x[run] for run in fold]) - sums.x_mean
    gram = x.T @ x if x.shape[1] < len(x) else False
    weights = np.empty(sums.cross.shape, runs.dtype)
    for block in column_blocks(len(x), weights.shape[1], 2**23):
        y = np.concatenate([runs.y[run][:, block] for run in fold]) - sums.y_mean[block]
        fit = Lasso(alpha, fit_intercept=False, precompute=gram).fit(x, y)
        weights[:, block] = fit.coef_.T.reshape(len(weights), -1)
    return Affine(weights, sums.x_mean, sums.y_mean)


def build(model: Model, base: type, *sizes: int) -> Any:
    """An instance of the user's class. Nothing but a subclass of `base` is ever called."""
    module, _, name = str(model.import_path).partition(":")
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"import_path {model.import_path}: {error}. Install that module, or put it in the "
            "study's folder."
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"import_path {model.import_path}: name a subclass of {base.__name__}.")
    try:
        return found(*sizes, **model.parameters)
    except TypeError as error:
        raise InputError(f"import_path {model.import_path}: {error}. Check `parameters`.") from None


def own_estimator(model: Model, runs: Runs, fold: Fold, seed: int) -> Predictor:
    from sklearn.base import BaseEstimator
    from sklearn.multioutput import MultiOutputRegressor
    from sklearn.utils import get_tags

    estimator = build(model, BaseEstimator)
    if estimator.get_params().get("random_state", 0) is None:
        estimator.set_params(random_state=seed % 2**32)
    if not get_tags(estimator).target_tags.multi_output:
        estimator = MultiOutputRegressor(estimator)
    estimator.fit(*(np.concatenate([side[run] for run in fold]) for side in (runs.x, runs.y)))

    def predict(x: NDArray) -> NDArray:
        return estimator.predict(x).reshape(len(x), -1)

    def arrays() -> dict[str, NDArray]:
        learned = vars(estimator).items()
        return {k: v for k, v in learned if isinstance(v, np.ndarray) and v.dtype.kind == "f"}

    return Predictor(predict, arrays)
