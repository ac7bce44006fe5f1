"""All that decides the result of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from cosim.fmi.package import BUILTIN_FMUS, FmuSource
from cosim.routes.goal import Goal
from cosim.routes.route import Route
from fmu_sources.errors import DceeError, suggest

FORMAT_VERSION = 1  # of scenario files
ROLES = ("controller", "plant")
OPTIONS = ("coupling", "stop_time", "step_size")  # the settings that belong to neither FMU
COUPLINGS = ("sequential", "jacobi")


@dataclass(frozen=True)
class Scenario:
    controller: FmuSource = "DceeController"
    plant: FmuSource = "VehiclePlant"
    settings: Mapping[str, Any] = field(default_factory=dict)  # by "plant.NAME" and the like
    connections: Mapping[str, str] = field(default_factory=dict)  # the source of each input
    coupling: str = "sequential"
    stop_time: float | None = None  # else the route's end, or the plant's default
    step_size: float | None = None  # else the shorter sample time
    route: Route | None = None
    look_ahead: float = 0.0  # the controller hears of a lower limit this early
    look_ahead_unit: str = ""  # "s" or "m"; else that of the route's axis
    files: tuple[Path, ...] = ()  # the scenario's own and its route's, which no output may replace
    origins: Mapping[str, str] = field(default_factory=dict)  # "FILE, line N: " for a key's errors
    inherited: frozenset[str] = frozenset()  # keys written for an FMU that was then replaced
    goal: Goal = Goal()

    def __post_init__(self) -> None:
        if self.coupling not in COUPLINGS:
            raise DceeError(
                f"{self.origin('coupling')}There is no coupling '{self.coupling}'. "
                + suggest(str(self.coupling), COUPLINGS)
            )
        for name in ("stop_time", "step_size"):
            value = getattr(self, name)
            if value is not None and not (is_number(value) and 1e-9 <= value <= 1e9):
                raise DceeError(
                    f"{self.origin(name)}{name} is {value!r}: give seconds, from 1e-9 to 1e9."
                )

    def origin(self, key: str) -> str:
        return self.origins.get(key, "")

    def changed(
        self,
        settings: Mapping[str, Any] | None = None,
        connections: Mapping[str, str] | None = None,
        **fields: Any,
    ) -> Self:
        """A copy with more settings and connections, and with each field that is not None."""
        fields = {name: value for name, value in fields.items() if value is not None}
        settings, connections = settings or {}, connections or {}
        if goal := {k.removeprefix("goal."): v for k, v in settings.items() if k[:5] == "goal."}:
            fields["goal"] = self.goal.changed(goal)
            settings = {key: value for key, value in settings.items() if key[:5] != "goal."}
        overruled = {*fields, *settings, *connections}
        kept = {key: value for key, value in self.settings.items() if key not in connections}
        inherited = {key for key in (*kept, *self.connections) if key.partition(".")[0] in fields}
        return replace(
            self,
            settings={**kept, **settings},
            connections={**self.connections, **connections},
            origins={key: place for key, place in self.origins.items() if key not in overruled},
            inherited=(self.inherited | inherited) - overruled,
            **fields,
        )

    def for_plant(self, has_distance: bool) -> Self:
        """A trip's log is a road only for a plant that tells how far it has come."""
        if has_distance or self.route is None or self.route.by_clock is None:
            return self
        return self if self.look_ahead_unit == "m" else replace(self, route=self.route.by_clock)

    def in_python(self) -> Self:
        """A copy that uses the pythonfmu form of each built-in FMU."""
        forms = {
            role: str(source).removesuffix("3").removesuffix("Py") + "Py"
            for role in ROLES
            if (source := getattr(self, role)) in BUILTIN_FMUS
        }
        return self.changed(None, None, **forms)


def is_number(value: object) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool)
