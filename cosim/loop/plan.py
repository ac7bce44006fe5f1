"""A scenario checked against its two FMUs, with everything that it left open decided."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from cosim.fmi.package import BUILTIN_FMUS, Package, unpack
from cosim.fmi.ports import Port, Value
from cosim.fmi.units import Conversion
from cosim.loop.knob_ports import idle_port_notes
from cosim.loop.settings import find_setting, fit_to_fmus, pass_on, settable_ports
from cosim.loop.timing import choose_timing
from cosim.loop.wiring import LIMIT_INPUT, connect, numeric_ports
from cosim.routes.start import goal_notes, start_within_limit
from cosim.scenarios.scenario import ROLES, Scenario


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    packages: Mapping[str, Package]  # by role
    values: dict[str, Value]  # those to set, by "plant.NAME" and "controller.NAME"
    wires: dict[str, str]  # the source of each connected input
    conversions: dict[str, Conversion]  # of the inputs whose signal is scaled on its way
    start_time: float
    step_size: float
    steps: int  # fewer if the car reaches the end of its route, or an FMU ends the run
    substeps: dict[str, int]  # by role: the FMU's own steps in each of those
    notes: list[str]

    def port(self, key: str) -> Port | None:
        role, _, name = key.partition(".")
        return self.packages[role].ports.get(name) if role in self.packages else None

    def value(self, key: str) -> Value | None:
        """The value of a setting in this run, or None if there is no such setting."""
        port = self.port(key)
        return self.values.get(key, port.start) if port else None

    @property
    def title(self) -> str:
        return " driving ".join(self.packages[role].name for role in ROLES)

    @property
    def given(self) -> dict[str, Value]:
        """The scenario's own settings, each spelt in one way."""
        ports = settable_ports(self.packages)
        return {key: ports[key].shown(self.values[key]) for key in self.scenario.settings}

    @property
    def unconnected(self) -> list[str]:
        fed = {*self.wires, *self.values, *self.scenario.goal.inputs}
        if self.scenario.route and "speed_limit" in self.scenario.route.signals:
            fed.add(LIMIT_INPUT)
        return [key for key in numeric_ports(self.packages, "input") if key not in fed]

    @property
    def unused(self) -> list[str]:
        outputs = numeric_ports(self.packages, "output")
        return [key for key in outputs if key not in self.wires.values()]

    def in_full(self) -> Scenario:
        """The scenario with every parameter stated, so that new defaults would not change it."""
        ports = settable_ports(self.packages)
        changed = {_place(key, ports[key]) for key in self.values}
        settings = {
            key: port.shown(self.values.get(key, port.start))
            for key, port in ports.items()
            if port.start is not None
            and (key in self.values or (_is_listed(port) and _place(key, port) not in changed))
        }
        files = {
            role: self.packages[role].path
            for role in ROLES
            if getattr(self.scenario, role) not in BUILTIN_FMUS
        }
        route, stop_time = self.scenario.route, self.scenario.stop_time
        if stop_time is None and (route is None or route.is_steps):
            end = round(self.start_time + self.steps * self.step_size, 12)
            stop_time = end if end > 0 else None
        return replace(self.scenario, settings=settings, origins={}).changed(
            None, None, stop_time=stop_time, **files
        )


def make_plan(scenario: Scenario, packages: Mapping[str, Package] | None = None) -> Plan:
    packages = packages or {role: unpack(getattr(scenario, role)) for role in ROLES}
    scenario = scenario.for_plant("distance" in packages["plant"].with_causality("output"))
    ports = settable_ports(packages)
    scenario, notes = fit_to_fmus(scenario, ports | numeric_ports(packages, "input"))
    values = {}
    for key, value in scenario.settings.items():
        origin = scenario.origin(key)
        values[key] = find_setting(key, ports, origin, packages).parse(value, origin + key)
    wiring = connect(scenario, packages, held=values)
    notes += [*pass_on(values, ports, wiring), *wiring.notes]
    notes += idle_port_notes(packages["controller"], values, wiring.sources)
    notes += scenario.route.notes if scenario.route else ()
    notes += start_within_limit(scenario.route, ports, values)
    notes += goal_notes(scenario.goal, scenario.route, packages)
    timing, timing_notes = choose_timing(scenario, packages, ports, values)
    return Plan(
        scenario, packages, values, wiring.sources, wiring.conversions,
        **vars(timing), notes=notes + timing_notes,
    )  # fmt: skip


def _is_listed(port: Port) -> bool:
    """Tables would swamp a scenario file, and its key `fmu` is taken."""
    return port.causality == "parameter" and not port.array and port.name != "fmu"


def _place(key: str, port: Port) -> tuple[object, ...]:
    """Aliases have one place: to state the one at its start would undo the setting of the other."""
    return key.partition(".")[0], port.kind, port.reference, port.index
