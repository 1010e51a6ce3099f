import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from rates import assert_nominal
from scipy.optimize import curve_fit
from sklearn.linear_model import Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from benchmarks.validation import pairs
from mvconn._errors import AnalysisWarning, InputError
from mvconn.methods import transform
from mvconn.methods.transform import _calibration as calibration
from mvconn.methods.transform._decay import decay_rates
from mvconn.methods.transform._fit import partial_contrasts
from mvconn.methods.transform._ridge import PENALTIES, Source, standardised

pytestmark = pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")


@pytest.mark.parametrize("name", ["sparse", "deform", "large"])
def test_reference(reference, name):
    stored = reference(f"transform_{name}")
    result = transform.fit(stored["x"].T, stored["y"].T)
    assert_allclose(PENALTIES, stored["lambda_grid"], rtol=1e-12)
    assert_allclose(result.penalty, stored["best_lambda"], rtol=1e-12)
    assert_allclose(result.errors, stored["loo_sse"], rtol=1e-6)
    assert_allclose([result.gof, result.stimulus_gof.mean()], stored["gof"], rtol=0, atol=1e-8)
    assert_allclose(result.matrix, stored["transform"], rtol=0, atol=1e-10)
    assert_allclose(result.density, stored["density"], rtol=0, atol=1e-12)
    expected = stored["singular_values"][: int(stored["n_singular_values"])]
    assert_allclose(result.singular_values, expected, rtol=0, atol=1e-10)
    assert_allclose([result.rdd, result.rdsv], [stored["rdd"], stored["rdsv"]], rtol=1e-4)
    if "noise" in stored:
        x = standardised(stored["x_raw"].T)
        y = calibration.noisy_targets(
            x @ stored["true_transform"].T, stored["noise"].T, [stored["gamma"]]
        )
        assert_allclose(y[0], stored["y"].T, rtol=0, atol=1e-12)


# The truth, the noise level, and the mean GOF, rate and its standard error over 20 draws.
CHECK_VALUES = [
    ("sparsity", 0, 0.3, 51.7, -0.055, 0.001),
    ("sparsity", 50, 0.3, 51.5, -0.069, 0.001),
    ("sparsity", 60, 0.3, 51.2, -0.074, 0.001),
    ("sparsity", 70, 0.3, 51.4, -0.088, 0.001),
    ("sparsity", 80, 0.3, 51.5, -0.108, 0.002),
    ("sparsity", 80, 0.0, 86.7, -0.164, 0.003),
    ("deformation", 0, 0.0, 89.7, -0.0006, 0.0001),
    ("deformation", -0.1, 0.0, 72.8, -0.0954, 0.0003),
    ("deformation", -0.1, 0.3, 47.0, -0.0536, 0.0003),
    ("deformation", -1, 0.3, 26.4, -0.45, 0.02),
]


@pytest.mark.parametrize(("kind", "level", "noise", "gof", "rate", "error"), CHECK_VALUES)
def test_monte_carlo_check_values(kind, level, noise, gof, rate, error):
    sources = (
        Source(standardised(x), PENALTIES[::2])
        for x in np.random.default_rng(0).normal(size=(30, 90, 100))
    )
    draws = np.array(
        [
            calibration.simulate(kind, s, 150, [level], 0, i, noise_levels=[noise])[0, 0]
            for i, s in enumerate(sources)
        ]
    )
    spread = draws.std(axis=0, ddof=1)
    assert abs(draws[:, 0].mean() - gof) < 3.3 * spread[0] * np.sqrt(1 / 30 + 1 / 20)
    assert abs(draws[:, 1].mean() - rate) < 3.3 * np.hypot(error, spread[1] / np.sqrt(30))


@pytest.mark.parametrize(
    ("kind", "levels", "truths", "tolerances"),
    [
        ("sparsity", calibration.SPARSITIES, [60, 80, 90], [5, 3, 2]),
        ("deformation", calibration.DECAYS, [0, -0.1, -1], [0.005, 0.02, 0.2]),
    ],
)
def test_planted_levels_are_recovered(kind, levels, truths, tolerances):
    rng = np.random.default_rng(1)
    x = standardised(rng.normal(size=(60, 64)))
    source = Source(x)
    draws = np.array(
        [calibration.simulate(kind, source, 80, levels, 0, draw) for draw in range(40)]
    )
    for truth, tolerance in zip(truths, tolerances, strict=True):
        readings = []
        for _ in range(20):
            (planted,) = calibration.true_maps(kind, [truth], (80, 64), rng)
            result = transform.fit(
                x, calibration.noisy_targets(x @ planted.T, rng.normal(size=(60, 80)), [0.3])[0]
            )
            readings.append(
                calibration.read_off(
                    draws, levels, result.gof, result.rdd if kind == "sparsity" else result.rdsv
                )
            )
        assert np.nanmedian([r.estimate for r in readings]) == pytest.approx(truth, abs=tolerance)
        assert (
            np.mean([not (truth < r.interval[0] or truth > r.interval[1]) for r in readings]) >= 0.8
        )
        assert all(r.separated for r in readings)
    noise = transform.fit(x, rng.normal(size=(60, 80)))
    assert not calibration.read_off(draws, levels, noise.gof, noise.rdd).separated


