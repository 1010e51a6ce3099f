from itertools import permutations, product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rates import assert_nominal
from scipy import stats as scipy_stats

from benchmarks.validation import group
from mvconn import stats
from mvconn._errors import AnalysisWarning, InputError
from mvconn.stats._arrangements import exchangeable
from mvconn.stats._engine import CORRECTIONS, Engine, Settings
from mvconn.stats._hypothesis import Hypothesis
from mvconn.stats._p_values import familywise_p, permutation_p
from mvconn.stats._space import Space


def test_freedman_lane_against_brute_force():
    rng = np.random.default_rng(0)
    design, y = np.column_stack([np.ones(5), rng.normal(size=(5, 2))]), rng.normal(size=(5, 3))
    fitted = design[:, :2] @ np.linalg.lstsq(design[:, :2], y)[0]
    t = np.array(
        [
            [
                sm.OLS(column, design).fit().tvalues[2]
                for column in (fitted + (y - fitted)[list(order)]).T
            ]
            for order in permutations(range(5))
        ]
    )
    for tail, directed in (("two-sided", np.abs(t)), ("greater", t), ("less", -t)):
        result = stats.permutation_test(y, design, [0, 0, 1], tail=tail)
        assert_allclose(result.stat, t[0])
        assert_allclose(result.p, (directed >= directed[0] - 1e-9).mean(axis=0))
        assert_allclose(
            result.p_fwe, (directed.max(axis=1)[:, None] >= directed[0] - 1e-9).mean(axis=0)
        )
        assert_allclose(result.p_fdr, scipy_stats.false_discovery_control(result.p))


@pytest.mark.parametrize("tail", ["two-sided", "greater", "less"])
def test_a_large_map_tells_ties_from_differences_too_small_for_float32(tail):
    rng = np.random.default_rng(5)
    y = rng.integers(-4, 6, size=(9, 2500)).astype(float)
    y[0] += 0.5  # no voxel is constant under any flip
    y[:, ::2] += rng.integers(-9, 10, size=(9, 1250)) * 1e-7
    flipped = np.array([*product([1, -1], repeat=9)])[:, :, None] * y
    t = scipy_stats.ttest_1samp(flipped, 0, axis=1).statistic
    t = {"two-sided": np.abs(t), "greater": t, "less": -t}[tail]
    hypothesis = Hypothesis.of(np.ones(9), [1])
    engine = Engine(y, hypothesis, None, Settings(tail=tail))
    whole = engine.null(range(511))
    result = engine.conclude(whole)
    assert_allclose(result.p, (t >= t[0] - 1e-9).mean(axis=0))
    assert_allclose(np.sort(result.null_maxima), np.sort(t[1:].max(axis=1)), rtol=1e-10)
    pieces = engine.null(range(1)) + engine.null(range(1, 200)) + engine.null(range(200, 600))
    assert_array_equal(pieces.maxima, whole.maxima)
    assert_array_equal(pieces.exceedances, whole.exceedances)


def test_f_of_three_groups_matches_scipy():
    y = np.random.default_rng(1).normal(size=(9, 4))
    design = np.column_stack([np.ones(9), np.repeat(np.eye(3), 3, axis=0)])
    result = stats.permutation_test(y, design, [[0, 1, -1, 0], [0, 0, 1, -1]])
    assert_allclose(result.stat, scipy_stats.f_oneway(*np.split(y, 3)).statistic)
    assert (result.exhaustive, len(result.null_maxima), result.dof) == (True, 1679, (2, 6))


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("subjects", [9, 30])
def test_any_pieces_give_the_same_result(correction, subjects):
    y = np.random.default_rng(2).normal(0.3, size=(subjects, 64))
    settings = Settings(correction, seed=4, cluster_p=0.05)
    engine = Engine(
        y, Hypothesis.of(np.ones(subjects), [1]), Space.of(np.ones((4, 4, 4)), 18), settings
    )
    whole = engine.conclude(engine.null(range(100)))
    pieces = engine.conclude(engine.null(range(7)) + engine.null(range(7, 100)))
    assert_array_equal(whole.p, pieces.p)
    assert_array_equal(whole.p_fwe, pieces.p_fwe)


@given(st.lists(st.integers(0, 2), min_size=2, max_size=6), st.integers(0, 99))
def test_enumeration_meets_each_labelling_once_within_blocks(labels, seed):
    design, blocks = np.array(labels, float)[:, None], np.arange(len(labels)) % 2
    moves = exchangeable(design, flip=False, blocks=blocks, whole_blocks=False, seed=seed)
    found = [tuple(design[moves[draw][0], 0]) for draw in moves.available(range(10**4))]
    orders = (list(order) for order in permutations(range(len(labels))))
    expected = {tuple(design[order, 0]) for order in orders if (blocks[order] == blocks).all()}
    assert sorted([*found, tuple(design[:, 0])]) == sorted(expected)


