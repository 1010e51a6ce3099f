import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rates import assert_nominal
from scipy import stats as scipy_stats
from workflow_support import (
    read_json,
    read_tsv,
    refusal,
    run_workflow,
    save_image,
    summary,
    tiny_study,
    volume,
    write_tsv,
)

from mvconn._analyses.transform.cohort import kolmogorov_smirnov
from mvconn._group.subject_nulls import null_from_subjects


@pytest.mark.slow
def test_the_wager_maps(tmp_path, shared):
    data = shared / "data/wager2008_contrasts"
    maps = {"method": "group", "maps": str(data / "sub-{subject}_con.nii.gz")}
    success = {
        "formula": "Y_Reappraisal_Success",
        "effect": "Intercept",
        "correction": "tfce",
        "permutations": 200,
    }
    analyses = {
        "masked": maps
        | {
            "mask": str(data / "mask.nii.gz"),
            "tests": {"mean": {"tail": "greater"}, "adjusted": success},
        },
        "whole": maps | {"tests": {"mean": {"permutations": 20}}},
    }
    run_workflow(
        tmp_path, {"data": {"participants": str(data / "participants.tsv")}, "analyses": analyses}
    )
    group = tmp_path / "results/masked/group"
    found, (peak, *_) = read_json(group / "mean_stat.json"), read_tsv(group / "mean_clusters.tsv")
    assert volume(group / "mean_stat.nii.gz").max() == pytest.approx(7.25, abs=0.005)
    assert [float(peak[axis]) for axis in "xyz"] == pytest.approx([7, 24, 54], abs=0.5)
    assert found["Threshold"] == pytest.approx(4.69, abs=0.1)
    assert found["DegreesOfFreedom"] == [29]
    assert_array_equal(
        volume(group / "mean_pfwe.nii.gz") <= 0.05,
        volume(group / "mean_stat.nii.gz") > found["Threshold"],
    )
    assert (
        read_json(group / "adjusted_stat.json")["SignificantVoxels"]
        > found["SignificantVoxels"]
        > 300
    )
    assert list(read_tsv(group / "adjusted_design.tsv")[0]) == [
        "subject",
        "Intercept",
        "Y_Reappraisal_Success",
    ]
    assert (
        "missing in some subject"
        in read_json(tmp_path / "results/whole/group/mean_stat.json")["Notes"][0]
    )


def test_paired_maps_a_family_and_shard_sizes(tmp_path):
    values, rows = np.random.default_rng(0).normal(size=(12, 2, 6, 4, 3)), []
    values[:, 1, :2] += 2
    for (subject, condition), _ in np.ndenumerate(values[..., 0, 0, 0]):
        save_image(tmp_path / (name := f"{subject}-{condition}.nii"), values[subject, condition])
        rows.append({"subject": subject, "condition": ("pre", "post")[condition], "map": name})
    write_tsv(tmp_path / "maps.tsv", rows)
    test = {"within": {"post": 1, "pre": -1}, "correction": "tfce", "permutations": 199}
    tests = {
        "whole": test,
        "pieces": test | {"shard_size": 70},
        "first": test | {"family": "f"},
        "second": test | {"family": "f", "correction": "fdr"},
    }
    run_workflow(
        tmp_path,
        {"data": {}, "analyses": {"own": {"method": "group", "maps": "maps.tsv", "tests": tests}}},
        "own",
    )
    group = tmp_path / "results/own/group"
    assert_allclose(
        volume(group / "whole_stat.nii.gz"),
        scipy_stats.ttest_rel(values[:, 1], values[:, 0]).statistic,
        atol=1e-5,
    )
    for name in ("p", "pfwe", "stat"):
        assert_array_equal(
            volume(group / f"pieces_{name}.nii.gz"), volume(group / f"whole_{name}.nii.gz")
        )
    alone, joint = (volume(group / f"{name}_pfwe.nii.gz") for name in ("whole", "first"))
    assert np.all((alone < joint) | (alone == 1))
    assert np.all(joint <= 2 * alone)
    assert read_json(group / "first_stat.json")["JointMaximumWith"] == ["own/second"]
    assert (volume(group / "whole_thresholded.nii.gz")[:2] > 0).all()


