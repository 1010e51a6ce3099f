import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr
from workflow_support import read_json, read_tsv, run_workflow, summary, write_tsv


def write_matrix(file, points, order):
    values = squareform(pdist(points))
    write_tsv(file, [{"": f"c{i}", **{f"c{j}": values[i, j] for j in order[::-1]}} for i in order])


def test_files_are_aligned_by_name(tmp_path):
    rng = np.random.default_rng(0)
    truth, other = rng.normal(size=(2, 9, 2))
    own = truth + 0.2 * rng.normal(size=(3, 9, 2))
    for subject, points in enumerate(own):
        write_matrix(tmp_path / f"{subject}.tsv", points, rng.permutation(8))
    for name, points in (("truth", truth), ("other", other)):
        write_matrix(tmp_path / f"{name}.tsv", points, rng.permutation(9))
    write_tsv(tmp_path / "people.tsv", [{"subject": subject} for subject in range(3)])
    analysis = {
        "method": "rsa",
        "matrices": {"own": {"file": "{subject}.tsv"}},
        "differences": [["truth", "other"]],
        "models": {name: {"file": f"{name}.tsv"} for name in ("truth", "other")},
        "permutations": 199,
        "bootstrap": 199,
    }
    run_workflow(tmp_path, {"data": {"participants": "people.tsv"}, "analyses": {"a": analysis}})
    expected = [spearmanr(pdist(points[:8]), pdist(truth[:8])).statistic for points in own]
    assert [float(row["value"]) for row in summary(tmp_path, "a", target="truth")] == pytest.approx(
        expected
    )
    assert "left out there: c8" in read_json(tmp_path / "results/a/sub-0/notes.json")[0]
    (difference,) = read_tsv(tmp_path / "results/a/cohort/differences.tsv")
    assert float(difference["bootstrap_low"]) > 0
    assert float(difference["p_subjects"]) == 2 / 8
