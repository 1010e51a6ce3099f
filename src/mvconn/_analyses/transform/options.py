"""`method: transform`."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, field_validator

from mvconn._config.data import as_list
from mvconn._options import Name, Options
from mvconn._pairs.options import PairOptions
from mvconn.methods.transform._calibration import DECAYS, NOISE_LEVELS, SPARSITIES


class Calibration(Options):
    """Simulations of known maps with noise, which estimate your map's sparsity and deformation."""

    draws: int = Field(
        default=1000,
        ge=2,
        le=1_000_000,
        description="How many maps are simulated for each sparsity or deformation, at each level "
        "of noise.",
    )
    shard_size: PositiveInt = Field(
        default=250,
        description="How many of those draws one job computes. It never changes a result.",
    )
    sparsity: list[Annotated[float, Field(ge=0, lt=100)]] = Field(
        default=list(SPARSITIES),
        min_length=2,
        description="The sparsities to simulate, each as the percentage of a map's weights that "
        "are 0.",
    )
    deformation: list[Annotated[float, Field(le=0)]] = Field(
        default=list(DECAYS),
        min_length=2,
        description="The deformations to simulate, each as the rate at which a map's singular "
        "values decay. With 0 all patterns pass with the same gain. The more negative it is, the "
        "more a few dominate.",
    )
    noise: list[Annotated[float, Field(ge=0, lt=1)]] = Field(
        default=list(NOISE_LEVELS),
        min_length=2,
        description="The levels of noise to simulate, each as the noise's share of the target "
        "patterns' amplitude.",
    )
    penalty: Literal["reselect", "observed"] = Field(
        default="reselect",
        description="The ridge penalty of the simulated fits. `reselect` chooses it anew in each "
        "draw, as the authors' demo programs do. `observed` keeps the one chosen for your data, as "
        "the paper does.",
    )

    @field_validator("sparsity", "deformation", "noise")
    @classmethod
    def _from_mild_to_extreme(cls, levels: list[float]) -> list[float]:
        return sorted(levels, key=abs)


class TransformOptions(PairOptions):
    """Linear pattern transformations: what map turns one region's patterns into another's?"""

    UNUSED: ClassVar[tuple[str, ...]] = ("blocks", "center_runs", "epochs")

    betas: Literal["lss", "lsa", "run", "session"] = Field(
        default="run",
        description="How responses (betas) are estimated: for each trial (`lss`, `lsa`), or for "
        "each condition in each `run` or `session`. [PatternOptions](#patternoptions) explains "
        "these. A stimulus's betas are then averaged.",
    )
    sessions: Literal["across", "within"] = Field(
        default="across",
        description="Which data the map is fitted to. `across` takes the source from one session "
        "and the target from the others, or from odd and even runs if there is one session. "
        "`within` uses all runs for both, so noise that they share counts as fit. The measure "
        "`coupling` is always computed between runs.",
    )
    penalties: list[PositiveFloat] | None = Field(
        default=None,
        min_length=1,
        description="The ridge penalties to choose from. By default they run from 0.01 to 100,000, "
        "with ten steps for each factor of ten. They do not affect the measure `coupling`.",
    )
    folds: int | None = Field(
        default=None,
        ge=2,
        description="Divide the stimuli into this many folds for cross-validation. By default one "
        "stimulus is held out at a time. It does not affect the measure `coupling`.",
    )
    partial: Annotated[list[Name], BeforeValidator(as_list)] = Field(
        default=[],
        description="Other regions to control for. What their patterns explain is removed from "
        "both source and target.",
    )
    partial_components: PositiveInt = Field(
        default=10,
        description="How many principal components of the regions under `partial` are removed.",
    )
    calibration: Calibration | None = Field(
        default=Calibration(),
        description="The simulations that estimate the map's sparsity and deformation. `null` "
        "skips them.",
    )

    def regions(self) -> list[str]:
        return list(dict.fromkeys([*super().regions(), *self.partial]))

    def partialled(self, source: str, target: str) -> tuple[str, ...]:
        return tuple(name for name in self.partial if name not in (source, target))

    def model_names(self) -> list[str]:
        return ["ridge"]
