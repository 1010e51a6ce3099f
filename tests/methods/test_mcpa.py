import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rates import assert_nominal
from scipy.stats import norm
from sklearn.model_selection import cross_val_score

from benchmarks.baselines import mcpa_by_loop
from benchmarks.validation import pairs
from mvconn._errors import AnalysisWarning, InputError
from mvconn.methods import mcpa
from mvconn.methods.mcpa._components import principal_axes, reliable_axes
from mvconn.methods.mcpa._trials import Trials


def rotations(rng, labels, dims, signal=2.0):
    maps = np.linalg.qr(rng.normal(size=(labels.max() + 1, dims, dims)))[0]
    shared = signal * rng.normal(size=(len(labels), dims))
    noise = rng.normal(size=(2, len(labels), dims))
    return shared + noise[0], np.einsum("ti,tij->tj", shared, maps[labels]) + noise[1]


def assert_maps(classifier, stored, prefix, atol):
    maps = classifier._maps
    assert_allclose(maps.to_b @ maps.v.mT, stored[f"{prefix}map_a_to_b"], rtol=0, atol=atol)
    assert_allclose(maps.to_a @ maps.u.mT, stored[f"{prefix}map_b_to_a"], rtol=0, atol=atol)
    count = maps.correlations.shape[1]
    assert_allclose(
        maps.correlations, stored["canonical_correlations"][:, :count], rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("case", ["full", "reduced", "pca"])
def test_reference_split(reference, case):
    stored = reference("mcpa_split")
    share = float(stored["pca_variance_fraction"]) if case == "pca" else None
    classifier = mcpa.MCPAClassifier(
        8, variant="published", n_canonical=3 if case == "reduced" else None, condition_pca=share
    )
    classifier.fit(np.hstack([stored["train_a"], stored["train_b"]]), stored["train_labels"])
    test, truth = np.hstack([stored["test_a"], stored["test_b"]]), stored["test_labels"]
    assert_allclose(classifier.similarity(test), stored[f"{case}_scores"], rtol=0, atol=1e-8)
    assert_array_equal(classifier.predict(test), stored[f"{case}_predicted"])
    assert classifier.score(test, truth) == pytest.approx(stored[f"{case}_accuracy"], abs=1e-12)
    assert classifier._maps.u.shape[-1] == stored[f"{case}_n_components"]
    if case != "pca":
        assert_maps(classifier, stored, f"{case}_", 1e-8)


@pytest.mark.parametrize(
    ("name", "atol"),
    [("mcpa_loo", 1e-8), ("mcpa_loo_small", 1e-6), ("mcpa_loo_rank_deficient", 1e-4)],
)
def test_reference_leave_one_out(reference, name, atol):
    stored = reference(name)
    a, b, labels, k = stored["a"], stored["b"], stored["labels"], int(stored["n_components"])
    result = mcpa.decode(a, b, labels, variant="published")
    assert_allclose(result.scores, stored["loo_scores"], rtol=0, atol=atol)
    assert_array_equal(result.conditions[result.scores.argmax(axis=1)], stored["loo_predicted"])
    assert result.accuracy[0, 1] == pytest.approx(stored["accuracy"], abs=1e-12)
    assert result.dprime[1, 0] == pytest.approx(stored["dprime"], abs=1e-12)
    classifier = mcpa.MCPAClassifier(a.shape[1], variant="published", n_canonical=k)
    assert_maps(classifier.fit(np.hstack([a, b]), labels), stored, "", atol)


@pytest.mark.parametrize("dims", [(3, 5), (30, 4), (25, 30)])
def test_all_pairs_at_once_equal_a_loop_over_pairs(dims):
    rng, labels = np.random.default_rng(0), np.repeat(np.arange(3), 8)
    a, b = rng.normal(1, size=(24, dims[0])), rng.normal(1, size=(24, dims[1]))
    result = mcpa.decode(a, b, labels, variant="published")
    for first, second in ((0, 1), (0, 2), (1, 2)):
        assert result.accuracy[first, second] == mcpa_by_loop(a, b, labels, first, second)
    assert np.isnan(np.diag(result.dprime)).all()
    assert result.confusion.sum(axis=1).tolist() == [8, 8, 8]


def test_pca_within_folds_equals_refitting_the_estimator():
    labels = np.repeat([0, 1], [12, 10])
    a, b = rotations(np.random.default_rng(1), labels, 6)
    both, options = np.hstack([a, b]), {"variant": "published", "condition_pca": 0.8}
    expected = [
        mcpa.MCPAClassifier(6, **options)
        .fit(np.delete(both, i, 0), np.delete(labels, i))
        .similarity(both[[i]])[0]
        for i in range(22)
    ]
    assert_allclose(mcpa.decode(a, b, labels, **options).scores, expected, atol=1e-8)


@pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")
@given(st.integers(0, 999), st.floats(1e-7, 1e7), st.booleans())
def test_robust_ignores_units_local_means_and_trial_order(seed, unit, blocked):
    rng = np.random.default_rng(seed)
    runs, labels = np.repeat(np.arange(3), 10), np.tile([0, 0, 0, 0, 0, 0, 1, 1, 1, 1], 3)
    blocks = np.arange(30) // 2 if blocked else None
    a, b = rotations(rng, labels, 20)
    first = mcpa.decode(a, b, labels, runs=runs, blocks=blocks, n_permutations=5)
    order = rng.permutation(30)
    moved = mcpa.decode(
        unit * a[order],
        b[order] / unit,
        labels[order],
        runs=runs[order],
        blocks=blocks[order] if blocked else None,
        n_permutations=5,
    )
    assert_allclose(moved.scores, first.scores[order], atol=1e-4)
    assert_allclose(moved.null, first.null)
    even = np.tile(np.arange(10) >= 2, 3)
    plain = mcpa.decode(a[even], b[even], labels[even], runs=runs[even])
    shifted = (a + 5 * rng.normal(size=(2, 20))[labels])[even]
    assert_allclose(
        mcpa.decode(shifted, b[even], labels[even], runs=runs[even]).scores, plain.scores, atol=1e-4
    )


@given(st.lists(st.integers(4, 11), min_size=2, max_size=4), st.booleans())
@pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")
def test_balanced_folds_test_each_trial_once_and_never_train_on_it(counts, by_run):
    labels = np.repeat(np.arange(len(counts)), counts)
    trials = Trials(labels, np.arange(len(labels))[:, None], runs=np.arange(len(labels)) % 4)
    folds = trials.folds(by_run=by_run, balanced=True)
    assert sorted(folds.test[folds.test >= 0]) == list(range(len(labels)))
    for train, test in zip(folds.train, folds.test, strict=True):
        assert len(set((train >= 0).sum(axis=1))) == 1
        assert not set(train[train >= 0]) & set(test)
        assert all((trials.label[rows[rows >= 0]] == c).all() for c, rows in enumerate(train))
    assert_array_equal(trials.run[trials.permutation(3)], trials.run)


def test_a_changed_mapping_is_found_with_unequal_counts():
    labels = np.repeat([0, 1, 2], [30, 24, 40])
    with pytest.warns(AnalysisWarning, match="smallest count"):
        result = mcpa.decode(
            *rotations(np.random.default_rng(2), labels, 5, 10),
            labels,
            n_permutations=39,
            shrinkage=0.2,
        )
    assert result.p == 1 / 40
    assert result.dprime[0, 1] <= norm.ppf(29 / 30) + norm.ppf(23 / 24) + 1e-12
    assert np.nanmin(result.accuracy) > 0.9


@pytest.mark.parametrize("shared_map", [False, True])
@pytest.mark.slow
def test_local_means_fool_only_the_published_form(shared_map):
    assert_nominal(pairs.local_means("robust", shared_map, 300))
    assert np.mean(pairs.local_means("published", shared_map, 300)) > 0.1


@pytest.mark.slow
def test_blocks_are_exchanged_whole():
    assert_nominal(pairs.block_offsets(True, 200))
    assert np.mean(pairs.block_offsets(False, 200)) > 0.1


def test_the_estimator_works_with_scikit_learn():
    labels = np.repeat(np.arange(3), 40)
    both = np.hstack(rotations(np.random.default_rng(3), labels, 6))
    assert (
        cross_val_score(
            mcpa.MCPAClassifier(6, n_pcs=6), both, np.array(["x", "y", "z"])[labels]
        ).mean()
        > 0.85
    )


def test_components_by_share_and_by_reliability():
    rng, items = np.random.default_rng(4), np.repeat(np.arange(100), 2)
    values = rng.normal(size=(200, 6)) * [9, 7, 1, 1, 0.1, 0.1]
    values[:, 2:4] += 3 * rng.normal(size=(100, 2))[items]
    assert principal_axes(values, 0.8).shape == (6, 2)
    assert np.linalg.norm(reliable_axes(values, items, 2, 5)[2:4]) > 0.99 * 2**0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": [0] * 13 + [1] * 3}, "too few trials"),
        ({"runs": np.arange(16) // 4, "n_permutations": 9}, "nothing to exchange"),
        ({"runs": np.arange(16) // 8}, "fewer than 2 training"),
        ({"blocks": np.arange(16) // 3}, "several conditions"),
        ({"condition_pca": 90}, "0.9 for 90%"),
        ({"a": np.full((16, 2), np.nan)}, "NaN"),
        ({"a": np.eye(16)[:, :2]}, "all zeros"),
        ({"b": np.ones((15, 2))}, "b has 15"),
    ],
)
def test_refusals(options, message):
    a, b = np.random.default_rng(0).normal(size=(2, 16, 2))
    with pytest.raises(InputError, match=message):
        mcpa.decode(**{"a": a, "b": b, "labels": np.arange(16) // 8, **options})
