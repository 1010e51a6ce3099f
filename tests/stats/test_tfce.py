import errno

import numpy as np
import pytest

from mvconn import stats
from mvconn._errors import InputError
from mvconn.stats import _space
from mvconn.stats._corrections import Tfce


def test_conn_maps(reference):
    stored = reference("tfce_maps")
    for name in stored["maps"]:
        for (e, h, h_min, neighbours), expected in zip(
            stored["params"], stored[f"{name}__tfce"], strict=True
        ):
            found = stats.tfce(
                stored[f"{name}__stat"], E=e, H=h, h_min=h_min, connectivity=int(neighbours)
            )
            assert np.abs(found - expected).max() <= 1e-6 * np.abs(expected).max()
    expected = stored["fmap__tfce_conn_default"]
    found = stats.tfce(np.sqrt(stored["fmap__stat"]), h_min=1)
    assert np.abs(found - expected).max() <= 1e-6 * expected.max()


def test_the_kernel_for_large_maps_gives_conns_values_too(reference, monkeypatch):
    monkeypatch.setattr(_space, "LARGE_MAP", 0)
    stored = reference("tfce_maps")
    for name in stored["maps"]:
        values = stored[f"{name}__stat"]
        mask = np.nan_to_num(values) != 0
        for (e, h, h_min, neighbours), expected in zip(
            stored["params"], np.abs(stored[f"{name}__tfce"]), strict=True
        ):
            found = Tfce(_space.Space(mask, int(neighbours)), e, h, h_min, False)(values[mask])
            assert np.abs(found - expected[mask]).max() <= 1e-6 * expected.max()


def test_a_plateau_has_its_closed_form_and_nan_is_background():
    volume = np.zeros((5, 5, 5))
    volume[:2, :2, :2], volume[4, 4, 4] = -3, np.nan
    enhanced = stats.tfce(volume, h_min=1)
    assert enhanced[0, 0, 0] == pytest.approx(-(8**0.5) * (27 - 1) / 3)
    assert np.isnan(enhanced[4, 4, 4])


def test_infinite_values_are_refused():
    with pytest.raises(InputError, match="infinite"):
        stats.tfce(np.full((2, 2, 2), np.inf))


def test_a_cache_that_cannot_be_written_fails_no_job(monkeypatch):
    from numba.core.caching import Cache

    from mvconn.stats._weighted_tfce import _compiled

    def full(*arguments):
        attempts.append(arguments)
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    attempts = []
    monkeypatch.setattr(Cache, "save_overload", full)
    assert _compiled(lambda value: 2 * value)(3) == 6
    assert attempts
