"""Sets of regions in any analysis: their sizes, and what was scored."""

from collections import defaultdict
from typing import Any

import numpy as np

from mvconn._io.file_kinds import find_map
from mvconn._report.context import Context, read_rows
from mvconn._report.estimates import MOST_PANELS
from mvconn._report.maps import draw_maps, read_maps
from mvconn._report.networks import draw_network, read_matrix, stated_networks
from mvconn._report.section import Section
from mvconn._report.set_answers import answer_sets, scored_in_sets
from mvconn._results.networks import KIND, Network, read_network
from mvconn._results.sets import MISSING, SCORES, SIZES, averaged_items
from mvconn._results.subject import Item

Row = dict[str, Any]


def _grouped(rows: list[Row], *columns: str) -> list[tuple[Row, list[Row]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return [(dict(zip(columns, key, strict=True)), own) for key, own in groups.items()]


def _span(rows: list[Row], column: str) -> str:
    counts = [row[column] for row in rows]
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def _sizes(section: Section, context: Context) -> None:
    rows = [
        {
            **labels,
            "regions": _span(own, "regions"),
            "smallest": min(row["smallest"] for row in own),
            "median": float(np.median([row["median"] for row in own])),
            "largest": max(row["largest"] for row in own),
        }
        for labels, own in _grouped(read_rows(context.cohort_file(SIZES)), "set")
    ]
    section.table(
        rows,
        "The regions or searchlight neighbourhoods of each set that have data, and their sizes in "
        f"voxels, vertices or parcels, over all subjects (cohort/{SIZES}).",
    )
    section.table(
        read_rows(context.cohort_file(MISSING), "subjects"),
        "Regions that lack data in some subjects. A group test leaves them out.",
    )


def _scores(section: Section, context: Context) -> None:
    columns, rows = ("source", "target", "model", "measure", "condition"), []
    for labels, own in _grouped(read_rows(context.cohort_file(SCORES)), *columns):
        means = [row["mean"] for row in own if row.get("mean") is not None]
        shown = labels | {"measure": context.label(labels["measure"])}
        counts = {name: _span(own, name) for name in ("scored", "overlapping", "not_scored")}
        rows.append(
            {name: label for name, label in shown.items() if label is not None}
            | {name.replace("_", " "): count for name, count in counts.items()}
            | {"subjects": len(own), "mean": float(np.mean(means)) if means else None}
        )
    section.table(
        rows,
        f"The {scored_in_sets(context)}, or the searchlight centres, of each subject. Those that "
        "overlap are left out, since shared voxels predict themselves. The mean is over all that "
        f"were scored, and is no test (cohort/{SCORES}).",
    )


def _mean(section: Section, context: Context, stem: str, item: Item) -> None:
    file, label = find_map(context.cohort_file(""), stem), context.label(item.measure)
    if not file.exists():
        return
    ends = f" {context.joiner} ".join(dict.fromkeys(filter(None, (item.source, item.target))))
    which = ", ".join(filter(None, (ends, item.model, item.desc)))
    caption = f"{which}: {label}, {context.averaged}. This is descriptive, and no test."
    if item.kind != KIND:
        maps = {"": read_maps(file, are_scores=True)[0]}
        caption = f"The searchlight {caption} Each score stands at its neighbourhood's centre."
        draw_maps(section, context.settings, maps, stem, label, caption)
        return
    sources, targets, values = read_matrix(file)
    own = read_network(context.results[0], item)
    network = Network(sources, targets, values, own.one_set, own.directed)
    draw_network(section, network, stated_networks(context), stem, label, caption, context.cell)


def _means(section: Section, context: Context) -> None:
    items = averaged_items(context.results[0]) if context.results else {}
    for stem, item in list(items.items())[:MOST_PANELS]:
        _mean(section, context, stem, item)
    if len(items) > MOST_PANELS:
        section.paragraph(f"These are the first {MOST_PANELS} of {len(items)} means.")


def draw_sets(section: Section, context: Context) -> None:
    section.heading("Sets of regions")
    section.paragraph(
        f"Each subject's matrices and maps are in {context.name}/sub-*/, and their means in "
        f"{context.name}/cohort/."
    )
    answer_sets(section, context)
    _sizes(section, context)
    _scores(section, context)
    _means(section, context)
    if not context.settings["tests"]:
        section.caution("These results are not tested across subjects. Add `tests` for that.")
