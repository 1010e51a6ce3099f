import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mvconn import stats
from mvconn._errors import InputError
from mvconn.stats._hypothesis import Hypothesis
from mvconn.stats._wilks import satterthwaite


def test_every_conn_case(reference):
    stored = reference("wilks_cases")
    assert len(stored["cases"]) == 14
    for case in stored["cases"]:
        own = {key.split("__")[1]: v for key, v in stored.items() if key.startswith(f"{case}__")}
        y = (own["Y"] @ own["M"].T).transpose(1, 0, 2)
        result, hypothesis = stats.wilks(y, own["G"], own["C"]), Hypothesis.of(own["G"], own["C"])
        assert (y.shape[2], hypothesis.error_dof, hypothesis.effect_dof) == tuple(own["abc"])
        assert_allclose(np.einsum("cn,nta->tca", hypothesis.estimator, y), own["effect"], atol=1e-9)
        assert_allclose(result.wilks_lambda, own["wilks"], rtol=1e-6)
        assert_allclose(result.F, own["F"], rtol=1e-6)
        assert_allclose(result.dof, own["dof"], rtol=1e-6)
        assert_allclose(result.p, own["p"], rtol=0, atol=1e-9)
        f, p, dof = satterthwaite(np.einsum("nta,mta->tnm", y, y), hypothesis)
        assert_allclose(f, own["satt_F"], rtol=1e-6)
        assert_allclose(dof, own["satt_dof"], rtol=1e-6)
        assert_allclose(p, own["satt_p"], rtol=0, atol=1e-9)
        permuted = stats.permutation_test(y, own["G"], own["C"], n_permutations=1)
        assert_allclose(permuted.stat, own["F"], rtol=1e-6)
        if "t" in own:
            t = stats.permutation_test(y[..., 0], own["G"], own["C"], n_permutations=1).stat
            assert_allclose(t, own["t"], rtol=1e-6)


@given(st.integers(0, 1000), st.floats(1e-6, 1e6))
def test_f_ignores_mixing_of_outcomes_and_units_of_covariates(seed, unit):
    rng = np.random.default_rng(seed)
    y, design = (
        rng.normal(size=(15, 4, 3)),
        np.column_stack([np.ones(15), rng.normal(size=(15, 2))]),
    )
    mixed = y @ (np.eye(3) + 0.2 * rng.normal(size=(3, 3)))
    expected = stats.wilks(y, design, [0, 1, 0]).F
    assert_allclose(
        stats.wilks(mixed, design * [1, unit, 1 / unit], [0, 1, 0]).F, expected, rtol=1e-6
    )


def test_missing_or_collinear_outcomes_give_nan():
    y = np.random.default_rng(0).normal(size=(10, 3, 2))
    y[0, 0, 0], y[:, 1, 1] = np.nan, 2 * y[:, 1, 0]
    assert np.isnan(stats.wilks(y, np.ones(10), [1]).p).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("outcomes", "design", "contrast", "message"),
    [
        (1, np.ones((6, 2)), [1, 0], "not estimable"),
        (6, np.ones((6, 1)), [1], "error degrees of freedom"),
        (1, np.eye(6), [1, 0, 0, 0, 0, 0], "Too few subjects"),
        (1, np.ones((6, 1)), [1, 0], "one contrast weight"),
    ],
)
def test_impossible_tests_are_refused(outcomes, design, contrast, message):
    with pytest.raises(InputError, match=message):
        stats.wilks(np.random.default_rng(0).normal(size=(6, 2, outcomes)), design, contrast)