def test_whole_blocks_keep_the_error_rate_where_single_subjects_do_not():
    rng, family = np.random.default_rng(3), np.repeat(np.arange(10), 3)
    design, by_block, singly = np.column_stack([np.ones(30), family % 2]), [], []
    for seed in range(300):
        y = (2 * rng.normal(size=10)[family] + rng.normal(size=30))[:, None]
        options = {"n_permutations": 39, "seed": seed}
        by_block.append(
            stats.permutation_test(
                y, design, [0, 1], blocks=family, whole_blocks=True, **options
            ).p[0]
            <= 0.05
        )
        singly.append(stats.permutation_test(y, design, [0, 1], **options).p[0] <= 0.05)
    assert_nominal(by_block)
    assert np.mean(singly) > 0.15
    with pytest.raises(InputError, match="nothing to exchange"):
        stats.permutation_test(y, design, [0, 1], blocks=family)
    with pytest.raises(InputError, match="Set `whole_blocks`"):
        stats.permutation_test(y, np.ones(30), [1], blocks=family)


@pytest.mark.parametrize(
    "correction",
    [pytest.param(own, marks=[pytest.mark.slow] if own == "fdr" else []) for own in CORRECTIONS],
)
@pytest.mark.parametrize("scenario", ["one sample", "correlated covariate"])
def test_familywise_error(scenario, correction):
    rejected = group.rejections(scenario, correction, data_sets=200, permutations=19)
    assert_nominal(rejected, at_most=correction in ("fdr", "cluster_size"))


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_a_planted_effect_is_found_in_its_own_tail(correction):
    y = np.random.default_rng(5).normal(size=(20, 6, 6, 6))
    y[:, :3, :3, :3] -= 2
    options = {"mask": np.ones((6, 6, 6)), "correction": correction, "n_permutations": 200}
    lower = stats.permutation_test(y.reshape(20, -1), np.ones(20), [1], tail="less", **options)
    upper = stats.permutation_test(y.reshape(20, -1), np.ones(20), [1], tail="greater", **options)
    assert lower.p_fwe.reshape(6, 6, 6)[:3, :3, :3].max() < 0.05
    assert upper.p_fwe.reshape(6, 6, 6)[:3, :3, :3].min() > 0.9


def test_untestable_voxels_are_reported_and_do_not_touch_the_others():
    y = np.random.default_rng(6).normal(size=(8, 5))
    clean = stats.permutation_test(y[:, 2:], np.ones(8), [1])
    y[3, 0], y[:, 1] = np.nan, 7
    with pytest.warns(AnalysisWarning, match="2 of 5 voxels"):
        result = stats.permutation_test(y, np.ones(8), [1])
    assert_array_equal(result.p_fwe, [np.nan, np.nan, *clean.p_fwe])


def test_a_pseudo_t_takes_no_threshold_from_a_t_table():
    y = np.random.default_rng(0).normal(size=(6, 8))
    with pytest.raises(InputError, match="cluster_height"):
        stats.permutation_test(
            y,
            np.ones(6),
            [1],
            mask=np.ones((2, 2, 2)),
            correction="cluster_mass",
            variance_smoothing=2,
        )


def test_p_counts_the_observed_value_and_families_keep_their_error_rate():
    assert permutation_p(2.0, [0, 2, 3, np.nan]) == 4 / 5
    draws = np.random.default_rng(7).normal(size=(500, 40, 3)) * [1, 10, 100]
    assert_nominal([familywise_p(values[0], values[1:]).min() <= 0.05 for values in draws])


@pytest.mark.parametrize("correction", ["max", "tfce", "cluster_mass"])
def test_float32_keeps_the_ties_of_a_small_design(correction):
    """Relabelling three groups repeats the observed F six times in 90, whatever the rounding."""
    group, mask = np.arange(6) // 2, np.ones((10, 10, 10))
    for seed in range(10):
        y = np.random.default_rng(seed).normal(size=(6, 1000))
        y[:, :300] += 8 * group[:, None]
        result = stats.permutation_test(
            y.astype(np.float32),
            np.eye(3)[group],
            [[1, -1, 0], [0, 1, -1]],
            mask=mask,
            correction=correction,
        )
        assert min(result.p_fwe.min(), result.p.min()) == pytest.approx(6 / 90)
