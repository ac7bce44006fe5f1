"""What each recorded signal means, worked out from the names in the two FMUs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cosim.fmi.units import Conversion, Unit
from cosim.loop.knob_ports import SUBJECT, ranged_ports
from cosim.loop.plan import Plan
from cosim.loop.wiring import numeric_ports, signal_units
from cosim.routes.route import SIGNALS

Signals = Mapping[str, np.ndarray]  # by column

WARNING, WARNING_SUBJECT = "controller.warning", f"controller.{SUBJECT}"
_ESTIMATE = "optimum_mean"


@dataclass(frozen=True)
class Target:
    """The columns of one quantity whose best value is sought; None where the FMUs have none."""

    port: str  # the controller's name for it
    title: str
    unit: str
    measured: str
    actual: str  # free of noise, if the plant shows that
    optimum: str | None
    estimate: str | None
    spread: str | None
    limit: str | None
    conversions: dict[str, Conversion]  # by column, into the unit of `measured`

    def read(self, signals: Mapping[str, np.ndarray], column: str) -> np.ndarray:
        """One of these columns, in the unit of `measured`."""
        conversion = self.conversions.get(column)
        return conversion(signals[column]) if conversion else signals[column]


@dataclass(frozen=True)
class Constraint:
    """A signal that the controller is to keep within limits, which are in the signal's unit."""

    port: str  # the controller's name for it
    column: str
    low: float
    high: float

    def excess(self, signals: Signals) -> np.ndarray:
        """Negative within the limits."""
        return np.maximum(self.low - signals[self.column], signals[self.column] - self.high)


@dataclass(frozen=True)
class Roles:
    columns: dict[str, str]  # the name in the results of "plant.speed" and the like
    units: dict[str, str]  # by column
    targets: list[Target]
    constraints: list[Constraint]
    commands: list[str]  # what the controller gives the plant
    feedback: list[str]  # what the plant gives the controller
    reward: str | None
    has_own_objective: bool  # the plant's reward, optimum and regret then score another one
    warnings: dict[str, int]  # what the values of the controller's `warning` are called
    subjects: dict[str, int]  # and those of its `warning_subject`
    to_si: dict[str, Conversion]  # by column


def find_roles(plan: Plan) -> Roles:
    outputs = numeric_ports(plan.packages, "output")
    units = {key: outputs[key].unit for key in sorted(outputs, key=lambda key: key[0] != "p")}
    if plan.scenario.route:
        units |= {f"environment.{name}": SIGNALS[name].unit for name in plan.scenario.route.signals}
    columns: dict[str, str] = {}
    for key in units:
        owner, _, name = key.partition(".")
        while name == "time" or name in columns.values():
            name = f"{owner}_{name}"
        columns[key] = name

    measures = {columns[k]: unit for k, unit in signal_units(plan.scenario, plan.packages).items()}

    def sent(sender: str) -> list[str]:
        sources = (source for source in plan.wires.values() if source.startswith(sender))
        return list(dict.fromkeys(columns[source] for source in sources))

    targets, own = _targets(plan, columns, measures), _has_own_objective(plan, columns)
    return Roles(
        columns,
        {"time": "s"} | {columns[key]: unit for key, unit in units.items()},
        [replace(target, optimum=None) for target in targets] if own else targets,
        _constraints(plan, columns),
        commands=sent("controller."),
        feedback=sent("plant."),
        reward=None if own else columns.get(plan.wires.get("controller.reward", "plant.reward")),
        has_own_objective=own,
        warnings=_codes(plan, WARNING),
        subjects=_codes(plan, WARNING_SUBJECT),
        to_si={column: unit.to_si for column, unit in measures.items()},
    )


def _has_own_objective(plan: Plan, columns: Mapping[str, str]) -> bool:
    """Whether the controller seeks an optimum, yet has no use for the reward that the plant has."""
    is_ignored = "plant.reward" in columns and "plant.reward" not in plan.wires.values()
    return (
        is_ignored and f"controller.{_ESTIMATE}" in columns and not plan.port("controller.reward")
    )


