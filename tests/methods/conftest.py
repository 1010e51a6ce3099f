import numpy as np
import pytest


@pytest.fixture(scope="session")
def haxby_arrays(shared):
    """Sources, targets and PyMVPD's results for them."""
    stored = dict(np.load(shared / "reference/mvpd_haxby.npz"))
    x, y = ([stored[f"{side}_run{run:02d}"] for run in range(1, 13)] for side in "XY")
    return x, y, stored
