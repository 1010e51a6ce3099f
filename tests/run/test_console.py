"""What `mvconn run` prints: on made-up events, and on one real study."""

import io
import json
import re
import subprocess
import sys
from logging import INFO, makeLogRecord
from pathlib import Path
from threading import Event

import numpy as np
import pytest
import yaml
from set_support import pair_results, study_with_sets
from workflow_support import REPOSITORY, checked, summary, tiny_study, write_tsv

from mvconn._run.console.closing import results_event
from mvconn._run.console.progress import Progress
from mvconn._run.console.view import View
from mvconn._run.load import load_study
from mvconn._run.start import snakemake_command
from snakemake_logger_plugin_mvconn import MARK, event_of

LABEL = "[red]a[/b]\x1b[2J\x07 :smile:"
SPELT_OUT = r"[red]a[/b]\x1b[2J\x07 :smile:"
CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(lines, stream=None, interrupted=None):
    view = View(stream := stream or io.StringIO(), stream, interrupted or Event())
    for line in lines:
        view.take(line if isinstance(line, str) else MARK + json.dumps({"time": 0} | line))
        view.refresh()
    view.close()
    return stream.getvalue()


def job(folder, number, log="", rule="fit_pairs", ends="finished"):
    (file := folder / f"{number}.log").write_text(log)
    event = {"job": number, "rule": rule, "logs": [str(file)], "text": ""}
    wildcards = {"analysis": "a", "subject": f"{number:02d}"}
    return [event | {"kind": "started", "wildcards": wildcards}, event | {"kind": ends}]


def plan(**jobs):
    return {"kind": "plan", "jobs": jobs | {"total": sum(jobs.values())}}


def test_many_jobs_give_few_lines_and_each_warning_once(tmp_path):
    lines = ["mvconn: warning: f.tsv: known before", plan(fit_pairs=300)]
    for number in range(300):
        log = f"Note: known before\nNote: the same in all\nNote: run-{number} is short\n"
        lines += job(tmp_path, number, log + ("Note: a rare one\n" if number == 299 else ""))
    text = shown(lines)
    assert len(text.splitlines()) < 15
    assert [text.count(own) for own in ("known before", "the same in all", "a rare one")] == [1] * 3
    assert "a rare one (a, sub-299)" in text
    assert text.count("is short") + int(re.search(r"and (\d+) more of that", text)[1]) == 300
    assert "Fits: done. 300 of 300 jobs" in text


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_labels_stay_text(tmp_path, monkeypatch, stream):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    lines = [LABEL, plan(fit_pairs=2), *job(tmp_path, 1, f"Note: {LABEL}")]
    lines += [*job(tmp_path, 2, LABEL, ends="failed"), {"kind": "results", "lines": [LABEL]}]
    text = shown(lines, stream())
    assert text.count(SPELT_OUT) == 4
    assert "\x1b[2J" not in text
    assert bool(CONTROL.search(text)) == ("1/2" in text) == (stream is Terminal)


def test_a_failed_job_shows_its_cause_once_and_its_log(tmp_path):
    trace = 'Traceback (most recent call last):\n  File "x.py", line 1\n    f()\nKeyError: 3\n'
    died = "RuleException:\nCalledProcessError in file x:\nCommand 'p' died with <Signals.SIGKILL>."
    first = job(tmp_path, 1, "b.nii: it is cut short.\n", ends="failed")
    lines = [plan(fit_pairs=4), "mvconn: b.nii: it is cut short.", *first, *trace.splitlines()]
    lines += job(tmp_path, 2, trace, ends="failed")
    lines += [{"kind": "message", "text": died}, *job(tmp_path, 3, ends="failed")]
    lines += ["ImportError: in no log", *job(tmp_path, 4, ends="failed"), first[1]]
    lines += [{"kind": "message", "text": "WorkflowError: its own"}]
    text = shown([*lines, {"kind": "results", "lines": [], "folder": "results"}])
    once = ("cut short", "KeyError: 3", "lack of memory", "in no log", "WorkflowError: its own")
    assert [text.count(own) for own in once] == [1] * 5
    assert "fit_pairs (a, sub-01) failed. b.nii" in text
    assert all(f"{tmp_path}/{number}.log" in text for number in range(1, 5))
    assert "4 jobs failed" in text
    assert not re.search("x.py|CalledProcessError|The results are", text)


