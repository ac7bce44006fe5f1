"""Reading a scenario, by its name or from a TOML file."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cosim.fmi.package import BUILTIN_FMUS
from cosim.routes.goal import Goal
from cosim.scenarios.builtin import BUILTIN_SCENARIOS
from cosim.scenarios.environment import read_environment
from cosim.scenarios.scenario import FORMAT_VERSION, OPTIONS, ROLES, Scenario
from cosim.scenarios.toml_file import TomlFile
from fmu_sources.errors import DceeError, suggest

_TABLES = (*ROLES, "connect", "environment", "goal")


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    if isinstance(source, str) and source in BUILTIN_SCENARIOS:
        return BUILTIN_SCENARIOS[source]()
    path = Path(source)
    if not path.suffix and not path.is_file():
        known = [*BUILTIN_SCENARIOS, *(str(file) for file in path.parent.glob("*.toml"))]
        raise DceeError(f"There is no scenario '{path}'. {suggest(str(path), known)}")
    if path.suffix.lower() in (".fmu", ".csv", ".gpx", ".vdri"):
        raise DceeError(
            f"{path} is not a scenario. An FMU follows --controller or --plant, and a route is "
            "named in a scenario file, which `dcee init` writes."
        )
    return _read(TomlFile(path))


def _read(file: TomlFile) -> Scenario:
    document = file.parse()
    version = document.get("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise DceeError(
            f"{file.place('format_version')}format_version is {version!r}, and this release "
            f"reads up to {FORMAT_VERSION}. Write it without quotes, or upgrade dcee-fmu."
        )
    file.refuse_unknown(document, ("format_version", *OPTIONS, *_TABLES))
    for name in _TABLES:
        if not isinstance(document.setdefault(name, {}), dict):
            raise DceeError(f"{file.place(name)}{name} must be a table: write [{name}].")
    fields = {name: document[name] for name in OPTIONS if name in document}
    origins = {name: file.place(name) for name in fields}
    if "coupling" in fields:
        fields["coupling"] = str(fields["coupling"]).strip().lower()
    settings, connections = {}, {}
    for role in ROLES:
        if "fmu" in document[role]:
            fields[role] = _fmu(file, role, document[role].pop("fmu"))
        for name, value in _flat(document[role]):
            settings[f"{role}.{name}"] = value
            origins[f"{role}.{name}"] = file.place(role, name)
    for name, source in _flat(document["connect"]):
        connections[name] = str(source)
        origins.setdefault(name, file.place("connect", name))
    fields |= read_environment(file, document["environment"])
    fields["goal"] = Goal()
    for name, typed in document["goal"].items():
        fields["goal"] = fields["goal"].changed({name: typed}, file.place("goal", name))
    return Scenario(settings=settings, connections=connections, origins=origins, **fields)


def _fmu(file: TomlFile, role: str, value: object) -> str | Path:
    if value in BUILTIN_FMUS:
        return str(value)
    path = file.named_path(value, role, "fmu")
    if not path.is_file():
        known = [*BUILTIN_FMUS, *(other.name for other in path.parent.glob("*.fmu"))]
        raise DceeError(
            f"{file.place(role, 'fmu')}There is no FMU file or built-in FMU '{value}'. "
            + suggest(path.name, known)
        )
    return path


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted name as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