def test_tests_of_summary_values(tmp_path):
    config = tiny_study(tmp_path, subjects=("1", "2", "3", "4"))
    pairs, summed = [["left", "right"], ["left", "other"]], {"on": "summary", "model": "OLS"}
    tests = {
        "regions": summed | {"pair": pairs[0], "minus": {"pair": pairs[1]}},
        "models": summed | {"minus": {"model": "univariate"}},
        "groups": summed | {"formula": "group"},
        "some": {"model": "OLS", "null_from": "subjects", "permutations": 999},
        "most": {"model": "OLS", "prevalence": 0.3, "permutations": 999},
        "across": {"across": "models", "model": ["univariate", "OLS"], "pair": pairs[0]},
    }
    analysis = {
        "method": "mvpd",
        "pairs": pairs,
        "models": ["OLS", "univariate"],
        "permutations": 19,
        "tests": tests,
    }
    run_workflow(tmp_path, config | {"analyses": {"a": analysis}}, "a")

    def values(target, model="OLS"):
        return np.array(
            [
                float(row["value"])
                for row in summary(
                    tmp_path, "a", target=target, model=model, measure="variance_explained"
                )
            ]
        )

    def found(test, column="stat"):
        return [
            float(row[column]) for row in read_tsv(tmp_path / f"results/a/group/{test}_summary.tsv")
        ]

    assert found("regions") == pytest.approx(
        [scipy_stats.ttest_rel(values("right"), values("other")).statistic]
    )
    between = scipy_stats.ttest_rel(
        values("right"), values("right", "univariate"), alternative="greater"
    )
    assert found("models")[0] == pytest.approx(between.statistic)
    assert float(
        read_tsv(tmp_path / "results/a/cohort/model_comparison.tsv")[0]["p_bonferroni"]
    ) == pytest.approx(min(2 * between.pvalue, 1))
    for target, slab in (("right", slice(2, 4)), ("other", slice(4, 6))):
        stem = tmp_path / f"results/a/cohort/source-left_target-{target}"
        means, best, margin = (
            volume(f"{stem}_{own}.nii.gz")[slab] for own in ("mean", "best", "bestMargin")
        )
        predicted = means.max(axis=3) > 0
        assert predicted.any() if target == "right" else not predicted.all()
        assert_array_equal(best, (1 + means.argmax(axis=3)) * predicted)
        assert_array_equal(margin != 0, predicted)
    assert found("groups")[1] == pytest.approx(
        scipy_stats.ttest_ind(values("other")[1::2], values("other")[::2]).statistic
    )
    assert found("across") == pytest.approx([between.statistic])
    assert found("most") == pytest.approx([values("right").min(), values("other").min()])
    assert found("most", "p")[0] == pytest.approx((0.3 + 0.7 / 20) ** 4)
    assert found("most", "prevalence_above")[0] > 0.3 > found("most", "prevalence_above")[1]
    assert found("some", "p_fwe")[0] < 0.01 < found("some", "p_fwe")[1]
    assert (
        read_json(tmp_path / "results/a/group/some_summary.json")["Shows"]
        == "an effect in at least one subject"
    )
    assert (
        "Too few subjects"
        in read_json(tmp_path / "results/a/group/regions_summary.json")["Notes"][0]
    )


def test_nulls_from_unlike_subjects_keep_their_error_rate():
    rng, by_mean, by_distance = np.random.default_rng(0), [], []
    for seed in range(300):
        draws = rng.exponential(size=(5, 40, 2)) * np.arange(1, 6)[:, None, None]
        by_mean.append(
            null_from_subjects(draws[:, 0], list(draws[:, 1:]), 199, seed).p_fwe.min() <= 0.05
        )
        by_distance.append(
            kolmogorov_smirnov(draws[:, 0, 0], list(draws[:, 1:, 0]), seed)[1] <= 0.05
        )
    assert_nominal(by_mean)
    assert_nominal(by_distance)


@pytest.mark.slow
def test_unequal_counts_a_ceiling_and_nothing_to_test(tmp_path):
    config = tiny_study(
        tmp_path, subjects=("1", "2", "3"), runs=4, conditions=[*"aabcde"], trials=2
    )
    pair, draws = {"pairs": [["left", "right"]]}, {"permutations": 19}
    (tmp_path / "model.tsv").write_text(
        "condition\tx\n" + "".join(f"{c}\t{2**i}\n" for i, c in enumerate("abcde"))
    )
    model = {"features": "model.tsv", "metric": "euclidean"}
    config["analyses"] = {
        "coupling": {
            "method": "mcpa",
            **pair,
            **draws,
            "n_pcs": 1,
            "conditions": ["a", "b"],
            "tests": {"mean": {"measure": "accuracy"}},
        },
        "mapping": {
            "method": "transform",
            "pairs": [["left", "right"], ["left", "other"]],
            "permutations": 99,
            "calibration": None,
            "tests": {
                "regions": {
                    "measure": "gof",
                    "pair": ["left", "right"],
                    "minus": {"pair": ["left", "other"]},
                },
                "none": {
                    "measure": "rdd",
                    "pair": ["left", "right"],
                    "minus": {"pair": ["left", "right"]},
                },
            },
        },
        "ceiling": {
            "method": "rsa",
            "matrices": {"a": model},
            "models": {"b": model},
            "tests": {"mean": {}},
        },
    }
    run_workflow(tmp_path, config)

    def above_null(analysis, **wanted):
        rows = summary(tmp_path, analysis, **wanted)
        return np.array([float(row["value"]) - float(row["null_mean"]) for row in rows])

    def found(analysis, test):
        return read_tsv(tmp_path / f"results/{analysis}/group/{test}_summary.tsv")[0]

    assert float(found("coupling", "mean")["effect"]) == pytest.approx(
        above_null("coupling", measure="accuracy").mean()
    )
    fits = [above_null("mapping", measure="gof", target=target) for target in ("right", "other")]
    assert float(found("mapping", "regions")["stat"]) == pytest.approx(
        scipy_stats.ttest_rel(*fits).statistic
    )
    # For GOF the stimulus with twice the trials stays in place, which leaves 4! orders.
    assert {
        len(null) for null in np.load(tmp_path / "results/mapping/sub-1/nulls.npz").values()
    } == {23, 99}
    assert (found("mapping", "none")["p"], found("ceiling", "mean")["p"]) == ("n/a", "0.125")
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "nothing could be tested" in page
    assert "motion regressors" not in page

    coupling = config["analyses"]["coupling"]
    config["analyses"]["quick"] = coupling | {"permutations": 0}
    assert "chance level is unknown" in refusal(tmp_path, config)
    config["analyses"]["quick"]["tests"], coupling["tests"] = (
        {},
        {"t": {"minus": {"analysis": "quick"}}},
    )
    assert "chance level is unknown" in run_workflow(tmp_path, config, "coupling", succeed=False)
