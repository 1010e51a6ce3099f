"""What all public functions make of unusual seeds and of ragged lists."""

import re

import numpy as np
import pytest

from mvconn import stats
from mvconn._errors import InputError
from mvconn.methods import fcmvpa, mcpa, mvpd, rsa, transform

pytestmark = pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")
X, Y = np.random.default_rng(0).normal(size=(2, 3, 24, 4))
LABELS, RAGGED = np.arange(24) % 2, [[1.0, 2.0], [3.0]]
DESIGN, MODEL = np.c_[np.ones(24), LABELS], np.abs(LABELS - LABELS[:, None])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (mcpa.decode, (X[0], Y[0], LABELS)),
        (mvpd.cross_validate, (X, Y)),
        (rsa.compare, (X, MODEL)),
        (transform.coupling, (X, Y)),
        (transform.fit, (X[0], Y[0])),
        (stats.permutation_test, (X[0], DESIGN, [0, 1])),
    ],
)
def test_a_negative_seed_has_draws_of_its_own(function, arguments):
    results = (function(*arguments, n_permutations=3, seed=seed) for seed in (-1, -1, 1))
    first, again, other = (
        own.null_maxima if hasattr(own, "null_maxima") else own.null for own in results
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("seed", [None, [1, 2], np.random.default_rng(0)])
def test_numpys_other_seeds_work_where_the_first_release_took_them(seed):
    options = {"n_permutations": 3, "seed": seed}
    assert len(transform.fit(X[0], Y[0], **options).null) == 3
    assert len(stats.permutation_test(X[0], DESIGN, [0, 1], **options).null_maxima) == 3


@pytest.mark.parametrize(
    ("function", "arguments", "name"),
    [
        (mcpa.decode, (X[0], RAGGED, LABELS), "b"),
        (mcpa.MCPAClassifier(1).fit, (RAGGED, [0, 1]), "X"),
        (mvpd.cross_validate, ([X[0], X[1, :20]], [Y[0], RAGGED]), "targets[1]"),
        (rsa.compare, (X, RAGGED), "model"),
        (transform.coupling, ([X[0], RAGGED], Y), "sources[1]"),
        (transform.fit, (RAGGED, Y[0]), "x"),
        (fcmvpa.eigenpatterns, ([X[0], X[1, :20], RAGGED],), "series[2]"),
        (stats.permutation_test, (X[0], RAGGED, [0, 1]), "design"),
        (stats.prevalence, (X[0, :2], [Y[0], RAGGED]), "nulls[1]"),
        (stats.tfce, ([RAGGED],), "volume"),
        (stats.wilks, (X.swapaxes(0, 1), DESIGN, RAGGED), "contrast"),
    ],
)
def test_a_ragged_list_is_named(function, arguments, name):
    with pytest.raises(InputError, match=f"^{re.escape(name)} has rows of different lengths"):
        function(*arguments)
