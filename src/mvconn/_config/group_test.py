"""A group test."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from mvconn._config.data import as_list
from mvconn._options import Name, Options, Text


class TfceOptions(Options):
    """Threshold-free cluster enhancement."""

    E: float | None = Field(
        default=None,
        ge=0,
        description="The power to which a cluster's extent is raised. By default it is 1 on a "
        "surface, and otherwise 0.5.",
    )
    H: float = Field(
        default=2, ge=0, description="The power to which the height of the statistic is raised."
    )
    h_min: float | None = Field(
        default=None,
        ge=0,
        description="The lowest height that counts. By default it is 0 for a t map and 1 for an F "
        "map.",
    )
    root: bool = Field(
        default=True,
        description="Enhance the square root of an F map, as the CONN toolbox does, instead of F "
        "itself.",
    )


def _named_tfce(given: Any) -> Any:
    named = {"conn": {"h_min": 1}, "paper": {"H": 1, "h_min": 1, "root": False}}
    return named.get(given, given) if isinstance(given, str) else given


def _within_rows(given: Any) -> Any:
    """A list of conditions stands for the differences between them."""
    rows = as_list(given)
    if not rows or any(isinstance(row, dict | list) for row in rows):
        return rows
    if len(rows) < 2 or len(set(rows)) < len(rows):
        raise ValueError("name two or more different conditions, or give each a weight.")
    return [{later: 1, earlier: -1} for earlier, later in pairwise(rows)]


class Values(Options):
    """The results that a test's `minus` subtracts."""

    analysis: Name | None = Field(
        default=None,
        description="The analysis whose results are subtracted. By default it is the test's own.",
    )
    model: Annotated[list[Text] | None, BeforeValidator(as_list)] = Field(
        default=None,
        description="The model whose results are subtracted, or several to average. By default it "
        "is the test's own.",
    )
    pair: tuple[Name, Name] | None = Field(
        default=None,
        description="The pair of regions whose results are subtracted, as [source, target]. By "
        "default it is the test's own.",
    )


