"""The figure of one run: a panel for each thing that its two FMUs show."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.drawing import BLUE, GREEN, INK, ORANGE, PURPLE, RED, label, new_figure, thin, tidy
from cosim.loop.roles import Constraint, Roles, Signals, Target
from cosim.results.warning_notes import held_warnings
from fmu_sources.spells import is_fault, lasting_spells

_TALL, _MEDIUM, _SHORT = 3.2, 1.6, 1.1  # inches
_MOST_OF_A_KIND = 6  # panels
_MOST_TARGETS = 8
_DECADES = 9  # shown of the dual terms


def draw_run(signals: Signals, roles: Roles, metrics: Mapping[str, Any], title: str) -> Figure:
    painter = _Painter(signals, roles)
    panels = painter.panels()
    heights = [height for height, _ in panels]
    figure = new_figure(10, sum(heights) + 1.2)
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (_, paint) in zip(column, panels, strict=True):
        tidy(axes)
        paint(axes)
        if len(axes.get_legend_handles_labels()[1]) > 1:
            axes.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderpad=0,
                borderaxespad=0.2, fontsize=9,
            )  # fmt: skip
    column[-1].set(xlabel=label("time", painter.time_unit), xlim=painter.span)
    figure.align_ylabels()
    names = {"terminal_error": "terminal error", "iae": "IAE", "regret": "regret"}
    scores = [f"{names[key]} {metrics[key]:.4g}" for key in names if metrics[key] is not None]
    figure.suptitle(label(title) + (":  " + ",  ".join(scores) if scores else ""), fontsize=11)
    return figure


class _Painter:
    def __init__(self, signals: Signals, roles: Roles) -> None:
        self._signals, self._roles = signals, roles
        self._held = held_warnings(signals, roles)
        is_long = signals["time"][-1] - signals["time"][0] > 1200
        self.time, self.time_unit = (
            signals["time"] / (60 if is_long else 1),
            "min" if is_long else "s",
        )

    @property
    def span(self) -> tuple[float, float | None]:
        return self.time[0], self.time[-1] if len(self.time) > 1 else None

    def panels(self) -> list[tuple[float, Callable[[Axes], None]]]:
        roles, few = self._roles, _MOST_OF_A_KIND
        height = _TALL if len(roles.targets) == 1 else 0.7 * _TALL
        panels: list[tuple[float, Callable[[Axes], None]]] = [
            (height, partial(self._target, target)) for target in roles.targets[:_MOST_TARGETS]
        ]
        shown = {roles.reward, *(target.measured for target in roles.targets)}
        shown |= {constraint.column for constraint in roles.constraints}
        panels += [(_MEDIUM, partial(self._constraint, limited)) for limited in roles.constraints]
        plain = [name for name in roles.feedback if name not in shown]
        knobs = {target.measured for target in roles.targets}.intersection(roles.commands)
        if roles.targets and not (roles.has_own_objective or knobs):
            plain = []  # the reward sums them up
        commands = [name for name in roles.commands if name not in knobs]
        if roles.reward and (knobs or not any(target.optimum for target in roles.targets)):
            plain.append(roles.reward)  # all that the controller sees, or the only sign of success
        if not (panels or plain or roles.commands):
            plain = list(roles.columns.values()) or ["time"]
        panels += [(_MEDIUM, partial(self._plain, name, BLUE)) for name in plain[:few]]
        panels += [(_MEDIUM, partial(self._plain, name, GREEN)) for name in commands[:few]]
        if any(np.any(self._signals[name] > 0) for name in self._dual_terms()):
            panels.append((_MEDIUM, self._duals))
        for signal in ("wind", "grade", "payload"):
            if name := roles.columns.get(f"environment.{signal}"):
                panels.append((_SHORT, partial(self._plain, name, "#666666")))
        return panels

    def _line(self, axes: Axes, values: np.ndarray, colour: str, text: str, **style: Any) -> None:
        rows = thin(values)
        style = {"linewidth": 1.2} | style
        axes.plot(self.time[rows], values[rows], color=colour, label=label(text), **style)

    def _plain(self, name: str, colour: str, axes: Axes) -> None:
        self._line(axes, self._signals[name], colour, name)
        axes.set_ylabel(label(name, self._roles.units[name]))

    def _target(self, target: Target, axes: Axes) -> None:
        read = partial(target.read, self._signals)
        self._line(axes, read(target.actual), BLUE, target.measured, linewidth=1.8, zorder=3)
        if target.optimum:
            self._line(axes, read(target.optimum), INK, "true optimum", linestyle="--", zorder=4)
        if target.estimate:
            self._line(axes, read(target.estimate), ORANGE, "estimated optimum", zorder=2)
        axes.set_ylim(axes.get_ylim())  # neither a wide spread nor a far limit may flatten the rest
        if target.estimate and target.spread:
            mean, spread = read(target.estimate), read(target.spread)
            rows = np.union1d(thin(mean), thin(spread))
            axes.fill_between(
                self.time[rows], (mean - 2 * spread)[rows], (mean + 2 * spread)[rows],
                color=ORANGE, alpha=0.25, linewidth=0, label="± 2 standard deviations",
            )  # fmt: skip
        if target.limit:
            self._line(axes, read(target.limit), RED, "speed limit", linestyle=":", zorder=5)
        others = {other.port for other in self._roles.targets}
        others |= {constraint.port for constraint in self._roles.constraints}
        self._warnings(axes, lambda subject: subject == target.port or subject not in others)
        axes.set_ylabel(label(target.title, target.unit))

    def _constraint(self, constraint: Constraint, axes: Axes) -> None:
        self._plain(constraint.column, BLUE, axes)
        for text, limit in ("lower limit", constraint.low), ("upper limit", constraint.high):
            if np.isfinite(limit):
                axes.axhline(limit, color=RED, linestyle=":", label=text, zorder=5)
        self._warnings(axes, lambda subject: subject == constraint.port)

    def _warnings(self, axes: Axes, concerns: Callable[[str], bool]) -> None:
        """Hatch the spells that the notes report."""
        spells = [
            spell
            for name, subject, rows in self._held
            if concerns(subject)
            for spell in lasting_spells(rows, is_fault(name, subject))
        ]
        if spells:
            first, last = self.time[np.minimum(spells, len(self.time) - 1)].T
            axes.broken_barh(
                list(zip(first, last - first, strict=True)), (0, 1), facecolor="none", alpha=0.3,
                edgecolor=RED, hatch="//", linewidth=0, transform=axes.get_xaxis_transform(),
                label="warning",
            )  # fmt: skip

    def _dual_terms(self) -> list[str]:
        keys = "controller.exploitation", "controller.exploration"
        return [self._roles.columns[key] for key in keys if key in self._roles.columns]

    def _duals(self, axes: Axes) -> None:
        names = self._dual_terms()
        for name, colour in zip(names, (BLUE, PURPLE), strict=False):
            self._line(axes, self._signals[name], colour, name, linewidth=1.0)
        values = np.concatenate([self._signals[name] for name in names])
        shown = values[np.isfinite(values) & (values > 0)]
        if len(shown):
            axes.set_yscale("log")
            axes.set_ylim(max(shown.min() / 3, shown.max() / 10**_DECADES), 3 * shown.max())
            axes.minorticks_off()
        axes.set_ylabel(label("dual terms", self._roles.units[names[0]]))
