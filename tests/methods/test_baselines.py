import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from rates import assert_nominal
from sklearn.naive_bayes import GaussianNB

from mvconn.methods import _baselines as baselines
from mvconn.methods import mcpa
from mvconn.methods._fluctuations import (
    distance_correlation,
    draw_signs,
    informational_connectivity,
)
from mvconn.methods.mcpa._components import principal_axes
from mvconn.methods.mcpa._decode import Decoder, MapSettings
from mvconn.methods.mcpa._trials import Trials
from mvconn.stats._p_values import permutation_p

LABELS, RUNS = np.tile([0, 1], 40), np.repeat(np.arange(4), 20)


def fluctuating(decoder, a, b, seed, draws):
    """For each measure, the observed value and then the draws."""
    trials = decoder.trials
    kinds = (None, draw_signs(trials, seed, range(draws)))
    return {
        "informational": np.hstack([informational_connectivity(decoder, a, b, s) for s in kinds]),
        "distance": np.hstack([distance_correlation(trials, a, b, s) for s in kinds]),
    }


def p_values(a, b, seed, draws=19):
    trials = Trials(LABELS, a, runs=RUNS, seed=seed)
    decoder, x, y = Decoder(trials, MapSettings()), a[trials.order], b[trials.order]
    shuffles = np.vstack([np.arange(80), decoder.orders(range(draws))])
    values = {
        "mvpa": baselines.local_decoding(decoder, x, shuffles)[:, 0],
        "ppi": baselines.interaction_t(trials, x, y, shuffles)[:, 0, 1] ** 2,
    } | fluctuating(decoder, x, y, seed, draws)
    return {name: permutation_p(own[0], own[1:]) for name, own in values.items()}


def test_naive_bayes_and_ppi_agree_with_other_libraries():
    a, b = np.random.default_rng(0).normal(size=(2, 80, 4)) + LABELS[:, None] * 0.5
    trials = Trials(LABELS, a, runs=RUNS)
    a, b, labels, held = a[trials.order], b[trials.order], trials.label, trials.run == 0
    scores = baselines.naive_bayes_scores(Decoder(trials, MapSettings()), a[None])[0]
    theirs = GaussianNB().fit(a[~held], labels[~held]).predict_joint_log_proba(a[held])
    assert_allclose(np.diff(scores[held]), np.diff(theirs), atol=1e-6)
    x, y = ((region @ principal_axes(region, 1))[:, 0] for region in (a, b))
    sign = 1 - 2 * labels
    expected = sm.OLS(y, np.column_stack([np.ones(80), x, sign, x * sign])).fit().tvalues[3]
    assert baselines.interaction_t(trials, a, b, np.arange(80)[None])[0, 0, 1] == pytest.approx(
        expected
    )


def test_mcpa_finds_rotations_that_ppi_misses():
    rng, found, by_ppi = np.random.default_rng(1), [], []
    for seed in range(30):
        shared, rotations = (
            rng.normal(size=(80, 6)) * [3, 2, 2, 2, 2, 2],
            np.tile(np.eye(6), (2, 1, 1)),
        )
        rotations[:, 1:, 1:] = np.linalg.qr(rng.normal(size=(2, 5, 5)))[0]
        a = shared + 0.5 * rng.normal(size=(80, 6))
        b = np.einsum("ti,tij->tj", shared, rotations[LABELS]) + 0.5 * rng.normal(size=(80, 6))
        found.append(mcpa.decode(a, b, LABELS, runs=RUNS, n_permutations=19, seed=seed).p <= 0.05)
        by_ppi.append(p_values(a, b, seed)["ppi"] <= 0.05)
    assert np.mean(found) == 1
    assert np.mean(by_ppi) < 0.4


def test_only_mvpa_responds_to_local_differences():
    rng, results = np.random.default_rng(2), []
    for seed in range(200):
        a, b = rng.normal(size=(2, 80, 4)) + 2 * rng.normal(size=(2, 2, 4))[:, LABELS]
        results.append(
            p_values(a, b, seed)
            | {"mcpa": mcpa.decode(a, b, LABELS, runs=RUNS, n_permutations=19, seed=seed).p}
        )
    assert np.mean([r["mvpa"] <= 0.05 for r in results]) > 0.95
    for name in ("mcpa", "ppi", "informational", "distance"):
        assert_nominal([r[name] <= 0.05 for r in results])
    assert_nominal(
        [p_values(*rng.normal(size=(2, 80, 4)), seed)["mvpa"] <= 0.05 for seed in range(150)]
    )


def test_shared_fluctuations_are_found():
    rng = np.random.default_rng(3)
    a, b = (
        rng.normal(size=(2, 80, 12))
        + rng.uniform(0, 3, (80, 1)) * rng.normal(size=(2, 2, 12))[:, LABELS]
    )
    found = p_values(a, b, 0, draws=99)
    assert found["informational"] == found["distance"] == 0.01


@pytest.mark.slow
def test_many_conditions_of_few_trials_keep_the_error_rate():
    rng, labels, found = np.random.default_rng(4), np.tile(np.arange(20), 5), []
    for seed in range(300):
        a, b = rng.normal(size=(2, 100, 10))
        trials = Trials(labels, a, runs=np.arange(100) // 20, seed=seed)
        a, b = a[trials.order], b[trials.order]
        values = fluctuating(Decoder(trials, MapSettings()), a, b, seed, 19).values()
        found.append([permutation_p(own[0], own[1:]) <= 0.05 for own in values])
    for rejected in np.transpose(found):
        assert_nominal(rejected)
