"""Where the data are."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, model_validator

from mvconn._labels import same_label
from mvconn._options import Options, Text

MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
_PIPELINES = ("fmriprep", "xcpd", "hcp")
_ONLY_WITH = {
    "bids": ("fmriprep", "xcpd"),
    "filters": _PIPELINES,
    "xcpd_dummy_scans": ("xcpd", "runs"),
}


def as_list(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


Labels = Annotated[list[Text] | None, BeforeValidator(as_list)]


class RunFilter(Options):
    """Selects runs by the parts of their BIDS names. Give a label or a list; `2` matches `02`."""

    session: Labels = Field(default=None, description="The sessions to use, without `ses-`.")
    task: Labels = Field(default=None, description="The tasks to use.")
    run: Labels = Field(default=None, description="The runs to use.")
    acq: Labels = Field(default=None, description="The acquisitions to use.")
    dir: Labels = Field(default=None, description="The phase-encoding directions to use.")
    ce: Labels = Field(default=None, description="The contrast agents to use.")
    rec: Labels = Field(default=None, description="The reconstructions to use.")

    def admits(self, entities: Mapping[str, str]) -> bool:
        return all(
            any(same_label(label, entities.get(key, "")) for label in labels)
            for key in self.model_fields_set
            if (labels := getattr(self, key)) is not None
        )


class FileFilter(RunFilter):
    """Selects a folder's files by the parts of their BIDS names. Give a label or a list."""

    echo: Labels = Field(
        default=None, description="Use this echo of multi-echo runs, in place of the combined run."
    )
    part: Labels = Field(
        default=None,
        description="The part of complex-valued images to use. By default it is the magnitude, "
        "`mag`.",
    )
    res: Labels = Field(
        default=None,
        description="The template's resolution, as it follows `res-` in the file names.",
    )
    cohort: Labels = Field(
        default=None,
        description="The template's cohort, as it follows `cohort-` in the file names.",
    )
    den: Labels = Field(default=None, description="The density of surface data, such as `91k`.")
    atlas: Labels = Field(
        default=None,
        description="Use XCP-D's time series of this atlas's parcels, in place of its images.",
    )
    desc: Labels = Field(
        default=None,
        description="Which cleaned version of the data to use. For XCP-D, `denoisedSmoothed` "
        "replaces the default, `denoised`. For the Human Connectome Project, give `MSMAll`, "
        "`MSMAll_hp2000_clean` or the like. If you list several, each run takes the first that it "
        "has.",
    )
    hash: Labels = Field(
        default=None,
        description="In XCP-D's `multiverse` layout, the hash of the settings whose files are "
        "used.",
    )