def _constraints(plan: Plan, columns: Mapping[str, str]) -> list[Constraint]:
    found = []
    for port in ranged_ports(plan.packages["controller"], plan.values):
        if port.kind == "constraint" and port.is_on and port.key in plan.wires:
            back = plan.conversions.get(port.key, Conversion()).inverse
            low, high = sorted(back(np.array([port.low, port.high])).tolist())
            found.append(Constraint(port.name, columns[plan.wires[port.key]], low, high))
    return found


def _codes(plan: Plan, key: str) -> dict[str, int]:
    """The choices of an output, without "none"."""
    port = plan.port(key)
    if port is None or port.causality != "output" or port.choices.get("none") != 0:
        return {}
    return {name: code for name, code in port.choices.items() if code}


@dataclass(frozen=True)
class _Sought:
    """A quantity that the controller has an estimate for."""

    source: str  # the signal that shows it
    names: tuple[str, str]  # in the plant, and in the controller
    prefix: str  # of the estimate's name
    from_controller: Conversion  # into the unit of `source`
    from_plant: Conversion


def _targets(plan: Plan, columns: dict[str, str], measures: dict[str, Unit]) -> list[Target]:
    def first(*keys: str) -> str | None:
        return next((columns[key] for key in keys if key in columns), None)

    targets, all_sought = [], _knobs(plan) or _measured(plan)
    for sought in (sought for sought in all_sought if sought.source in columns):
        names, measured = sought.names, columns[sought.source]
        optima = [f"plant.{n}_optimum" for n in names] + [f"plant.optimum_{n}" for n in names]
        actual = first(f"plant.true_{names[0]}") or measured
        optimum = first(*optima, *(["plant.optimum"] if len(all_sought) == 1 else []))
        estimate = first(f"controller.{sought.prefix}{_ESTIMATE}")
        spread = first(f"controller.{sought.prefix}optimum_std")
        limit = first("environment.speed_limit") if sought.source.startswith("plant.") else None
        found = {
            column: (measures[column].name and measures[column].conversion_to(measures[measured]))
            or sought.from_plant
            for column in (actual, optimum)
            if column and column != measured
        }
        found |= dict.fromkeys(filter(None, (estimate, limit)), sought.from_controller)
        found |= {spread: Conversion(abs(sought.from_controller.factor))} if spread else {}
        conversions = {column: c for column, c in found.items() if not c.is_identity}
        title, unit = measured, measures[measured].name
        if sought.source.startswith("controller.") and sought.from_plant.is_identity:
            title += f": {names[0]}" * (names[0] != measured)
            unit = unit or plan.packages["plant"].ports[names[0]].unit
        shown = measured, actual, optimum, estimate, spread, limit
        targets.append(Target(names[1], title, unit, *shown, conversions))
    return targets


def _measured(plan: Plan) -> list[_Sought]:
    """The controller's inputs whose best value it seeks, such as the speed."""
    controller = plan.packages["controller"]
    inputs, outputs = controller.with_causality("input"), controller.with_causality("output")
    several = {f"{name}_": name for name in inputs if f"{name}_{_ESTIMATE}" in outputs}
    limited = (name for name in inputs if f"{name}_max" in controller.ports)
    found = []
    for prefix, name in (several or {"": next(limited, "speed")}).items():
        source = plan.wires.get(f"controller.{name}", f"plant.{name}")
        back = plan.conversions.get(f"controller.{name}", Conversion()).inverse
        found.append(_Sought(source, (source.partition(".")[2], name), prefix, back, Conversion()))
    return found


def _knobs(plan: Plan) -> list[_Sought]:
    """The controller's outputs whose best value it seeks, if they reach the plant and can move."""
    outputs, found = plan.packages["controller"].with_causality("output"), {}
    for key, source in plan.wires.items():
        name = source.removeprefix("controller.")
        low, high = plan.value(f"{source}_min"), plan.value(f"{source}_max")
        is_knob = key.startswith("plant.") and f"{name}_{_ESTIMATE}" in outputs
        if is_knob and (low is None or low != high):
            names, back = (key.partition(".")[2], name), plan.conversions.get(key, Conversion())
            found[name] = _Sought(source, names, f"{name}_", Conversion(), back.inverse)
    return [found[name] for name in outputs if name in found]
