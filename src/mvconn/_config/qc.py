"""Quality control and exclusions."""

from pydantic import Field, PositiveFloat, PositiveInt

from mvconn._options import Options


class Outliers(Options):
    """What makes a scan an outlier. A measure that a run lacks flags nothing."""

    fd: PositiveFloat | None = Field(
        default=0.5,
        description="A scan is an outlier if its framewise displacement (Power's definition) "
        "exceeds this, in mm.",
    )
    art: PositiveFloat | None = Field(
        default=None,
        description="A scan is an outlier if its composite motion, as the toolbox ART defines it, "
        "exceeds this, in mm. The scan before it is flagged too.",
    )
    global_z: PositiveFloat | None = Field(
        default=None,
        description="A scan is an outlier if the change in the global signal, as ART's z-score, "
        "exceeds this. The scan before it is flagged too.",
    )
    std_dvars: PositiveFloat | None = Field(
        default=None,
        description="A scan is an outlier if fMRIPrep's standardised DVARS, the change of the "
        "image since the scan before, exceeds this.",
    )


class QcOptions(Options):
    """Which runs and subjects are excluded. `null` turns a limit off."""

    outliers: Outliers = Field(
        default=Outliers(), description="Which scans count as outliers for `max_outlier_fraction`."
    )
    max_mean_fd: PositiveFloat | None = Field(
        default=0.5, description="Exclude a run whose mean FD exceeds this, in mm."
    )
    max_outlier_fraction: float | None = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Exclude a run in which more than this share of the scans are outliers.",
    )
    min_tsnr: PositiveFloat | None = Field(
        default=None,
        description="Exclude a run whose temporal signal-to-noise ratio, as the median over "
        "voxels, is below this.",
    )
    min_volumes: PositiveInt | None = Field(
        default=None, description="Exclude a run with fewer volumes than this."
    )
    min_runs: PositiveInt = Field(
        default=1, description="Exclude a subject who is left with fewer runs than this."
    )
    exclude_identical: bool = Field(
        default=False, description="Exclude a BOLD file that is a copy of an earlier one."
    )
    exclude: str | None = Field(
        default=None,
        description="A table of the subjects and runs that you exclude yourself. It has the column "
        "`subject`, and optionally `session`, `task`, `run` and `reason`. A row without a run "
        "excludes all runs that match its other cells.",
    )
