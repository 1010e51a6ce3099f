"""The named models and their parameters."""

from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, model_validator

from mvconn._errors import InputError
from mvconn._options import Name, Options, describe_errors, nearest

_REDUCTION = {"reduction", "n_components"}
_TRAINING = {
    "epochs",
    "batch_size",
    "learning_rate",
    "momentum",
    "weight_decay",
    "patience",
    "device",
}
_NETWORK = {
    "hidden_size",
    "hidden_layers",
    "dense",
    "activation",
    "residual",
    "compress",
    *_TRAINING,
}

# Each name: the parameters that it takes, and its own defaults.
PRESETS: dict[str, tuple[set[str], dict[str, Any]]] = {
    "ridge_cv": ({"alphas", *_REDUCTION}, {}),
    "ridge_per_voxel": ({"alphas", *_REDUCTION}, {}),
    "reduced_rank": ({"alphas", "ranks"}, {}),
    "ridge_loo": ({"alphas", *_REDUCTION}, {"alphas": [0.001, 0.01, 0.1]}),
    "ridge": ({"alpha", *_REDUCTION}, {}),
    "L2_LR": ({"alpha", *_REDUCTION}, {}),
    "lasso": ({"alpha", *_REDUCTION}, {}),
    "OLS": (_REDUCTION, {}),
    "PCA_LR": ({"n_components"}, {"reduction": "pca"}),
    "ICA_LR": ({"n_components"}, {"reduction": "ica"}),
    "univariate": (set(), {}),
    "NN_1layer": (_NETWORK, {}),
    "NN_5layer": (_NETWORK, {"hidden_layers": 5}),
    "NN_5layer_dense": (_NETWORK, {"hidden_layers": 5, "dense": True}),
    "estimator": ({"import_path", "parameters", *_REDUCTION}, {}),
    "torch_module": ({"import_path", "parameters", *_TRAINING}, {}),
}
_TUNED_ACROSS_RUNS = ("ridge_cv", "ridge_per_voxel", "reduced_rank")


