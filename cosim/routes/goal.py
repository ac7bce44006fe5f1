"""What a trip may take, of time or of energy, by the end of its route."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from cosim.routes.route import AXES, Quantity, unit_factors
from fmu_sources.errors import DceeError, suggest

_ENERGIES = unit_factors((1, "j"), (1e3, "kj"), (1e6, "mj"), (3600, "wh"), (3.6e6, "kwh"))
GOALS = {
    "time": Quantity("s", 1, 1e7, AXES["time"].factors),
    "energy": Quantity("J", 1e3, 1e12, _ENERGIES),
}
_EXAMPLES = {"time": "45 min", "energy": "12.5 kWh"}
_WITH_UNIT = re.compile(r"([\d.]+(?:e\+?\d+)?)\s*([a-z]*)")


@dataclass(frozen=True)
class Goal:
    """Both count from the start of the run."""

    time: float | None = None  # s
    energy: float | None = None  # J

    @property
    def budgets(self) -> dict[str, float]:
        return {name: amount for name, amount in vars(self).items() if amount is not None}

    @property
    def inputs(self) -> list[str]:
        """Those of the controller that tell it of this goal."""
        names = ("distance", "climb", *self.budgets) if self.budgets else ()
        return [f"controller.{name}_to_go" for name in names]

    def changed(self, typed: Mapping[str, object], origin: str = "") -> Self:
        """A copy with budgets as users type them: in SI units, with a unit, or "none"."""
        return replace(self, **{name: _budget(name, typed[name], origin) for name in typed})


def budget_text(name: str, amount: float) -> str:
    return f"{amount / 60:.1f} min" if name == "time" else f"{amount / 3.6e6:.2f} kWh"


def _budget(name: str, typed: object, origin: str) -> float | None:
    if name not in GOALS:
        raise DceeError(f"{origin}There is no goal '{name}'. {suggest(name, GOALS)}")
    quantity, text, amount = GOALS[name], str(typed).strip().lower(), math.nan
    if text == "none":
        return None
    if match := _WITH_UNIT.fullmatch(text):
        with contextlib.suppress(ValueError, KeyError):
            amount = float(match[1]) * (quantity.factors[match[2]] if match[2] else 1)
    if not quantity.low <= amount <= quantity.high:
        raise DceeError(
            f"{origin}goal.{name} is {typed!r}: give an amount {quantity.range_text}, or one with "
            f'its unit, such as "{_EXAMPLES[name]}".'
        )
    return amount
