import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from rates import assert_nominal
from scipy.fft import dct, fft
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import explained_variance_score, r2_score
from workflow_support import checked, refusal, tiny_study

from benchmarks.validation import pairs
from mvconn._errors import AnalysisWarning, InputError
from mvconn.methods import mvpd
from mvconn.methods._surrogates import surrogate
from mvconn.methods.mvpd._components import minka_dimension
from mvconn.methods.mvpd._cross_validation import fitted_folds
from mvconn.methods.mvpd._models import PRESETS, Model
from mvconn.methods.mvpd._series import prepare_runs

pytestmark = pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")

WIDE = [10.0**power for power in range(-1, 6)]
PYMVPD = {
    "ols": ("OLS", 1e-5),
    "ols_k2": ("OLS", 1e-5),
    "ridge": ("L2_LR", 1e-5),
    "ridge_k2": ("L2_LR", 1e-5),
    "ridge_a300": ({"name": "ridge", "alpha": 300}, 1e-5),
    "pca3": ("PCA_LR", 1e-4),
    "pca3_k2": ("PCA_LR", 1e-4),
    "ridgecv": ("ridge_loo", 1e-5),
    "ridgecv_k2": ("ridge_loo", 1e-5),
    "ridgecv_wide": ({"name": "ridge_loo", "alphas": WIDE}, 1e-5),
    "lasso": ("lasso", 5e-4),
    "lasso_k2": ("lasso", 5e-4),
    "lasso_a0p02": ({"name": "lasso", "alpha": 0.02}, 5e-4),
}


def coupled(seed, runs=4, volumes=40, sources=6, targets=5):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(sources, targets))
    x = [rng.normal(rng.normal(), size=(volumes + run, sources)) for run in range(runs)]
    return x, [own @ weights + rng.normal(rng.normal(), size=(len(own), targets)) for own in x]


@pytest.mark.parametrize("name", PYMVPD)
def test_pymvpd_reference(haxby_arrays, name):
    (model, atol), (x, y, stored) = PYMVPD[name], haxby_arrays
    result = mvpd.cross_validate(x, y, model=model, leave=2 if name.endswith("k2") else 1)
    folds = result.variance_explained
    assert_allclose(folds, stored[f"{name}__folds"], rtol=0, atol=atol)
    assert_allclose(folds.mean(axis=0), stored[f"{name}__mean"], rtol=0, atol=atol)
    assert_allclose(folds.clip(0).mean(axis=0), stored[f"{name}__mean_thr"], rtol=0, atol=atol)
    if f"{name}__alpha" in stored:
        assert [fold["alpha"] for fold in result.chosen] == stored[f"{name}__alpha"].tolist()
    if name == "pca3":
        exact = mvpd.cross_validate(
            [r.astype(float) for r in x], [r.astype(float) for r in y], model=model
        )
        assert_allclose(exact.variance_explained, stored["pca3__exact_folds"], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "name"),
    [("ridge_cv", "shared"), ("ridge_per_voxel", "voxel"), ("reduced_rank", "rrr")],
)
def test_tuned_reference(haxby_arrays, model, name):
    x, y, stored = haxby_arrays
    folds = mvpd.cross_validate(
        [r.astype(float) for r in x], [r.astype(float) for r in y], model=model
    ).variance_explained
    assert_allclose(folds, stored[f"tuned_{name}__folds"], rtol=0, atol=1e-5)
    assert mvpd.cross_validate(x, y, model=model).variance_explained.mean() > 0.240


@given(st.integers(0, 999), st.integers(1, 2), st.sampled_from([3, 200]))
def test_sums_equal_scikit_learn_with_run_offsets_and_wide_sources(seed, leave, sources):
    x, y = coupled(seed, sources=sources)
    result = mvpd.cross_validate(x, y, model={"name": "ridge", "alpha": 2.0}, leave=leave)
    predicted = (
        Ridge(2.0).fit(np.vstack(x[leave:]), np.vstack(y[leave:])).predict(np.vstack(x[:leave]))
    )
    for ours, measure in (
        (result.variance_explained, explained_variance_score),
        (result.r_squared, r2_score),
    ):
        assert_allclose(
            ours[0], measure(np.vstack(y[:leave]), predicted, multioutput="raw_values"), atol=1e-8
        )
    assert len(result.variance_explained) == 5 - leave


