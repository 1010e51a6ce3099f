"""Regions, and the localizers that define some of them."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from mvconn._config.data import Labels, as_list
from mvconn._config.first_level import FirstLevel
from mvconn._labels import plain_code
from mvconn._options import Name, Options, Text

Names = Annotated[list[Name], BeforeValidator(as_list)]
ValueOrName = Annotated[int | str, Field(union_mode="left_to_right")]

EACH_LABEL = ["each"]
"""As `labels` or `parcels`: all of them, one by one."""

# Each kind of region, and the options that go with it.
_KINDS = {
    "channels": {"combine", "localizer", "min_dprime"},
    "features": set(),
    "mask": {"threshold", "exclude"},
    "atlas": {"labels", "label_table", "atlas_map", "each", "exclude"},
    "parcels": {"each", "exclude"},
    "searchlight": {"radius", "exclude"},
    "structures": {"exclude"},
    "disc": {"hemisphere", "radius", "exclude"},
    "sphere": {"radius", "exclude"},
    "grey_matter": {"exclude"},
    "brain": {"exclude"},
    "localizer": {"within", "voxels", "select", "radius", "exclude"},
}
_REQUIRED = {
    "atlas": {"labels"},
    "sphere": {"radius"},
    "searchlight": {"radius"},
    "disc": {"hemisphere", "radius"},
    "localizer": {"voxels"},
}


def _as_points(value: Any) -> Any:
    is_one = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if is_one else value


def _for_subject(path: str | None, subject: str) -> str | None:
    return path and Path(path.replace("{subject}", subject)).expanduser().as_posix()


class Localizer(FirstLevel):
    """A contrast between conditions, in runs that are set aside to choose each subject's voxels."""

    contrast: dict[Annotated[Text, AfterValidator(plain_code)], float] = Field(
        min_length=1, description="A weight for each condition, as in `{face: 1, house: -1}`."
    )

    @model_validator(mode="after")
    def _prefers_something(self) -> Self:
        if max(self.contrast.values()) <= 0:
            raise ValueError("contrast needs a condition with a positive weight.")
        return self


