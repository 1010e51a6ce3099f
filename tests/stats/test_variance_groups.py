from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rates import assert_nominal
from scipy import stats as scipy_stats
from statsmodels.stats.oneway import anova_oneway

from benchmarks.validation import variance
from mvconn import stats
from mvconn._errors import AnalysisWarning, InputError
from mvconn.stats._engine import CORRECTIONS, Engine, Settings
from mvconn.stats._hypothesis import Hypothesis
from mvconn.stats._space import Space

pytestmark = pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")


def cohort(sizes, shape, seed=0):
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    y = (rng.normal(size=(len(group), *shape)).T * (3 - group) + 7).T
    return y, group, np.column_stack([np.eye(len(sizes))[group], rng.normal(size=len(group))])


def winkler_g(y, design, contrast, group):
    """Equation 4 of Winkler et al. (2014) for one voxel, with the sign of a single contrast."""
    contrast, pinv = np.atleast_2d(contrast).T, np.linalg.pinv(design)
    forming, rank = np.eye(len(y)) - design @ pinv, contrast.shape[1]
    dof = np.bincount(group, np.diag(forming))
    weights = (dof / np.bincount(group, (forming @ y) ** 2))[group]
    effect = contrast.T @ pinv @ y
    covariance = contrast.T @ np.linalg.inv(design.T * weights @ design) @ contrast
    imbalance = ((1 - np.bincount(group, weights) / weights.sum()) ** 2 / dof).sum()
    factor = 1 + 2 * (rank - 1) / (rank * (rank + 2)) * imbalance
    g = effect @ np.linalg.solve(covariance, effect) / (rank * factor)
    return np.sign(effect[0]) * np.sqrt(g) if rank == 1 else g


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-4)])
def test_two_groups_give_scipys_welch_t(dtype, tolerance):
    y, group, design = cohort([10, 40], [50])
    y[:10, 0] = 8  # a group at its ceiling
    labels = np.array(["patient", "control"])[group]
    result = stats.permutation_test(
        y.astype(dtype), design[:, :2], [1, -1], variance_groups=labels, n_permutations=1
    )
    with pytest.warns(RuntimeWarning, match="Precision"):
        expected = scipy_stats.ttest_ind(y[:10], y[10:], equal_var=False).statistic
    assert_allclose(result.stat[1:], expected[1:], atol=tolerance)
    assert_allclose(result.stat[0], expected[0], rtol=max(tolerance, 1e-6))
    assert (result.statistic, result.dof) == ("Welch's t", ())


def test_three_groups_give_welchs_f_and_a_pair_of_them_welchs_t():
    y, group, design = cohort([5, 9, 14], [20])
    options = {"variance_groups": group, "n_permutations": 1}
    every = stats.permutation_test(y, design[:, :3], [[1, -1, 0], [0, 1, -1]], **options)
    pair = stats.permutation_test(y, design[:, :3], [1, 0, -1], **options)
    parts = np.split(y, [5, 14])
    welch = [anova_oneway(column, group, use_var="unequal").statistic for column in y.T]
    assert_allclose(every.stat, welch)
    assert_allclose(pair.stat, scipy_stats.ttest_ind(*parts[::2], equal_var=False).statistic)


@pytest.mark.parametrize("contrast", [[1, -1, 0], [0, 0, 1], [[1, -1, 0], [0, 0, 1]]])
def test_g_with_a_covariate_and_its_null_against_brute_force(contrast):
    y, group, design = cohort([3, 4], [3])
    nuisance, null = Hypothesis.of(design, contrast).nuisance, []
    for column in y.T:
        plain = column - nuisance @ np.linalg.lstsq(nuisance, column)[0]
        scale = np.sqrt(np.bincount(group) / np.bincount(group, plain**2))[group]
        refitted = column - nuisance @ np.linalg.lstsq(nuisance * scale[:, None], column * scale)[0]
        flips = product([1, -1], repeat=7)
        null.append([abs(winkler_g(refitted * s, design, contrast, group)) for s in flips])
    null, result = (
        np.array(null).T,
        stats.permutation_test(y, design, contrast, variance_groups=group),
    )
    assert_allclose(result.stat, [winkler_g(column, design, contrast, group) for column in y.T])
    assert_allclose(result.p, (null >= null[0] - 1e-9).mean(axis=0))
    assert_allclose(result.p_fwe, (null.max(axis=1)[:, None] >= null[0] - 1e-9).mean(axis=0))


def test_several_outcomes_of_two_groups_give_the_multivariate_welch_statistic():
    y, group, design = cohort([10, 40], [6, 4])
    result = stats.permutation_test(
        y, design[:, :2], [1, -1], variance_groups=group, n_permutations=1
    )
    for found, own in zip(result.stat, y.swapaxes(0, 1), strict=True):
        difference = own[:10].mean(axis=0) - own[10:].mean(axis=0)
        covariance = np.cov(own[:10].T) / 10 + np.cov(own[10:].T) / 40
        assert found == pytest.approx(
            difference @ np.linalg.solve(covariance, difference) * 45 / (4 * 48)
        )


