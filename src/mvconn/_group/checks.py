"""Checks of group tests."""

from collections.abc import Iterator
from typing import Any

from mvconn._config.group_test import Values
from mvconn._errors import InputError, note
from mvconn._group.design import Design
from mvconn._group.questions import (
    METHOD_OPTIONS,
    SUMMARY_OPTIONS,
    MapAnalysis,
    ResolvedTest,
    checked_design,
    require_enough,
    resolve_test,
    set_result,
    units_without_neighbours,
)
from mvconn._group.surfaces import check_surfaces
from mvconn._inputs.analysis import PatternAnalysis
from mvconn._inputs.bold.checks import usable_runs
from mvconn._io.images import unlike_spaces
from mvconn._options import nearest
from mvconn._study.job import collected_notes
from mvconn._study.study import Analysis, Study

_SPATIAL_OPTIONS = {"variance_smoothing", "cluster_p", "cluster_height", "connectivity", "tfce"}


def _value_problems(study: Study, values: Values, test: ResolvedTest) -> Iterator[str]:
    name = str(values.analysis)
    if name not in study.analyses:
        yield f"there is no analysis '{name}'. {nearest(name, list(study.analyses))}"
        return
    analysis = study.analyses[name]
    if test.measure not in (measures := [own.name for own in analysis.measures]):
        yield f"'{name}' has no measure '{test.measure}'. {nearest(str(test.measure), measures)}"
        return
    pairs, models = analysis.options.comparisons(), analysis.options.model_names()
    for model in (model for model in values.model or () if model not in models):
        yield f"'{name}' has no model '{model}'. {nearest(model, models)}"
    if values.pair is not None and values.pair not in pairs:
        known = ", ".join(str(list(pair)) for pair in pairs)
        yield f"'{name}' has no pair {list(values.pair)}. Choose from: {known}."
    else:
        yield from _kind_problems(analysis, values, test)


def _kind_problems(analysis: Analysis[Any], values: Values, test: ResolvedTest) -> Iterator[str]:
    """Whether the analysis has what the test takes: summary values, one map or one matrix."""
    name, given = analysis.name, set_result(analysis, values.pair)
    choices = {"model": analysis.options.model_names(), "pair": analysis.options.comparisons()}
    unnamed = [key for key in choices if getattr(values, key) is None and len(choices[key]) > 1]
    if test.on == "summary":
        if given is not None:
            yield (
                f"'{name}' compares sets of regions, which gives {given} and no summary values. "
                "Remove `on`, `across`, `null_from` and `prevalence`."
            )
        return
    if "pair" not in unnamed and (given or ("maps" if analysis.has_maps() else None)) != test.on:
        fix = f"Set `on: {given or 'summary'}`."
        if name != test.sides[0].analysis:
            fix = "Subtract an analysis that has."
        yield f"'{name}' has no {test.on}. {fix}"
        return
    for option in unnamed:
        otherwise = "" if given else ", or `on: summary`"
        yield (
            f"a test of {test.on} takes one {option}, and '{name}' has {len(choices[option])}. Set "
            f"`{option}`{otherwise}."
        )


def _neighbour_problems(analysis: Analysis[Any], test: ResolvedTest) -> Iterator[str]:
    given = test.given.model_fields_set
    is_spatial = given & _SPATIAL_OPTIONS or test.uses_neighbours
    if test.on == "summary" and (is_spatial or not analysis.measures):
        yield "summary values have no neighbours. Use the correction `max` or `fdr`, or test maps."
    elif is_spatial and (units := units_without_neighbours(analysis, test.on)):
        yield (
            f"{units} have no neighbours. Use the correction `max` or `fdr`, without options for "
            "clusters and smoothing."
        )
    elif test.on == "edges" and (stray := given & {"variance_smoothing", "connectivity"}):
        yield f"`{min(stray)}` does not apply to edges. Remove it."


def _compared(analysis: Analysis[Any], test: ResolvedTest) -> list[Any]:
    """The levels of `across`."""
    if test.given.across == "pairs":
        return list(analysis.options.comparisons())
    return list(test.given.model or analysis.options.model_names())


def _across_problems(analysis: Analysis[Any], test: ResolvedTest) -> Iterator[str]:
    if test.given.across is None:
        return
    yield from _value_problems(
        analysis.study, Values(analysis=analysis.name, model=test.given.model), test
    )
    if len(set(levels := _compared(analysis, test))) < max(2, len(levels)):
        yield f"`across` needs two or more different {test.given.across}. Add one, or remove it."


