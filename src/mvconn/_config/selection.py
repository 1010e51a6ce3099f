"""Options shared by the analyses that start from a subject's `Patterns`."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, PositiveInt, field_validator

from mvconn._config.analysis import AnalysisOptions
from mvconn._config.data import RunFilter, as_list
from mvconn._config.first_level import FirstLevel
from mvconn._labels import same_label
from mvconn._options import Text

Kind = Literal["runs", "patterns", "recordings"]


class Selection(FirstLevel):
    """The observations of an analysis."""

    input: Kind | None = Field(
        default=None,
        description="The kind of data to analyse, if the study has several. By default regions of "
        "`channels` take `recordings`, and regions of `features` take `patterns`. Other regions "
        "take the BOLD `runs`, or `patterns` if there are no runs.",
    )
    conditions: list[Text] | dict[Text, Annotated[list[Text], BeforeValidator(as_list)]] | None = (
        Field(
            default=None,
            description="A list of the conditions to analyse; by default all. To rename or join "
            "conditions, write `name: [labels]` for each new one. Trials that are left out are "
            "still part of the model that estimates the betas.",
        )
    )
    betas: Literal["lss", "lsa", "run", "session"] = Field(
        default="lss",
        description="How responses (betas) are estimated. `lss` fits a model for each trial, in "
        "which all other trials share one regressor. `lsa` fits one model with a regressor for "
        "each trial. `run` gives one beta for each condition and run, and `session` averages those "
        "within each session.",
    )
    blocks: PositiveInt | Text = Field(
        default="auto",
        description="Which trials form a block, and so are held out and shuffled together. Give "
        "the name of a column, a number of consecutive trials of one condition, or `none`. `auto` "
        "uses the column `block` if there is one. Otherwise it takes streaks of one condition as "
        "blocks, if they are far longer than in a random order.",
    )
    center_runs: bool = Field(
        default=False,
        description="Subtract each run's mean pattern from all of its patterns, without regard to "
        "their conditions.",
    )

    @field_validator("conditions")
    @classmethod
    def _each_label_once(cls, given: Any) -> Any:
        labels = [x for own in given.values() for x in own] if isinstance(given, dict) else given
        for label, count in Counter(labels or ()).items():
            if count > 1:
                raise ValueError(f"'{label}' is listed twice. Give each label one condition.")
        return given

    def groups(self) -> dict[str, list[str]] | None:
        given = self.conditions
        return {label: [label] for label in given} if isinstance(given, list) else given

    def condition_of(self, label: str | None) -> str | None:
        """The condition that a table's label belongs to; None if it is not analysed."""
        groups = self.groups()
        if label is None or groups is None:
            return label
        return next(
            (name for name, own in groups.items() if any(same_label(label, x) for x in own)), None
        )


class PatternOptions(Selection, AnalysisOptions):
    """Which data an analysis uses, and how they become the regions' patterns."""

    OBSERVATIONS: ClassVar[Literal["series", "trials"]] = "trials"
    UNUSED: ClassVar[tuple[str, ...]] = ()
    """Options of `Selection` that mean nothing for this method."""
    READS_BETA_NOISE: ClassVar[bool] = True
    """Whether its jobs need the covariance of the betas' errors, which many trials make large."""

    allow_circular: bool = Field(
        default=False,
        description="Allow a region whose localizer uses some of the same runs as this analysis. "
        "That biases the result, so it is refused by default.",
    )

    def selection(self) -> dict[str, Any]:
        """The options of the extraction, which no other option reruns."""
        chosen = {
            name
            for name, field in Selection.model_fields.items()
            if getattr(self, name) != field.default
        }
        return self.model_dump(mode="json", include=chosen)

    def learning_runs(self) -> RunFilter | None:
        """Runs that are extracted too, for the method to learn components from."""
        return None

    def learning_column(self) -> str | None:
        """The column that labels the trials of those runs, if not `condition_column`."""
        return None

    def reads_inputs(self) -> bool:
        return bool(self.regions())

    def takes(self, entities: Mapping[str, str]) -> bool:
        learning = self.learning_runs()
        return self.use.admits(entities) or (learning is not None and learning.admits(entities))

    def needs_events(self) -> bool:
        return self.OBSERVATIONS == "trials"
