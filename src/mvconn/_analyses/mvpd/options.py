"""`method: mvpd`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt, model_validator

from mvconn._config.data import as_list
from mvconn._options import Options, entity, nearest
from mvconn._pairs.options import PairOptions
from mvconn.methods.mvpd._models import Model

SURROGATES = {
    "shift": "circular shifts",
    "phase": "phase randomisations",
    "cosine": "sign randomisations of the cosine components",
}
"""Each kind of draw in words."""


class VoxelwiseComparison(Options):
    """Tests of MVPD's models against each other at each voxel, as in the paper."""

    variance_smoothing: float = Field(
        default=6,
        ge=0,
        description="Smooth the variance map by this FWHM in mm before t is computed, which gives "
        "a pseudo-t.",
    )
    permutations: int = Field(
        default=10000, ge=1, le=1_000_000, description="The number of sign flips in each test."
    )


class MvpdOptions(PairOptions):
    """Multivariate pattern dependence: how well does one region's time course predict another's?"""

    OBSERVATIONS: ClassVar[Literal["series", "trials"]] = "series"
    UNUSED: ClassVar[tuple[str, ...]] = ("conditions", "betas", "blocks", "center_runs", "epochs")

    models: Annotated[list[Model], BeforeValidator(as_list)] = Field(
        default=["ridge_cv"],
        validate_default=True,
        min_length=1,
        description="The models that predict the target. Give each by its name, or with "
        "parameters, as in `{name: ridge, alpha: 10}`.",
    )
    leave: PositiveInt = Field(
        default=1, description="How many consecutive runs are held out in each fold."
    )
    split: PositiveInt = Field(
        default=1,
        description="Cut each run into this many parts, which then count as runs. Use it if there "
        "are too few runs to hold one out.",
    )
    gap: NonNegativeInt = Field(
        default=10,
        description="With `split`: how many volumes are left out between two parts, since "
        "neighbouring volumes are alike.",
    )
    lags: list[int] = Field(
        default=[0],
        min_length=1,
        description="The delays between source and target, in volumes. The target at volume t is "
        "predicted from the source at t minus each of these.",
    )
    permutations: int = Field(
        default=200,
        ge=0,
        le=1_000_000,
        description="The number of draws in each subject's own null. With 0, subjects get no "
        "p-values of their own.",
    )
    shard_size: int = Field(
        default=100,
        ge=1,
        description="How many draws of the null one job computes. It never changes a result.",
    )
    surrogates: Literal["shift", "phase", "cosine"] = Field(
        default="shift",
        description="How each draw of the null breaks the timing between source and target. "
        "`shift` shifts each run of the source in time. `phase` randomises the phases of its "
        "frequencies. `cosine` writes it as a sum of cosine waves and gives them random signs, "
        "which suits short or drifting runs.",
    )
    null_models: list[str] | None = Field(
        default=None,
        description="The models that get a null, and with it subjects' own p-values. By default "
        "all do, except the neural networks, the lasso and your own models, which are slow to fit "
        "again for each draw.",
    )
    fold_jobs: PositiveInt = Field(
        default=1,
        description="Divide each neural network's folds among this many jobs, which can run at the "
        "same time.",
    )
    gpu: bool = Field(
        default=False,
        description="Ask the cluster for a GPU for each job that trains a neural network.",
    )
    save: list[Literal["predictions", "weights"]] = Field(
        default=[],
        description="What else to save from each fold: the `predictions` of the held-out runs, or "
        "the model's `weights`.",
    )
    compare_voxels: VoxelwiseComparison | None = Field(
        default=None,
        description="Test across subjects which model predicts better at each voxel. Write `{}` "
        "for the default settings.",
    )

    @model_validator(mode="after")
    def _models_have_names_of_their_own(self) -> Self:
        titles = self.model_names()
        if len({entity(title).casefold() for title in titles}) < len(titles):
            raise ValueError("two models have the same name. Give each a `label`.")
        for title in self.null_models or ():
            if title not in titles:
                raise ValueError(
                    f"null_models: '{title}' is not under `models`. {nearest(title, titles)}"
                )
        return self

    def model_names(self) -> list[str]:
        return [model.title for model in self.models]

    def tested_models(self) -> list[Model]:
        if self.null_models is None:
            return [model for model in self.models if not model.is_iterative]
        return [model for model in self.models if model.title in self.null_models]
