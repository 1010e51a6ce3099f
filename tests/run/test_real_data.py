import numpy as np
import pytest
from rates import assert_nominal
from scipy.io import loadmat
from workflow_support import (
    read_json,
    read_tsv,
    run_workflow,
    save_image,
    summary,
    volume,
    write_tsv,
)

from mvconn import stats
from mvconn.methods import fcmvpa

pytestmark = pytest.mark.slow


def test_sherlock(tmp_path, shared):
    data = shared / "data/sherlock"
    files = sorted(data.glob("recall/*.nii.gz"))
    write_tsv(
        tmp_path / "runs.tsv",
        [{"subject": file.name[4:6], "run": 1, "bold": file} for file in files],
    )
    write_tsv(
        tmp_path / "people.tsv",
        [{"participant_id": file.name[:6], "half": "AB"[i % 2]} for i, file in enumerate(files)],
    )
    network = {"name": "NN_1layer", "epochs": 10}
    analyses = {
        "dependence": {
            "method": "mvpd",
            "pairs": [["auditory", "pmc"]],
            "denoise": "none",
            "split": 4,
            "permutations": 0,
            "models": ["ridge_cv", "PCA_LR", network],
            "compare_voxels": {"permutations": 1000},
        },
        "connectome": {
            "method": "fcmvpa",
            "denoise": "none",
            "seed_region": "pmc",
            "tests": {"halves": {"formula": "half", "permutations": 200}},
        },
    }
    rois = {name: {"mask": str(data / f"masks/{name}_mask.nii.gz")} for name in ("auditory", "pmc")}
    run_workflow(
        tmp_path,
        {
            "data": {"runs": "runs.tsv", "participants": "people.tsv"},
            "rois": rois,
            "analyses": analyses,
        },
    )
    results = tmp_path / "results"
    comparison = read_tsv(results / "dependence/cohort/model_comparison.tsv")
    assert [row["subjects"] for row in comparison] == ["13"] * 6
    stem = results / "dependence/cohort/source-auditory_target-pmc"
    means, best = (volume(f"{stem}_{own}.nii.gz") for own in ("mean", "best"))
    assert np.count_nonzero(means.any(axis=3)) == 481
    assert np.array_equal(best > 0, means.max(axis=3) > 0)
    assert (
        read_json(results / "dependence/group/auditory-pmc_networks-vs-linear_stat.json")[
            "Statistic"
        ]
        == "pseudo-t"
    )
    found = read_json(results / "connectome/group/halves_stat.json")
    assert (found["Voxels"], found["DegreesOfFreedom"]) == (481, [3, 9])


def parcels(shared):
    people = read_tsv(shared / "data/cni_rest/participants.tsv")
    files = (
        shared / f"data/cni_rest/timeseries/{row['participant_id']}_atlas-cc200_timeseries.csv.gz"
        for row in people
    )
    return people, [np.loadtxt(file, delimiter=",") for file in files]


def test_cni_rest(tmp_path, shared):
    people, series = parcels(shared)
    for row, values in zip(people, series, strict=True):
        save_image(tmp_path / f"{row['participant_id']}.nii", values[:, None, None], tr=2.5)
    write_tsv(
        tmp_path / "runs.tsv",
        [
            {"subject": row["participant_id"], "run": 1, "bold": f"{row['participant_id']}.nii"}
            for row in people
        ],
    )
    age = {"formula": "Sex + Age + DX", "effect": "Age", "correction": "max", "permutations": 1000}
    analysis = {"method": "fcmvpa", "denoise": "none", "n_patterns": 10, "tests": {"age": age}}
    data = {"runs": "runs.tsv", "participants": str(shared / "data/cni_rest/participants.tsv")}
    run_workflow(tmp_path, {"data": data, "analyses": {"fc": analysis}}, "fc")
    f = volume(tmp_path / "results/fc/group/age_stat.nii.gz").ravel()
    assert (f.argmax() + 1, f.max()) == (171, pytest.approx(3.27, abs=0.005))
    assert read_json(tmp_path / "results/fc/group/age_stat.json")["DegreesOfFreedom"] == [10, 107]


def test_cni_rest_with_shuffled_labels(shared):
    people, series = parcels(shared)
    scores, rng = (
        fcmvpa.eigenpatterns([values.T for values in series]).scores,
        np.random.default_rng(0),
    )
    design = np.array(
        [[1, row["Sex"] == "M", float(row["Age"]), row["DX"] == "ADHD"] for row in people], float
    )
    shuffled = [rng.permutation(design) for _ in range(500)]
    rates = np.array(
        [(stats.wilks(scores, own, [0, 0, 1, 0]).p <= 0.05).mean() for own in shuffled]
    )
    familywise = [
        stats.permutation_test(scores, own, [0, 0, 1, 0], n_permutations=19, seed=i).p_fwe.min()
        <= 0.05
        for i, own in enumerate(shuffled)
    ]
    print("false positives: per parcel", rates.mean(), "familywise", np.mean(familywise))
    assert abs(rates.mean() - 0.05) < 3.3 * rates.std() / np.sqrt(500)
    assert_nominal(familywise)


def test_finger7t(tmp_path, shared):
    stored, rows = (
        loadmat(shared / "data/finger7t/data_recipe_finger7T.mat", simplify_cells=True),
        [],
    )
    for subject, (values, fingers, runs) in enumerate(
        zip(stored["Y"], stored["condVec"], stored["partVec"], strict=True)
    ):
        np.save(tmp_path / f"{subject}.npy", values)
        write_tsv(
            tmp_path / f"{subject}.tsv",
            [{"condition": f, "run": r} for f, r in zip(fingers, runs, strict=True)],
        )
        rows.append(
            {"subject": subject, "patterns": f"{subject}.npy", "observations": f"{subject}.tsv"}
        )
    write_tsv(tmp_path / "sheet.tsv", rows)
    write_tsv(
        tmp_path / "order.tsv",
        [{"condition": finger, "place": finger} for finger in (5, 3, 1, 2, 4)],
    )
    analyses = {
        "maps": {
            "method": "transform",
            "pairs": [["first", "second"], ["second", "first"]],
            "calibration": None,
            "shard_size": 1000,
            "tests": {"mean": {"permutations": 200}},
        },
        "shape": {
            "method": "rsa",
            "matrices": {"first": {"region": "first", "metric": "crossnobis"}},
            "models": {"order": {"features": "order.tsv", "metric": "euclidean"}},
        },
    }
    rois = {"first": {"features": "0-789"}, "second": {"features": "790-1579"}}
    run_workflow(tmp_path, {"data": {"patterns": "sheet.tsv"}, "rois": rois, "analyses": analyses})
    fits = summary(tmp_path, "maps", measure="gof")
    assert len(fits) == 14
    assert all(float(row["p"]) * 120 == pytest.approx(round(float(row["p"]) * 120)) for row in fits)
    assert len(np.load(tmp_path / "results/maps/sub-0/nulls.npz")["0"]) == 119
    (comparison,) = read_tsv(tmp_path / "results/shape/cohort/comparisons.tsv")
    assert 0 < float(comparison["correlation"]) < float(comparison["ceiling_upper"])
