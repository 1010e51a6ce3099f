"""`method: rsa`."""

from collections.abc import Collection
from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from mvconn._config.selection import PatternOptions
from mvconn._options import Name, Options, Text, nearest

_KINDS = {
    "region": {"metric", "whiten"},
    "analysis": {"pair", "model", "measure"},
    "file": set(),
    "features": {"metric"},
    "categories": set(),
    "hmax": {"layer", "patches_from", "patches"},
}


class Matrix(Options):
    """A dissimilarity matrix. Its conditions are matched by name."""

    region: Name | None = Field(
        default=None,
        description="Compute the matrix from the patterns of this region. Under `matrices` it may "
        "be a set of regions, which gets subjects' own p-values only if you set `permutations`.",
    )
    metric: Literal["correlation", "euclidean", "crossnobis"] = Field(
        default="correlation",
        description="With `region` or `features`: the dissimilarity of two patterns. `correlation` "
        "is 1 minus their correlation, and `euclidean` is their distance. `crossnobis` is the "
        "cross-validated Mahalanobis distance, which needs a `region`.",
    )
    whiten: bool = Field(
        default=True,
        description="With `crossnobis`: give less weight to voxels that are noisy or share their "
        "noise. The noise covariance is estimated from the other runs, with shrinkage.",
    )
    analysis: Name | None = Field(
        default=None,
        description="Take the matrix from the MCPA analysis of this name. Two conditions are the "
        "more dissimilar, the better it tells them apart.",
    )
    pair: tuple[Name, Name] | None = Field(
        default=None,
        description="With `analysis`: the pair of regions to take, as [source, target]. It is "
        "needed if that analysis has several.",
    )
    model: Literal["mcpa", "mvpa_source", "mvpa_target"] = Field(
        default="mcpa",
        description="With `analysis`: take the scores of `mcpa` itself, or those of its baseline "
        "`mvpa` in the source (`mvpa_source`) or the target (`mvpa_target`).",
    )
    measure: Literal["accuracy", "dprime"] = Field(
        default="accuracy",
        description="With `analysis`: the score that serves as the dissimilarity.",
    )
    file: str | None = Field(
        default=None,
        description="Read the matrix from this square table, which names the conditions in its "
        "header and its first column. The path may contain `{subject}`.",
    )
    features: str | None = Field(
        default=None,
        description="Compute the matrix from this table, which has the column `condition` and a "
        "column for each feature.",
    )
    categories: dict[Text, list[Text]] | None = Field(
        default=None,
        description="Make the matrix from categories, each given as `name: [conditions]`. The "
        "dissimilarity is 0 within a category, and 1 between categories.",
    )
    hmax: str | None = Field(
        default=None,
        description="Compute the matrix with HMAX, a model of the visual cortex, from this folder "
        "of images. They must have the same size, and each must be named after its condition.",
    )
    layer: Literal["S1", "C1", "S2", "C2", "S1-C1", "S2-C2"] = Field(
        default="C2",
        description="With `hmax`: the layer whose responses are compared. `S1` and `S2` detect "
        "features, and `C1` and `C2` pool them over positions and sizes. `S1-C1` and `S2-C2` "
        "compare where the pooled maxima lie.",
    )
    patches_from: str | None = Field(
        default=None,
        description="With `hmax`: a folder of other images to sample the patches from, which the "
        "units of layer S2 respond to. By default they come from the stimuli themselves.",
    )
    patches: PositiveInt = Field(
        default=1000,
        description="With `hmax`: how many patches are sampled for layer S2. They are divided "
        "equally among four sizes.",
    )

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if all(getattr(self, kind) is None for kind in _KINDS):
            raise ValueError(f"a matrix needs one of the keys {', '.join(_KINDS)}.")
        if stray := self.model_fields_set - {self.kind} - _KINDS[self.kind]:
            raise ValueError(f"`{min(stray)}` does not go with `{self.kind}`. Remove one of them.")
        if self.features and self.metric == "crossnobis":
            raise ValueError("crossnobis needs a region's runs. Use correlation or euclidean.")
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    def fewest_runs(self, *, repeats: bool) -> int:
        """Crossnobis holds one out, and whitening needs repeats within or between the others."""
        return 1 if self.metric != "crossnobis" else 3 if self.whiten and not repeats else 2

    def table(self, subject: str) -> str | None:
        path = self.file or self.features
        return (
            None
            if path is None
            else Path(path.replace("{subject}", subject)).expanduser().as_posix()
        )


