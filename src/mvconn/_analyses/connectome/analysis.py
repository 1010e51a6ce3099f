"""The checks, measures and job of a connectome."""

from collections.abc import Iterator
from functools import cached_property

from mvconn._analyses.connectome.options import ConnectomeOptions
from mvconn._inputs.analysis import PatternAnalysis
from mvconn._pairs.workload import Workload, set_workload
from mvconn._study.descriptions import Measure

_SECONDS_PER_EDGE = 2e-6  # nearly all of it for writing the tables
_NEVER_NEGATIVE = (
    "a squared correlation is positive even without any effect, so a one-sample test of it is "
    "invalid. Test `fisher_z`."
)


class Connectome(PatternAnalysis[ConnectomeOptions]):
    options_model = ConnectomeOptions
    title = "connectome"
    joiner = "with"
    kinds = ("runs",)
    measures = (
        Measure("fisher_z", "Fisher z", chance=0.0),
        Measure(
            "variance_explained", "squared correlation", why_mean_is_untestable=_NEVER_NEGATIVE
        ),
    )

    @property
    def result_conditions(self) -> list[str]:
        return list(self.options.groups() or [""])

    def problems(self) -> Iterator[str]:
        from mvconn._inputs.bold.checks import usable_runs
        from mvconn._inputs.bold.conditions import condition_problems

        options, study = self.options, self.study
        if not self.sets or study.config.rois[options.nodes].searchlight:
            yield (
                f"`nodes` must be a set of named regions, and '{options.nodes}' is none. Define it "
                "with `labels: each` or `parcels`."
            )
            return
        yield from super().problems()
        if self.kind == "runs" and not study.config.demo:
            runs = [run for subject in self.subjects for run in usable_runs(study, subject)]
            taken = [run for run in runs if options.takes(run.entities)]
            yield from condition_problems(options, options.conditions_from, taken)

    @cached_property
    def workload(self) -> Workload | None:
        each = _SECONDS_PER_EDGE * len(self.options.models) * len(self.result_conditions)
        return set_workload(self, lambda planned, pair: each * len(planned.sizes[pair[0]]) ** 2)

    def planned_work(self) -> Iterator[str]:
        if self.workload is not None:
            yield self.workload.described(len(self.subjects))

    def subject_files(self, subject: str) -> dict[str, list[str]]:
        """One job goes from the stored runs to the matrices, and keeps no patterns."""
        return super().subject_files(subject) | {"all_patterns": []}
