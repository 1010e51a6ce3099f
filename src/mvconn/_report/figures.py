"""The look of every figure, and saving one with its numbers."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import NDArray

from mvconn._io.tables import write_table
from mvconn._report.lettering import Lettering

Rows = Sequence[Mapping[str, Any]]

# Okabe and Ito's palette, and maps that stay ordered under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
NULL_GREY = "#9A9A9A"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
_DPI = 130

mpl.use("Agg")
mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9,
        "figure.constrained_layout.h_pad": 0.08,
        "figure.constrained_layout.w_pad": 0.06,
        "font.size": 8.5,
        "image.cmap": SEQUENTIAL,
        "legend.frameon": False,
        "text.parse_math": False,  # a user's label stays text
        "svg.fonttype": "none",
        "svg.hashsalt": "mvconn",
    }
)


def new_figure(width: float = 7.5, height: float = 3.0) -> Figure:
    """Sizes are in inches; the page shows 8 at full size."""
    figure = Figure(figsize=(width, height), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)  # so that the layout and the PNG share their measures of each text
    return figure


def _solve_layout(figure: Figure) -> None:
    """Once. While a figure has any layout engine, saving it draws it twice."""
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    with mpl.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def save_figure(figure: Figure, stem: Path, numbers: Rows) -> str:
    """Write `stem`.png and .svg, and the numbers behind them as .tsv.

    Returns what the caption must add, where the PNG has stand-ins for names.
    """
    lettering = Lettering(figure)
    if not lettering.stand_ins:
        _solve_layout(figure)
        figure.savefig(f"{stem}.png", dpi=_DPI)
    with warnings.catch_warnings():
        # An SVG keeps its text as text, for the fonts of whoever opens it.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(f"{stem}.svg", dpi=_DPI, metadata={"Date": None})
    if lettering.stand_ins:
        lettering.use_stand_ins()
        figure.savefig(f"{stem}.png", dpi=_DPI)
    write_table(Path(f"{stem}.tsv"), numbers)
    return lettering.key


def panels(
    count: int, columns: int = 4, size: tuple[float, float] = (2.3, 2.1)
) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = new_figure(max(size[0] * columns + 0.5, 3.8), size[1] * rows + 0.2)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def colour_bar(
    figure: Figure,
    beside: Any,
    label: str,
    style: Mapping[str, Any],
    levels: Sequence[str] = (),
    shrink: float = 0.9,
) -> None:
    """`style` has `cmap`, `vmin` and `vmax`. `levels` name the values 1, 2, 3 and so on."""
    scale = ScalarMappable(Normalize(style["vmin"], style["vmax"]), style["cmap"])
    bar = figure.colorbar(scale, ax=beside, label=label, shrink=shrink, pad=0.02)
    if levels:
        bar.set_ticks(range(1, len(levels) + 1), labels=levels)


def draw_matrix(axes: Any, values: NDArray, labels: Sequence[str], title: str, **style: Any) -> Any:
    """Conditions x conditions. Many conditions are numbered, and named in the figure's table."""
    image = axes.imshow(values, interpolation="none", **style)
    if len(labels) <= 16:
        names = [label[:18] for label in labels]
        axes.set_xticks(range(len(names)), names, rotation=90, fontsize=7)
        axes.set_yticks(range(len(names)), names, fontsize=7)
    else:
        axes.set(xlabel="condition number", ylabel="condition number")
    axes.set_title(title)
    axes.spines[:].set_visible(False)
    return image


def matrix_rows(matrices: Mapping[str, tuple[Sequence[str], NDArray]]) -> list[dict[str, Any]]:
    """The cells above the diagonal, from each matrix's labels and values."""
    return [
        {"matrix": name, "first": labels[i], "second": labels[j], "value": values[i, j]}
        for name, (labels, values) in matrices.items()
        for i, j in combinations(range(len(labels)), 2)
    ]


def column_rows(columns: Mapping[str, Any], **labels: Any) -> list[dict[str, Any]]:
    """A figure's numbers from equally long columns. Each row starts with the labels."""
    rows = zip(*columns.values(), strict=True)
    return [labels | dict(zip(columns, row, strict=True)) for row in rows]
