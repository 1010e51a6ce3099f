"""Who holds a study, with real processes and locks. Another host and Slurm are stood in for."""

import json
import os
import re
import threading
import time

import pytest
from workflow_support import contents, stand_in_for_slurm

from mvconn._errors import InputError
from mvconn._run import holders
from mvconn._run.holders import Run, release_all, runs_in
from mvconn._study.holding import RUN_VARIABLE, holding_as_job, runs_folder


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(holders, "SECONDS_OF_SILENCE", 0.6)
    return Run(str(tmp_path), reads={"a"}, writes={"b"})


def killed(run, cluster=None, **process):
    """What a run leaves behind. Its pid has since gone to a living process."""
    (folder := runs_folder(run.root) / "earlier").mkdir(parents=True)
    (folder / "files.json").write_text(json.dumps({"reads": [], "writes": ["a"]}))
    if cluster is not None:
        (folder / "cluster.json").write_text(json.dumps(cluster))
    own = {"host": os.uname().nodename, "pid": os.getpid(), "role": "Snakemake", "is_locked": True}
    (file := folder / "one.process").write_text(json.dumps(own | process))
    return file


def refusal(run):
    before = contents(run.root).keys()
    with pytest.raises(InputError) as caught:
        run.take_over()
    assert contents(run.root).keys() == before
    return str(caught.value)


def test_a_reused_pid_holds_nothing(run):
    killed(run)
    run.take_over()
    assert not runs_in(run.root)


def test_runs_work_side_by_side_unless_one_writes_what_the_other_uses(run):
    with run.holding():
        Run(run.root, reads={"a"}, writes={"c"}).take_over()
        for reads, writes in (({"b"}, {"c"}), (set(), {"a"}), (set(), {"b"})):
            assert f"process {os.getpid()} on" in refusal(Run(run.root, reads, writes))
    assert not runs_in(run.root)


@pytest.mark.parametrize("process", [{"host": "node7"}, {"is_locked": False}])
def test_a_process_that_no_lock_shows_is_watched(run, process):
    file, ended = killed(run, **process), threading.Event()

    def give_signs():
        while not ended.wait(0.05):
            os.utime(file)

    (signs := threading.Thread(target=give_signs)).start()
    try:
        assert f"on {process.get('host', os.uname().nodename)} (Snakemake)" in refusal(run)
    finally:
        ended.set()
        signs.join()
    run.take_over()
    assert not runs_in(run.root)


def test_a_long_silence_needs_no_watching(run, capsys):
    os.utime(killed(run, host="node7"), (time.time() - 3600,) * 2)
    run.take_over()
    assert "Watching" not in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a-run", None])
def test_a_cluster_that_cannot_be_asked_is_not_taken_for_empty(run, tmp_path, monkeypatch, name):
    (squeue := tmp_path / "squeue").write_text("#!/bin/sh\necho no controller >&2\nexit 1\n")
    squeue.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    killed(run, {"slurm_job_name": name, "slurm_clusters": [""]})
    assert ("no controller" if name else "cannot ask") in refusal(run)
    squeue.unlink()
    assert "--unlock" in refusal(run)
    release_all(run.root)
    run.take_over()


@pytest.mark.parametrize("resource", ["cluster", "clusters", "slurm_cluster"])
def test_jobs_are_looked_for_on_the_cluster_that_they_went_to(run, tmp_path, monkeypatch, resource):
    (queue := tmp_path / "queue").write_text("4711\n")
    answer = f'case "$*" in *--clusters=far*) echo CLUSTER: far; cat "{queue}";; esac'
    stand_in_for_slurm(tmp_path / "bin", monkeypatch, squeue=answer)
    earlier = Run(run.root, set(), {"a"}, leaves_jobs=True)
    with earlier.holding():
        for resources in ({}, {resource: "far"}, {resource: "near"}):
            earlier.note_cluster("a-run", [resources])
    assert re.search("Slurm jobs 4711[.].*scancel --clusters=far --name=a-run", refusal(run))
    queue.write_text("")
    run.take_over()
    assert not runs_in(run.root)


def test_a_job_that_begins_after_a_takeover_does_nothing(run, monkeypatch):
    monkeypatch.setenv(RUN_VARIABLE, killed(run).parent.name)
    with holding_as_job(run.root, "fit.log"):
        assert "the job with the log fit.log" in refusal(run)
    run.take_over()
    with pytest.raises(InputError, match="no longer holds"), holding_as_job(run.root, "fit.log"):
        pytest.fail("it ran")
