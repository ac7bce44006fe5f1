"""The calls of `ProblemBuilder` that name a problem and its signals, whatever its kind."""

from collections.abc import Sequence
from typing import Any

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Signal
from fmu_sources.errors import DceeError


class Statement:
    """Each kind adds its own calls in a subclass. Those declare signals in groups of their own."""

    def __init__(
        self, name: str, description: str = "", *, sample_time: float, horizon: float
    ) -> None:
        validation.check_name(name, is_file=True)
        self._name, self._description = name, validation.text(description, name) or name
        self._sample_time = validation.positive(sample_time, "sample_time")
        self._horizon = validation.positive(horizon, "horizon")
        if not self._horizon / 1000 <= self._sample_time <= self._horizon:
            raise DceeError("Set horizon between 1 and 1000 times sample_time.")
        self._signals: dict[str, list[Signal]] = {}  # by group
        self._symbols: dict[str, ca.SX] = {}
        self.dt = ca.SX.sym("dt")

    def measurement(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        limits: tuple[float, float] | None = None,
    ) -> ca.SX:
        """A measured state. With `limits`, it is an output whose best value is sought."""
        return self._add("measurements", name, unit, description, limits)

    def input(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        limits: tuple[float, float],
        rate_limit: float = 0.0,
        start: float | None = None,
        hold: bool = False,
    ) -> ca.SX:
        """A plant input that the controller sets.

        start: its first value, and the one in standby. By default the allowed value nearest to 0.
        hold: in standby, keep its last value instead.
        """
        low, high = validation.limits(limits, name)
        rate_limit = validation.rate_limit(rate_limit, name)
        rest = min(max(0.0, low), high)
        if start is not None:
            rest = validation.within(start, (low, high), f"The start of {name}")
        return self._add(
            "inputs", name, unit, description, limits, value=rest, rate_limit=rate_limit,
            has_start=start is not None, holds=validation.flag(hold, f"hold of {name}"),
        )  # fmt: skip

    def parameter(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        value: float,
        limits: tuple[float, float] | None = None,
    ) -> ca.SX:
        """A known constant that the FMU's user can set."""
        value = validation.number(value, f"The value of {name}")
        if limits is not None:
            validation.within(value, validation.limits(limits, name), f"The value of {name}")
        return self._add("parameters", name, unit, description, limits, value=value)

    def disturbance(self, name: str, unit: str, description: str = "", *, typical: float) -> ca.SX:
        """A measured influence on the reward. Unless the basis says how it acts, that is learnt."""
        size = validation.positive(typical, f"The typical size of {name}")
        return self._add("disturbances", name, unit, description, None, value=size)

    @property
    def _head(self) -> tuple[str, str, float, float]:
        """The first fields of the problem."""
        return self._name, self._description, self._sample_time, self._horizon

    def _groups(self, *groups: str) -> dict[str, Any]:
        """The signals of these groups, which must be all that were declared."""
        for group in (group for group in self._signals if group not in groups):
            raise DceeError(self._misplaced(group, groups))
        return {group: tuple(self._signals.get(group, ())) for group in groups}

    def _misplaced(self, group: str, wanted: Sequence[str]) -> str:
        """Why a group's signals cannot be in a problem that takes only the groups `wanted`."""
        return f"{self._signals[group][0].name} does not belong to this kind of problem."

    def _stack(self, group: str) -> ca.SX:
        return column(self._symbols[signal.name] for signal in self._signals.get(group, ()))

    def _add(
        self,
        group: str,
        name: str,
        unit: str,
        description: str,
        limits: tuple[float, float] | None,
        **details: Any,
    ) -> ca.SX:
        validation.check_name(name)
        if name in self._symbols:
            raise DceeError(f"The name '{name}' is used twice. Give each signal its own.")
        unit, description = validation.text(unit, name), validation.text(description, name) or name
        checked = None if limits is None else validation.limits(limits, name)
        self._signals.setdefault(group, []).append(
            Signal(name, unit, description, checked, **details)
        )
        self._symbols[name] = ca.SX.sym(name)
        return ca.SX(self._symbols[name])
