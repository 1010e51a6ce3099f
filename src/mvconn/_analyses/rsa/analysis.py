"""The checks and measures of RSA. It reads MCPA's result files, and none of its code."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mvconn._analyses.rsa.given import given_matrix, hmax_images, matched_labels
from mvconn._analyses.rsa.options import Matrix, RsaOptions
from mvconn._errors import InputError
from mvconn._inputs.analysis import PatternAnalysis, Planned
from mvconn._labels import listed
from mvconn._options import nearest
from mvconn._pairs.between_runs import has_enough_runs, planned_test
from mvconn._pairs.workload import Workload, set_workload
from mvconn._study.descriptions import Measure
from mvconn._study.study import Analysis
from mvconn.methods._whitening import NO_REPEATS

if TYPE_CHECKING:
    from mvconn._pairs.planned_sets import PlannedSets

_GIVEN = ("file", "features", "categories", "hmax")


class Rsa(PatternAnalysis[RsaOptions]):
    options_model = RsaOptions
    title = "RSA"
    version = 2
    joiner = "with"
    cell = "region"
    has_cohort_tables = True
    reads_other_analyses = True
    measures = (
        Measure("agreement", "agreement", chance=0.0),
        Measure("correlation", "correlation", chance=0.0),
    )

    set_measures = ("agreement",)

    @cached_property
    def default_measure(self) -> str:
        """One measure must serve all comparisons and all subjects."""
        designs = filter(None, map(self.planned, self.subjects))
        has_all = self.options.between_runs() == self.options.comparisons()
        if has_all and all(has_enough_runs(own["run"]) for own in designs):
            return "agreement"
        return "correlation"

    def planned_tests(self, subject: str) -> Iterator[str]:
        options = self.options
        if options.between_runs() and (planned := self.planned(subject)):
            yield from planned_test(
                planned,
                "agreement",
                "correlation",
                permutations=options.permutations,
                is_checked=self.kind == "runs",
            )
        if others := [pair for pair in options.comparisons() if pair not in options.between_runs()]:
            names = listed([" with ".join(pair) for pair in others], 5)
            yield (
                f"only the correlation is tested for {names}. An agreement needs a region's runs, "
                "and a model or a second region."
            )

    def _decodings(self) -> dict[str, Analysis[Any]]:
        return {n: own for n, own in self.study.analyses.items() if own.options.method == "mcpa"}

    def covered(self) -> list[str]:
        subjects = super().covered()
        for matrix in self.options.everything().values():
            if source := self._decodings().get(matrix.analysis or ""):
                shared = set(source.subjects)
                subjects = [subject for subject in subjects if subject in shared]
        return subjects

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        if not self.subjects:
            yield "it has no subjects. Name them in `data.participants`."
        yield from self._set_problems()
        for key, matrix in self.options.everything().items():
            if matrix.kind in _GIVEN:
                for subject in self.subjects:
                    self._given_labels(key, subject)
                if matrix.patches_from:
                    hmax_images(matrix.patches_from)
            elif matrix.analysis is not None:
                yield from (f"{key}: {text}" for text in self._source_problems(matrix))

    def _set_problems(self) -> Iterator[str]:
        matrices = self.options.everything()
        for first, second in self.set_results:
            if matrices[second].kind not in _GIVEN:
                yield (
                    f"{first} with {second}: a set of regions stands under `matrices`, and is "
                    "compared with `models` from files, features, categories or images. To relate "
                    "it to another region, use `method: transform`."
                )
        if self.has_only_sets and self.options.differences:
            yield "`differences` needs single regions. For sets, use a test with `minus`."

    @cached_property
    def workload(self) -> Workload | None:
        """Of one subject's sets, if it has any."""

        def seconds(planned: "PlannedSets", pair: tuple[str, str]) -> float:
            matrix = self.options.matrices[pair[0]]
            sizes = planned.sizes[str(matrix.region)]
            return self.module("many").seconds(matrix, planned.observations, planned.runs, sizes)

        draws = self.options.for_sets().permutations
        return set_workload(self, seconds, draws=draws) if self.sets else None

    def planned_work(self) -> Iterator[str]:
        if self.workload is not None:
            yield self.workload.described(len(self.subjects))

    def _given_labels(self, key: str, subject: str) -> list[str]:
        matrix = self.options.everything()[key]

        def read() -> list[str]:
            if matrix.hmax:
                return [file.stem for file in hmax_images(matrix.hmax)]
            return given_matrix(matrix, subject)[0]

        return self.study.remembered(("labels", self.name, key, matrix.table(subject)), read)

    def _known_labels(self, key: str, subject: str) -> list[str]:
        """A matrix's conditions, as far as the tables show them."""
        matrix = self.options.everything()[key]
        if matrix.kind in _GIVEN:
            return self._given_labels(key, subject)
        source = self._decodings()[matrix.analysis] if matrix.analysis else self
        try:
            planned = source.planned(subject) if isinstance(source, PatternAnalysis) else {}
        except InputError:  # the source's own check reports it
            return []
        return sorted(set(planned.get("condition", ())))

    def subject_problems(self, subject: str) -> Iterator[str]:
        yield from super().subject_problems(subject)
        for pair in self.options.comparisons():
            labels = [self._known_labels(key, subject) for key in pair]
            is_given = [self.options.everything()[key].kind in _GIVEN for key in pair]
            # Too few conditions in the data are a problem of the design.
            if all(given or len(own) > 2 for given, own in zip(is_given, labels, strict=True)):
                matched_labels(labels, " and ".join(pair))

    def _source_problems(self, matrix: Matrix) -> Iterator[str]:
        name, sources = str(matrix.analysis), self._decodings()
        if name not in sources:
            yield f"there is no MCPA analysis '{name}'. {nearest(name, list(sources))}"
            return
        pairs = sources[name].options.pairs
        if matrix.pair not in pairs and (matrix.pair or len(pairs) > 1):
            yield f"`pair` must be one of {', '.join(str(list(pair)) for pair in pairs)}."
        if matrix.model != "mcpa" and "mvpa" not in sources[name].options.baselines:
            yield f"'{name}' has no MVPA matrices. Add `baselines: [mvpa]` to it."

    def design_problems(self, planned: Planned) -> Iterator[str]:
        if len(set(planned["condition"])) < 3:
            yield "RSA needs three or more conditions. Check `conditions`."
        runs, matrices = len(set(planned["run"])), self.options.everything()
        if self.sets and not has_enough_runs(planned["run"]):
            yield "a set of regions is scored by the agreement, which needs two runs. Add one."
        cells = list(zip(planned["run"], planned["condition"], strict=True))
        repeats = len(set(cells)) < len(cells)
        needed = {name: matrix.fewest_runs(repeats=repeats) for name, matrix in matrices.items()}
        if runs < max(needed.values()):
            one_run = "crossnobis needs two or more runs. Use another metric."
            yield NO_REPEATS if runs == 2 else one_run
            return
        for pair in self.options.crossed():
            if runs < (count := 2 * max(needed[name] for name in pair)):
                yield (
                    f"comparing {' with '.join(pair)} across runs needs {count} runs by their "
                    f"metrics, and there are {runs}. Use another metric, or `sessions: within`."
                )
