"""Group tests of the 30 maps of Wager et al. (2008), against nilearn."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np
from nilearn.maskers import NiftiMasker
from nilearn.mass_univariate import permuted_ols
from scipy.stats import spearmanr

from benchmarks.measure import Row, cpu_seconds, peak_megabytes, speedup
from benchmarks.validation.group import wager_maps
from mvconn import stats


def wager(scratch: Path) -> Iterator[Row]:
    folder = Path(
        os.environ.get("WAGER_MAPS", Path(__file__).parents[2] / "shared/data/wager2008_contrasts")
    )
    if not folder.is_dir():
        print(
            "Skipped: set WAGER_MAPS to a folder with sub-*_con.nii.gz and mask.nii.gz.",
            file=sys.stderr,
        )
        return
    y, mask = wager_maps(folder)
    y, ones, masker = (
        y.astype(np.float32),
        np.ones((len(y), 1)),
        NiftiMasker(nib.load(folder / "mask.nii.gz")).fit(),
    )
    for correction, draws, target in (("max", 5000, 25), ("tfce", 200, 20)):
        work = partial(
            stats.permutation_test,
            y,
            ones,
            [1],
            mask=mask,
            correction=correction,
            n_permutations=draws,
            connectivity=6,
        )
        ours, result = cpu_seconds(work, 3)
        peer = partial(
            permuted_ols,
            ones,
            y,
            model_intercept=False,
            n_perm=draws,
            random_state=0,
            masker=masker,
            tfce=correction == "tfce",
            output_type="dict",
        )
        theirs, expected = cpu_seconds(peer)
        np.testing.assert_allclose(result.stat, expected["t"][0], atol=1e-4)
        # The draws differ, and nilearn scales each TFCE map by its own maximum.
        small = result.p_fwe < 0.5
        assert (
            spearmanr(
                result.p_fwe[small],
                -expected[f"logp_max_{correction.replace('max', 't')}"][0][small],
            ).statistic
            > 0.95
        )
        name = (
            f"{'Max-t' if correction == 'max' else 'TFCE'} on the Wager maps, {draws:,} sign flips"
        )
        yield speedup(name, ours, "nilearn permuted_ols", theirs, target, peak_megabytes(work))
