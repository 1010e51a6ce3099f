"""The config file's top level."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field, SerializeAsAny, field_validator, model_validator

from mvconn._config.analysis import AnalysisOptions
from mvconn._config.data import DataOptions
from mvconn._config.denoising import Recipe, presets
from mvconn._config.qc import QcOptions
from mvconn._config.regions import Localizer, PeakAtlas, Region
from mvconn._labels import Label
from mvconn._options import Name, Options, entity


class Config(Options):
    """A study. Paths are relative to the working directory."""

    output: str = Field(
        default="results", min_length=1, description="The folder that the results are written to."
    )
    seed: int = Field(
        default=0,
        ge=0,
        description="The seed of all random draws. The same seed gives the same results.",
    )
    subjects: Label | list[Label] = Field(
        default="all",
        description="The subjects of the study, called the cohort: `all`, or a list of subject "
        "labels.",
    )
    only: Label | list[Label] | None = Field(
        default=None,
        description="Compute only these subjects' own results, and no group results. It is usually "
        "given on the command line, as in `--config only=01,02`.",
    )
    demo: bool = Field(
        default=False, description="Simulate the demo's data into `demo-data/` before analysing it."
    )
    figures: Literal["quick", "full"] = Field(
        default="quick",
        description="The size of the simulations that `snakemake figures` runs. `quick` is small, "
        "and `full` is as large as in the papers.",
    )
    data: DataOptions = Field(description="Where the data are.")
    qc: QcOptions = Field(default=QcOptions(), description="Quality control and exclusions.")
    denoising: dict[Name, Recipe] = Field(
        default={},
        description="Your own denoising recipes, each under a name that an analysis can give in "
        "`denoise`.",
    )
    localizers: dict[Name, Localizer] = Field(
        default={},
        description="Contrasts between conditions that choose each subject's voxels, each under a "
        "name that a region can give in `localizer`.",
    )
    rois: dict[Name, Region] = Field(
        default={}, description="The regions of interest, each under a name of your choice."
    )
    peak_atlas: PeakAtlas | None = Field(
        default=None,
        description="An atlas whose labels name the peaks and clusters of group tests. You may "
        "give just its path.",
    )
    analyses: dict[Name, SerializeAsAny[AnalysisOptions]] = Field(
        description="The analyses, each under a name of your choice, which also names its results "
        "folder."
    )

    @field_validator("output")
    @classmethod
    def _no_wildcards(cls, output: str) -> str:
        if "{" in output or "}" in output:
            raise ValueError("Snakemake reads braces as wildcards. Name a folder without them.")
        return output

    @model_validator(mode="after")
    def _names_do_not_clash(self) -> Self:
        if taken := set(self.denoising) & set(presets()):
            raise ValueError(
                f"denoising: '{min(taken)}' is a preset. Choose another name, and make that its "
                "`base`."
            )
        _refuse_clashes("rois", ((entity(name), name) for name in self.rois))
        _refuse_clashes("analyses", ((name, name) for name in self.analyses))
        return self


def _refuse_clashes(section: str, spellings: Iterable[tuple[str, str]]) -> None:
    seen: dict[str, str] = {}
    for spelling, name in spellings:
        first = seen.setdefault(spelling.casefold(), name)
        if first != name:
            raise ValueError(
                f"{section}: '{first}' and '{name}' give the same file names. Rename one."
            )