@pytest.mark.parametrize("targets", [8, 400])
def test_pca_and_ica_equal_scikit_learn_pca(targets):
    x, y = coupled(1, targets=targets)
    source, target = (PCA(3, svd_solver="full").fit(np.vstack(side[1:])) for side in (x, y))
    fit = LinearRegression().fit(
        source.transform(np.vstack(x[1:])), target.transform(np.vstack(y[1:]))
    )
    predicted = target.inverse_transform(fit.predict(source.transform(x[0])))
    own = {
        "name": "estimator",
        "import_path": "sklearn.linear_model:LinearRegression",
        "reduction": "pca",
    }
    for model in ("PCA_LR", "ICA_LR", own):
        found = mvpd.cross_validate(x, y, model=model).r_squared[0]
        assert_allclose(found, r2_score(y[0], predicted, multioutput="raw_values"), atol=1e-8)


def test_the_dimension_is_recovered_by_minka_and_by_nested_folds():
    rng = np.random.default_rng(2)
    shared = rng.normal(size=(4, 100, 5))
    x, y = (
        list(shared @ rng.normal(size=(5, 20)) + 0.5 * rng.normal(size=(4, 100, 20))) for _ in "xy"
    )
    assert (
        mvpd.cross_validate(x, y, model={"name": "PCA_LR", "n_components": "minka"}).chosen[0][
            "target_components"
        ]
        == 5
    )
    assert (
        mvpd.cross_validate(x, y, model={"name": "PCA_LR", "n_components": "cv"}).chosen[0][
            "source_components"
        ]
        == 5
    )
    for scale in np.linspace(0.1, 1, 8):
        data = rng.normal(size=(60, 12)) * (1 + scale * np.arange(12) ** 2 / 20)
        variances = PCA().fit(data).explained_variance_
        assert minka_dimension(variances, 60) == PCA("mle").fit(data).n_components_


@pytest.mark.parametrize("name", sorted(set(PRESETS) - {"estimator", "torch_module"}))
def test_no_fit_sees_its_test_run(name):
    x, y = coupled(3)
    model = Model.parse(
        {"name": name, "epochs": 2, "patience": 1} if name.startswith("NN") else name
    )
    spoiled = [100 * x[0] + 7, *x[1:]], [y[0][::-1] * 30, *y[1:]]
    first, second = (
        next(fitted_folds(model, prepare_runs(*data), 1, 0))[2] for data in ((x, y), spoiled)
    )
    assert_allclose(first.predict(x[0]), second.predict(x[0]), atol=1e-9)


def test_ridge_cv_follows_the_units_of_the_source():
    x, y = coupled(4, sources=60)
    scaled = mvpd.cross_validate([run * 1e-6 for run in x], y).variance_explained
    assert_allclose(scaled, mvpd.cross_validate(x, y).variance_explained, atol=1e-8)


def test_float32_survives_a_large_baseline_and_a_constant_voxel_is_nan():
    x, y = ([(run + 5000).astype(np.float32) for run in side] for side in coupled(5))
    y[0][:, 0] = 5000.1
    exact = mvpd.cross_validate(
        *([run.astype(float) for run in side] for side in (x, y)), model="OLS"
    )
    assert_allclose(
        mvpd.cross_validate(x, y, model="OLS").variance_explained,
        exact.variance_explained,
        atol=1e-5,
    )
    assert np.isnan(exact.variance_explained[:, 0]).tolist() == [True, False, False, False]


def test_lags_find_a_delayed_coupling_in_one_long_run():
    source = np.random.default_rng(6).normal(size=(300, 3))
    with pytest.warns(AnalysisWarning, match="32 of 300 volumes"):
        lagged = mvpd.cross_validate([source], [np.roll(source, 2, axis=0)], lags=[0, 2], split=4)
    assert lagged.variance_explained.min() > 0.99
    assert (
        mvpd.cross_validate(
            [source], [np.roll(source, 2, axis=0)], split=4
        ).variance_explained.mean()
        < 0.05
    )