@pytest.mark.parametrize("contrast", [[[1, -1, 0, 0]], [[1, -1, 0, 0], [0, 1, -1, 0]]])
@pytest.mark.parametrize("covariate", [True, False])
def test_several_outcomes_against_explicit_determinants(contrast, covariate):
    y, group, design = cohort([6, 9, 14], [5, 2])
    design[:, 3] *= covariate
    estimator, hat = np.array(contrast) @ np.linalg.pinv(design), design @ np.linalg.pinv(design)
    tested = np.linalg.pinv(estimator) @ estimator
    weights = np.bincount(group, np.diag(tested)) / np.bincount(group, 1 - np.diag(hat))
    dof, rank = 26 - covariate, len(contrast)
    result = stats.permutation_test(y, design, contrast, variance_groups=group, n_permutations=1)
    for found, own in zip(result.stat, y.swapaxes(0, 1), strict=True):
        errors = own - hat @ own
        error = dof / rank * errors.T * weights[group] @ errors
        ratio = np.linalg.det(error + own.T @ tested @ own) / np.linalg.det(error)
        assert found == pytest.approx((ratio ** (1 / rank) - 1) * (dof - 1) / 2)


@pytest.mark.parametrize(("outcomes", "smoothing"), [((), 0), ((), 2), ((3,), 0)])
def test_one_variance_group_gives_the_ordinary_statistic(outcomes, smoothing):
    y, _, design = cohort([8, 9], [8, *outcomes])
    options = {"mask": np.ones((2, 2, 2)), "variance_smoothing": smoothing, "n_permutations": 1}
    assert_allclose(
        stats.permutation_test(y, design, [1, -1, 0], variance_groups=[0] * 17, **options).stat,
        stats.permutation_test(y, design, [1, -1, 0], **options).stat,
    )


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize(("outcomes", "columns"), [((), 2), ((), 3), ((2,), 3)])
def test_a_planted_effect_is_found_in_any_pieces(correction, outcomes, columns):
    y, group, design = cohort([12, 30], [64, *outcomes])
    y[:12, :16] += 8
    hypothesis = Hypothesis.of(design[:, :columns], [1, -1, 0][:columns])
    settings = Settings(correction, variance_groups=group)
    engine = Engine(y, hypothesis, Space.of(np.ones((4, 4, 4)), 18), settings)
    whole = engine.conclude(engine.null(range(60)))
    pieces = engine.conclude(engine.null(range(7)) + engine.null(range(7, 60)))
    assert whole.p_fwe[:16].max() < 0.05 < np.median(whole.p_fwe[16:])
    assert_array_equal([whole.p, whole.p_fwe], [pieces.p, pieces.p_fwe])


@pytest.mark.parametrize("kind", ["two groups", "covariate"])
def test_maps_keep_their_error_rate_where_permutation_does_not(kind):
    studies = list(enumerate(variance.null_maps(kind, (3, 1), 150)))
    assert_nominal([variance.rejects(s, i, variance_groups=variance.GROUP) for i, s in studies])
    assert np.mean([variance.rejects(s, i) for i, s in studies[:20]]) > 0.5


@pytest.mark.slow
def test_fcmvpa_keeps_its_error_rate_where_permutation_does_not():
    studies = list(enumerate(variance.null_scores("scans", (3, 1), 100)))
    rejected = [variance.rejects(s, i, variance_groups=variance.GROUP) for i, s in studies]
    assert_nominal(rejected, at_most=True)
    assert np.mean([variance.rejects(s, i) for i, s in studies[:20]]) > 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variance_groups": [0, 1]}, "one label for each of the 8"),
        ({"variance_groups": ["a"] * 7 + [np.nan]}, "one label"),
        ({"variance_groups": ["a"] * 7 + [None]}, "one label"),
        ({"variance_groups": ["a"] * 7 + ["b"]}, "'b' has too few subjects"),
        ({"variance_groups": [0, 1] * 4, "blocks": [0, 1] * 4}, "with variance groups flips"),
    ],
)
def test_refusals(options, message):
    y, _, design = cohort([4, 4], [2])
    with pytest.raises(InputError, match=message):
        stats.permutation_test(y, design[:, :2], [1, -1], **options)


@pytest.mark.filterwarnings("error::mvconn._errors.AnalysisWarning")
def test_skew_and_too_many_outcomes_are_pointed_out():
    y, group, design = cohort([10, 40], [200, 6])
    test = {"design": design, "contrast": [1, -1, 0], "variance_groups": group, "n_permutations": 1}
    stats.permutation_test(y[..., 0], **test)
    stats.permutation_test(y[..., :5], **test)
    with pytest.warns(AnalysisWarning, match="skewed"):
        stats.permutation_test(np.exp(y[..., 0] / 4), **test)
    with pytest.warns(AnalysisWarning, match="10 subjects for 6 outcomes"):
        stats.permutation_test(y, **test)


def test_a_tiny_variance_group_is_warned_of():
    small, values = np.arange(16) < 4, np.random.default_rng(0).normal(size=(16, 2))
    design = np.column_stack([np.ones(16), small])
    with pytest.warns(AnalysisWarning, match="only 4 subjects"):
        stats.permutation_test(values, design, [0, 1], variance_groups=small, n_permutations=9)
