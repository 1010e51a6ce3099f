"""What a section of the report may know about the study."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mvconn._stages.results import SubjectResults
from mvconn._study.options.config import Config
from mvconn._study.paths import Paths


@dataclass(frozen=True)
class Context:
    config: Config
    """Holds only the analyses and regions that the section is about."""
    subjects: Mapping[str, list[str]]
    """By analysis; under `qc`, the subjects with BOLD runs."""
    paths: Paths

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Context":
        config = Config.model_validate(settings["config"])
        return cls(config, settings["subjects"], Paths(settings["root"]))

    def results(self, analysis: str) -> list[SubjectResults]:
        """The subjects' results, less those who were skipped."""
        folders = (Path(self.paths.subject(analysis, s)) for s in self.subjects[analysis])
        return [r for r in map(SubjectResults.load, folders) if r.skipped is None]
