"""From recordings to time-frequency features. The defaults are those of Li & Ghuman (2016)."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from mvconn._options import Options


class Epochs(Options):
    """Trials of a recording. Times are in seconds from each event."""

    span: tuple[float, float] = Field(
        default=(-0.5, 1.0),
        description="The start and end of the stretch that is checked for artefacts, to decide "
        "whether a trial is rejected.",
    )
    band: tuple[PositiveFloat | None, PositiveFloat | None] = Field(
        default=(1, 170),
        description="The lower and upper edge of the band-pass filter (fifth-order Butterworth), "
        "in Hz.",
    )
    line_noise: PositiveFloat | Literal["auto"] | None = Field(
        default="auto",
        description="The mains frequency in Hz, which is removed with its harmonics. `auto` reads "
        "it from the recording or its side file, and `null` removes nothing.",
    )
    reject_sd: PositiveFloat | None = Field(
        default=5,
        description="Reject a trial whose peak lies this many standard deviations above the mean "
        "peak of the other trials. `null` turns that off.",
    )
    reject_step: PositiveFloat | None = Field(
        default=25,
        description="Reject a trial whose signal changes faster than this between two samples, in "
        "microvolts per millisecond. The default is the MCPA paper's limit of 25 microvolts at "
        "1000 Hz. `null` turns that off.",
    )
    frequencies: list[PositiveFloat] | None = Field(
        default=None,
        min_length=1,
        description="The frequencies at which power is measured, in Hz. By default they are 7, 8, "
        "... 100, as far as the sampling rate and `band` allow.",
    )
    cycles: PositiveFloat = Field(
        default=7,
        description="The number of cycles in each Morlet wavelet. More cycles resolve frequency "
        "better, and time worse.",
    )
    baseline: tuple[float, float] | None = Field(
        default=(-0.35, -0.05),
        description="The start and end of the baseline. Power is z-scored against this stretch, "
        "pooled over all trials of the run. `null` turns that off.",
    )
    times: tuple[float, float] = Field(
        default=(0, 0.6), description="The centres of the first and the last time window."
    )
    step: float = Field(
        default=0.01, ge=0.001, description="The time from one window's centre to the next."
    )
    width: float = Field(
        default=0.05, ge=0, description="The length of each window, within which power is averaged."
    )

    @model_validator(mode="after")
    def _stretches_run_forwards(self) -> Self:
        for name in ("span", "band", "baseline", "times"):
            ends = getattr(self, name)
            if ends is not None and None not in ends and ends[0] > ends[1]:
                raise ValueError(f"{name} must run from low to high. Swap its ends.")
        if max(map(abs, (*self.span, *self.times, *(self.baseline or ())))) > 60:
            raise ValueError(
                "times are in seconds, and at most 60 from the event. Check their unit."
            )
        return self
