"""Which runs hold a study, and taking over from those that have provably ended."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mvconn._errors import InputError
from mvconn._labels import listed
from mvconn._run.console.text import printable
from mvconn._study.holding import PROCESS, RUN_VARIABLE, holding, lock, runs_folder

_FILES, _CLUSTER = "files.json", "cluster.json"
_CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")  # Slurm's plugin takes the first
SECONDS_OF_SILENCE = 60
"""A process elsewhere has ended if we watch it this long without a sign."""
_SECONDS_BEYOND_DOUBT = 900  # more than clocks differ by
_SECONDS_FOR_SQUEUE = 60
_OVERRIDE = "If you are sure that none is left, run `mvconn run --unlock` once."


def _read(file: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    return {}


def _write(file: Path, content: dict[str, Any]) -> None:
    unfinished = file.with_suffix(".unfinished")
    unfinished.write_text(json.dumps(content), encoding="utf-8")
    unfinished.replace(file)


def _who(file: Path) -> str:
    own = _read(file)
    return f"process {own['pid']} on {own['host']} ({own['role']})" if own else "a new process"


def _last_sign(file: Path) -> float | None:
    """Opening the file makes a network file system ask its server."""
    with suppress(FileNotFoundError), file.open("rb") as stream:
        return os.fstat(stream.fileno()).st_mtime
    return None


def _is_alive(file: Path) -> bool | None:
    """None if only watching it can tell."""
    try:
        with file.open("rb") as stream:
            can_lock = lock(stream.fileno(), only_to_try=True)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        return False
    own = _read(file)
    if can_lock and own.get("is_locked") and own["host"] == socket.gethostname():
        return False
    return None if time.time() - (_last_sign(file) or 0) < _SECONDS_BEYOND_DOUBT else False


def _giving_signs(files: list[Path]) -> list[Path]:
    text = f"Watching for up to {SECONDS_OF_SILENCE} s whether {_who(files[0])} is still at work."
    print(printable(text), file=sys.stderr, flush=True)
    before, end = [*map(_last_sign, files)], time.monotonic() + SECONDS_OF_SILENCE
    while time.monotonic() < end:
        time.sleep(0.5)
        signs = zip(files, before, map(_last_sign, files), strict=True)
        if alive := [file for file, was, now in signs if now not in (was, None)]:
            return alive
    return []


def _cluster_jobs(run: Path) -> str | None:
    """What may still be queued or running, and what to do about it."""
    if not (cluster := _read(run / _CLUSTER)):
        return None
    if (name := cluster["slurm_job_name"]) is None:
        return f"cluster jobs that mvconn cannot ask about. {_OVERRIDE}"
    answers = (_slurm_jobs(name, own) for own in cluster["slurm_clusters"])
    return next(filter(None, answers), None)


def _slurm_jobs(name: str, clusters: str) -> str | None:
    """Without `clusters`, on the one that this machine belongs to."""
    which = [f"--clusters={clusters}"] * bool(clusters) + [f"--name={name}"]
    command = ["squeue", "--all", "--noheader", *which, "--format=%i"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_SECONDS_FOR_SQUEUE)
        failure = done.returncode and (done.stderr.strip() or f"exit status {done.returncode}")
    except (OSError, subprocess.TimeoutExpired) as error:
        failure = str(error)
    if failure:
        return (
            f"Slurm jobs named {name}, for all that can be told: squeue failed ({failure}). Run "
            f"where squeue works. {_OVERRIDE}"
        )
    # Some versions name each cluster in spite of --noheader.
    if numbers := re.sub(r"(?m)^CLUSTER: .*", "", done.stdout).split():
        return (
            f"the Slurm jobs {listed(numbers)}. Wait for them, or end them with "
            f"`scancel {shlex.join(which)}`. Then run again."
        )
    return None


def holders_of(run: Path, *, wait: bool = True) -> str | None:
    """Words for what is left of a run, if anything is. Without `wait`, a doubt counts as life."""
    states = {file: _is_alive(file) for file in sorted(run.glob(f"*{PROCESS}"))}
    alive = [file for file, state in states.items() if state]
    doubtful = [file for file, state in states.items() if state is None]
    if not alive and (jobs := _cluster_jobs(run)):
        return jobs
    if doubtful and not alive:
        alive = _giving_signs(doubtful) if wait else doubtful
    if alive:
        return f"{listed(sorted(map(_who, alive)))}. Wait for that, or end it. Then run again."
    return None


def runs_in(root: str) -> list[Path]:
    return sorted(path for path in runs_folder(root).glob("*") if (path / _FILES).exists())


def release_all(root: str) -> None:
    for run in runs_in(root):
        shutil.rmtree(run)


@dataclass
class Run:
    """One start of Snakemake. Runs may work side by side if neither writes what the other uses."""

    root: str
    reads: set[str]
    writes: set[str]
    leaves_jobs: bool = False
    """Whether it ends before its jobs, so that the next run must look for them."""

    def __post_init__(self) -> None:
        self._folder = runs_folder(self.root) / uuid.uuid4().hex
        self._clusters: set[str] = set()

    def _rivals(self) -> list[Path]:
        def collides(files: dict[str, list[str]]) -> bool:
            return not (
                self.writes.isdisjoint(files.get("reads", ()))
                and (self.reads | self.writes).isdisjoint(files.get("writes", ()))
            )

        others = (run for run in runs_in(self.root) if run != self._folder)
        return [run for run in others if collides(_read(run / _FILES))]

    def take_over(self) -> None:
        """From killed runs. While anything of a rival is left, nothing is touched."""
        rivals = {run: [*run.iterdir()] for run in self._rivals()}
        for run in rivals:
            if holders := holders_of(run):
                raise InputError(f"{self.root}: it is held by {holders}")
        for run, files in rivals.items():
            if not set(run.glob(f"*{PROCESS}")) <= set(files):  # a job of it has just begun
                self.take_over()
                return
            shutil.rmtree(run, ignore_errors=True)
        if rivals:
            print(
                "An earlier run did not end, and nothing of it is left. Going on.", file=sys.stderr
            )

    def note_cluster(self, slurm_job_name: str | None, resources: Iterable[Any]) -> None:
        """Before jobs with these resources are submitted."""
        clusters = {
            str(next(filter(None, map(own.get, _CLUSTER_RESOURCES)), "")) for own in resources
        }
        if not clusters <= self._clusters:
            self._clusters |= clusters
            noted = {"slurm_job_name": slurm_job_name, "slurm_clusters": sorted(self._clusters)}
            _write(self._folder / _CLUSTER, noted)

    def may_have_jobs(self) -> bool:
        """Besides its own process. Slurm takes a while to end the jobs that were cancelled."""
        on_slurm = _read(self._folder / _CLUSTER).get("slurm_job_name") is not None
        return on_slurm or len([*self._folder.glob(f"*{PROCESS}")]) > 1

    @contextmanager
    def holding(self) -> Iterator[None]:
        self._folder.mkdir(parents=True)
        try:
            with holding(self._folder, "Snakemake"):
                _write(self._folder / _FILES, {"reads": [*self.reads], "writes": [*self.writes]})
                self.take_over()  # of two that start together, at least one sees the other
                os.environ[RUN_VARIABLE] = self._folder.name
                yield
        finally:
            os.environ.pop(RUN_VARIABLE, None)
            if not self.leaves_jobs:
                shutil.rmtree(self._folder, ignore_errors=True)
