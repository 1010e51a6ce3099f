"""`method: mcpa`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from mvconn._config.data import RunFilter
from mvconn._options import Options, Text
from mvconn._pairs.options import PairOptions

Share = Annotated[float, Field(gt=0, le=1)]


class Components(Options):
    """MCPA's principal components, if they are learned from runs that are not analysed."""

    use: RunFilter = Field(description="The runs that the components are learned from.")
    candidates: PositiveInt | None = Field(
        default=None,
        description="Compute this many components, and keep the `n_pcs` that are most alike "
        "between repeats of a condition. The paper keeps 10 of 50.",
    )
    condition_column: Text | None = Field(
        default=None,
        description="The column that says which trials of these runs are repeats of each other. By "
        "default it is the analysis's `condition_column`.",
    )


class McpaOptions(PairOptions):
    """MCPA: does the mapping between regions depend on the condition?"""

    READS_BETA_NOISE: ClassVar[bool] = False

    variant: Literal["robust", "published"] = Field(
        default="robust",
        description="`robust` removes each condition's mean pattern, so that only the mapping "
        "counts. `published` follows the authors' program, which can be significant when only the "
        "regions' mean patterns differ.",
    )
    hypothesis: Literal["same_map", "same_distribution"] | None = Field(
        default=None,
        description="The null hypothesis that the p-value tests. `same_map` says that one linear "
        "map leads from source to target in all conditions, however much the regions vary in each. "
        "`same_distribution` says that the conditions do not differ at all, apart from their mean "
        "patterns. The default is `same_map` for the `robust` variant with linear maps and enough "
        "trials, and otherwise `same_distribution`.",
    )
    kernel: Literal["linear", "rbf"] = Field(
        default="linear",
        description="`linear` learns linear maps. `rbf` learns nonlinear maps, by kernel canonical "
        "correlation analysis. It can only test `same_distribution`, and takes no sets of regions.",
    )
    n_pcs: PositiveInt | Share | None = Field(
        default=10,
        description="How many principal components each region is reduced to, without regard to "
        "the conditions. Give a whole number, a share of the variance such as 0.9, or `null` for "
        "no reduction.",
    )
    components: Components | None = Field(
        default=None,
        description="Learn the principal components from other runs than those that are analysed.",
    )
    condition_pca: Share | None = Field(
        default=None,
        description="Reduce each condition's training trials to the principal components that "
        "explain this share of their variance, as the authors do. It replaces the default `n_pcs`, "
        "unless you set that too.",
    )
    n_canonical: PositiveInt | None = Field(
        default=None,
        description="How many canonical pairs a map has. Each is a weighted sum of the source and "
        "one of the target that correlate. By default it has as many as the data allow.",
    )
    shrinkage: float = Field(
        default=0,
        ge=0,
        lt=1,
        description="How far each region's covariance matrix is shrunk towards one with equal "
        "variances and no correlations, from 0 to below 1. With few trials, 0.5 makes the maps "
        "more stable.",
    )
    folds: Literal["run", "trial"] | None = Field(
        default=None,
        description="What is held out in cross-validation: each `run`, or each `trial` (each "
        "block, if trials come in blocks). By default runs are held out if there are several.",
    )
    baselines: list[Literal["mvpa", "ppi", "informational", "distance"]] = Field(
        default=[],
        description="Simpler analyses to run for comparison. `mvpa` decodes the conditions from "
        "each region alone, with a naive Bayes classifier. `ppi` is a psychophysiological "
        "interaction, `informational` is informational connectivity, and `distance` is distance "
        "correlation.",
    )
    test_windows: list[tuple[float, float]] = Field(
        default=[],
        description="For recordings: stretches of time, each as [start, end] in seconds. The mean "
        "score of the windows in each is tested, besides every single window.",
    )

    @model_validator(mode="after")
    def _components_can_be_chosen(self) -> Self:
        learned = self.components
        if learned and self.n_pcs is None:
            raise ValueError("`components` needs `n_pcs`. Set it.")
        if (
            learned
            and learned.candidates
            and not (isinstance(self.n_pcs, int) and self.n_pcs <= learned.candidates)
        ):
            raise ValueError("with `candidates`, `n_pcs` must be a whole number that is no larger.")
        return self

    @model_validator(mode="after")
    def _hypothesis_suits_the_variant(self) -> Self:
        if (self.variant, self.hypothesis) == ("published", "same_map"):
            raise ValueError("`hypothesis: same_map` needs `variant: robust`. Remove one of them.")
        return self

    @model_validator(mode="after")
    def _options_suit_the_kernel(self) -> Self:
        linear_only = {
            "variant: published": self.variant == "published",
            "hypothesis: same_map": self.hypothesis == "same_map",
            "n_canonical": self.n_canonical is not None,
            "shrinkage": self.shrinkage > 0,
            "condition_pca": self.condition_pca is not None,
        }
        for option, given in linear_only.items():
            if given and self.kernel != "linear":
                raise ValueError(f"`{option}` is for linear maps. Remove it, or `kernel: rbf`.")
        return self

    def components_per_region(self) -> int | float | None:
        """The authors' own PCA replaces the default one, unless that was asked for too."""
        asked = {"n_pcs", "components"} & self.model_fields_set
        return self.n_pcs if asked or self.condition_pca is None else None

    def learning_runs(self) -> RunFilter | None:
        return self.components.use if self.components else None

    def learning_column(self) -> str | None:
        return self.components.condition_column if self.components else None

    def model_names(self) -> list[str]:
        named = {"mvpa": ["mvpa_source", "mvpa_target"]}
        return [
            self.variant,
            *(model for name in self.baselines for model in named.get(name, [name])),
        ]
