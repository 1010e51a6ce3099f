"""The checks, jobs and measures of MVPD."""

import re
from collections.abc import Iterator
from functools import cached_property
from importlib.util import find_spec
from itertools import permutations
from pathlib import Path

import numpy as np

from mvconn._analyses.mvpd.options import SURROGATES, MvpdOptions
from mvconn._config.group_test import GroupTest, Values
from mvconn._inputs.analysis import Planned
from mvconn._options import entity
from mvconn._pairs.analysis import NULL_OPTIONS, Needs, PairAnalysis, Part
from mvconn._study.descriptions import Measure
from mvconn._study.job import collected_notes
from mvconn._study.planning import as_json
from mvconn.methods.mvpd._cross_validation import shortage_of_runs
from mvconn.methods.mvpd._models import Model
from mvconn.methods.mvpd._series import prepare_runs

_CLIPPED = (
    "clipped values are positive even without any effect, so a one-sample test of them is "
    "invalid. Test `variance_explained`."
)


def _own_code(model: Model) -> list[str]:
    """The module of `import_path`, if it lies in the study's folder."""
    module = (model.import_path or "").partition(":")[0].replace(".", "/")
    return [f for f in (f"{module}.py", f"{module}/__init__.py") if module and Path(f).is_file()]


class Mvpd(PairAnalysis[MvpdOptions]):
    options_model = MvpdOptions
    title = "MVPD"
    version = 2
    has_cohort_tables = True
    measures = (
        Measure("variance_explained", "variance explained", chance=0.0),
        Measure(
            "variance_explained_clipped",
            "clipped variance explained",
            why_mean_is_untestable=_CLIPPED,
        ),
        Measure("r_squared", "R²", chance=0.0),
    )
    set_measures = ("variance_explained",)

    def has_maps(self) -> bool:
        rois = self.study.config.rois
        return all(rois[target].kind != "features" for _, target in self.options.pairs)

    def _part(self, models: list[Model], unseen: str, **detail: int) -> Part:
        planning = ("null_models", "fold_jobs", "gpu", "compare_voxels")
        options = self.options.settings(without=(*NULL_OPTIONS, *planning, unseen))
        options["models"], needs = [*map(as_json, models)], Needs()
        if any(model.is_network for model in models):
            needs = Needs("nn", self.options.gpu, megabytes=3000, minutes=240, minutes_per_gb=240)
        return Part(options, detail, needs, tuple(f for m in models for f in _own_code(m)))

    @cached_property
    def parts(self) -> dict[str, Part]:
        """The quick models share a job, and each slow one has its own."""
        quick = [model for model in self.options.models if not model.is_iterative]
        parts = {"all": self._part(quick, "surrogates")} if quick else {}
        for model in self.options.models:
            jobs = self.options.fold_jobs if model.is_network else int(model.is_iterative)
            for job in range(jobs):
                name = f"{model.title}-{job + 1}"
                parts[name] = self._part([model], "surrogates", first=job, step=jobs)
        return parts

    @cached_property
    def null_part(self) -> Part:
        return self._part(self.options.tested_models(), "save")

    def draws(self) -> int:
        return self.options.permutations if self.options.tested_models() else 0

    @classmethod
    def group_tests(cls, options: MvpdOptions) -> dict[str, GroupTest]:
        if options.compare_voxels is None:
            return options.tests
        networks = [model.title for model in options.models if model.is_network]
        linear = [model.title for model in options.models if not model.is_network]
        tests = {}
        for pair in options.pairs:
            prefix = "-".join(map(entity, pair))
            contests: dict[str, tuple[list[str], list[str], str | None]] = {
                f"{a}-vs-{b}": ([a], [b], prefix) for a, b in permutations(networks or linear, 2)
            }
            if networks and linear:
                contests["networks-vs-linear"] = networks, linear, None
            for name, (better, worse, family) in contests.items():
                tests[f"{prefix}_{name}"] = GroupTest(
                    model=better,
                    pair=pair,
                    minus=Values(model=worse),
                    tail="greater",
                    family=family and family[:64],
                    **options.compare_voxels.model_dump(),
                )
        return tests | options.tests

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        for model in () if self.study.rules_bring_software else self.options.models:
            model.require_software(gpu=self.options.gpu)
            package = re.split("[.:]", model.import_path or "")[0]
            if package and not _own_code(model) and find_spec(package) is None:
                yield (
                    f"import_path {model.import_path}: there is no module '{package}'. "
                    "Install it, or put it in the study's folder."
                )

    def design_problems(self, planned: Planned) -> Iterator[str]:
        neediest = max(self.options.models, key=lambda model: model.fewest_training_runs)
        runs = len(set(planned["run"])) * self.options.split
        if shortage := shortage_of_runs(neediest, runs, self.options.leave):
            yield shortage
        elif "volume" in planned:
            options, names, volumes = self.options, planned["run"], np.array(planned["volume"])
            kept = [volumes[np.array(names) == name] for name in dict.fromkeys(names)]
            blank = [np.zeros((len(own), 1)) for own in kept]
            with collected_notes():  # it raises an error if a block is too short
                prepare_runs(
                    blank,
                    blank,
                    lags=options.lags,
                    split=options.split,
                    gap=options.gap,
                    volumes=kept,
                )

    def planned_tests(self, subject: str) -> Iterator[str]:
        options = self.options
        if not options.permutations:
            yield "no p-value for a subject, since `permutations` is 0."
            return
        tested = [model.title for model in options.tested_models()]
        if tested:
            draws = SURROGATES[options.surrogates]
            yield f"{', '.join(tested)}: tested by {draws} of the source within runs."
        if untested := [title for title in options.model_names() if title not in tested]:
            yield f"{', '.join(untested)}: no p-value for a subject, unless in `null_models`."