class Region(Options):
    """A region. In a path, `{subject}` stands for each subject and `{hemi}` for each hemisphere."""

    mask: str | None = Field(
        default=None,
        description="A mask, as a volume, dscalar or GIFTI file. The region is its non-zero voxels "
        "or vertices.",
    )
    threshold: float | None = Field(
        default=None, description="With `mask`: take only the voxels whose value is above this."
    )
    atlas: str | None = Field(
        default=None,
        description="An atlas, as a volume, dlabel, label.gii or annot file. `labels` says which "
        "of its parcels form the region.",
    )
    labels: Annotated[list[ValueOrName] | None, BeforeValidator(as_list)] = Field(
        default=None,
        min_length=1,
        description="With `atlas`: the labels to take, by value or by name. `*` is a wildcard. "
        "`labels: each` makes a set with one region for every label.",
    )
    label_table: str | None = Field(
        default=None,
        description="With `atlas`: a table of the values and names of a volume's labels. By "
        "default it is the .tsv file with the atlas's name.",
    )
    atlas_map: PositiveInt | None = Field(
        default=None,
        description="With an `atlas` whose dlabel or label.gii file holds several maps: the number "
        "of the map to use, counted from 1.",
    )
    parcels: Labels = Field(
        default=None,
        min_length=1,
        description="For data that are parcels' time series: the names of the parcels to take, or "
        "`all`. `*` is a wildcard. Parcels without names are numbered from 1, and may be given as "
        "ranges such as `1-50`.",
    )
    each: bool = Field(
        default=False,
        description="With `labels` or `parcels`: make a set with one region for each of them, "
        "instead of joining them into one region.",
    )
    searchlight: Name | None = Field(
        default=None,
        description="The name of another region, in which a searchlight runs. This makes a set "
        "with one small region around each of its voxels or vertices. Each holds those of them "
        "that lie within `radius`.",
    )
    structures: Labels = Field(
        default=None,
        min_length=1,
        description="For CIFTI and GIFTI data: the brain structures to take, such as "
        "`thalamus_left`. `*` is a wildcard.",
    )
    disc: Annotated[list[NonNegativeInt] | None, BeforeValidator(as_list)] = Field(
        default=None,
        min_length=1,
        description="The number of a vertex, counted from 0, or a list of them. The region is the "
        "cortex within `radius` of it, measured along the surface.",
    )
    hemisphere: Literal["left", "right"] | None = Field(
        default=None, description="With `disc`: the hemisphere of its vertices."
    )
    sphere: Annotated[list[tuple[float, float, float]] | None, BeforeValidator(_as_points)] = Field(
        default=None,
        min_length=1,
        description="The centre of a sphere as [x, y, z] in mm, or a list of centres. With surface "
        "data, a centre that lies in none of their voxels gives a disc around the nearest vertex.",
    )
    radius: PositiveFloat = Field(
        default=9,
        description="The radius in mm. `sphere`, `disc` and `searchlight` require it. The default "
        "applies only to a localizer with `select: spheres`.",
    )
    grey_matter: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Take the voxels whose grey-matter probability, averaged over the cohort, "
        "exceeds this.",
    )
    brain: Literal[True] | None = Field(
        default=None, description="Set it to `true` to take every voxel that has usable data."
    )
    localizer: Name | None = Field(
        default=None,
        description="The name of a contrast under `localizers`, which chooses each subject's "
        "voxels or channels.",
    )
    within: Names = Field(
        default=[],
        description="With `localizer`: the regions to search, such as one for each hemisphere. By "
        "default the whole brain is searched.",
    )
    voxels: PositiveInt | None = Field(
        default=None,
        description="With `localizer`: how many voxels to select. With `select: grow`, the number "
        "applies to each region under `within`.",
    )
    select: Literal["top", "spheres", "grow"] = Field(
        default="top",
        description="With `localizer`: how the voxels are chosen. `top` takes those with the "
        "highest t in all searched regions together. `spheres` does the same within `radius` of "
        "each searched region's peak. `grow` starts at each of those peaks, and keeps adding the "
        "best adjoining voxel.",
    )
    exclude: Names = Field(
        default=[], description="Other regions, whose voxels are removed from this one."
    )
    features: list[NonNegativeInt] | Text | None = Field(
        default=None,
        description="For patterns imported as arrays: the columns to take, counted from 0. Give a "
        "list, ranges such as `0-99, 150-199` (both ends included), or `all`.",
    )
    channels: Labels = Field(
        default=None,
        min_length=1,
        description="For recordings: the names of the channels to take. `*` is a wildcard.",
    )
    combine: Literal["stack", "average"] = Field(
        default="stack",
        description="With `channels`: `stack` keeps each channel's power at each frequency in the "
        "pattern. `average` first averages the channels' signals.",
    )
    min_dprime: float = Field(
        default=1,
        description="With `channels` and `localizer`: how selective a channel must be. Its peak "
        "sensitivity (d') for the conditions with a positive weight must exceed this, and its "
        "event-related potential must be largest for one of them.",
    )

    @model_validator(mode="before")
    @classmethod
    def _is_no_bare_path(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError(f"say what kind of region this is, as in `{{mask: {given}}}`.")
        return given

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        given = {name for name in self.model_fields_set if getattr(self, name) is not None}
        if not given & set(_KINDS):
            raise ValueError(f"a region needs one of the keys {', '.join(_KINDS)}.")
        if stray := given - {self.kind} - _KINDS[self.kind]:
            raise ValueError(f"`{min(stray)}` does not go with `{self.kind}`. Remove one of them.")
        if absent := _REQUIRED.get(self.kind, set()) - given:
            raise ValueError(f"`{self.kind}` also needs `{min(absent)}`. Add it.")
        if isinstance(self.features, str) and not re.fullmatch(
            r"all|\d+(-\d+)?(, *\d+(-\d+)?)*", self.features
        ):
            raise ValueError("features must be a list of numbers, ranges such as '0-99', or 'all'.")
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @property
    def is_set(self) -> bool:
        return self.each or EACH_LABEL in (self.labels, self.parcels) or bool(self.searchlight)

    @property
    def may_be_set(self) -> bool:
        """Several parcels or labels without `each` are a set where an analysis needs one."""
        labels = self.labels or []
        return bool(self.parcels) or len(labels) > 1 or any("*" in str(own) for own in labels)

    @property
    def builds_on(self) -> list[str]:
        """The other regions that its definition names."""
        return [*self.within, *self.exclude, *filter(None, [self.searchlight])]

    def image(self, subject: str) -> str | None:
        return _for_subject(self.mask or self.atlas, subject)

    def table(self, subject: str) -> str | None:
        return _for_subject(self.label_table, subject)

    @property
    def is_per_subject(self) -> bool:
        return self.localizer is not None or "{subject}" in (self.mask or self.atlas or "")


class PeakAtlas(Options):
    """An atlas in the space of the group's maps."""

    atlas: str = Field(
        min_length=1, description="The atlas, as a volume, dlabel, label.gii or annot file."
    )
    label_table: str | None = Field(
        default=None,
        description="A table of the values and names of a volume's labels. By default it is the "
        ".tsv file with the atlas's name.",
    )
    atlas_map: PositiveInt | None = Field(
        default=None,
        description="If a dlabel or label.gii file holds several maps: the number of the map to "
        "use, counted from 1.",
    )

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_path(cls, given: Any) -> Any:
        return {"atlas": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _is_one_for_all(self) -> Self:
        if "{subject}" in f"{self.atlas}{self.label_table}":
            raise ValueError("it names the group's peaks, so give one file without `{subject}`.")
        return self

    @property
    def region(self) -> Region:
        return Region.model_validate(self.model_dump() | {"labels": "*"})
