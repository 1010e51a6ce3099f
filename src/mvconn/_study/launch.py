"""From Snakemake's view of the config to a checked `Study`."""

import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mvconn._errors import AnalysisWarning, InputError
from mvconn._resources import WORKFLOW
from mvconn._study.check import find_problems
from mvconn._study.config_file import merged, read_config_file
from mvconn._study.study import Study, load_study, problems_message

STUDY_CONFIG = Path("config/config.yaml")


def study_from_files(files: list[Path], overrides: Mapping[str, Any]) -> Study:
    given: dict[str, Any] = {}
    for file in files:
        given = merged(given, read_config_file(file))
    names = [str(f.relative_to(Path.cwd()) if f.is_relative_to(Path.cwd()) else f) for f in files]
    return load_study(merged(given, overrides), " + ".join(names) or "config")


def check(study: Study) -> None:
    """Print the warnings, and raise all problems as one error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AnalysisWarning)
        problems = find_problems(study)
    for text in dict.fromkeys(str(w.message) for w in caught if w.category is AnalysisWarning):
        print(f"mvconn: warning: {text}", file=sys.stderr)
    if problems:
        raise InputError(problems_message(problems))


def open_study(config: Mapping[str, Any], workflow: Any) -> Study:
    """The Snakefile's study. Cluster jobs skip the checks, which the submitting process made."""
    try:
        study = _load(config, workflow)
        if workflow.is_main_process:
            check(study)
    except InputError as error:
        print(f"mvconn: {error}", file=sys.stderr)
        sys.exit(1)
    return study


def _load(config: Mapping[str, Any], workflow: Any) -> Study:
    command_line = workflow.config_settings
    if config != command_line.overwrite_config:  # another workflow uses this one as a module
        return load_study(config)
    # The files are read again because Snakemake's YAML reader turns the label 010 into 8.
    files = [Path(file) for file in command_line.configfiles]
    if not files and not {"data", "analyses"} <= set(config):
        files = [STUDY_CONFIG if STUDY_CONFIG.exists() else WORKFLOW / STUDY_CONFIG]
    return study_from_files(files, command_line.config or {})
