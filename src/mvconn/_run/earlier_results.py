"""What the output folder already holds: whether this study may write there, and its report."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from mvconn._errors import InputError
from mvconn._study.job import write_json
from mvconn._study.paths import FORMAT_VERSION, Paths
from mvconn._study.study import Study

_ORIGIN = ".origin.json"
_BANNER = (
    b'<h1 role="alert">This report is out of date</h1><p class="caution">The study has been run '
    b"again since, and that run made no new report. <code>mvconn status</code> says what is left "
    b"to do.</p>"
)


def _stored(file: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        content = json.loads(file.read_bytes())
        return content if isinstance(content, dict) else {}
    return None


def _origin(study: Study) -> dict[str, Any] | None:
    """None also where the results were deleted, and the hidden file stayed behind."""
    root = Path(study.paths.root)
    return _stored(root / _ORIGIN) if any(root.glob("[!.]*")) else None


def record_start(study: Study) -> None:
    origin = {"demo": study.config.demo}
    if _origin(study) != origin:
        Path(study.paths.root).mkdir(parents=True, exist_ok=True)
        write_json(Path(study.paths.result(_ORIGIN)), origin)


def retire_report(paths: Paths) -> None:
    """By its name and on its face, so that it passes for the new one in no way."""
    old = Path(paths.outdated_report())
    for companion in (paths.methods_text(), paths.references()):  # the old page still holds both
        Path(companion).unlink(missing_ok=True)
    with suppress(FileNotFoundError):
        Path(paths.report()).replace(old)
        old.write_bytes(re.sub(rb"<body[^>]*>", rb"\g<0>" + _BANNER, old.read_bytes(), count=1))


def require_usable_output(study: Study) -> None:
    root = Path(study.paths.root)
    for path in (root, *root.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: it is a file. Name a folder under `output`.")
    _require_our_format(root / "dataset_description.json")
    origin = _origin(study)
    if origin is not None and study.config.demo and not origin.get("demo"):
        raise InputError(
            f"{root}: it holds a study's results, which the demo would replace. Give that study's "
            "`--configfile`, or run the demo in another folder."
        )


def _require_our_format(file: Path) -> None:
    description = _stored(file)
    stored = None if description is None else description.get("FormatVersion", 0)
    if stored == 0:
        raise InputError(
            f"{file}: the output folder holds another data set. Name a new folder under `output`."
        )
    if isinstance(stored, int) and stored > FORMAT_VERSION:
        raise InputError(
            f"{file}: a later mvconn wrote these results (format {stored}). Upgrade it, or name "
            "another `output`."
        )