@pytest.mark.parametrize("folds", [None, 4])
def test_held_out_errors_equal_refitting(folds):
    rng = np.random.default_rng(2)
    x = standardised(rng.normal(size=(14, 9)))
    y = standardised(x @ rng.normal(size=(9, 7)) + rng.normal(size=(14, 7)))
    result = transform.fit(x, y, folds=folds, n_permutations=4)
    split = PredefinedSplit(np.arange(14) % (folds or 14))
    predicted = cross_val_predict(Ridge(result.penalty, fit_intercept=False), x, y, cv=split)
    assert_allclose(result.stimulus_gof, 100 * (1 - np.square(y - predicted).mean(axis=1)))
    assert_allclose(result.predicted_dissimilarities, 1 - np.corrcoef(predicted), atol=1e-10)


@given(st.floats(-2, -0.001), st.integers(0, 99))
def test_decay_rates_equal_scipy(rate, seed):
    steps = np.arange(40.0)
    curve = np.exp(rate * steps) * (1 + 0.1 * np.random.default_rng(seed).random(40))
    expected = curve_fit(
        lambda j, a, b: a * np.exp(b * j), steps, curve, (1, rate), xtol=1e-14, ftol=1e-14
    )[0][1]
    assert decay_rates(curve[None])[0] == pytest.approx(expected, rel=1e-5, abs=1e-8)


def test_a_shared_mean_pattern_is_no_coupling_and_few_stimuli_are_enumerated():
    assert_nominal(pairs.shared_mean_pattern(300))
    x, y = np.random.default_rng(3).normal(size=(2, 5, 30))
    assert len(transform.fit(x, y, n_permutations=1000).null) == 119


def test_partialling_removes_a_common_driver_and_invents_no_fit():
    rng, plain, partial = np.random.default_rng(4), [], []
    for seed in range(150):
        driver = rng.normal(size=(30, 3))
        x, y, other = (
            driver @ rng.normal(size=(3, 40)) + s * rng.normal(size=(30, 40)) for s in (2, 2, 0.1)
        )
        rows = partial_contrasts([other], 4, np.ones(30))
        plain.append(transform.fit(x, y, n_permutations=19, seed=seed).p <= 0.05)
        partial.append(transform.fit(rows @ x, rows @ y, n_permutations=19, seed=seed).p <= 0.05)
    assert np.mean(plain) > 0.95
    assert_nominal(partial)


def test_an_edge_penalty_warns_and_centred_voxels_are_refused():
    x, y = np.random.default_rng(5).normal(size=(2, 20, 30))
    with pytest.warns(AnalysisWarning, match="edge"):
        transform.fit(x, y, penalties=[0.1, 1])
    with pytest.raises(InputError, match="not centred"):
        transform.fit(x - x.mean(axis=0), y - y.mean(axis=0))


@given(st.integers(0, 99), st.sampled_from([3, 11, 40]), st.sampled_from([0, 1e-9, 1e-5, 1e-3]))
def test_all_penalties_at_once_equal_each_alone_even_with_tied_eigenvalues(seed, voxels, jitter):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(12, 7))
    source = Source(3 * np.eye(12, voxels) + jitter * rng.normal(size=(12, voxels)))
    expected = [np.square(source.residual_maker(penalty) @ y).sum() for penalty in PENALTIES]
    assert_allclose(source.errors(y @ y.T), expected, rtol=1e-8)


def test_a_rate_beyond_the_levels_has_no_estimate():
    draws = np.random.default_rng(0).normal(0, 0.001, (50, 2, 2, 2))
    draws += [[[80, -0.1], [10, -0.1]], [[80, -0.2], [10, -0.2]]]
    assert calibration.read_off(draws, [50, 90], 40, -0.15).estimate == pytest.approx(70, abs=0.5)
    dense = calibration.read_off(draws, [50, 90], 40, -0.05)
    assert np.isnan([dense.estimate, dense.interval[0]]).all()
    assert dense.bracket == (None, 50)


@pytest.mark.slow
def test_crossed_sessions_keep_the_error_rate_with_shared_noise():
    assert_nominal(pairs.crossed_sessions(400), at_most=True)


def test_unequal_repeats_are_no_coupling():
    assert np.mean(pairs.unequal_repeats(False, 50)) > 0.5
    assert_nominal(pairs.unequal_repeats(True, 300))
    rng, noise, rejected = np.random.default_rng(7), np.repeat([1, 1 / 4], [5, 25]), []
    for seed in range(200):
        x, y, other = (
            rng.normal(size=(3, 1, 40)) + rng.normal(size=(3, 30, 40)) * noise[:, None] ** 0.5
        )
        rows = partial_contrasts([other], 4, noise)
        rejected.append(transform.fit(rows @ x, rows @ y, n_permutations=19, seed=seed).p <= 0.05)
    assert_nominal(rejected)
