"""The options that every analysis has, whatever its method."""

from collections.abc import Collection
from typing import Any, Self

from pydantic import Field

from mvconn._config.group_test import GroupTest
from mvconn._labels import Label
from mvconn._options import Name, Options


class AnalysisOptions(Options):
    """One entry under `analyses`."""

    method: str = Field(
        description="The method to run. Each has a section on this page, which gives its name."
    )
    subjects: list[Label] | None = Field(
        default=None,
        description="Analyse only these subjects. By default all of the cohort are analysed.",
    )
    tests: dict[Name, GroupTest] = Field(
        default={},
        description="Tests of this analysis's results across subjects, each under a name of your "
        "choice.",
    )

    def settings(self, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """The options for one step, which then reruns only when these change."""
        return self.model_dump(
            mode="json", by_alias=True, exclude_unset=True, exclude={"tests", "subjects", *without}
        )

    def regions(self) -> list[str]:
        """The names under `rois` that it uses."""
        return []

    def needed_sets(self) -> list[str]:
        """Those of its regions that must be sets."""
        return []

    def without_sets(self, sets: Collection[str]) -> Self | None:
        """The options of its comparisons of single regions; None if there is no such one."""
        return None if sets else self

    def for_sets(self) -> Self:
        """A subject's own null costs too much on sets to be the default there."""
        is_default = "permutations" in type(self).model_fields.keys() - self.model_fields_set
        return self.model_copy(update={"permutations": 0}) if is_default else self

    def regions_compared(self, comparison: tuple[str, str]) -> list[str]:
        """The names under `rois` behind one of `comparisons`."""
        return list(comparison)

    def model_names(self) -> list[str]:
        return []

    def comparisons(self) -> list[tuple[str, str]]:
        """The sources and targets of its summary."""
        return []
