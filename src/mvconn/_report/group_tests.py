"""The group tests of any analysis."""

from collections.abc import Callable
from typing import Any

from mvconn._config.group_test import GroupTest
from mvconn._report.context import Context, read_rows
from mvconn._report.estimates import MOST_PANELS
from mvconn._report.group_answers import FinishedTest
from mvconn._report.group_pictures import draw_tested_edges, draw_tested_maps
from mvconn._report.rounding import number
from mvconn._report.section import Section
from mvconn._report.subject_values import draw_by_predictor
from mvconn._study.job import read_notes

_ONE_SUBJECT = (
    "A small p means only that at least one subject has the effect. A `prevalence` test asks "
    "whether most people do."
)
_PREVALENCE_COLUMNS = (
    "p_global is the corrected p for an effect in anybody. The share of people with the effect is "
    "larger than prevalence_above, at the test's alpha."
)
_CORRECTIONS = {
    "max": "familywise by the maximum statistic",
    "tfce": "familywise by threshold-free cluster enhancement (TFCE)",
    "cluster_mass": "familywise by cluster mass",
    "cluster_size": "familywise by cluster size",
    "fdr": "for the false discovery rate",
}


def _question(context: Context, test: GroupTest, found: dict[str, Any]) -> str:
    measure = (
        f"the {label}"
        if (label := context.label(found["Measure"]))
        else ("the eigenpattern scores" if found["Scores"] else "the maps")
    )
    joint = ", " if test.across == "models" else " + "
    measure += f" ({joint.join(test.model)})" if test.model else ""
    if test.minus:
        parts = (
            test.minus.analysis,
            " + ".join(test.minus.model or ()),
            " to ".join(test.minus.pair or ()),
        )
        measure += f" minus that of {', '.join(filter(None, parts))}"
    if test.within:
        rows = (" ".join(f"{w:+g} {name}" for name, w in row.items()) for row in test.within)
        measure += f" ({'; '.join(rows)})"
    if test.across:
        measure = f"the differences between {test.across} in {measure}"
    if test.prevalence is not None:
        return f"the prevalence of an effect in {measure}"
    if found["AboveNullMean"] and found["Chance"] is None:
        measure += " above each subject's null mean"
    effect = "the mean" if found["Effect"] == "Intercept" else f"the effect of {found['Effect']}"
    return f"{effect} of {measure}" if effect == "the mean" else f"{effect} on {measure}"


def _against(found: dict[str, Any]) -> str:
    has_level = found["Chance"] is not None and found["Effect"] == "Intercept"
    return f" against {number(found['Chance'])}" if has_level else ""


def _statistic(found: dict[str, Any]) -> str:
    name, dof = found["Statistic"], found["DegreesOfFreedom"]
    if dof and name != "pseudo-t":
        return f"{name}({', '.join(f'{own:.5g}' for own in dof)})"
    return {"minimum": "the lowest subject's score", "mean": "the subjects' mean"}.get(name, name)


def _variances(test: GroupTest, found: dict[str, Any]) -> str:
    if not test.variance_groups:
        return ""
    sizes = ", ".join(f"{label}: {count}" for label, count in found["VarianceGroups"].items())
    return f" with a variance for each level of {test.variance_groups} ({sizes} subjects)"


def _family(found: dict[str, Any]) -> str:
    size, joint = found["TestsInFamily"], 1 + len(found["JointMaximumWith"])
    if size == 1:
        return ""
    if joint == 1 or found["Correction"] == "fdr":
        return f" and over {size} tests by Bonferroni's rule"
    if joint == size:
        return f" and over {size} tests by their joint maximum"
    return f" and over {size} tests, by the joint maximum of {joint} and Bonferroni's rule"


def _sources(test: GroupTest, found: dict[str, Any]) -> list[str]:
    sources = ["nichols2002", "winkler2014"]
    if test.null_from == "subjects":
        sources = ["stelzer2013" if test.prevalence is None else "allefeld2016"]
    if found["JointMaximumWith"] and found["Correction"] != "fdr":
        sources.append("alberton2020")
    if "Edges" in found and found["Correction"] not in ("max", "fdr"):
        sources.append("zalesky2010")
    return sources + {"tfce": ["smith2009"], "fdr": ["benjamini1995"]}.get(found["Correction"], [])


