"""The frame around every script: its log, threads and notes, whole outputs and their record."""

import json
import shutil
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mvconn._data.account import Account, collected_account
from mvconn._errors import AnalysisWarning, InputError, InsufficientDataError
from mvconn._labels import listed
from mvconn._study.blas import touch_work_space
from mvconn._study.holding import holding_as_job
from mvconn._study.records import ACCOUNT, NOTES, SKIPPED, Origin, Records

_SKIPPED_FILE = b"Skipped: "


def write_json(path: Path, content: Any) -> None:
    text = json.dumps(content, indent=1, ensure_ascii=False, default=lambda value: value.tolist())
    path.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def mark_skipped(output: Path, reason: str) -> None:
    """A folder gets a file with the reason, and any other output holds nothing but the reason."""
    if output.is_dir():
        write_json(output / SKIPPED, {"reason": reason})
    else:
        output.write_bytes(_SKIPPED_FILE + reason.encode(errors="replace") + b"\n")


def skip_reason(output: Path) -> str | None:
    """Why the job that made this output had nothing to compute, if so."""
    if output.is_file():
        with output.open("rb") as file:
            is_skipped = file.read(len(_SKIPPED_FILE)) == _SKIPPED_FILE
            return file.read().decode().rstrip() if is_skipped else None
    marker = output / SKIPPED
    return read_json(marker)["reason"] if marker.exists() else None


def require(folder: Path) -> Path:
    """The folder, or the same skip again, so that a reason travels downstream."""
    reason = skip_reason(folder)
    if reason is not None:
        raise InsufficientDataError(reason)
    return folder


def after_dropouts(kept: int, lost: list[str], error: InputError) -> InputError:
    """What passed the first checks with the whole cohort, and fails with the rest, is skipped."""
    if not lost:
        return error
    return InsufficientDataError(
        f"no usable data remain of {listed(lost)}; the analysis's excluded.tsv says why. "
        f"With the other {kept}: {error}"
    )


def read_notes(folder: Path) -> list[str]:
    return read_json(folder / NOTES) if (folder / NOTES).exists() else []


def read_account(folders: Iterable[Path]) -> Account:
    """What the jobs that made these folders recorded, together."""
    account = Account()
    for folder in folders:
        if (folder / ACCOUNT).exists():
            account.add_json(read_json(folder / ACCOUNT))
    return account


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Gather what `note` is told, each text once. Other warnings are shown as usual."""
    notes: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, AnalysisWarning):
            show(message, category, *where)
        elif str(message) not in notes:
            notes.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", AnalysisWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield notes


class RunningJob:
    """A rule's inputs, settings and outputs."""

    def __init__(self, description: dict[str, Any]) -> None:
        self._inputs: dict[str, list[str]] = description["inputs"]
        self._outputs: dict[str, str] = description["outputs"]
        self.threads: int = description["threads"]
        self.started_by: dict[str, Any] = description["started_by"]
        self._staged: dict[Path, Path] = {}
        self._settings: str = description["settings"]
        self.settings: Any = json.loads(self._settings)
        self._records = Records(description["root"])

    def inputs(self, name: str) -> list[Path]:
        return [Path(path) for path in self._inputs.get(name, [])]

    def input(self, name: str) -> Path:
        (path,) = self.inputs(name)
        return path

    def output(self, name: str) -> Path:
        """Where to write a file. It moves to its real place when the job has succeeded."""
        final = Path(self._outputs[name])
        if final not in self._staged:
            staging = final.with_name(f".unfinished-{final.name}")
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir(parents=True)
            self._staged[final] = staging / final.name
        return self._staged[final]

    def outputs(self) -> list[str]:
        return list(self._outputs)

    def folder(self, name: str = "folder") -> Path:
        """The same for a `directory()` output. It is created, and receives the job's notes."""
        path = self.output(name)
        path.mkdir(exist_ok=True)
        return path

    def _skip(self, reason: str) -> None:
        self._discard()
        for name in self.outputs():
            mark_skipped(self.folder() if name == "folder" else self.output(name), reason)

    def _origin(self, reads_remarks: bool) -> Origin:
        inputs = [path for own in self._inputs.values() for path in own]
        first = next(iter(self._outputs.values()))
        return self._records.origin(self._settings, inputs, first, reads_remarks=reads_remarks)

    def _finish(self, notes: list[str], account: Account) -> dict[str, list[str]]:
        """Returns each output with the files that it brought along, as the other hemisphere."""
        for staged in self._staged.values():
            if notes and staged.is_dir():
                write_json(staged / NOTES, notes)
            if account and staged.is_dir():
                write_json(staged / ACCOUNT, account.to_json())
        companions: dict[str, list[str]] = {}
        for output in self._outputs.values():
            final, staged, companions[output] = Path(output), self._staged[Path(output)], []
            if final.is_dir():
                shutil.rmtree(final)
            for earlier in self._records.companions(output):
                earlier.unlink(missing_ok=True)
            for file in set(staged.parent.iterdir()) - {staged}:
                companions[output].append(str(file.replace(final.with_name(file.name))))
            staged.replace(final)
        self._discard()
        return companions

    def _discard(self) -> None:
        for staged in self._staged.values():
            shutil.rmtree(staged.parent, ignore_errors=True)
        self._staged.clear()


@contextmanager
def current_job(
    *, skippable: bool = False, self_contained: bool = False, reads_remarks: bool = True
) -> Iterator[RunningJob]:
    """The job of the running script, as `command.py` described it.

    In a `skippable` job InsufficientDataError is no failure: the outputs record the reason instead,
    and the rest of the study goes on.

    Later jobs run again whenever this one did with other settings or inputs. Only if it is
    `self_contained` are they kept when its outputs and its version are the same; they must then
    read nothing behind it that they do not name as an input. Without `reads_remarks` the job is
    kept when only the notes, the account or the wording of a skip changed in its inputs.
    """
    description = read_json(Path(sys.argv[1]))
    job = RunningJob(description)
    log_path = Path(description["log"])
    try:
        with (
            holding_as_job(description["root"], description["log"]),
            log_path.open("w", encoding="utf-8", buffering=1) as log,
            redirect_stdout(log),
            redirect_stderr(log),
            threadpool_limits(job.threads),
            collected_notes() as notes,
            collected_account() as account,
        ):
            touch_work_space()
            try:
                origin = job._origin(reads_remarks)
                yield job
            except InsufficientDataError as error:
                if not skippable:
                    print(error)
                    raise
                print(f"Skipped: {error}")
                job._skip(str(error))
            except Exception as error:
                print(error if isinstance(error, InputError) else traceback.format_exc())
                raise
            for text in notes:
                print(f"Note: {text}")
            outputs = job._finish(notes, account)
            job._records.write(origin, outputs, self_contained=self_contained)
    except InputError as error:
        sys.exit(f"\nmvconn: {error}\n")
    except OSError as error:
        sys.exit(f"\nmvconn: {error}. Mend that and run again; finished steps are kept.\n")
    finally:
        job._discard()