def test_a_job_that_succeeds_when_retried_is_no_failure(tmp_path):
    lines = [plan(fit_pairs=1), *job(tmp_path, 1, ends="failed")]
    text = shown([*lines, *job(tmp_path, 1), {"kind": "results", "report": "/r.html"}])
    assert "is tried again" in text
    assert text.endswith("1 of 1 jobs after 1 s.\nOpen /r.html\n")


def test_a_cluster_group_that_fails_shows_what_slurm_said_and_may_be_retried(tmp_path):
    log = tmp_path / "7.log"
    log.write_text("rule x:\nslurmstepd-n1: error: Exceeded job memory limit\nsrun: error: ended\n")
    (first, first_fails), (second, second_fails) = (job(tmp_path, n, ends="failed") for n in (1, 2))
    extra = {"event": "group_error", "aux_logs": [log], "job_error_info": [{"jobid": 1}]}
    retry = makeLogRecord({"msg": "Trying to restart job 779eb8dd-574e.", "levelno": INFO})
    assert event_of(retry) is None
    warning = {"kind": "message", "text": "No SLURM account given"}
    lines = [plan(fit_pairs=2), warning, first, warning, second, event_of(makeLogRecord(extra))]
    text = shown([*lines, first_fails, second_fails, *job(tmp_path, 1), *job(tmp_path, 2)])
    assert "sub-01) failed. Slurm says: Exceeded job memory limit\n" in text
    assert [text.count(own) for own in (str(log), "No SLURM", "tried again")] == [1, 1, 2]
    assert text.endswith("2 of 2 jobs after 1 s.\n")


def test_jobs_that_ctrl_c_ends_are_no_failures(tmp_path):
    (interrupted := Event()).set()
    lines = [plan(fit_pairs=1), "KeyboardInterrupt", *job(tmp_path, 1, ends="failed")]
    _, last = shown(lines, interrupted=interrupted).splitlines()
    assert last.startswith("mvconn: Stopped.")


def test_the_time_left_is_that_of_a_known_schedule():
    """Four at a time, of 40 short and 40 long jobs in turn, take 20 * (1 + 9) / 2 seconds."""
    progress, now = Progress({"fit_pairs": 40, "draw_nulls": 40}, 0), 0
    assert progress.seconds_left(0) is None
    for batch in range(20):
        rule, seconds = (("fit_pairs", 1), ("draw_nulls", 9))[batch % 2]
        for number in range(4):
            progress.started(number, rule, now)
        now += seconds
        completed = [progress.finished(number, now) for number in range(4)]
        if batch:
            assert progress.seconds_left(now) == pytest.approx(100 - now)
    assert completed == [None, None, None, "Nulls"]


@pytest.mark.parametrize(
    ("options", "is_ours"),
    [
        *((own, True) for own in ("", "qc -c2 -F", "-dnew", "--config only=01", "--profile slurm")),
        *((own, True) for own in ("--directory d", "--local-cores 2", "--default-resources", "-k")),
        *((own, False) for own in ("-n", "-Fn", "--dry-run", "--dryrun", "--list", "--dag", "-S")),
        *((own, False) for own in ("--summ", "--quiet=rules", "-q", "--unlock", "--report r.html")),
        *((own, False) for own in ("--verbose", "--list-changes params", "--touch", "-p")),
    ],
)
def test_options_whose_output_is_the_point_keep_it(options, is_ours):
    command = snakemake_command([*options.split(), "--", "target"])
    assert ("--logger" in command) == is_ours
    assert "--verbose" not in command
    assert command[-2:] == ["--", "target"]


