"""What all plots share. pyplot is avoided: it opens windows and keeps figures alive."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmu_sources.files import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
INK = "#222222"


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format="png")


def tidy(axes: Axes) -> None:
    axes.grid(color="#e4e4e4", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def label(name: str, unit: str = "") -> str:
    """A name from an FMU as plain text; matplotlib would read $...$ as mathematics."""
    return (f"{name} [{unit}]" if unit else name).replace("$", r"\$").lstrip("_")


def thin(values: np.ndarray, buckets: int = 4000) -> np.ndarray:
    """The rows that draw the same line as all would: the extremes of each short stretch."""
    width = len(values) // buckets
    if width < 3:
        return np.arange(len(values))
    starts = np.arange(0, len(values) - width + 1, width)
    stretches = values[: len(starts) * width].reshape(-1, width)
    extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([[0], *extremes, np.arange(starts[-1], len(values))]))
