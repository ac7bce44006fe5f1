"""The figure of a sweep: each main metric against each setting that was varied."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cosim.drawing import BLUE, COLOURS, INK, label, new_figure, tidy
from cosim.sweep.design import Design, Factor
from cosim.sweep.table import Table

_METRICS = ("regret", "iae", "terminal_error", "energy", "mean_reward", "trip_time")
_MOST_METRICS, _MOST_FACTORS, _MOST_DOTS = 3, 4, 5000
_WIDE_RANGE = 100  # values that span this ratio get a logarithmic axis


def draw_sweep(table: Table, design: Design, units: Mapping[str, str], title: str) -> Figure:
    known = [name for name in _METRICS if np.isfinite(table.metrics.get(name, np.nan)).any()]
    metrics = known[:_MOST_METRICS]
    factors = [factor for factor in design.factors if len(factor.levels) != 1]
    group = _colouring(factors)
    factors = [factor for factor in factors if factor is not group][:_MOST_FACTORS]
    if factors:
        figure = new_figure(3 + 3.4 * len(factors) + (len(factors) == 1), 1 + 2.3 * len(metrics))
    else:
        figure = new_figure(1 + 3.2 * max(len(metrics), 2), 3.6)
    figure.suptitle(label(title), fontsize=11)
    if metrics and factors:
        grid = figure.subplots(
            len(metrics), len(factors), sharex="col", sharey="row", squeeze=False
        )
        for row, name in zip(grid, metrics, strict=True):
            row[0].set_ylabel(label(name, units[name]))
            for axes, factor in zip(row, factors, strict=True):
                _against(axes, table, table.metrics[name], factor, group)
        for axes, factor in zip(grid[-1], factors, strict=True):
            axes.set_xlabel(label(factor.name, factor.unit))
        _legend(figure, factors, group)
    elif metrics:
        row = figure.subplots(1, len(metrics), squeeze=False)[0]
        row[0].set_ylabel("runs")
        for axes, name in zip(row, metrics, strict=True):
            _histogram(axes, table.metrics[name], label(name, units[name]))
    return figure


def _colouring(factors: list[Factor]) -> Factor | None:
    """The factor to show as colours: one with few levels, by preference a choice."""
    few = [factor for factor in factors if 0 < len(factor.levels) <= len(COLOURS)]
    if len(factors) < 2 or not few:
        return None
    return min(few, key=lambda factor: (not factor.is_named, len(factor.levels)))


def _codes(factor: Factor) -> list:
    return list(range(len(factor.levels))) if factor.is_named else list(factor.levels)


def _against(
    axes: Axes, table: Table, values: np.ndarray, factor: Factor, group: Factor | None
) -> None:
    tidy(axes)
    setting, is_known = table.factors[factor.name], np.isfinite(values)
    members = [table.factors[group.name] == code for code in _codes(group)] if group else [is_known]
    for number, (is_member, colour) in enumerate(zip(members, COLOURS, strict=False)):
        x, y = setting[is_member & is_known], values[is_member & is_known]
        if factor.is_named:
            x = x + 0.1 * (number - (len(members) - 1) / 2)
        opacity = float(np.clip(8 / np.sqrt(1 + is_known.sum()), 0.15, 0.7))
        axes.plot(x[:_MOST_DOTS], y[:_MOST_DOTS], ".", color=colour, alpha=opacity, markersize=5)
        if factor.levels and len(x):
            order = np.argsort(x)
            levels, starts = np.unique(x[order], return_index=True)
            medians = [np.median(part) for part in np.split(y[order], starts[1:])]
            style = "o" if factor.is_named else "o-" if len(levels) <= 30 else "-"
            axes.plot(levels, medians, style, color=colour, markeredgecolor=INK, zorder=3)
    if factor.is_named:
        axes.set_xticks(_codes(factor), [label(str(level)) for level in factor.levels])
        axes.set_xlim(-0.5, len(factor.levels) - 0.5)
    elif factor.form.startswith("log"):
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=5)
    if 0 < _WIDE_RANGE * np.nanmin(values) < np.nanmax(values):
        axes.set_yscale("log")


def _legend(figure: Figure, factors: list[Factor], group: Factor | None) -> None:
    handles = [Line2D([], [], marker=".", linestyle="", color="grey", label="a run")]
    if any(factor.levels for factor in factors):
        handles.append(
            Line2D([], [], marker="o", color="grey", markeredgecolor=INK, label="median")
        )
    for level, colour in zip(group.levels if group else (), COLOURS, strict=False):
        text = str(level) if group is None or isinstance(level, str) else f"{group.name} {level}"
        handles.append(Line2D([], [], color=colour, linewidth=3, label=label(text)))
    figure.legend(
        handles=handles, loc="outside lower center", ncols=1 + 3 * len(factors) + 1, frameon=False,
        fontsize=9,
    )  # fmt: skip


def _histogram(axes: Axes, values: np.ndarray, text: str) -> None:
    tidy(axes)
    values = values[np.isfinite(values)]
    low, high = values.min(), values.max()
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 1.0
    axes.hist(values, bins=25, range=(low - margin, high + margin), color=BLUE, edgecolor="white")
    axes.set_title(f"median {np.median(values):.4g}, highest {high:.4g}", fontsize=10)
    axes.set_xlabel(text)
    axes.locator_params(axis="x", nbins=4)
