"""`method: fcmvpa`."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt

from mvconn._config.data import as_list
from mvconn._config.selection import PatternOptions
from mvconn._options import Name, Text


def default_patterns(subjects: int) -> int:
    return min(max(round(subjects / 5), 1), 100)


class FcmvpaOptions(PatternOptions):
    """fc-MVPA: where in the brain does the pattern of connectivity differ between people?"""

    OBSERVATIONS: ClassVar[Literal["series", "trials"]] = "series"
    UNUSED: ClassVar[tuple[str, ...]] = ("betas", "blocks", "center_runs", "epochs")

    seed_region: Name | None = Field(
        default=None,
        description="The region whose voxels are the seeds, each of which gets scores and is "
        "tested. By default it is the brain mask that the subjects have in common.",
    )
    target_region: Name | None = Field(
        default=None,
        description="The region whose voxels each seed is correlated with. By default it is the "
        "brain mask that the subjects have in common.",
    )
    conditions_from: Literal["events", "session", "task"] = Field(
        default="events",
        description="What the names under `conditions` refer to: conditions in the `events`, or "
        "each run's `session` or `task`. With events, each scan is weighted by the condition's "
        "expected response.",
    )
    n_dims: int = Field(
        default=64,
        ge=1,
        le=256,
        description="How many principal components each subject's time series are first reduced "
        "to.",
    )
    n_patterns: PositiveInt | None = Field(
        default=None,
        description="How many eigenpatterns summarise the subjects' connectivity maps at each "
        "seed. The default is one for every five subjects, and at most 100. Choose it before you "
        "see any result.",
    )
    centred: bool = Field(
        default=False,
        description="Subtract the subjects' mean connectivity map before the eigenpatterns are "
        "found. It has no effect if `nuisance` is set.",
    )
    nuisance: Annotated[list[Text], BeforeValidator(as_list)] = Field(
        default=[],
        description="Numeric columns of the participants table, whose effects are removed before "
        "the eigenpatterns are found. Every test must have them in its `formula`. No test may then "
        "test them, the mean, or the mean of a `within` difference.",
    )
    jobs: PositiveInt | None = Field(
        default=None,
        description="Divide the seeds among this many jobs. The default is one for every 25 "
        "subjects. It never changes a result.",
    )
    follow_up: Annotated[list[Name], BeforeValidator(as_list)] = Field(
        default=[],
        description="Regions that get follow-up maps, as the significant clusters do. Those maps "
        "describe with which voxels their connectivity differs, and have no p-values.",
    )
    follow_up_clusters: NonNegativeInt = Field(
        default=5, description="How many of each test's significant clusters get follow-up maps."
    )
    compare_pca: bool = Field(
        default=False,
        description="Also run a PCA of the whole group, and report how much of the covariance it "
        "explains, for comparison with the eigenpatterns.",
    )

    def regions(self) -> list[str]:
        return list(
            dict.fromkeys([*filter(None, (self.seed_region, self.target_region)), *self.follow_up])
        )

    def reads_inputs(self) -> bool:
        return True

    def needs_events(self) -> bool:
        return self.conditions is not None and self.conditions_from == "events"

    def patterns_for(self, subjects: int) -> int:
        return self.n_patterns or default_patterns(subjects)
