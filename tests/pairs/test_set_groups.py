import numpy as np
import pytest
from group_support import concluded, report_context
from scipy.stats import ttest_1samp
from set_support import analyses_with_sets, pair_results, study_with_sets
from workflow_support import checked, read_tsv, refusal, volume

from mvconn._report.group_tests import draw_notes_and_tests
from mvconn._report.section import Section

pytestmark = pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")
SUBJECTS = [f"0{number}" for number in range(1, 7)]


def group_files(folder, config, analysis, subjects=SUBJECTS):
    results = [pair_results(folder, config, analysis, subject) for subject in subjects]
    return results, concluded(folder, config | {"analyses": {"test": analysis}}, "test")


def test_the_planted_patch_and_edges_are_found(tmp_path):
    config = study_with_sets(tmp_path, subjects=SUBJECTS, runs=2, trials=12)
    config["rois"]["around"]["radius"] = 3
    pairs = {"patch": ["left", "around"], "edges": ["each", "each"]}
    tests = {name: {"pair": pair} for name, pair in pairs.items()}
    analysis = {"method": "mvpd", "pairs": [*pairs.values()], "models": "L2_LR", "tests": tests}
    _, files = group_files(tmp_path, config, analysis)
    p_fwe = volume(files["patch"]["pfwe"])
    assert (p_fwe[3] < 0.05).mean() > 0.5 and (p_fwe[5] > 0.05).all() and (p_fwe[:3] == 1).all()
    edges = read_tsv(files["edges"]["edges"])
    found = {(row["source"], row["target"]) for row in edges if float(row["p_fwe"]) < 0.05}
    assert ("left", "right") in found and found <= {("left", "right"), ("right", "left")}


@pytest.mark.parametrize(("method", "measure"), [("mcpa", "accuracy"), ("rsa", "agreement")])
def test_a_searchlight_is_tested_above_each_subjects_chance(tmp_path, method, measure):
    subjects = SUBJECTS[:3]
    config = study_with_sets(tmp_path, subjects=subjects, conditions=[*"abcdef"], trials=3)
    own = {"pairs": [["left", "around"]]}
    if method == "rsa":
        own = {"matrices": {"local": {"region": "around"}}}
    analysis = analyses_with_sets()[method] | own | {"tests": {"mean": {"measure": measure}}}
    results, files = group_files(tmp_path, config, analysis, subjects)

    def above_chance(subject):
        chances = [volume(subject.path(item)) for item in subject.find("map", measure, "chance")]
        assert len(chances) == (method == "mcpa")
        return volume(subject.path(*subject.find("map", measure))) - sum(chances)

    expected = ttest_1samp([above_chance(subject)[3:] for subject in results], 0).statistic
    np.testing.assert_allclose(volume(files["mean"]["stat"])[3:], expected, rtol=1e-3, atol=1e-4)


def test_the_report_calls_the_regions_of_an_rsa_regions(tmp_path, monkeypatch):
    subjects = SUBJECTS[:3]
    config = study_with_sets(tmp_path, subjects=subjects, runs=2, conditions=[*"abcdef"], trials=2)
    own = {"matrices": {"each": {"region": "each"}}, "tests": {"mean": {"alpha": 0.4}}}
    analysis = analyses_with_sets()["rsa"] | own
    group_files(tmp_path, config, analysis, subjects)
    context = report_context(tmp_path, config | {"analyses": {"test": analysis}}, "test")
    monkeypatch.chdir(tmp_path)
    draw_notes_and_tests(section := Section(tmp_path, ""), context)
    text = " ".join(own.get("text") or own.get("caption") or "" for own in section._blocks)
    assert "each region" in text and "3 regions" in text and "edge" not in text
    assert " with kinds" in text and "→" not in text


@pytest.mark.parametrize("correction", ["tfce", "cluster_size", "cluster_mass"])
def test_the_regions_of_an_rsa_form_no_clusters(tmp_path, correction):
    config = study_with_sets(tmp_path, subjects=SUBJECTS[:3], conditions=[*"abcdef"], trials=2)

    def with_test(matrix):
        tests = {"mean": {"pair": [matrix, "kinds"], "correction": correction}}
        return config | {"analyses": {"test": analyses_with_sets()["rsa"] | {"tests": tests}}}

    assert "the regions of a set have no neighbours" in refusal(tmp_path, with_test("each"))
    checked(tmp_path, with_test("around"))
