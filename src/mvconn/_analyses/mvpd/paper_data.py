"""The MVPD paper's figures and tables that the report does not have, from this study."""

from typing import Any

import numpy as np

from mvconn._analyses.mvpd.cohort import pair_stem
from mvconn._io.file_kinds import find_map
from mvconn._report.context import Context, read_rows
from mvconn._report.figures import DIVERGING, draw_matrix, panels
from mvconn._report.maps import draw_maps, read_maps
from mvconn._report.section import Section

_MOST_PAIRS = 4
_STARS = (0.05, 0.01, 0.001)


def _t_matrices(section: Section, context: Context) -> None:
    rows = read_rows(context.cohort_file("model_comparison.tsv"))
    if not (rows := [row for row in rows if row["t"] is not None]):
        return
    models, pairs = context.options.model_names(), context.options.pairs[:_MOST_PAIRS]
    side = max(2.4, 1.2 + 0.45 * len(models))
    figure, every = panels(len(pairs), 2, (side + 0.6, side))
    top = max(abs(row["t"]) for row in rows) or 1
    for axes, pair in zip(every, pairs, strict=True):
        matrix = np.full((len(models), len(models)), np.nan)
        for row in (row for row in rows if (row["source"], row["target"]) == pair):
            i, j = models.index(row["first"]), models.index(row["second"])
            matrix[i, j], stars = row["t"], "*" * sum(row["p_bonferroni"] < p for p in _STARS)
            colour = "white" if abs(row["t"]) > 0.6 * top else "black"
            text = f"{stars}\n{row['t']:.1f}".strip()
            axes.text(j, i, text, ha="center", va="center", color=colour)
        image = draw_matrix(
            axes, matrix, models, " to ".join(pair), cmap=DIVERGING, vmin=-top, vmax=top
        )
    figure.colorbar(image, ax=every, label="t, row above column", shrink=0.8)
    caption = (
        f"Paired one-tailed t-tests of mean variance explained in {rows[0]['subjects']} subjects. "
        "One, two and three stars mark p below 0.05, 0.01 and 0.001, after Bonferroni's correction "
        "over a pair's comparisons."
    )
    section.figure(figure, "t_matrices", caption, rows, paper="MVPD Fig 2b")


def _margins(section: Section, context: Context) -> None:
    for pair in context.options.pairs[:_MOST_PAIRS]:
        name = f"{pair_stem(pair)}_bestMargin"
        if (file := find_map(context.cohort_file(""), name)).exists():
            draw_maps(
                section,
                context.settings,
                {"": read_maps(file, are_scores=True)[0]},
                name,
                "t",
                f"{' to '.join(pair)}: the best model's lowest paired t against any other, where "
                "some model's mean is above 0. This is descriptive, and no test.",
                paper="MVPD Fig S6",
            )


def _clusters(section: Section, context: Context) -> None:
    tests = context.method.group_tests(context.options)
    compared = {
        name: files["clusters"]
        for name, files in context.settings["tests"].items()
        if "clusters" in files and (minus := tests[name].minus) and minus.model
    }
    rows: list[dict[str, Any]] = []
    for name, file in compared.items():
        found = read_rows(file, "peak_label") or [{"cluster": "none"}]
        rows += [{"comparison": name, **row} for row in found]
    caption = "The significant clusters of each comparison between models."
    section.table(rows, caption, paper="MVPD Table S1-S2")


def draw(section: Section, context: Context) -> None:
    _t_matrices(section, context)
    _margins(section, context)
    _clusters(section, context)
