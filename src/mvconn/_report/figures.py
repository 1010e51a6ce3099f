"""The look of every figure, and saving one with its numbers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from mvconn._study.tables import write_table

Rows = Sequence[Mapping[str, Any]]

# Okabe and Ito's palette, and maps that stay ordered under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
NULL_GREY = "#9A9A9A"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

mpl.use("Agg")
mpl.rcParams.update(
    {
        "axes.prop_cycle": mpl.cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9,
        "font.size": 8.5,
        "image.cmap": SEQUENTIAL,
        "legend.frameon": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "mvconn",
    }
)


def new_figure(width: float = 7.5, height: float = 3.0) -> Figure:
    """Sizes are in inches; the page shows 8 at full size."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: object) -> str:
    """A user's label, kept from being typeset as mathematics."""
    return str(text).replace("$", r"\$")


def save_figure(figure: Figure, stem: Path, numbers: Rows) -> None:
    """Write `stem`.png and .svg, and the numbers behind them as .tsv."""
    figure.savefig(f"{stem}.png", dpi=130)
    figure.set_layout_engine("none")  # solved once already
    figure.savefig(f"{stem}.svg", dpi=130, metadata={"Date": None})
    write_table(Path(f"{stem}.tsv"), numbers)
