"""How runs become observations, for analyses and localizers alike."""

from typing import Literal

from pydantic import Field

from mvconn._config.data import RunFilter
from mvconn._config.epochs import Epochs
from mvconn._options import Name, Options, Text


class FirstLevel(Options):
    """Which runs are used, and how they are modelled."""

    use: RunFilter = Field(
        default=RunFilter(), description="The runs to use. By default all are used."
    )
    denoise: Name = Field(
        default="default",
        description="How BOLD runs are denoised: one of the presets `none`, `default`, `compcor`, "
        "`conn`, `24p`, `36p` and `denoised`, or the name of your own recipe under `denoising`.",
    )
    condition_column: Text = Field(
        default="trial_type",
        description="The column of the events table that names each trial's condition.",
    )
    hrf: Literal["glover", "spm", "none"] = Field(
        default="glover",
        description="The haemodynamic response function: nilearn's `glover` or `spm`. With `none`, "
        "a trial takes the volumes that were acquired while it lasted.",
    )
    epochs: Epochs = Field(
        default=Epochs(),
        description="How recordings are cut into trials and turned into power at each frequency. "
        "It does not apply to fMRI.",
    )
