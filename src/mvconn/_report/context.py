"""What an analysis's section of the report may know about the study."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mvconn._io.tables import looks_numeric, read_table
from mvconn._report.answers import Claim
from mvconn._report.settings import AnalysisSection
from mvconn._results.subject import SubjectResults
from mvconn._study.paths import Paths
from mvconn._study.study import Method

_TEXT_COLUMNS = {
    "subject",
    "session",
    "task",
    "run",
    "source",
    "target",
    "model",
    "region",
    "recipe",
    "first",
    "second",
    "matrix",
    "against",
    "stimulus",
    "set",
}


@dataclass(frozen=True)
class Context:
    settings: AnalysisSection
    method: Method
    left_out: tuple[str, ...] = ()
    """Sets of regions, whose comparisons `options` then lacks."""

    @property
    def name(self) -> str:
        return self.settings["name"]

    @property
    def paths(self) -> Paths:
        return Paths(self.settings["root"])

    @cached_property
    def options(self) -> Any:
        options = self.method.options_model.model_validate(self.settings["options"])
        return options.without_sets(self.left_out)

    @cached_property
    def results(self) -> list[SubjectResults]:
        """The subjects' results, less those who were skipped."""
        folders = (
            Path(self.paths.subject(self.name, subject)) for subject in self.settings["subjects"]
        )
        return [results for results in map(SubjectResults.load, folders) if results.skipped is None]

    @property
    def averaged(self) -> str:
        """For a caption: whose data a figure shows."""
        count = len(self.results)
        return (
            f"as the mean of {count} subjects" if count > 1 else f"in sub-{self.results[0].subject}"
        )

    def label(self, measure: str | None) -> str:
        return self.method.measure(measure).label

    @property
    def joiner(self) -> str:
        return self.method.joiner

    @property
    def cell(self) -> str:
        return self.method.cell

    def claim(self, measure: str | None, models: Collection[str | None]) -> Claim:
        """The method's own, where it has one that holds for all these models."""
        section = self.method.module("section")
        own: Claim | None = (
            section.claims(self).get(measure) if hasattr(section, "claims") else None
        )
        if own and (own.models is None or set(models) <= set(own.models)):
            return own
        label = self.label(measure)
        return Claim(f"Is the {label} above chance?", f"the {label} was above chance")

    def cohort_file(self, name: str) -> Path:
        return Path(self.paths.cohort(self.name)) / name


def read_rows(path: Path | str, *also_text: str) -> list[dict[str, Any]]:
    """One of our own tables, with numbers as numbers; nothing if there is no such file."""
    if not Path(path).exists():
        return []
    table = read_table(path)

    def value(column: str, cell: str) -> Any:
        if cell == "n/a":
            return None
        if column in _TEXT_COLUMNS or column in also_text or not looks_numeric(cell):
            return cell
        return int(cell) if cell.lstrip("-").isdigit() else float(cell)

    columns = {name: [value(name, cell) for cell in table.cells(name)] for name in table.columns}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
