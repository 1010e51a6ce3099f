"""A group test with its defaults filled in, and the questions that may not be asked."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from mvconn._config.analysis import AnalysisOptions
from mvconn._config.data import RunFilter
from mvconn._config.group_test import GroupTest, Values
from mvconn._data.parcels import PARCEL_CIFTI_SUFFIX, TABLE_SUFFIX
from mvconn._errors import InputError
from mvconn._group.design import Design, build_design
from mvconn._study.planning import JobPlan, Json
from mvconn._study.study import Analysis, Method, OwnOptions
from mvconn.stats._engine import Settings, arrangements_for
from mvconn.stats._variance_groups import VarianceGroups
from mvconn.stats._within import independent_rows

SUMMARY_OPTIONS = ("measure", "model", "pair", "minus", "across", "null_from", "prevalence")
METHOD_OPTIONS = {*SUMMARY_OPTIONS, "within", "unreduced"}
"""The options of a test that only some methods take."""


class ResolvedTest(BaseModel):
    given: GroupTest
    method: str
    on: str
    measure: str | None
    correction: str
    sides: list[Values]
    """Where the method has a summary: the values, and any that are subtracted."""
    conditions: list[str]
    subtracted_conditions: list[str] = [""]
    subjects: list[str]
    sessions: dict[str, list[str]] = {}
    absent: list[str] = []
    """Subjects that the subtracted analysis does not cover."""
    patterns: int | None = None
    """How many outcomes each voxel has, where the test is multivariate."""
    nuisance: list[str] = []
    """Covariates that the method has already removed."""
    fair_tail: str | None = None
    """The one direction that means something, where only one side of `minus` is biased upwards."""

    @property
    def weights(self) -> NDArray:
        """Rows x conditions. Several rows make an F test within subjects."""
        rows = self.given.within or [dict.fromkeys(self.conditions, 1 / len(self.conditions))]
        return independent_rows(np.array([[r.get(c, 0.0) for c in self.conditions] for r in rows]))

    @property
    def signed_conditions(self) -> list[dict[str, NDArray]]:
        """For each side and condition, its weight in each row of `weights`."""
        own = dict(zip(self.conditions, self.weights.T, strict=True))
        theirs = self.subtracted_conditions
        if set(theirs) == set(own):
            subtracted = {name: -weights for name, weights in own.items()}
        else:
            subtracted = dict.fromkeys(theirs, -self.weights.sum(axis=1) / len(theirs))
        return [own, subtracted][: len(self.sides)]

    @property
    def uses_neighbours(self) -> bool:
        return self.correction not in ("max", "fdr")

    @property
    def takes_scores(self) -> bool:
        """Whether it tests a measure itself, which has a chance level, and no difference in it."""
        compares_conditions = np.abs(self.weights.sum(axis=1)).max() < 1e-9
        return len(self.sides) == 1 and self.given.across is None and not compares_conditions


DesignFor = Callable[[ResolvedTest, list[str]], Design]
"""The checked design of a test, for the subjects who have a result."""


class MapAnalysis(Analysis[OwnOptions]):
    """An analysis without a summary. Its module `maps` has `gather`, which reads what is tested."""

    test_options: ClassVar[tuple[str, ...]] = ("within",)
    """Those of `METHOD_OPTIONS` that its tests take."""

    def has_maps(self) -> bool:
        return True

    @property
    def first_file(self) -> str:
        """One of its inputs, whose space its maps will have."""
        raise NotImplementedError

    def tested(self) -> Json:
        """The fields of `ResolvedTest` that follow from the method."""
        raise NotImplementedError

    def plan_maps(self, test: ResolvedTest) -> JobPlan[Json]:
        """The files, as the input `values`, and the settings that `gather` needs."""
        raise NotImplementedError

    @staticmethod
    def check_question(test: ResolvedTest, design: Design, participants: str | None) -> None:
        """Refuse what cannot be asked of these maps."""


def analysed_sessions(analysis: Analysis[Any]) -> dict[str, list[str]]:
    """By subject, where they are known. They decide which row of a sessions table counts."""
    study, use = analysis.study, getattr(analysis.options, "use", RunFilter())
    found = {}
    for subject in analysis.subjects:
        sessions = {
            source.entities["session"]
            for source in study.inputs.of(subject)
            if "session" in source.entities
            and use.admits(source.entities)
            and study.excluded_by_user(subject, source.entities) is None
        }
        if sessions or use.session:
            found[subject] = sorted(sessions or use.session or ())
    return found


def units_without_neighbours(analysis: Analysis[Any], on: str) -> str | None:
    """What the analysis's maps or matrices are made of, where that can form no clusters."""
    if on == "maps" and analysis.map_suffix in (TABLE_SUFFIX, PARCEL_CIFTI_SUFFIX):
        return "parcels"
    return "the regions of a set" if on == "edges" and analysis.cell == "region" else None


