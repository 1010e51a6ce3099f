import pytest
from recording_support import FREQUENCIES, simulated_recording
from workflow_support import read_json, run_workflow, summary, write_tsv


def test_the_planted_window_is_found_and_nothing_else(tmp_path):
    for run in (1, 2, 3):
        simulated_recording(run).save(tmp_path / f"{run}_raw.fif")
    write_tsv(
        tmp_path / "sheet.tsv",
        [{"subject": "01", "run": run, "recording": f"{run}_raw.fif"} for run in (1, 2, 3)],
    )
    analysis = {
        "method": "mcpa",
        "pairs": [["OFA", "FFA"], ["OFA", "control"]],
        "n_pcs": 4,
        "permutations": 99,
        "epochs": {"frequencies": FREQUENCIES, "step": 0.025},
        "test_windows": [[0.05, 0.2], [0.2, 0.5]],
    }
    rois = {name: {"channels": name} for name in ("OFA", "FFA", "control")}
    run_workflow(
        tmp_path, {"data": {"recordings": "sheet.tsv"}, "rois": rois, "analyses": {"a": analysis}}
    )
    found = [row for row in summary(tmp_path, "a", measure="dprime") if float(row["p_fwe"]) <= 0.05]
    assert {row["target"] for row in found} == {"FFA"}
    assert [row["time"] for row in found if "to" in row["time"]] == ["0.2 to 0.5"]
    times = [float(row["time"]) for row in found if "to" not in row["time"]]
    assert 0.2 <= min(times) < 0.3 < 0.4 < max(times) <= 0.5


@pytest.mark.slow
def test_real_eeg(tmp_path, shared):
    faces, eeglab = shared / "data/eeg_faces_houses", shared / "data/eeg_eeglab"
    rows = [
        {
            "subject": "muse",
            "run": run,
            "recording": faces / f"sub-01_task-n170_run-{run}_eeg.fif",
            "events": "",
        }
        for run in range(1, 7)
    ]
    write_tsv(
        tmp_path / "sheet.tsv",
        [
            *rows,
            {
                "subject": "lab",
                "run": 1,
                "recording": eeglab / "eeglab_data.set",
                "events": eeglab / "events.tsv",
            },
        ],
    )
    channels = {
        "left": ["TP9", "AF7"],
        "right": ["TP10", "AF8"],
        "back": ["O1", "Oz", "O2"],
        "top": ["P3", "Pz", "P4"],
    }
    common = {
        "method": "mcpa",
        "n_pcs": 5,
        "permutations": 9,
        "test_windows": [[0.2, 0.5]],
        "epochs": {"band": [1, 45], "step": 0.02},
    }
    analyses = {
        "faces": common
        | {"subjects": ["muse"], "pairs": [["left", "right"]], "baselines": ["mvpa"]},
        "position": common
        | {
            "subjects": ["lab"],
            "pairs": [["back", "top"]],
            "conditions": ["square_pos1", "square_pos2"],
        },
    }
    rois = {name: {"channels": own} for name, own in channels.items()}
    run_workflow(
        tmp_path, {"data": {"recordings": "sheet.tsv"}, "rois": rois, "analyses": analyses}
    )
    for name, fewest, dprime in (("faces", 1000, -0.04), ("position", 70, 0.25)):
        course = summary(tmp_path, name, model="robust", measure="dprime")
        assert len(course) == 32
        (window,) = (row for row in course if row["time"] == "0.2 to 0.5")
        assert float(window["value"]) == pytest.approx(dprime, abs=0.005)  # in validation.md
        assert all(
            0.1 <= float(row["p"]) <= float(row["p_fwe"]) <= 1 and int(row["n"]) > fewest
            for row in course
        )
    (sidecar,) = tmp_path.glob("results/position/sub-lab/*dprime_matrix.json")
    assert read_json(sidecar)["Folds"] == "block"
