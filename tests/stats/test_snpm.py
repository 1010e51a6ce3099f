import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

from mvconn import stats

FIVE = ["01", "02", "03", "04", "05"]
COVARIATE = np.column_stack([np.ones(4), [-1.25, 0.75, 2.75, -2.25]])
DESIGNS = {
    "onesample_1": (FIVE, np.ones(5), [1], {}),
    "onesample_var": (FIVE, np.ones(5), [1], {"variance_smoothing": [3, 3, 1.5]}),
    "onesample_cluster_predefined": (FIVE, np.ones(5), [1], {}),
    "twosample_1": (
        [*FIVE[:3], "gr2_18", "gr2_19", "gr2_20"],
        np.repeat(np.eye(2), 3, axis=0),
        [1, -1],
        {},
    ),
    "multisubsimpleregression_1": (FIVE[:4], COVARIATE, [0, 1], {}),
}


def run(folder, name, **more):
    images, design, contrast, options = DESIGNS[name]
    y = np.array([nib.load(folder / f"data/test_data_{i}.nii").get_fdata().ravel() for i in images])
    mask = np.ones((10, 10, 10))
    return stats.permutation_test(y, design, contrast, mask=mask, tail="greater", **options, **more)


@pytest.mark.parametrize("name", DESIGNS)
def test_statistic_and_p_maps(shared, name):
    folder = shared / "data/snpm_reference"
    result = run(folder, name)
    assert result.exhaustive
    maps = {
        "snpmT+": result.stat,
        "lP+": result.p,
        "lP_FWE+": result.p_fwe,
        "lP_FDR+": result.p_fdr,
    }
    for file, ours in maps.items():
        theirs = nib.load(folder / name / f"{file}.img").get_fdata().ravel()
        assert_allclose(
            ours if file == "snpmT+" else -np.log10(ours), theirs, rtol=0, atol=1e-5, err_msg=file
        )


def test_largest_clusters(shared):
    folder, name = shared / "data/snpm_reference", "onesample_cluster_predefined"
    result = run(folder, name, correction="cluster_size", cluster_p=0.1)
    theirs = loadmat(folder / name / "STCS.mat", simplify_cells=True)["STCS"]["MxK"]
    assert sorted(result.null_maxima) == sorted(theirs[1:, 0])
    kept = nib.load(folder / name / "SnPMt_filtered_clus_p10_fwe_p50.img").get_fdata().ravel()
    assert ((result.p_fwe <= 0.5) == (np.nan_to_num(kept) > 0)).all()
