"""Denoising recipes. The presets are files in resources/denoising."""

from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, Self

import yaml
from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from mvconn._config.qc import Outliers
from mvconn._options import Options, nearest
from mvconn._resources import RESOURCES

Tissue = Literal["combined", "white_matter", "csf"]
MOST_COMPONENTS = 30


@cache
def presets() -> dict[str, dict[str, Any]]:
    files = sorted((RESOURCES / "denoising").glob("*.yaml"))
    return {file.stem: yaml.safe_load(file.read_text(encoding="utf-8")) for file in files}


class Recipe(Options):
    """How each run is denoised. Without `base`, the defaults only detrend and z-score it."""

    base: str | None = Field(
        default=None,
        description="The name of a preset to start from. The options that you give replace the "
        "preset's.",
    )
    detrend: int | None = Field(
        default=1,
        ge=0,
        le=10,
        description="The order of the polynomial trend that is removed. 0 removes only the mean, "
        "and 1 also a linear trend.",
    )
    motion: Literal[0, 6, 12, 24] = Field(
        default=0,
        description="The number of motion regressors: `0` for none, `6` for the motion parameters, "
        "`12` to add their derivatives, and `24` to add the squares of both.",
    )
    signals: list[Literal["white_matter", "csf", "global_signal"]] = Field(
        default=[],
        description="The mean signals to regress out. They get derivatives and squares if the "
        "motion parameters do.",
    )
    compcor: dict[Tissue, NonNegativeInt] = Field(
        default={},
        description="How many CompCor components (principal components of noise) to regress out "
        "for each tissue: `white_matter`, `csf`, or both `combined`. An example is `{combined: "
        "5}`. They are read from the confounds file, whose cosine regressors are then used too, or "
        "else computed within the tissue masks.",
    )
    columns: list[str] = Field(
        default=[],
        description="Further columns of the confounds file to regress out. `*` is a wildcard.",
    )
    optional: bool = Field(
        default=False,
        description="If a run lacks the motion parameters, signals or components that the recipe "
        "asks for, denoise it without them. Otherwise that is an error.",
    )
    derivatives: Literal["backward", "central"] = Field(
        default="backward",
        description="How derivatives are computed: as the difference from the scan before "
        "(`backward`), or from the scans on both sides (`central`), as in the CONN toolbox.",
    )
    outliers: Outliers = Field(
        default=Outliers(), description="Which scans count as outliers for `scrub`."
    )
    scrub: Literal["none", "regress", "censor"] = Field(
        default="none",
        description="What is done with outlier scans. `none` keeps them, `regress` gives each a "
        "regressor of its own, and `censor` leaves them out.",
    )
    dummy_scans: NonNegativeInt | Literal["auto"] = Field(
        default="auto",
        description="How many volumes to leave out at the start of each run. `auto` leaves out "
        "those that fMRIPrep flags.",
    )
    high_pass: PositiveFloat | None = Field(
        default=None, description="Remove frequencies below this, in Hz."
    )
    low_pass: PositiveFloat | None = Field(
        default=None, description="Remove frequencies above this, in Hz."
    )
    order: Literal["simultaneous", "conn"] = Field(
        default="simultaneous",
        description="`simultaneous` regresses and filters in one step. `conn` regresses first and "
        "filters second, as the CONN toolbox does, which lets some noise back in.",
    )
    regress_task: bool = Field(
        default=False,
        description="Regress each condition's response and its derivative out of the time series. "
        "This is never done where betas or a localizer are estimated.",
    )
    smoothing: float = Field(
        default=0, ge=0, description="Smooth the images within the brain mask, by this FWHM in mm."
    )
    standardize: bool = Field(default=True, description="Z-score each voxel in each run.")
    min_dof: float = Field(
        default=10,
        ge=0,
        description="Leave out a run that has fewer degrees of freedom than this after denoising.",
    )

    @model_validator(mode="before")
    @classmethod
    def _on_its_base(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("base") is None:
            return given
        if (base := str(given["base"])) not in presets():
            raise ValueError(f"there is no preset '{base}'. {nearest(base, list(presets()))}")
        return presets()[base] | given

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise ValueError("high_pass must lie below low_pass, as in 0.008 and 0.09. Swap them.")
        if max(self.compcor.values(), default=0) > MOST_COMPONENTS:
            raise ValueError(f"compcor takes at most {MOST_COMPONENTS} components per tissue.")
        return self

    @property
    def filters(self) -> bool:
        return bool(self.high_pass or self.low_pass)


def recipes_with(own: Mapping[str, Recipe]) -> dict[str, Recipe]:
    return {name: Recipe.model_validate(preset) for name, preset in presets().items()} | dict(own)
