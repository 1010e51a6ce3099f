"""The section of an RSA analysis."""

from typing import Any

import numpy as np

from mvconn._analyses.rsa.cohort import mean_file
from mvconn._analyses.rsa.options import Matrix
from mvconn._io.matrices import Labelled, read_matrix
from mvconn._pairs.between_runs import ONE_ORDER
from mvconn._report.answers import Claim
from mvconn._report.comparisons import answer_comparisons, difference
from mvconn._report.context import Context, read_rows
from mvconn._report.estimate_answers import answer_main
from mvconn._report.estimates import (
    MOST_PANELS,
    Group,
    Key,
    by_subject,
    grouped,
    null_histograms,
    overview,
)
from mvconn._report.figures import COLOURS, NULL_GREY, column_rows, draw_matrix, matrix_rows, panels
from mvconn._report.group_tests import draw_notes_and_tests
from mvconn._report.methods_text import tested_by
from mvconn._report.section import Section
from mvconn._report.sentences import corrected_over, joined
from mvconn._report.subject_values import draw_paired
from mvconn.methods.rsa._matrices import classical_scaling

_COEFFICIENTS = {
    "spearman": "Spearman's correlation",
    "pearson": "Pearson's correlation",
    "kendall": "Kendall's tau-a",
}


_P_VALUES = (
    "p_subjects flips their signs (one-sided), and p_subjects_fwe corrects that over these rows. "
    "p_some_subject is Fisher's combination, uncorrected; it shows only an effect in at least one "
    "subject."
)


def claims(context: Context) -> dict[str, Claim]:
    question = "Do a region's similarities between conditions match a model's, or another region's?"
    return {
        "agreement": Claim(question, "the similarities between conditions matched"),
        "correlation": Claim(question, "the dissimilarity matrices correlated"),
    }


def _unit(matrix: Matrix) -> str:
    if matrix.analysis:
        return f"{'MCPA' if matrix.model == 'mcpa' else 'MVPA'} {matrix.measure}"
    if matrix.region or matrix.features:
        return f"{matrix.metric} distance"
    return f"HMAX {matrix.layer} distance" if matrix.hmax else "dissimilarity"


def _matrices(section: Section, context: Context, means: dict[str, Labelled]) -> None:
    figure, every = panels(len(means), 2, (3.4, 2.7))
    for axes, (name, (labels, values)) in zip(every, means.items(), strict=True):
        image = draw_matrix(axes, np.where(np.eye(len(labels)), np.nan, values), labels, name)
        figure.colorbar(image, ax=axes, label=_unit(context.options.everything()[name]), shrink=0.8)
    section.figure(
        figure, "matrices", f"Dissimilarity matrices, {context.averaged}.", matrix_rows(means)
    )


def _scaling(section: Section, means: dict[str, Labelled]) -> None:
    figure, every = panels(len(means), 2, (3.4, 2.6))
    numbers = []
    for axes, (name, (labels, values)) in zip(every, means.items(), strict=True):
        points = classical_scaling(values)
        axes.plot(*points.T, "o", markersize=3)
        axes_of = {"first_axis": points[:, 0], "second_axis": points[:, 1]}
        numbers += column_rows({"condition": labels, **axes_of}, matrix=name)
        for label, point in zip(labels, points, strict=True) if len(labels) <= 24 else ():
            axes.annotate(label[:18], point, (2, 2), textcoords="offset points", fontsize=6.5)
        axes.set(title=name, xlabel="first axis", ylabel="second axis")
        axes.margins(0.15)
        axes.set_aspect("equal", "datalim")
    section.figure(
        figure,
        "mds",
        "Classical multidimensional scaling of the mean matrices, in their own units.",
        numbers,
    )


def _comparisons(section: Section, context: Context, groups: dict[Key, Group]) -> None:
    rows, options = read_rows(context.cohort_file("comparisons.tsv")), context.options
    figure, (axes,) = panels(1, size=(6, 0.3 * len(rows) + 0.7))
    for place, (row, group) in enumerate(zip(rows, groups.values(), strict=True)):
        if row.get("ceiling_lower") is not None:
            axes.barh(
                place,
                row["ceiling_upper"] - row["ceiling_lower"],
                0.9,
                left=row["ceiling_lower"],
                color=NULL_GREY,
                alpha=0.5,
            )
        axes.barh(place, row["correlation"] or 0, 0.6, color=COLOURS[5])
        axes.plot([e.value for _, e in group], [place] * len(group), "k.", markersize=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [key[0] for key in groups])
    axes.set(
        xlabel=f"{_COEFFICIENTS[options.comparison]} (chance is 0)", ylim=(len(rows) - 0.5, -0.5)
    )
    paper = (
        "MCPA fMRI Fig 4" if any(matrix.analysis for matrix in options.matrices.values()) else None
    )
    section.figure(
        figure,
        "comparisons",
        "Mean correlations, with a dot for each subject. Grey is the noise ceiling.",
        rows,
        paper=paper,
    )
    section.table(
        rows,
        f"The correlations across subjects. {_P_VALUES}",
    )


