"""Making a new process's small matrix products as fast as an old one's."""

import numpy as np

_SIZE = 512


def touch_work_space() -> None:
    """OpenBLAS reads ahead in its work space, which is slow on pages that were never written.

    Until a large product has written them, small ones take up to three times as long.
    """
    for kind in (np.float32, np.float64):
        square, thin = np.ones((_SIZE, _SIZE), kind), np.ones((_SIZE, 2), kind)
        np.matmul(square, thin)
        np.matmul(thin.T, square)