class MotionFormat(Options):
    """How motion parameters are stored."""

    order: (
        Literal["fsl", "spm"]
        | list[Literal["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]]
        | None
    ) = Field(
        default=None,
        description="The order of the columns in a motion file without a header: `fsl` (rotations "
        "first), `spm` (translations first), or a list of `trans_x`, `trans_y`, `trans_z`, "
        "`rot_x`, `rot_y` and `rot_z` in your order. Without it the parameters can be regressed "
        "out, but FD is not computed.",
    )
    rotations: Literal["radians", "degrees"] = Field(
        default="radians", description="The unit of the rotations."
    )

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        if isinstance(self.order, list) and sorted(self.order) != sorted(MOTION):
            raise ValueError(f"order must name each of {', '.join(MOTION)} once.")
        return self

    @property
    def columns(self) -> list[str]:
        if isinstance(self.order, list):
            return [*self.order]
        return [*MOTION[3:], *MOTION[:3]] if self.order == "fsl" else [*MOTION]


class DataOptions(Options):
    """Where the data are. A sheet is a table that lists files, with paths relative to itself."""

    runs: str | None = Field(
        default=None,
        description="A sheet that lists preprocessed BOLD runs. These may be volumes, CIFTI "
        "(dtseries, ptseries) or GIFTI (func.gii) files, or tables of parcels' time series. It "
        "needs the columns `subject`, `run` and `bold`. It may also have `session`, `task`, "
        "`events`, `confounds`, `mask`, `tr`, `start_time`, `white_matter`, `csf`, `grey_matter`, "
        "`anatomy`, `midthickness` and `event_units`.",
    )
    fmriprep: str | None = Field(
        default=None, description="fMRIPrep's output folder, in place of `runs`."
    )
    xcpd: str | None = Field(
        default=None,
        description="XCP-D's output folder, in place of `runs`. Its data are already denoised, so "
        "the recipe `default` only z-scores them.",
    )
    xcpd_dummy_scans: NonNegativeInt | None = Field(
        default=None,
        description="The number of volumes that XCP-D removed from the start of each run. It is "
        "needed to time the events, but only if neither the raw images nor fMRIPrep's confounds "
        "files are found.",
    )
    hcp: str | None = Field(
        default=None,
        description="A folder of the Human Connectome Project's subjects, in place of `runs`.",
    )
    bids: str | None = Field(
        default=None,
        description="With `fmriprep` or `xcpd`: the folder of the raw BIDS data, which holds the "
        "events. By default it is the folder above `derivatives`.",
    )
    space: str | None = Field(
        default=None,
        description="The space of the images: a template's name, or `native`. If an fMRIPrep "
        "folder has several, MNI152NLin2009cAsym is the default. `fsLR` selects its CIFTI files, "
        "and `fsaverage5` or `fsnative` its GIFTI files. If the name starts with MNI, figures can "
        "show results on the template brain.",
    )
    filters: FileFilter = Field(
        default=FileFilter(),
        description="Which files of the `fmriprep`, `xcpd` or `hcp` folder to use.",
    )
    patterns: str | None = Field(
        default=None,
        description="A sheet that lists betas or other patterns made elsewhere, with the columns "
        "`subject` and `patterns`. A row names a 4-D image, one or more 3-D files, a CIFTI or "
        "GIFTI file, a .npy or .mat array, or an SPM first-level folder. The column `observations` "
        "names a table with a row for each pattern: its `condition`, and optionally `run`, "
        "`session`, `task`, `block` and `onset`. An SPM folder needs no such table, and an image "
        "of one pattern may have those columns in the sheet itself. The sheet may also have "
        "`mask`, `midthickness`, and `variable` to name the array in a .mat file.",
    )
    recordings: str | None = Field(
        default=None,
        description="A sheet that lists runs of intracranial EEG, scalp EEG or MEG. It needs the "
        "columns `subject`, `run` and `recording`. It may also have `events`, `trigger`, `session` "
        "and `task`.",
    )
    participants: str | None = Field(
        default=None,
        description="The table of the subjects' groups and covariates. By default it is the "
        "participants table of the raw data.",
    )
    midthickness: str | None = Field(
        default=None,
        description="For CIFTI and GIFTI data: the file of the left hemisphere's midthickness "
        "surface, from which distances and areas on the cortex are measured. It must have the "
        "data's mesh, and the right hemisphere's file must lie beside it. The path may contain "
        "`{subject}`. A sheet's `midthickness` column overrides it.",
    )
    table_rows: Literal["volumes", "parcels"] | None = Field(
        default=None,
        description="Whether the rows are `volumes` or `parcels`, in tables of parcels' time "
        "series that have no header. mvconn can tell by itself only if the series are low-pass "
        "filtered.",
    )
    motion: MotionFormat = Field(
        default=MotionFormat(), description="How the files of motion parameters are to be read."
    )

    @property
    def pipeline(self) -> str | None:
        """The option that names a folder in which the runs are discovered."""
        return next((name for name in _PIPELINES if getattr(self, name) is not None), None)

    @model_validator(mode="after")
    def _one_source_of_runs(self) -> Self:
        given = [name for name in ("runs", *_PIPELINES) if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(f"`{given[0]}` and `{given[1]}` both give the BOLD runs. Keep one.")
        for option, sources in _ONLY_WITH.items():
            if option in self.model_fields_set and set(given).isdisjoint(sources):
                names = " or ".join(f"`{name}`" for name in sources)
                raise ValueError(f"`{option}` applies only with {names}. Add that, or remove it.")
        return self
