"""Options shared by the methods that relate two regions."""

from collections.abc import Collection
from typing import Self

from pydantic import Field, model_validator

from mvconn._config.selection import PatternOptions
from mvconn._options import Name


class PairOptions(PatternOptions):
    """An analysis that the generic fit, shard and merge rules compute."""

    pairs: list[tuple[Name, Name]] = Field(
        min_length=1,
        description="The pairs of regions to analyse, each as [source, target] with names from "
        "`rois`. A pair with a set of regions gives a matrix or a map, and gets subjects' own "
        "p-values only if you set `permutations`.",
    )
    permutations: int = Field(
        default=1000,
        ge=0,
        le=1_000_000,
        description="The number of draws in each subject's own null. With 0, subjects get no "
        "p-values of their own.",
    )
    shard_size: int = Field(
        default=500,
        ge=1,
        description="How many draws of the null one job computes. It never changes a result.",
    )

    @model_validator(mode="after")
    def _pairs_are_distinct(self) -> Self:
        for index, (source, target) in enumerate(self.pairs):
            if (source, target) in self.pairs[:index]:
                raise ValueError(f"pairs: [{source}, {target}] is listed twice. Remove one.")
        return self

    def regions(self) -> list[str]:
        return list(dict.fromkeys(name for pair in self.pairs for name in pair))

    def comparisons(self) -> list[tuple[str, str]]:
        return self.pairs

    def needed_sets(self) -> list[str]:
        return [source for source, target in self.pairs if source == target]

    def without_sets(self, sets: Collection[str]) -> Self | None:
        pairs = [pair for pair in self.pairs if set(sets).isdisjoint(pair)]
        return self.model_copy(update={"pairs": pairs}) if pairs else None