def _correction(test: GroupTest, found: dict[str, Any]) -> str:
    text = f"corrected {_CORRECTIONS[found['Correction']]}"
    if "Edges" in found:
        text = text.replace("cluster", "component")
    if found["Correction"].startswith("cluster"):
        height = test.cluster_height
        text += f" above a statistic of {height:g}" if height else f" above p = {test.cluster_p:g}"
    return text + _extent(found) + _family(found)


def _extent(found: dict[str, Any]) -> str:
    if "Extent" not in found:
        return ""
    unit = "area" if found["Extent"] == "area" else "vertices"
    parts = ", with the cortex and the subcortex each ranked in its own null"
    return f", counting the cortex's {unit}{parts if found['WithSubcortex'] else ''}"


def draw_notes_and_tests(
    section: Section,
    context: Context,
    paper: Callable[[str, GroupTest], str | None] = lambda name, test: None,
) -> None:
    """`paper` names the published figure that a test's maps correspond to."""
    if context.method.measures:
        section.notes({results.subject: results.notes for results in context.results})
        for text in read_notes(context.cohort_file("")):
            section.caution(text)
    for index, (name, test) in enumerate(context.method.group_tests(context.options).items()):
        if (files := context.settings["tests"].get(name)) is None:  # it was skipped
            continue
        finished = FinishedTest.load(context, name)
        found = finished.found
        question, correction = _question(context, test, found), _correction(test, found)
        section.heading(f"Group test: {name}")
        for text in found["Notes"]:
            section.caution(text, name)
        if not found["Draws"]:
            section.answer(finished.answer(""))
            continue
        if found["Shows"].endswith("at least one subject"):
            section.caution(_ONE_SUBJECT, name)
        is_f, statistic = found["Statistic"].endswith(("F", "G")), _statistic(found)
        count = f"all {found['Draws'] + 1}" if found["Exhaustive"] else found["Draws"]
        draws = f"{count} {found['Scheme']}"
        tail = "" if is_f else f", {found['Tail'] if found['Tail'] == 'two-sided' else 'one-sided'}"
        described = (
            f"{question[0].upper()}{question[1:]}{_against(found)} in {found['Subjects']} "
            f"subjects (formula {found['Formula']}): "
            f"{statistic}{_variances(test, found)}{tail}, {draws}, "
            f"{correction}. A significant result shows {found['Shows']}."
        )
        section.answer(answer := finished.answer(described))
        section.paragraph(f"{answer.sentence} {described}")
        if "clusters" in files:
            if index < MOST_PANELS or found["Clusters"]:
                draw_tested_maps(section, context, name, found, paper(name, test))
        elif "edges" in files:
            if index < MOST_PANELS or found["SignificantEdges"]:
                draw_tested_edges(section, context, name, found, test.pair)
        else:
            explained = "" if test.prevalence is None else f" {_PREVALENCE_COLUMNS}"
            caption = f"{name}: the effect is in the measure's units.{explained}"
            section.table(read_rows(files["summary"]), caption)
        if index < MOST_PANELS:
            draw_by_predictor(section, finished)
        width = test.variance_smoothing
        smoothing = f" with {width:g} mm variance smoothing" if width else ""
        unit = "whole blocks" if test.whole_blocks else "subjects only within blocks"
        blocks = f", exchanging {unit} of {test.blocks}" if test.blocks else ""
        model = f" in a general linear model ({found['Formula']})" * (found["Formula"] != "1")
        section.method(
            f"Across {found['Subjects']} subjects, {question} was tested{_against(found)}{model}. "
            f"The statistic was {statistic}{_variances(test, found)}{smoothing}. Its{tail[1:]} "
            f"p-values came from {draws}{blocks}, and were {correction}, at a level of "
            f"{found['Alpha']:g}.",
            *_sources(test, found),
        )
