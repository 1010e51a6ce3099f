"""`method: connectome`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mvconn._config.data import as_list
from mvconn._config.selection import PatternOptions
from mvconn._options import Name, entity


class ConnectomeOptions(PatternOptions):
    """Ordinary connectivity: how do the mean time series of every two regions correlate?"""

    OBSERVATIONS: ClassVar[Literal["series", "trials"]] = "series"
    UNUSED: ClassVar[tuple[str, ...]] = ("betas", "blocks", "center_runs", "epochs")

    nodes: Name = Field(
        description="The name of a set of regions under `rois`, such as an atlas with `labels: "
        "each`, or `parcels`. Its regions are the nodes."
    )
    models: Annotated[list[Literal["correlation", "partial"]], BeforeValidator(as_list)] = Field(
        default=["correlation"],
        min_length=1,
        description="The kinds of connectivity to compute. `correlation` is Pearson's correlation. "
        "`partial` is the correlation that remains when all other nodes are held constant.",
    )
    shrinkage: Literal["auto"] | Annotated[float, Field(ge=0, lt=1)] = Field(
        default="auto",
        description="For `partial`: how far the correlations are first shrunk towards zero, from 0 "
        "to below 1. `auto` estimates that for each subject, by the method of Ledoit and Wolf. "
        "With 0, there must be more volumes than nodes.",
    )
    conditions_from: Literal["events", "session", "task"] = Field(
        default="events",
        description="What the names under `conditions` refer to: conditions in the `events`, or "
        "each run's `session` or `task`. Each condition gets a matrix. With events, each scan is "
        "weighted by the condition's expected response.",
    )

    @model_validator(mode="after")
    def _conditions_name_files(self) -> Self:
        seen: dict[str, str] = {}
        for name in self.groups() or ():
            if (first := seen.setdefault(entity(name).casefold(), name)) != name:
                raise ValueError(
                    f"conditions: '{first}' and '{name}' give the same file names. Give them "
                    f"names of other letters or digits, as in `conditions: {{one: [{first}]}}`."
                )
        return self

    def regions(self) -> list[str]:
        return [self.nodes]

    def needed_sets(self) -> list[str]:
        return [self.nodes]

    def comparisons(self) -> list[tuple[str, str]]:
        return [(self.nodes, self.nodes)]

    def model_names(self) -> list[str]:
        return list(dict.fromkeys(self.models))

    def needs_events(self) -> bool:
        return self.conditions is not None and self.conditions_from == "events"