def _agreement(section: Section, context: Context) -> None:
    section.paragraph(
        "The agreement is the main test. It multiplies patterns between different runs, whose "
        "noise is independent, and asks how much of what recurs has the predicted form. Without an "
        "effect its mean is 0, whatever the order of trials."
    )
    section.caution(ONE_ORDER)
    if len(context.results) > 1:
        section.table(
            read_rows(context.cohort_file("agreement.tsv")),
            f"The agreement across subjects. {_P_VALUES}",
        )
    section.table(
        read_rows(context.cohort_file("agreement_differences.tsv")),
        "Differences between the models' agreements, by two-sided sign flips across subjects.",
    )


def _cohort_tests(context: Context) -> dict[Key, dict[str, Any]]:
    return {
        (f"{row['matrix']} with {row['against']}", context.options.comparison, None, measure): row
        for measure, file in (("agreement", "agreement.tsv"), ("correlation", "comparisons.tsv"))
        for row in read_rows(context.cohort_file(file))
    }


def _differences(section: Section, context: Context, groups: dict[Key, Group]) -> None:
    """By the agreement, where the models have one."""
    measure, rows = "agreement", read_rows(context.cohort_file("agreement_differences.tsv"))
    if not rows:
        measure, rows = "correlation", read_rows(context.cohort_file("differences.tsv"))
    values: dict[str, dict[str, dict[str, float]]] = {}
    effects = []
    for row in rows:
        name, rest = row["matrix"], (context.options.comparison, None, measure)
        own = {
            m: by_subject(groups[f"{name} with {m}", *rest]) for m in (row["first"], row["second"])
        }
        values.setdefault(name, {}).update(own)
        effects.append(difference(name, own, row.get("p_subjects_fwe")))
    if tested := [own.effect.n for own in effects if own.effect.p is not None]:
        correction = corrected_over((len(tested), "comparison"))
        legend = "Two-sided sign flips across subjects, corrected by the maximum statistic."
        answer_comparisons(section, effects, measure, correction, legend, 2 * 0.5 ** max(tested))
        draw_paired(section, values, "model_comparison", measure)


def _describe_matrices(section: Section, context: Context) -> None:
    matrices = context.options.everything()
    by_unit: dict[str, list[str]] = {}
    for name, matrix in matrices.items():
        by_unit.setdefault(_unit(matrix), []).append(f"'{name}'")
    units = joined(
        [
            f"{'given dissimilarities' if u == 'dissimilarity' else u} for {joined(own)}"
            for u, own in by_unit.items()
        ]
    )
    has_hmax = any(matrix.hmax for matrix in matrices.values())
    section.method(
        f"Representational similarity analysis used matrices of {units}.",
        *(["serre2007"] if has_hmax else []),
    )


def _describe_agreement(section: Section, context: Context) -> None:
    own = f"up to {context.options.permutations} studentised permutations of the conditions"
    section.method(
        "The main test was the agreement of a region's products of patterns between different "
        "runs with the similarities that a model, or the other region, predicted. It was "
        f"{tested_by(context, own)}."
    )


def describe_sets(section: Section, context: Context) -> None:
    _describe_matrices(section, context)
    _describe_agreement(section, context)


def draw(section: Section, context: Context) -> None:
    options, groups = context.options, grouped(context)
    correlations = {key: group for key, group in groups.items() if key[3] == "correlation"}
    agreements = {
        key[0]: key
        for key, group in groups.items()
        if key[3] == "agreement" and any(np.isfinite(e.value) for _, e in group)
    }
    main = [agreements.get(key[0], key) for key in correlations]
    answer_main(section, context, groups, main, "conditions", _cohort_tests(context))
    overview(section, context, groups, main, "conditions")
    if agreements:
        _agreement(section, context)
        null_histograms(section, context, groups, [*agreements.values()])
    files = {
        name: context.cohort_file(mean_file(name))
        for name in list(options.everything())[:MOST_PANELS]
    }
    if means := {name: read_matrix(file) for name, file in files.items() if file.exists()}:
        _matrices(section, context, means)
    if data := {name: matrix for name, matrix in means.items() if name in options.matrices}:
        _scaling(section, data)
    if groups:
        _comparisons(section, context, correlations)
    _differences(section, context, groups)
    section.table(
        read_rows(context.cohort_file("differences.tsv")),
        "Differences between the models' correlations, two-sided. p_subjects generalises to other "
        "subjects, and the bootstrap's p_conditions, which is approximate, to other conditions. "
        "p_related_to_neither is the MCPA paper's test; it rejects only that the data are related "
        "to neither model. Only p_subjects_fwe is corrected.",
    )
    if set(options.connectivity) - set(options.crossed()):
        section.caution(
            "Matrices from the same runs share their noise, which counts towards their correlation."
        )
    _describe_matrices(section, context)
    if options.crossed():
        section.method(
            "Regions were compared between sessions (odd and even runs, where there was one) in "
            "both directions."
        )
    if groups:
        own = f"up to {options.permutations} permutations of the conditions"
        ceilings = ", with noise ceilings" * (len(context.results) > 1 and bool(options.models))
        section.method(
            f"The matrices were compared by {_COEFFICIENTS[options.comparison]}{ceilings}, which "
            f"was {tested_by(context, own)}.",
            "nili2014",
        )
    if agreements:
        _describe_agreement(section, context)
    draw_notes_and_tests(section, context)
