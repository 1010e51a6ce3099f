"""The figures and tables of a group test on maps or on edges."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvconn._data.grid import Grid
from mvconn._io.tables import read_table
from mvconn._report.context import Context, read_rows
from mvconn._report.maps import draw_maps, read_maps
from mvconn._report.networks import MOST_LINES, circle_figure, draw_network, stated_networks
from mvconn._report.section import Section
from mvconn._report.sentences import counted
from mvconn._report.viewer import Peak
from mvconn._results.networks import KIND, Network

_MOST_OPEN_ROWS, _MOST_PEAKS = 10, 50


def _peaks(rows: list[dict[str, Any]], found: dict[str, Any]) -> list[Peak]:
    """Those of the clusters, or else the map's own."""
    peaks = [Peak(np.array([row[x] for x in "xyz"]), row.get("peak_label") or "") for row in rows]
    own = Peak(np.array(found["PeakMillimetres"]), found.get("PeakLabel") or "")
    return peaks[:_MOST_PEAKS] or [own]


def draw_tested_maps(
    section: Section, context: Context, name: str, found: dict[str, Any], paper: str | None
) -> None:
    """`found` is the test's sidecar."""
    files, label = context.settings["tests"][name], found["Statistic"].split()[-1]
    (mask,), (stat,), (kept,) = (read_maps(files[key]) for key in ("mask", "stat", "thresholded"))
    is_volume, units = isinstance(stat.space, Grid), stat.space.units
    rows, limit = read_rows(files["clusters"], "peak_label"), f"corrected p ≤ {found['Alpha']:g}"
    by_cluster = found["Correction"].startswith("cluster")
    tested, plural = ("cluster", "clusters") if by_cluster else (stat.space.unit, units)
    peaks = _peaks(rows, found) if is_volume else ()
    outlined = f"Black lines enclose the {plural} with" if rows else f"No {tested} has"
    draw_maps(
        section,
        context.settings,
        {"": replace(stat, significant=kept, by_cluster=by_cluster, peaks=peaks)},
        f"{name}_slices" if is_volume else f"{name}_stat",
        label,
        f"{name}: the unthresholded statistic. {outlined} {limit}.",
        mask=mask,
        paper=paper,
    )
    if not rows:
        return
    draw_maps(
        section,
        context.settings,
        {"": kept},
        f"{name}_glass" if is_volume else f"{name}_significant",
        label,
        f"{name}: all {plural} with {limit}.",
        mask=mask,
        projected=True,
        paper=paper,
        on_template=True,
    )
    joined = "the significant clusters" if by_cluster else f"connected significant {units}"
    what = f"{joined}, with peaks in mm"
    section.table(
        rows,
        f"{name}: {'the significant parcels' if 'parcel' in rows[0] else what}.",
        folded=len(rows) > _MOST_OPEN_ROWS,
    )


def _as_network(ends: list[tuple[str, str]], values: Any, one_set: bool, directed: bool) -> Network:
    sources, targets = ([*dict.fromkeys(own)] for own in zip(*ends, strict=True))
    if one_set:
        sources = targets = [*dict.fromkeys([sources[0], *targets, *sources])]
    rows, columns = ({name: i for i, name in enumerate(own)} for own in (sources, targets))
    places = np.array([(rows[source], columns[target]) for source, target in ends]).T
    matrix = np.full((len(sources), len(targets)), np.nan)
    matrix[*places] = values
    if one_set and not directed:
        matrix.T[*places] = values
    return Network(sources, targets, matrix, one_set, directed)


def draw_tested_edges(
    section: Section,
    context: Context,
    name: str,
    found: dict[str, Any],
    pair: tuple[str, str] | None,
) -> None:
    """`found` is the test's sidecar, and `pair` the sets that it names."""
    files, label, cell = (
        context.settings["tests"][name],
        found["Statistic"].split()[-1],
        context.cell,
    )
    table, stated = read_table(files["edges"]), stated_networks(context)
    ends = [*zip(table.cells("source"), table.cells("target"), strict=True)]
    stat = np.array(table.numbers("stat"))
    subject = context.results[0]
    matrices = (item for item in subject.items if item.kind == KIND)
    item = next(own for own in matrices if pair in (None, (own.source, own.target)))
    layout = subject.sidecar(item)["OneSet"], found["Directed"]
    network = _as_network(ends, stat, *layout)
    caption = f"{name}: the unthresholded statistic of each {cell}."
    draw_network(section, network, stated, f"{name}_matrix", label, caption, cell)
    corrected = np.array(table.numbers("p_fdr" if found["Correction"] == "fdr" else "p_fwe"))
    hits = np.flatnonzero(corrected <= found["Alpha"])
    whose = " in components" if found["Correction"].startswith("cluster") else ""
    passed = f"{name}: the {counted(len(hits), cell)}{whose} with corrected p ≤ {found['Alpha']:g}."
    numbers = [
        {"source": ends[i][0], "target": ends[i][1], "stat": stat[i], "p": corrected[i]}
        for i in hits
    ]
    if cell != "edge":  # every line of a circle would end at the same model
        section.table(numbers, passed, folded=len(hits) > _MOST_OPEN_ROWS)
        return
    if len(hits):
        kept = _as_network(ends, np.where(corrected <= found["Alpha"], stat, np.nan), *layout)
        some = f" The {MOST_LINES} strongest are drawn." if len(hits) > MOST_LINES else ""
        section.figure(
            circle_figure(kept, stated, label),
            f"{name}_circle",
            f"{passed} A node's size shows how many of them it has.{some}",
            numbers,
        )
    rows = read_rows(files["components"])
    section.table(
        rows,
        f"{name}: components (edges joined by shared nodes), each with its strongest edge.",
        folded=len(rows) > _MOST_OPEN_ROWS,
    )