def test_lags_do_not_reach_across_a_censored_volume():
    volumes = np.array([0, 1, 2, 4, 5, 6, 7])
    runs = prepare_runs([volumes[:, None]], [volumes[:, None]], lags=[1], volumes=[volumes])
    assert runs.y[0].ravel().tolist() == [1, 2, 5, 6, 7] == (runs.x[0].ravel() + 1).tolist()


def test_the_univariate_baseline_uses_the_mean_alone():
    x, y = coupled(7)
    means = [run.mean(axis=1, keepdims=True) for run in x]
    expected = mvpd.cross_validate(means, y, model="OLS").r_squared
    assert_allclose(mvpd.cross_validate(x, y, model="univariate").r_squared, expected, atol=1e-10)


@pytest.mark.parametrize("kind", ["shift", "phase", "cosine"])
@pytest.mark.parametrize("model", ["ridge_cv", "PCA_LR", "reduced_rank", "ridge_loo"])
def test_null_draws_equal_fresh_fits_to_surrogates(kind, model):
    x, y = ([run[3 * i :] + i for i, run in enumerate(side)] for side in coupled(8))
    result = mvpd.cross_validate(x, y, model=model, null=kind, n_permutations=3, seed=5)
    fresh = [mvpd.cross_validate(surrogate(x, kind, 5, draw), y, model=model) for draw in range(3)]
    assert_allclose(result.null, [own.variance_explained.mean() for own in fresh], atol=1e-10)
    assert result.p == 1 / 4
    spectrum = dct if kind == "cosine" else fft
    moved = surrogate(x, kind, 5, 0)[1]
    assert_allclose(np.abs(spectrum(moved, axis=0)), np.abs(spectrum(x[1], axis=0)), atol=1e-10)


def test_cosine_draws_keep_drift_and_join_no_ends():
    line = np.linspace(-1, 1, 100)[:, None]
    for draw in range(5):
        (moved,) = surrogate([line], "cosine", 0, draw)
        assert np.corrcoef(moved.T, line.T)[0, 1] > 0.99
    assert_nominal(pairs.drifting_series("cosine", 150))


@pytest.mark.parametrize(
    ("model", "null"), [("L2_LR", "shift"), ("L2_LR", "phase"), ("ridge_cv", "shift")]
)
def test_uncoupled_autocorrelated_series(model, null):
    assert_nominal(pairs.uncoupled_series(model, null, 150))


@pytest.mark.parametrize(
    ("runs", "model", "message"),
    [
        (1, "L2_LR", "single run"),
        (2, "ridge_cv", "at least 3 runs"),
        (3, "Lasso", "Did you mean 'lasso'"),
        (3, {"name": "OLS", "alpha": 1}, "does not apply"),
        (3, {"name": "NN_1layer", "epoch": 1}, "Did you mean 'epochs'"),
        (3, {"name": "estimator", "import_path": "builtins:print"}, "subclass of BaseEstimator"),
    ],
)
def test_refusals(runs, model, message):
    with pytest.raises(InputError, match=message):
        mvpd.cross_validate(*coupled(0, runs=runs), model=model)


def test_without_torch_only_linear_networks_on_a_cpu_are_fitted(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setattr("mvconn.methods.mvpd._training._GPU_DRIVERS", [tmp_path])
    linear = {"name": "NN_1layer", "epochs": 2}
    assert np.isfinite(mvpd.cross_validate(*coupled(0), model=linear, seed=-1).r_squared).all()
    for more in ({"activation": "relu"}, {"device": "cuda"}):
        with pytest.raises(InputError, match="pip install torch"):
            mvpd.cross_validate(*coupled(0), model=linear | more)
    analysis = {"method": "mvpd", "pairs": [["left", "right"]], "models": [linear]}
    config = tiny_study(tmp_path, ["01"])
    checked(tmp_path, config | {"analyses": {"a": analysis}})
    assert "needs PyTorch" in refusal(
        tmp_path, config | {"analyses": {"a": analysis | {"gpu": True}}}
    )
