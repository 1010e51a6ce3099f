import numpy as np
from rates import assert_nominal
from workflow_support import run_workflow, summary, write_tsv

REGIONS = ("source", "driven", "linked", "driver")


def test_partialling_keeps_a_direct_link_and_drops_a_common_driver(tmp_path):
    rng, sheet = np.random.default_rng(0), []
    trials = [{"condition": f"c{c}", "run": run} for run in (1, 2) for c in range(30)]
    write_tsv(tmp_path / "trials.tsv", trials)
    for subject in range(6):
        common, direct = np.tile(rng.normal(size=(2, 30, 3)), (2, 1))
        values = np.hstack([common @ rng.normal(size=(3, 40)) for _ in REGIONS])
        values += np.hstack([share * direct @ rng.normal(size=(3, 40)) for share in (1, 0, 1, 0)])
        values += rng.normal(size=values.shape) * np.repeat([2, 2, 2, 0.1], 40)
        np.save(tmp_path / f"{subject}.npy", values)
        sheet.append(
            {"subject": subject, "patterns": f"{subject}.npy", "observations": "trials.tsv"}
        )
    write_tsv(tmp_path / "sheet.tsv", sheet)
    analysis = {
        "method": "transform",
        "pairs": [["source", "driven"], ["source", "linked"]],
        "partial": ["driver"],
        "partial_components": 4,
        "calibration": None,
        "permutations": 39,
    }
    rois = {name: {"features": f"{40 * i}-{40 * i + 39}"} for i, name in enumerate(REGIONS)}
    config = {"data": {"patterns": "sheet.tsv"}, "rois": rois, "analyses": {"a": analysis}}
    run_workflow(tmp_path, config)
    driven, linked = (
        [float(row["p"]) <= 0.05 for row in summary(tmp_path, "a", target=name, measure="gof")]
        for name in ("driven", "linked")
    )
    assert linked == [True] * 6
    assert_nominal(driven)
