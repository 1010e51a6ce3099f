"""Pictures of connections: a matrix ordered by network, and edges on a circle."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mvconn._config.regions import Region
from mvconn._io.file_kinds import label_table_of
from mvconn._report.context import Context
from mvconn._report.figures import DIVERGING, SEQUENTIAL, colour_bar, new_figure
from mvconn._report.nodes import MOST_NAMED, NodeOrder, table_networks
from mvconn._report.section import Section
from mvconn._results.networks import Network

MOST_LINES = 2000
"""More edges than these only blacken a circle."""
# A few very strong connections, such as those between twin areas, would leave all others pale.
_TOP_PERCENTILE = 99
_NO_VALUE = "#D9D9D9"


def stated_networks(context: Context) -> dict[str, str]:
    """By a parcel's name, from the label tables of the analysis's atlases."""
    found: dict[str, str] = {}
    for region in map(Region.model_validate, context.settings.get("rois", {}).values()):
        for subject in context.settings["subjects"][:1] if region.atlas else ():
            if table := label_table_of(region, subject):
                found |= table_networks(table)
    return found


def read_matrix(path: Path) -> tuple[list[str], list[str], NDArray]:
    """The sources, the targets and the values that `write_network` stored."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    values = [[np.nan if cell == "n/a" else float(cell) for cell in row[1:]] for row in rows]
    return [row[0] for row in rows], header[1:], np.array(values)


def _matrix_scale(values: NDArray) -> dict[str, Any]:
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = np.percentile(known, [100 - _TOP_PERCENTILE, _TOP_PERCENTILE])
    if low < 0:
        top = max(-low, high)
        return {"cmap": DIVERGING, "vmin": -top, "vmax": top}
    return {"cmap": SEQUENTIAL, "vmin": low, "vmax": max(high, low + 1e-12)}


def _matrix_figure(
    values: NDArray, rows: NodeOrder, columns: NodeOrder, label: str, roles: tuple[str, str]
) -> Figure:
    height = 5.6 if len(rows.names) > MOST_NAMED else 2.2 + 0.12 * len(rows.names)
    is_square = len(rows.names) == len(columns.names)
    figure = new_figure(height + 1.2 if is_square else 7.5, height)
    axes, style = figure.add_subplot(facecolor=_NO_VALUE), _matrix_scale(values)
    image = axes.imshow(values, interpolation="none", aspect=1 if is_square else "auto", **style)
    for order, axis, line in (
        (rows, axes.yaxis, axes.axhline),
        (columns, axes.xaxis, axes.axvline),
    ):
        order.mark(axis)
        for span in list(order.spans.values())[1:]:
            line(span.start - 0.5, color="black", linewidth=0.4)
    axes.set(ylabel=roles[0], xlabel=roles[1])
    axes.spines[:].set_visible(False)
    figure.colorbar(image, label=label, shrink=0.7, extend="both")
    return figure


def draw_network(
    section: Section,
    network: Network,
    stated: Mapping[str, str],
    name: str,
    label: str,
    caption: str,
    cell: str = "edge",
) -> None:
    """`stated` are the networks of those nodes whose names do not say it."""
    rows, columns = NodeOrder.of(network.sources, stated), NodeOrder.of(network.targets, stated)
    values = network.values[np.ix_(rows.positions, columns.positions)]
    numbers = [
        {"source node": node, "its network": own, **dict(zip(columns.names, row, strict=True))}
        for node, own, row in zip(rows.names, rows.networks, values.tolist(), strict=True)
    ]
    order = " Regions are ordered by network." if rows.spans or columns.spans else ""
    ends = ("source", "target") if network.directed else ("", "")
    roles = ends if cell == "edge" else (cell, "model")
    figure = _matrix_figure(values, rows, columns, label, roles)
    section.figure(figure, name, f"{caption}{order} Grey cells have no value.", numbers)


def _circle_nodes(network: Network, stated: Mapping[str, str]) -> tuple[NodeOrder, int]:
    """All nodes, and the number that the targets' positions start from."""
    sources = NodeOrder.of(network.sources, stated)
    if network.one_set:
        return sources, 0
    names, networks = [*network.sources, *network.targets], []
    for role, order in (("source", sources), ("target", NodeOrder.of(network.targets, stated))):
        own = np.array(order.networks)[np.argsort(order.positions)]
        networks += [f"{role}: {name}" if order.spans else role for name in own]
    return NodeOrder.by(names, networks), len(network.sources)


def _label_around(axes: Any, angle: float, text: str) -> None:
    is_left = np.cos(angle) < 0
    axes.text(
        1.07 * np.cos(angle),
        1.07 * np.sin(angle),
        text,
        rotation=np.degrees(angle + np.pi if is_left else angle),
        rotation_mode="anchor",
        ha="right" if is_left else "left",
        va="center",
        fontsize=7,
    )


def circle_figure(network: Network, stated: Mapping[str, str], label: str) -> Figure:
    """A line for each edge that has a value. A node's size shows how many it has."""
    order, offset = _circle_nodes(network, stated)
    count, places = len(order.names), np.argsort(order.positions)
    angles = np.pi / 2 - 2 * np.pi * (np.arange(count) + 0.5) / count
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    known = np.isfinite(network.values)
    sources, targets = np.nonzero(
        np.triu(known) if network.one_set and not network.directed else known
    )
    values, ends = network.values[sources, targets], places[[sources, offset + targets]]
    shown = np.argsort(np.abs(values))[-MOST_LINES:]
    start, end = points[ends[:, shown]][:, :, None]
    along = np.linspace(0, 1, 24)[:, None]
    curves = (1 - along) ** 2 * start + along * (1 - along) * (start + end) / 3 + along**2 * end
    top = float(np.abs(values).max())
    style: dict[str, Any] = {"cmap": DIVERGING, "vmin": -top, "vmax": top}
    colours = colormaps[DIVERGING](Normalize(-top, top)(values[shown]))
    figure = new_figure(6.6, 5.6)
    axes = figure.add_subplot(aspect=1, xlim=(-1.4, 1.4), ylim=(-1.4, 1.4))
    width = float(np.clip(12 / np.sqrt(len(shown)), 0.4, 2))
    axes.add_collection(LineCollection(list(curves), colors=colours, linewidths=width, alpha=0.8))
    degrees = np.bincount(ends.ravel(), minlength=count)
    sizes = 5 + 55 * degrees / degrees.max()
    axes.scatter(points[:, 0], points[:, 1], s=sizes, c=order.colours, zorder=3, linewidths=0)
    if count > MOST_NAMED and order.spans:
        labels = [(angles[span].mean(), name) for name, span in order.spans.items()]
    else:
        busiest = np.argsort(-degrees, kind="stable")[:MOST_NAMED]
        labels = [(angles[i], order.names[i]) for i in busiest if degrees[i] or count <= MOST_NAMED]
    for angle, text in labels:
        _label_around(axes, angle, text[-24:])
    axes.set_axis_off()
    colour_bar(figure, axes, label, style, shrink=0.5)
    return figure