def _rows(analysis: Analysis[Any], test: ResolvedTest) -> int:
    return len(_compared(analysis, test)) - 1 if test.given.across else len(test.weights)


def _design(analysis: Analysis[Any], name: str, test: ResolvedTest) -> Design | None:
    """None where it is the exclusions that leave too few subjects, since the rest can go on."""
    study = analysis.study

    def design_of(subjects: list[str]) -> Design:
        design = checked_design(type(analysis), test, subjects, study.inputs.participants)
        require_enough(design, test.given, _rows(analysis, test) * (test.patterns or 1))
        return design

    left = [s for s in test.subjects if s not in study.inputs.runs or usable_runs(study, s)]
    everyone = test.subjects + [s for s in test.absent if study.excluded_by_user(s, {})]
    try:
        return design_of(left)
    except InputError as error:
        try:
            with collected_notes():
                design_of(everyone)
        except InputError:
            raise error from None
        note(
            f"analyses.{analysis.name}.tests.{name} will be skipped, since the exclusions leave "
            f"{len(left)} of its {len(everyone)} subjects: {error}"
        )
        return None


def _design_problems(analysis: Analysis[Any], test: ResolvedTest, design: Design) -> Iterator[str]:
    given, hypothesis = test.given, design.hypothesis
    rows = _rows(analysis, test)
    is_f = hypothesis.effect_dof > 1 or rows > 1 or test.patterns is not None
    if is_f and (given.variance_smoothing or given.tail in ("less", "greater")):
        yield (
            "this is an F test, which has neither a direction nor variance smoothing. Remove that "
            "option."
        )
    if given.null_from == "subjects" and getattr(analysis.options, "permutations", None) == 0:
        yield "it needs every subject's own null. Set `permutations` in the analysis."
    if given.prevalence and given.prevalence ** len(design.subjects) >= given.alpha:
        note(
            f"{analysis.name}: {len(design.subjects)} subjects are too few to show that more than "
            f"{100 * given.prevalence:g}% of people have an effect, even if all of them have it."
        )


def _require_one_space(analysis: Analysis[Any], test: ResolvedTest) -> None:
    """Subjects may have grids or meshes of their own, until their maps are to be joined."""
    if not isinstance(analysis, PatternAnalysis) or analysis.kind != "runs":
        return
    study, headers = analysis.study, []
    for subject in (own for own in study.selected if own in test.subjects):
        runs = [run for run in usable_runs(study, subject) if analysis.options.takes(run.entities)]
        headers += [study.header(run.bold) for run in runs[:1]]
    for header in headers[1:]:
        if not header.grid.has_voxels_of(headers[0].grid):
            unlike = unlike_spaces(header.path, header.grid, headers[0].path, headers[0].grid)
            raise InputError(f"{unlike} A test of maps needs that.")


def test_problems(analysis: Analysis[Any], name: str) -> Iterator[str]:
    study, test = analysis.study, resolve_test(analysis, name)
    given = test.given.model_fields_set
    allowed = analysis.test_options if isinstance(analysis, MapAnalysis) else SUMMARY_OPTIONS
    if any(analysis.result_conditions):
        allowed = (*allowed, "within")
    if stray := given & METHOD_OPTIONS.difference(allowed):
        name = "prevalence" if "prevalence" in stray else min(stray)  # it implies `null_from`
        yield f"`{name}` does not apply to {test.method}. Remove it."
        return
    yield from _neighbour_problems(analysis, test)
    problems = [text for values in test.sides for text in _value_problems(study, values, test)]
    problems += _across_problems(analysis, test)
    named = dict.fromkeys(condition for row in test.given.within or () for condition in row)
    for condition in (c for c in named if c not in test.conditions):
        problems.append(
            f"`within` names '{condition}', which is no condition. "
            f"{nearest(condition, list(filter(None, test.conditions)))}"
        )
    if (
        test.given.within
        and test.given.minus
        and {*test.conditions} != {*test.subtracted_conditions}
    ):
        problems.append("with `within`, both analyses need the same conditions. Remove `minus`.")
    yield from problems
    if problems or study.config.demo:
        return
    if (design := _design(analysis, name, test)) is None:
        return
    yield from _design_problems(analysis, test, design)
    if test.on == "maps":
        _require_one_space(analysis, test)
    check_surfaces(analysis, test)
