"""The settings of a scenario, checked against its two FMUs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cosim.fmi.package import Package
from cosim.fmi.ports import Port, Value
from cosim.loop.names import spelt, what_else
from cosim.loop.wiring import Wiring
from cosim.scenarios.scenario import OPTIONS, ROLES, Scenario
from fmu_sources.errors import DceeError, suggest


def settable_ports(packages: Mapping[str, Package]) -> dict[str, Port]:
    return {
        f"{role}.{name}": port
        for role in ROLES
        for name, port in packages[role].ports.items()
        if port.start is not None and port.causality != "structuralParameter"
    }


def find_setting(
    key: str,
    ports: Mapping[str, Port],
    origin: str = "",
    packages: Mapping[str, Package] | None = None,
) -> Port:
    """With `packages`, the error can say what a variable is that cannot be set."""
    if (name := spelt(key, ports)) in ports:
        return ports[name]
    if nature := what_else(key, packages or {}):
        raise DceeError(f"{origin}There is no setting '{key}'. {nature}")
    if key.partition(".")[2] in OPTIONS or key in OPTIONS:
        flag = "--" + key.rpartition(".")[2].replace("_", "-")
        mend = "Move it above the first [table]." if origin else f"Use {flag}."
        raise DceeError(f"{origin}{key} is a setting of the run, not of an FMU. {mend}")
    owners = [f"'{role}.{key}'" for role in ROLES if f"{role}.{key}" in ports]
    mend = f"Did you mean {' or '.join(owners)}?" if owners else _nearest(key, ports)
    raise DceeError(f"{origin}There is no setting '{key}'. {mend}")


def fit_to_fmus(scenario: Scenario, ports: Mapping[str, Port]) -> tuple[Scenario, list[str]]:
    """Spell names as the FMUs do, and leave out what was written for an FMU since replaced."""
    misfits = sorted(key for key in scenario.inherited if spelt(key, ports) not in ports)

    def fitted(table: Mapping[str, Any]) -> dict[str, Any]:
        return {spelt(key, ports): value for key, value in table.items() if key not in misfits}

    tables = {name: fitted(getattr(scenario, name)) for name in ("settings", "connections")}
    scenario = replace(scenario, **tables, origins=fitted(scenario.origins))  # type: ignore[arg-type]
    note = f"The chosen FMU lacks these of the scenario, which are left out: {', '.join(misfits)}."
    return scenario, [note] * bool(misfits)


def pass_on(values: dict[str, Value], ports: Mapping[str, Port], wiring: Wiring) -> list[str]:
    """Share a sample time that only one side was given, and tell the controller of set noise.

    A controller that is fed what was applied uses it, unless a setting says otherwise.
    """
    pairs = [(f"{a}.sample_time", f"{b}.sample_time", None) for a, b in (ROLES, ROLES[::-1])]
    noises = [
        (f"{source}_noise", f"{key}_noise", wiring.conversions.get(key))
        for key, source in wiring.sources.items()
        if key.startswith("controller.")
    ]
    notes = []
    for given, follower, conversion in (*pairs, *noises):
        if given not in values or follower not in ports:
            continue
        value = abs(conversion.factor) * float(values[given]) if conversion else values[given]
        if follower not in values and value != ports[follower].start:
            values[follower] = ports[follower].parse(value, f"{follower}, which follows {given},")
            notes.append(f"{follower} follows {given}: {value:g}. Set both to differ.")
        elif given.endswith("_noise") and float(values.get(follower, math.inf)) < float(value):
            notes.append(f"{follower} is {values[follower]:g}, less than {given}.")
    for key, source in wiring.sources.items():
        switch = key.replace("controller.applied_", "controller.use_applied_", 1)
        if switch != key and switch in ports and switch not in values:
            values[switch] = True
            notes.append(f"{switch} is turned on, since {source} reports it.")
    return notes


def _nearest(key: str, ports: Mapping[str, Port]) -> str:
    """Compare the names alone, since the shared prefix would make any two look alike."""
    role, _, name = key.partition(".")
    if role not in ROLES:
        return suggest(key, ports)
    other = f"{ROLES[role == ROLES[0]]}.{name}"
    if other in ports:
        return f"Did you mean '{other}'?"
    names = [port.name for known, port in ports.items() if known.startswith(role)]
    return suggest(name, names).replace("mean '", f"mean '{role}.")