class Model(Options):
    """An MVPD model: a name, or a name with parameters."""

    name: str = Field(
        description=f"The kind of model: {', '.join(f'`{name}`' for name in PRESETS)}."
    )
    label: Name | None = Field(
        default=None,
        description="The model's name in the results. By default it is `name`, so two models of "
        "one kind need labels.",
    )
    alpha: float = Field(
        default=0.001, ge=0, description="The fixed penalty of `ridge`, `L2_LR` and `lasso`."
    )
    alphas: Annotated[list[PositiveFloat], Field(min_length=1)] | None = Field(
        default=None,
        description="The ridge penalties that cross-validation chooses from. By default they run "
        "from about 0.1 to a million times the mean variance of the source's voxels, with two "
        "steps for each factor of ten. For `ridge_loo` they are 0.001, 0.01 and 0.1.",
    )
    ranks: list[PositiveInt] = Field(
        default=[2, 3, 5, 8, 12, 16, 20, 30, 40, 60],
        min_length=1,
        description="For `reduced_rank`: the ranks that cross-validation chooses from. The rank is "
        "the number of weighted sums of the source that predict the target.",
    )
    reduction: Literal["pca", "ica"] | None = Field(
        default=None,
        description="First reduce both regions to their principal (`pca`) or independent (`ica`) "
        "components, which are learned from the training runs.",
    )
    n_components: PositiveInt | Literal["minka", "cv"] = Field(
        default=3,
        description="With `reduction`: how many components to keep. Give a number, `minka` to "
        "estimate it by Minka's rule, or `cv` to choose it by holding out each training run in "
        "turn.",
    )
    hidden_size: PositiveInt = Field(
        default=100, description="The number of units in each hidden layer of a neural network."
    )
    hidden_layers: PositiveInt = Field(
        default=1,
        description="The number of hidden layers. It is 5 in `NN_5layer` and `NN_5layer_dense`.",
    )
    dense: bool = Field(
        default=False,
        description="Give each layer the network's input and the outputs of all earlier layers, as "
        "`NN_5layer_dense` does.",
    )
    activation: Literal["none", "relu", "tanh", "gelu"] = Field(
        default="none",
        description="The nonlinear function after each hidden layer. The paper's networks have "
        "`none`, and so can only learn linear maps.",
    )
    residual: bool = Field(
        default=False,
        description="Add each hidden layer's output to that of the next (a skip connection).",
    )
    epochs: PositiveInt = Field(
        default=5000, description="How many times training passes over all training volumes."
    )
    batch_size: int = Field(
        default=32, ge=2, description="How many volumes each step of training uses."
    )
    learning_rate: PositiveFloat = Field(
        default=0.001, description="The step size of gradient descent."
    )
    momentum: float = Field(
        default=0.9,
        ge=0,
        lt=1,
        description="The momentum of gradient descent: the share of each step that carries over to "
        "the next.",
    )
    weight_decay: float = Field(
        default=0.0, ge=0, description="The penalty on large weights during gradient descent."
    )
    patience: PositiveInt | None = Field(
        default=None,
        description="Stop training after this many epochs without improvement, and keep the best "
        "epoch. Improvement is measured on the last training run, which is then not trained on.",
    )
    device: Literal["auto", "cpu", "cuda"] = Field(
        default="auto",
        description="Where a network is trained. `auto` takes a GPU if PyTorch is installed and "
        "finds one.",
    )
    compress: bool = Field(
        default=True,
        description="If the target has many more voxels than there are volumes, train in a smaller "
        "space, which gives the same fit in less time.",
    )
    import_path: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z_][\w.]*:[A-Za-z_]\w*$",
        description="Your own model, as `module:Class`. For `estimator` it is a scikit-learn "
        "regressor. For `torch_module` it is a PyTorch module whose first two arguments are the "
        "numbers of inputs and outputs. The Python module is imported, so its code runs.",
    )
    parameters: dict[str, Any] = Field(
        default={}, description="The keyword arguments for the class in `import_path`."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, given: Any) -> Any:
        given = {"name": given} if isinstance(given, str) else given
        if not isinstance(given, dict) or not isinstance(given.get("name"), str):
            return given
        name = given["name"]
        if name == "RidgeCV":
            raise ValueError(
                "PyMVPD's RidgeCV is `ridge_loo` here; `ridge_cv` leaves out whole runs."
            )
        if name not in PRESETS:
            raise ValueError(f"unknown model '{name}'. {nearest(name, list(PRESETS))}")
        takes, defaults = PRESETS[name]
        for key in sorted(set(given) & set(cls.model_fields) - takes - {"name", "label"}):
            if key not in defaults or given[key] != defaults[key]:
                raise ValueError(f"`{key}` does not apply to the model {name}. Remove it.")
        return defaults | given

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.name in ("estimator", "torch_module") and self.import_path is None:
            raise ValueError(f"the model {self.name} needs `import_path: module:Class`.")
        if "n_components" in self.model_fields_set and self.reduction is None:
            raise ValueError("`n_components` needs `reduction: pca` or `reduction: ica`.")
        return self

    @classmethod
    def parse(cls, given: Any) -> "Model":
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(f"model: {' '.join(describe_errors(error, given))}") from None

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def is_network(self) -> bool:
        return "epochs" in PRESETS[self.name][0]

    @property
    def is_iterative(self) -> bool:
        """Too slow to be refitted for every null draw unless the user asks."""
        return self.is_network or self.name in ("lasso", "estimator")

    @property
    def fewest_training_runs(self) -> int:
        loops = (self.name in _TUNED_ACROSS_RUNS) + (self.n_components == "cv")
        return 1 + loops + (self.patience is not None)

    @property
    def needs_pytorch(self) -> bool:
        """A linear network can do without, on a CPU."""
        is_linear = self.import_path is None and self.activation == "none"
        return self.is_network and (not is_linear or self.device == "cuda")

    def require_software(self, *, gpu: bool = False) -> None:
        """`gpu` says that its job asks a cluster for one, which only PyTorch can use."""
        if (self.needs_pytorch or (gpu and self.is_network)) and find_spec("torch") is None:
            raise InputError(
                f"The model {self.title} needs PyTorch. Install it with `pip install "
                "torch==2.13.0`, "
                "or install mvconn with its `nn` extra."
            )