def set_result(analysis: Analysis[Any], pair: tuple[str, str] | None) -> str | None:
    """`maps` or `edges` where this pair involves a set; without a pair, where all of them do."""
    if pair is not None:
        return analysis.set_results.get(pair)
    kinds = [analysis.set_results.get(own) for own in analysis.options.comparisons()]
    return kinds[0] if kinds and all(kinds) else None


def _usual_values(analysis: Analysis[Any], test: GroupTest) -> str:
    if test.null_from == "subjects" or test.across is not None:
        return "summary"
    return set_result(analysis, test.pair) or ("maps" if analysis.has_maps() else "summary")


def _shared_with(own: Values, other: Analysis[Any]) -> Values:
    """A connectome has a pair and models of its own, so it inherits neither from a test."""
    has_models = set(own.model or ()) <= set(other.options.model_names())
    return Values(
        analysis=own.analysis,
        model=own.model if has_models else None,
        pair=own.pair if len(other.options.comparisons()) > 1 else None,
    )


def _fair_tail(own: Analysis[Any], other: Analysis[Any], measure: str | None) -> str | None:
    """A squared correlation exceeds a held-out score even between unrelated regions."""
    first, second = (bool(side.measure(measure).why_mean_is_untestable) for side in (own, other))
    if first == second:
        return None
    return "less" if first else "greater"


def resolve_test(analysis: Analysis[AnalysisOptions], name: str) -> ResolvedTest:
    test, others = analysis.tests[name], analysis.study.analyses
    found: Json = {"sides": [], "conditions": [""], "subjects": analysis.subjects}
    on = test.on or _usual_values(analysis, test)
    measure = test.measure or analysis.default_measure
    if isinstance(analysis, MapAnalysis):
        found |= analysis.tested()
    else:
        averaged = None if test.across == "models" else test.model
        own = Values(analysis=analysis.name, model=averaged, pair=test.pair)
        found |= {"sides": [own], "conditions": analysis.result_conditions}
        if test.minus is not None:
            other = others.get(test.minus.analysis or analysis.name, analysis)
            inherited = _shared_with(own, other) if on == "edges" else own
            found["sides"].append(
                Values.model_validate(
                    inherited.model_dump() | test.minus.model_dump(exclude_none=True)
                )
            )
            found["fair_tail"] = _fair_tail(analysis, other, measure)
            shared, found["subtracted_conditions"] = set(other.subjects), other.result_conditions
            found["absent"] = [subject for subject in analysis.subjects if subject not in shared]
            found["subjects"] = [subject for subject in analysis.subjects if subject in shared]
    if sessions := analysed_sessions(analysis):
        found["sessions"] = sessions
    has_neighbours = units_without_neighbours(analysis, on) is None
    return ResolvedTest(
        given=test,
        method=analysis.options.method,
        on=on,
        measure=measure,
        correction=test.correction or (analysis.default_correction if has_neighbours else "max"),
        **found,
    )


def require_enough(design: Design, given: GroupTest, outcomes: int) -> None:
    """Subjects for this many outcomes, for each group's variance, and to be rearranged."""
    design.hypothesis.require_outcomes(outcomes)
    if design.variance_groups:
        groups = VarianceGroups(design.variance_groups, design.hypothesis)
        if outcomes > 1:
            groups.require_outcomes(outcomes)
    settings = Settings(
        blocks=design.blocks,
        whole_blocks=given.whole_blocks,
        variance_groups=design.variance_groups,
    )
    arrangements_for(design.hypothesis, settings)


def checked_design(
    method: Method, test: ResolvedTest, subjects: list[str], participants: str | None
) -> Design:
    """Refuses a test whose p-value would not be valid."""
    design = build_design(test.given, subjects, participants, test.sessions)
    if issubclass(method, MapAnalysis):
        method.check_question(test, design, participants)
    against_chance = design.hypothesis.involves_mean and test.takes_scores
    if against_chance and (reason := method.measure(test.measure).why_mean_is_untestable):
        raise InputError(reason)
    return design
