"""`Study`, a valid config joined to its inputs, and `Analysis`, the base class of methods."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

from mvconn._config.analysis import AnalysisOptions
from mvconn._config.config import Config
from mvconn._config.denoising import Recipe, recipes_with
from mvconn._config.group_test import GroupTest
from mvconn._config.regions import Localizer, Region
from mvconn._data.grid import VOLUME_SUFFIX
from mvconn._errors import InputError
from mvconn._io.sheets import Exclusion, read_exclusions
from mvconn._io.sources import Inputs
from mvconn._io.subjects import SUBJECT_COLUMNS, subjects_in
from mvconn._io.tables import read_table
from mvconn._labels import select_subjects
from mvconn._study.descriptions import Measure, Simulation
from mvconn._study.job import skip_reason
from mvconn._study.paths import Paths

if TYPE_CHECKING:
    from mvconn._io.images import Header

AnalysisType = TypeVar("AnalysisType", bound="Analysis[Any]")
OwnOptions = TypeVar("OwnOptions", bound=AnalysisOptions, covariant=True)
Value = TypeVar("Value")
Method = type["Analysis[Any]"]


@dataclass(frozen=True)
class Study:
    config: Config
    origin: str
    """The config file's name, for messages."""
    inputs: Inputs
    paths: Paths
    method_named: Callable[[str], Method]
    rules_bring_software: bool = False
    """Whether jobs run in environments of their own, so that this one may lack torch and MNE."""
    _memory: dict[Hashable, Any] = field(default_factory=dict)

    def remembered(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        if key not in self._memory:
            self._memory[key] = compute()
        return self._memory[key]

    @cached_property
    def analyses(self) -> dict[str, "Analysis[AnalysisOptions]"]:
        given = self.config.analyses.items()
        return {name: self.method_named(own.method)(name, own, self) for name, own in given}

    @cached_property
    def cohort(self) -> list[str]:
        """Every subject with data, or else every participant, less those that `subjects` omits."""
        inputs = self.inputs
        found = [*inputs.runs, *inputs.patterns, *inputs.recordings]
        if not found and inputs.participants:
            found = subjects_in(read_table(inputs.participants, SUBJECT_COLUMNS))
        return self.in_cohort(found) if found else []

    def in_cohort(self, subjects: Iterable[str]) -> list[str]:
        found, wanted = list(dict.fromkeys(subjects)), self.config.subjects
        return (
            found if wanted == "all" else select_subjects(wanted, found, f"{self.origin}: subjects")
        )

    @cached_property
    def selected(self) -> list[str]:
        """The subjects of this invocation: those under `only`, or else the cohort."""
        only = self.config.only
        return self.cohort if only is None else select_subjects(only, self.cohort, "only")

    @cached_property
    def scanned(self) -> list[str]:
        """The members of the cohort that have BOLD runs."""
        return [subject for subject in self.cohort if subject in self.inputs.runs]

    @cached_property
    def is_denoised(self) -> bool:
        """Whether all its BOLD runs are XCP-D's."""
        runs = [run for own in self.inputs.runs.values() for run in own]
        return bool(runs) and all(run.denoised is not None for run in runs)

    @cached_property
    def recipes(self) -> dict[str, Recipe]:
        recipes = recipes_with(self.config.denoising)
        return recipes | {"default": recipes["denoised"]} if self.is_denoised else recipes

    @cached_property
    def exclusions(self) -> dict[str, list[Exclusion]]:
        """The rows of the user's table, by subject."""
        rows: dict[str, list[Exclusion]] = {}
        for row in read_exclusions(self.config.qc.exclude) if self.config.qc.exclude else ():
            rows.setdefault(row.subject, []).append(row)
        return rows

    def excluded_by_user(self, subject: str, entities: dict[str, str] | None = None) -> str | None:
        """The reason in the user's table for one run, or else for all of a subject's data."""
        rows = self.exclusions.get(subject, ())
        if entities is not None:
            return next((row.reason for row in rows if row.covers(entities)), None)
        runs = [source.entities for source in self.inputs.of(subject)] or [{}]
        reasons = [self.excluded_by_user(subject, run) for run in runs]
        return None if None in reasons else reasons[0]

    def analyses_of(self, kind: type[AnalysisType]) -> dict[str, AnalysisType]:
        return {name: a for name, a in self.analyses.items() if isinstance(a, kind)}

    def regions_behind(self, names: Iterable[str]) -> dict[str, Region]:
        """These regions, and those that their definitions name."""
        found: dict[str, Region] = {}
        pending = list(names)
        while pending:
            name = pending.pop(0)
            if name not in found and name in self.config.rois:
                found[name] = self.config.rois[name]
                pending += found[name].builds_on
        return found

    def localizers_behind(self, regions: Iterable[str]) -> dict[str, Localizer]:
        names = (region.localizer for region in self.regions_behind(regions).values())
        return {name: self.config.localizers[name] for name in names if name}

    def reuses_cohort_file(self, cohort_file: str) -> bool:
        """Under `only`, a cohort-wide mask that exists has no rule, so nothing can replace it."""
        file = Path(cohort_file)
        return self.config.only is not None and file.exists() and skip_reason(file) is None

    def header(self, image: str) -> "Header":
        from mvconn._io.images import read_header

        rows = self.config.data.table_rows
        return self.remembered(("header", image), lambda: read_header(image, rows))

    def gigabytes(self, subject: str) -> list[float]:
        """The size of each run, and last of all other inputs. Resource requests follow from them.

        A run counts as its brain in single precision, since its file may be many times larger
        or smaller than that.
        """

        def measure() -> list[float]:
            inputs, sizes = self.inputs, []
            for run in inputs.runs.get(subject, ()):
                with suppress(InputError):  # not simulated yet, or excluded
                    header = self.header(run.bold)
                    sizes.append(4 * header.volumes * header.grid.most_in_brain)
            others = (*inputs.patterns.get(subject, ()), *inputs.recordings.get(subject, ()))
            files = {Path(file) for source in others for file in source.files()}
            sizes.append(sum(path.stat().st_size for path in files if path.exists()))
            return [size / 1e9 for size in sizes]

        return self.remembered(("gigabytes", subject), measure)


class Analysis(Generic[OwnOptions]):
    """One entry under `analyses`: what it checks, and which files it asks for.

    A method's folder also has the modules that only jobs load; see docs/architecture.md.
    """

    options_model: ClassVar[type[AnalysisOptions]]
    title: ClassVar[str]
    version: ClassVar[int] = 1
    """Raise it with any change to the method's numbers; stored results are then made again."""
    measures: ClassVar[tuple[Measure, ...]] = ()
    """The measures in summary.tsv. See also `default_measure`."""
    default_correction: ClassVar[str] = "max"
    joiner: ClassVar[str] = "to"
    """The word between a pair's two names: `with` where the pair has no direction."""
    cell: ClassVar[Literal["edge", "region"]] = "edge"
    """What has one value in the matrix of a set. Regions, unlike edges, have no neighbours."""
    has_cohort_tables: ClassVar[bool] = False
    """Whether its module `cohort` adds tables across subjects."""
    reads_other_analyses: ClassVar[bool] = False

    def __init__(self, name: str, options: OwnOptions, study: Study) -> None:
        self.name, self.study, rois = name, study, study.config.rois
        self.sets = [
            key
            for key in options.regions()
            if key in rois
            and (rois[key].is_set or (rois[key].may_be_set and key in options.needed_sets()))
        ]
        """Those of its regions that it takes as sets of regions."""
        self.has_only_sets = options.without_sets(self.sets) is None
        self.options = options.for_sets() if self.has_only_sets else options

    @classmethod
    def module(cls, name: str) -> Any:
        """One of the method's folder, imported when a job first needs it."""
        return import_module(f"{cls.__module__.rpartition('.')[0]}.{name}")

    @classmethod
    def measure(cls, name: str | None) -> Measure:
        """Where there is no summary, a measure without a name."""
        return next((own for own in cls.measures if own.name == name), Measure("", ""))

    @classmethod
    def group_tests(cls, options: Any) -> dict[str, GroupTest]:
        """The user's tests, and any that the method adds."""
        return options.tests

    @classmethod
    def simulations(cls, study: Study) -> dict[str, Simulation]:
        return {}

    @cached_property
    def default_measure(self) -> str | None:
        """What a group test takes if it names no measure."""
        return next((own.name for own in self.measures), None)

    @cached_property
    def tests(self) -> dict[str, GroupTest]:
        return self.group_tests(self.options)

    @cached_property
    def subjects(self) -> list[str]:
        wanted, where = self.options.subjects, f"{self.study.origin}: analyses.{self.name}.subjects"
        return self.covered() if wanted is None else select_subjects(wanted, self.covered(), where)

    def covered(self) -> list[str]:
        """The members of the cohort who have the data that it needs."""
        return self.study.cohort

    @cached_property
    def set_results(self) -> dict[tuple[str, str], Literal["maps", "edges"]]:
        """What each comparison with a set gives. Those have no rows in summary.tsv."""
        found: dict[tuple[str, str], Literal["maps", "edges"]] = {}
        for pair in self.options.comparisons():
            if sets := [name for name in self.options.regions_compared(pair) if name in self.sets]:
                is_map = any(self.study.config.rois[name].searchlight for name in sets)
                found[pair] = "maps" if is_map else "edges"
        return found

    @property
    def result_conditions(self) -> list[str]:
        """The conditions that have a matrix each, which a test's `within` weights."""
        return [""]

    def has_maps(self) -> bool:
        return False

    @cached_property
    def map_suffix(self) -> str:
        """The ending of its maps, which are of the input's kind."""
        return VOLUME_SUFFIX

    def problems(self) -> Iterator[str]:
        """Conflicts with the rest of the config and the shared tables."""
        yield from ()

    def subject_problems(self, subject: str) -> Iterator[str]:
        """What one subject's headers and tables already show to be impossible."""
        yield from ()

    def planned_tests(self, subject: str) -> Iterator[str]:
        """For `mvconn check`: which test this subject will get, and what the design lacks."""
        yield from ()

    def planned_work(self) -> Iterator[str]:
        """For `mvconn check`: the time and disk space that its sets of regions will take."""
        yield from ()

    def subject_files(self, subject: str) -> dict[str, list[str]]:
        """The outputs that depend on this subject alone, by the target that asks for them."""
        return {"all_subjects": [self.study.paths.subject(self.name, subject)]}

    def cohort_files(self) -> list[str]:
        """The outputs that depend on all subjects, apart from group tests."""
        paths = self.study.paths
        return [paths.summary(self.name), paths.excluded(self.name), paths.cohort(self.name)]

    def section_files(self) -> list[str]:
        """What its section of the report reads, besides its results."""
        return [self.study.paths.test("values", self.name, test) for test in self.tests]
