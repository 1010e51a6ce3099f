"""Where the workflow's files are: inside the wheel, or around the package in a clone."""

from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parent

WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
RESOURCES = WORKFLOW / "resources"


def published() -> dict[str, Any]:
    """Numbers that the simulations are checked against."""
    import yaml

    return yaml.safe_load((RESOURCES / "published.yaml").read_text(encoding="utf-8"))