class RsaOptions(PatternOptions):
    """Representational similarity: do matrices of dissimilarity resemble models, or each other?"""

    UNUSED: ClassVar[tuple[str, ...]] = ("blocks", "epochs")

    betas: Literal["lss", "lsa", "run", "session"] = Field(
        default="run",
        description="How responses (betas) are estimated: for each trial (`lss`, `lsa`), or for "
        "each condition in each `run` or `session`. [PatternOptions](#patternoptions) explains "
        "these.",
    )
    matrices: dict[Name, Matrix] = Field(
        min_length=1,
        description="The dissimilarity matrices of your data, each under a name of your choice.",
    )
    models: dict[Name, Matrix] = Field(
        default={},
        description="The matrices that theories predict, each under a name of your choice. Every "
        "one of `matrices` is compared with every model.",
    )
    connectivity: list[tuple[Name, Name]] = Field(
        default=[],
        description="Pairs of names from `matrices`. The two matrices of each pair are compared "
        "with each other.",
    )
    sessions: Literal["across", "within"] = Field(
        default="across",
        description="Which data give the correlation between two regions' matrices. `across` "
        "compares one region in each session with the other region in the other sessions, or odd "
        "with even runs if there is one session. `within` uses all runs for both, so noise that "
        "they share counts as likeness. The measure `agreement` is always computed between runs.",
    )
    differences: list[tuple[Name, Name]] = Field(
        default=[],
        description="Pairs of names from `models`. For each pair, it is tested whether the first "
        "model fits better than the second.",
    )
    comparison: Literal["spearman", "pearson", "kendall"] = Field(
        default="spearman",
        description="The correlation by which two matrices are compared: `spearman`, `pearson`, or "
        "`kendall` for Kendall's tau-a. The measure `agreement` uses a model's values with "
        "`pearson`, and otherwise their ranks.",
    )
    permutations: int = Field(
        default=1000,
        ge=0,
        le=1_000_000,
        description="How often the conditions are shuffled for each subject's own null. With 0, "
        "subjects get no p-values of their own.",
    )
    bootstrap: int = Field(
        default=1000,
        ge=0,
        le=100_000,
        description="How often the conditions are resampled, to test whether `differences` would "
        "hold for other conditions too.",
    )

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        if shared := set(self.matrices) & set(self.models):
            raise ValueError(f"'{min(shared)}' names both a matrix and a model. Rename one.")
        for option, known in (("connectivity", self.matrices), ("differences", self.models)):
            for name in (name for pair in getattr(self, option) for name in pair):
                if name not in known:
                    raise ValueError(
                        f"{option}: '{name}' is not defined. {nearest(name, list(known))}"
                    )
        return self

    def everything(self) -> dict[str, Matrix]:
        return self.matrices | self.models

    def comparisons(self) -> list[tuple[str, str]]:
        return list(
            dict.fromkeys(
                [*((a, b) for a in self.matrices for b in self.models), *self.connectivity]
            )
        )

    def crossed(self) -> list[tuple[str, str]]:
        """The comparisons that are made between sessions."""
        matrices = self.everything()
        return [
            pair
            for pair in self.comparisons()
            if self.sessions == "across" and all(matrices[name].region for name in pair)
        ]

    def between_runs(self) -> list[tuple[str, str]]:
        """The comparisons with an agreement: of a region, with anything but MCPA's matrices."""
        matrices = self.everything()
        kinds = {pair: {matrices[name].kind for name in pair} for pair in self.comparisons()}
        return [pair for pair, own in kinds.items() if "region" in own and "analysis" not in own]

    def regions(self) -> list[str]:
        return list(dict.fromkeys(m.region for m in self.everything().values() if m.region))

    def regions_compared(self, comparison: tuple[str, str]) -> list[str]:
        return [region for name in comparison if (region := self.everything()[name].region)]

    def without_sets(self, sets: Collection[str]) -> Self | None:
        single = {name: own for name, own in self.matrices.items() if own.region not in sets}
        return self.model_copy(update={"matrices": single}) if single else None

    def model_names(self) -> list[str]:
        return [self.comparison]
