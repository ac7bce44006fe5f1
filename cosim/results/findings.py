"""What a run found, in words: each optimum, and how each constraint was kept."""

import math

import numpy as np

from cosim.loop.roles import Constraint, Roles, Signals, Target
from fmu_sources.figures import estimate_text


def findings(signals: Signals, roles: Roles) -> dict[str, list[tuple[str, str]]]:
    """Names and their texts, under headings."""
    sections = {
        "Optimum found, within two standard deviations": [
            (target.title, _optimum(signals, target, target.estimate))
            for target in roles.targets
            if target.estimate
        ],
        "Constraints, as measured": [
            (constraint.column, _kept(signals, constraint, roles.units[constraint.column]))
            for constraint in roles.constraints
        ],
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def _optimum(signals: Signals, target: Target, estimate: str) -> str:
    def last(column: str) -> float:
        return float(target.read(signals, column)[-1])

    spread = 2 * last(target.spread) if target.spread else math.nan
    text = f"{estimate_text(last(estimate), spread)} {target.unit}".strip()
    return text + (f" (true: {last(target.optimum):.5g})" if target.optimum else "")


def _kept(signals: Signals, constraint: Constraint, unit: str) -> str:
    sides = ("at least", constraint.low), ("at most", constraint.high)
    rule = " and ".join(f"{side} {limit:g}" for side, limit in sides if math.isfinite(limit))
    excess, unit = constraint.excess(signals), f" {unit}".rstrip()
    if not (excess > 0).any():
        return f"{rule}{unit}: " + ("not known" if np.isnan(excess).all() else "kept")
    share, most = np.mean(excess > 0), np.nanmax(excess)
    return f"{rule}{unit}: beyond it for {100 * share:.3g} % of the run, by up to {most:.2g}{unit}"
