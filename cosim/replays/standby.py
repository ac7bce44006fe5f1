"""A controller that watches: its settings, and stepping it through recorded inputs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cosim.fmi.fmu import Fmu
from cosim.fmi.instance import WARNING
from cosim.fmi.package import Package
from cosim.fmi.ports import Value
from cosim.loop.settings import find_setting
from fmu_sources.errors import DceeError

_BLOCK = 2000  # samples between reports of progress


class Standby:
    """`values` holds the settings that differ from the FMU's own, by their bare names."""

    def __init__(self, package: Package, settings: Mapping[str, Any]) -> None:
        self.package, self.name, self.ports = package, package.name, package.ports
        inputs = package.with_causality("input")
        self.inputs = [name for name, port in inputs.items() if port.is_real and not port.array]
        parameters = package.with_causality("parameter")
        switches = [name for name in parameters if name.startswith("use_applied")]
        if not (switches and "standby" in inputs):
            raise DceeError(
                f"{self.name} learns only from its own commands: it has no input for what someone "
                "else applied, so a log cannot teach it. Replay a car with EcoController, and "
                "settings and their reward with DceeOptimizer. Your own problem can be replayed if "
                "it ends in define_cost or define_knobs, and was built with release 0.3 or later."
            )
        self.values: dict[str, Value] = dict.fromkeys(["standby", *switches], True)
        settable = {f"controller.{name}": port for name, port in (parameters | inputs).items()}
        for typed, value in settings.items():
            key = "controller." + typed.removeprefix("controller.")
            port = find_setting(key, settable, packages={"controller": package})
            if self.values.get(port.name) is True and not port.parse(value, key):
                raise DceeError(f"{key} is true in every replay. Leave it out.")
            self.values[port.name] = port.parse(value, key)

    def __getitem__(self, name: str) -> float:
        return float(self.values.get(name, self.ports[name].start) or 0)

    def assume(self, name: str, value: float) -> bool:
        """Set what the user did not, as near as it can be set. True if that was so."""
        if name in self.values:
            return False
        self.values[name] = float(np.clip(value, *self.ports[name].limits))
        return True

    def watch(
        self, inputs: Mapping[str, np.ndarray], progress: Callable[[float], object]
    ) -> dict[str, np.ndarray]:
        """Each output after each sample of `inputs`."""
        for name in inputs.keys() & self.values.keys():
            raise DceeError(f"controller.{name} comes from the log. Leave that setting out.")
        rows = np.column_stack(list(inputs.values()))
        rows = rows.astype(self.ports[next(iter(inputs))].c_type)
        shown = self.package.with_causality("output").values()
        outputs = [port for port in shown if port.kind != "String" and not port.array]
        kinds = {port.kind: [p for p in outputs if p.kind == port.kind] for port in outputs}
        cells = [np.zeros(len(ports), ports[0].c_type) for ports in kinds.values()]
        tables = [np.empty((len(rows), len(cell)), cell.dtype) for cell in cells]
        given, step = rows[0].copy(), self["sample_time"]
        with Fmu(self.package) as fmu:
            fmu.set(self.values)
            fmu.initialise()
            feed = fmu.setter([self.ports[name] for name in inputs], given.ctypes.data)
            readers = [
                (fmu.getter(ports, cell.ctypes.data), cell, table)
                for ports, cell, table in zip(kinds.values(), cells, tables, strict=True)
            ]
            for k, row in enumerate(rows):
                given[:] = row
                if (status := feed()) > WARNING:
                    raise fmu.refusal(status, "take its inputs")
                fmu.step(k * step, step)
                for read, cell, table in readers:
                    read()
                    table[k] = cell
                if k % _BLOCK == 0:
                    progress(k / len(rows))
        found = {
            port.name: column
            for ports, table in zip(kinds.values(), tables, strict=True)
            for port, column in zip(ports, table.T, strict=True)
        }
        return {port.name: found[port.name] for port in outputs}