class GroupTest(Options):
    """A test across subjects."""

    formula: Text = Field(
        default="1",
        description="The model across subjects, made of columns of the participants table. `a + b` "
        "has both columns, `a:b` is their interaction, and `a * b` has all three. The default has "
        "only the mean. `C(x)` treats numbers as categories. `I(x)` confirms that a column is a "
        "number, although its side file lists `Levels`. Put a name with spaces in backticks.",
    )
    effect: Text | None = Field(
        default=None,
        description="The term of `formula` to test, or `Intercept` for the mean. It is needed if "
        "the formula has several terms.",
    )
    contrast: Annotated[list[dict[Text, float]] | None, BeforeValidator(as_list)] = Field(
        default=None,
        description="In place of `effect`: weights for the columns of the design matrix, by name. "
        "A list of several such contrasts gives an F test.",
    )
    missing: Literal["error", "drop"] = Field(
        default="error",
        description="What happens if a subject lacks a covariate: `error` stops with a message, "
        "and `drop` leaves the subject out of this test.",
    )
    on: Literal["maps", "edges", "summary"] | None = Field(
        default=None,
        description="What is tested: the subjects' `maps`, the `edges` of their matrices, or their "
        "`summary` values in summary.tsv. By default it is maps or edges, if the analysis has "
        "them.",
    )
    measure: Text | None = Field(
        default=None,
        description="The measure to test, such as `accuracy`. By default it is the method's main "
        "measure.",
    )
    model: Annotated[list[Text] | None, BeforeValidator(as_list)] = Field(
        default=None,
        description="The model whose results are tested, or several to average. By default a test "
        "of summary values tests each model.",
    )
    pair: tuple[Name, Name] | None = Field(
        default=None,
        description="The pair of regions to test, as [source, target]. By default a test of "
        "summary values tests each pair.",
    )
    minus: Values | None = Field(
        default=None,
        description="Subtract each subject's results of another model, pair or analysis, which "
        "makes a paired test.",
    )
    across: Literal["models", "pairs"] | None = Field(
        default=None,
        description="Test whether summary values differ within subjects, between `models` or "
        "between all `pairs` of regions. For models, the option `model` may list those to compare.",
    )
    within: Annotated[list[dict[Text, float]] | None, BeforeValidator(_within_rows)] = Field(
        default=None,
        description="For `fcmvpa`, `group` and `connectome`: a weight for each of a subject's "
        "conditions, as in `{post: 1, pre: -1}`. To test several differences at once with an F "
        "test, give a list of such weights, or a list of the conditions to compare. By default the "
        "conditions are averaged.",
    )
    variance_groups: Text | None = Field(
        default=None,
        description="A column of the participants table whose groups may differ in variance. Each "
        "group then gets its own variance, as in Welch's t test.",
    )
    prevalence: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Test whether more than this share of the population has the effect; 0.5 asks "
        "for a majority. It uses each subject's own null, so the analysis needs `permutations`.",
    )
    null_from: Literal["group", "subjects"] = Field(
        default="group",
        description="Where the null distribution comes from. `group` rearranges the subjects. "
        "`subjects` combines draws from each subject's own null, and can only show that at least "
        "one subject has the effect.",
    )
    unreduced: bool = Field(
        default=False,
        description="For `fcmvpa`: also test the whole connectivity maps, without reducing them to "
        "eigenpatterns. The paper calls this fc-MVA. Its p-values come from a formula, not from "
        "permutations.",
    )
    tail: Literal["two-sided", "greater", "less"] | None = Field(
        default=None,
        description="The direction of the test. The default is `greater` where a score's mean is "
        "tested against chance, and otherwise `two-sided`. One exception is a test with `minus` "
        "between a held-out score and a connectome's squared correlation, which is positive even "
        "without an effect. By default that test asks only whether the held-out score is the "
        "higher one, which is `greater` or `less` according to their order.",
    )
    correction: Literal["max", "tfce", "cluster_mass", "cluster_size", "fdr"] | None = Field(
        default=None,
        description="How the test is corrected for multiple comparisons. `max` compares each "
        "statistic with the largest of each permutation. `tfce` is threshold-free cluster "
        "enhancement, `cluster_size` and `cluster_mass` test whole clusters, and `fdr` controls "
        "the false discovery rate. The default is `max`, but `tfce` for `fcmvpa` on voxels or "
        "vertices. On edges, clusters and TFCE are network-based statistics. Summary values, "
        "parcels and RSA's regions have no neighbours, and take only `max` or `fdr`.",
    )
    family: Name | None = Field(
        default=None,
        description="Tests that have the same name here are corrected together, even across "
        "analyses. That uses their joint maximum if they can share their permutations, and "
        "otherwise Bonferroni's rule.",
    )
    alpha: float = Field(
        default=0.05,
        gt=0,
        lt=1,
        description="The significance level for the corrected p-values. It decides what the "
        "thresholded map and the table of clusters show.",
    )
    permutations: int = Field(
        default=5000,
        ge=1,
        le=1_000_000,
        description="The number of permutations or sign flips. If no more arrangements than this "
        "are possible, each is used once.",
    )
    shard_size: int = Field(
        default=2500,
        ge=1,
        description="How many permutations one job computes. It never changes a result.",
    )
    variance_smoothing: float = Field(
        default=0,
        ge=0,
        description="Smooth the variance map by this FWHM in mm before t is computed, which "
        "steadies it in small groups. The result is a pseudo-t, as in the toolbox SnPM.",
    )
    cluster_p: float = Field(
        default=0.001,
        gt=0,
        lt=0.5,
        description="For `cluster_size` and `cluster_mass`: the uncorrected p that a voxel or edge "
        "must pass to be part of a cluster.",
    )
    cluster_height: PositiveFloat | None = Field(
        default=None,
        description="The cluster-forming threshold as a value of the statistic, in place of "
        "`cluster_p`. Clusters need it if `variance_smoothing` is set.",
    )
    connectivity: Literal[6, 18, 26] = Field(
        default=18,
        description="Which voxels are neighbours, for clusters and TFCE: those that share a face "
        "(`6`), at least an edge (`18`), or at least a corner (`26`).",
    )
    tfce: Annotated[TfceOptions, BeforeValidator(_named_tfce)] = Field(
        default=TfceOptions(),
        description="The settings of threshold-free cluster enhancement. Write `conn` for those of "
        "the CONN toolbox, `paper` for those of the fc-MVPA paper, or give your own.",
    )
    blocks: Text | None = Field(
        default=None,
        description="A column of the participants table that puts subjects into blocks, such as "
        "families. Subjects are then exchanged only within their block.",
    )
    whole_blocks: bool = Field(
        default=False,
        description="With `blocks`: exchange whole blocks with each other, instead of the subjects "
        "within each block.",
    )

    @model_validator(mode="before")
    @classmethod
    def _prevalence_draws_on_subjects(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("prevalence") is not None:
            return {"null_from": "subjects"} | given
        return given

    @model_validator(mode="after")
    def _is_one_question(self) -> Self:
        if self.effect is not None and self.contrast is not None:
            raise ValueError("`effect` and `contrast` both say what to test. Keep one.")
        if self.whole_blocks and self.blocks is None:
            raise ValueError("`whole_blocks` needs `blocks`. Name that column.")
        if (
            self.variance_smoothing
            and str(self.correction).startswith("cluster")
            and not self.cluster_height
        ):
            raise ValueError(
                "a pseudo-t has no table to turn `cluster_p` into a height. Set `cluster_height`."
            )
        if self.unreduced and (self.blocks or self.family or self.variance_groups):
            raise ValueError(
                "the `unreduced` test knows neither `blocks`, `family` nor `variance_groups`. "
                "Give it a test of its own."
            )
        if self.within and not all(any(row.values()) for row in self.within):
            raise ValueError("`within` has weights that are all zero. Give a condition a weight.")
        if self.across and (self.minus or self.on in ("maps", "edges")):
            raise ValueError("`across` compares summary values itself. Remove `minus` and `on`.")
        if self.across == "pairs" and self.pair:
            raise ValueError("`across: pairs` compares all pairs. Remove `pair`.")
        return self

    @model_validator(mode="after")
    def _suits_the_subjects_draws(self) -> Self:
        if self.null_from == "group":
            if self.prevalence is not None:
                raise ValueError("`prevalence` uses the subjects' own draws. Remove `null_from`.")
            return self
        option = "`null_from: subjects`" if self.prevalence is None else "`prevalence`"
        if self.contrast or self.blocks or self.tail not in (None, "greater"):
            raise ValueError(f"{option} is one-sided. Remove `tail`, `contrast` and `blocks`.")
        compares = self.formula != "1" or self.minus or self.across or self.variance_groups
        if compares or self.on in ("maps", "edges"):
            raise ValueError(
                f"{option} tests one group's summary values. Remove `formula`, `minus`, `across`, "
                "`variance_groups` and `on`."
            )
        return self