def test_only_results_that_are_up_to_date_are_told(tmp_path, monkeypatch):
    analyses = {"a": {"method": "mvpd", "pairs": [["left", "right"]]}}
    study = checked(tmp_path, tiny_study(tmp_path) | {"analyses": analyses})
    monkeypatch.chdir(tmp_path)
    results = Path("results")
    (results / "qc").mkdir(parents=True)
    (results / "report.html").touch()
    runs = [
        {"subject": "01", "run": run, "included": str(run > 1).lower(), "reason": "moved"}
        for run in (1, 2)
    ]
    write_tsv(results / "qc/runs.tsv", runs)
    event = results_event(study, {results / "qc/runs.tsv"})
    assert event["lines"] == ["Excluded: sub-01, run 1: moved"]
    assert "report" not in event


@pytest.mark.filterwarnings("ignore::mvconn._errors.AnalysisWarning")
def test_an_rsa_between_regions_is_told_without_a_direction(tmp_path, monkeypatch):
    config = study_with_sets(tmp_path, runs=2, conditions=[*"abcdef"], trials=2)
    matrices = {name: {"region": name} for name in ("left", "right")}
    rsa = {"method": "rsa", "matrices": matrices, "connectivity": [[*matrices]], "permutations": 0}
    pair_results(tmp_path, config, rsa)
    study = checked(tmp_path, config | {"analyses": {"test": rsa}})
    monkeypatch.chdir(tmp_path)
    (line,) = results_event(study, {Path(study.paths.subject("test", "01"))})["lines"]
    assert line.startswith("test: left with right (spearman): agreement")


def test_a_demo_that_was_not_simulated_has_no_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = load_study(yaml.safe_load((REPOSITORY / "config/config.yaml").read_text()))
    assert results_event(study, set())["lines"] == []


@pytest.mark.slow
def test_a_real_study_fails_and_then_finishes_in_a_few_lines(tmp_path):
    rng = np.random.default_rng(0)
    for subject in "123":
        np.save(tmp_path / f"{subject}.npy", rng.normal(size=(40, 6)) + rng.normal(size=(40, 1)))
    write_tsv(tmp_path / "rows.tsv", [{"run": row // 20} for row in range(40)])
    sheet = [{"subject": s, "patterns": f"{s}.npy", "observations": "rows.tsv"} for s in "123"]
    write_tsv(tmp_path / "sheet.tsv", sheet)
    write_tsv(tmp_path / "out.tsv", [{"subject": "3"}])
    analysis = {"method": "mvpd", "pairs": [["a", "b"]], "permutations": 0, "models": "L2_LR"}
    config = {
        "data": {"patterns": "sheet.tsv"},
        "qc": {"exclude": "out.tsv"},
        "rois": {"a": {"features": "0-3"}, "b": {"features": "3-5"}},
        "analyses": {"mine": analysis},
    }
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(yaml.safe_dump(config))

    def run(*options):
        command = [sys.executable, "-m", "mvconn", "run", *options, "--cores", "2"]
        done = subprocess.run(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        text = done.stdout.decode()
        assert not CONTROL.search(text)
        assert len(text.splitlines()) <= 40
        return done.returncode, text

    status, text = run("nonsense")
    assert (status, "No rule to produce nonsense" in text) == (1, True)

    (obstacle := tmp_path / "results/work/mine/sub-2/.unfinished-patterns").parent.mkdir(
        parents=True
    )
    obstacle.touch()
    status, text = run("all_patterns")
    assert status == 1
    assert "extract_patterns (mine, sub-2) failed. FileExistsError" in text
    assert (tmp_path / re.search(r"Its log: (\S+)", text)[1]).is_file()

    obstacle.unlink()
    status, text = run()
    values = [
        float(row["value"]) for row in summary(tmp_path, "mine", measure="variance_explained")
    ]
    assert status == 0
    assert text.count("source and target overlap") == 1
    assert re.search(r"about \d+ (s|min) left", text)
    result, excluded, report = text.splitlines()[-3:]
    assert result.startswith("mine: On average over 2 subjects, the variance explained was")
    told = re.search(r"was (0.\d+) for a → b; this is untested", result)[1]
    assert told == f"{np.mean(values):.{len(told) - 2}f}"
    assert excluded.startswith("Excluded from mine: sub-3")
    assert report == "Open results/report.html"
