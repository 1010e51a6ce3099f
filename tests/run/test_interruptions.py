import os
import resource
import signal
import subprocess
import time

import pytest
from workflow_support import command, contents, jobs, run_workflow, stand_in_for_slurm, tiny_study

pytestmark = pytest.mark.slow

ANALYSES = {
    "a": {
        "method": "mvpd",
        "pairs": [["left", "right"]],
        "permutations": 100,
        "shard_size": 50,
        "tests": {"mean": {"permutations": 10}},
    }
}


def numbers(folder):
    files = [folder / "results/a/summary.tsv", *sorted(folder.glob("results/a/group/*"))]
    return [file.read_bytes() for file in files]


@pytest.fixture
def undisturbed(tmp_path):
    run_workflow(tmp_path / "calm", tiny_study(tmp_path / "calm") | {"analyses": ANALYSES}, "a")
    return numbers(tmp_path / "calm")


def test_killed_five_times_and_out_of_space_once(tmp_path, undisturbed):
    folder = tmp_path / "rough"
    config = tiny_study(folder) | {"analyses": ANALYSES}

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (12000, 12000))

    full = subprocess.run(
        command(folder, config, "a"), preexec_fn=small_files, capture_output=True, text=True
    )
    assert full.returncode != 0
    assert "File too large" in full.stderr
    assert not list(folder.glob("results/work/qc/sub-*"))
    # Each job makes its staging folder just before it computes and writes.
    for stage in (
        "work/qc/.unfinished-*",
        "work/a/*/.unfinished-patterns",
        "work/a/*/.unfinished-null*",
        "a/.unfinished-sub*",
        "a/group/.unfinished-*",
    ):
        with subprocess.Popen(
            command(folder, None, "a"),
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as workflow:
            while not list((folder / "results").glob(stage)):
                assert workflow.poll() is None, stage
                time.sleep(0.001)
            os.killpg(workflow.pid, signal.SIGKILL)
    run_workflow(folder, None, "a")
    assert numbers(folder) == undisturbed
    assert not list(folder.glob("results/**/.unfinished-*"))


def started(folder, config, *arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command(folder, config, *arguments), start_new_session=True, **quiet)


def wait_for(condition, workflow):
    while not condition():
        assert workflow.poll() is None
        time.sleep(0.01)


def refused(folder, *arguments):
    before = contents(folder / "results")
    output = run_workflow(folder, None, *arguments, succeed=False)
    assert contents(folder / "results").keys() == before.keys()
    assert not jobs(output) and "Traceback" not in output
    return output


# A user's model that says where it runs, and waits while the file `wait` exists.
PATIENT = """
import os, pathlib, time
from sklearn.linear_model import Ridge

class Patient(Ridge):
    def fit(self, x, y):
        pathlib.Path("new").write_text(str(os.getpid()))
        os.replace("new", "pid")
        while os.path.exists("wait"):
            time.sleep(0.05)
        return super().fit(x, y)
"""


def test_a_killed_run_is_resumed_once_its_orphaned_job_has_ended(tmp_path):
    models = [{"name": "estimator", "import_path": "mine:Patient"}]
    analysis = {"method": "mvpd", "pairs": [["left", "right"]], "models": models, "permutations": 0}
    config = tiny_study(tmp_path, ["01"], runs=2) | {"analyses": {"a": analysis}}
    (tmp_path / "mine.py").write_text(PATIENT)
    (tmp_path / "wait").touch()
    try:
        with started(tmp_path, config, "all_subjects") as workflow:
            wait_for((tmp_path / "pid").exists, workflow)
            workflow.kill()
        output = refused(tmp_path, "all_subjects")
    finally:
        (tmp_path / "wait").unlink()
    assert f"process {(tmp_path / 'pid').read_text()} on" in output
    assert "logs/a/sub-01/fit-" in output and f"process {workflow.pid} " not in output
    while len(list(tmp_path.glob("results/.records/runs/*/*.process"))) > 1:
        time.sleep(0.05)
    output = run_workflow(tmp_path, None, "all_subjects")
    assert jobs(output) == {"merge_pairs": 1, "all_subjects": 1}
    assert not list(tmp_path.glob("results/.records/runs/*"))


# The one job that is submitted waits in the file `queue`, by its name.
SBATCH = """while [ $# -gt 0 ]; do
    [ "$1" = --job-name ] && echo "$2" > "$SLURM_STAND_IN/queue"; shift
done; echo 4711"""
SQUEUE = 'for word; do [ "$word" = "--name=$(cat "$SLURM_STAND_IN/queue")" ] && echo 4711; done; :'


def test_a_killed_run_is_resumed_once_its_slurm_jobs_have_ended(tmp_path, monkeypatch):
    stand_in_for_slurm(tmp_path / "bin", monkeypatch, sbatch=SBATCH, squeue=SQUEUE)
    (queue := tmp_path / "bin/queue").touch()
    config = tiny_study(tmp_path, ["01"], runs=1) | {"analyses": {}}
    target = "results/work/qc/sub-01"
    options = ["--executor", "slurm", "--jobs", "1", "--default-resources", "clusters=far"]
    with started(tmp_path, config, target, *options) as workflow:
        wait_for(queue.read_text, workflow)
        os.killpg(workflow.pid, signal.SIGKILL)
    output = refused(tmp_path, target)
    assert "Slurm jobs 4711" in output
    assert f"scancel --clusters=far --name={queue.read_text().strip()}" in output
    queue.write_text("another-run")
    assert jobs(run_workflow(tmp_path, None, target)) == {"measure_runs": 1}
