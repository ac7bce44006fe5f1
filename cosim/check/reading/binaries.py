"""Checks of each platform's binary: what it exports, and what it needs in order to load."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

from fmpy import fmi2, fmi3

from build_scripts.platforms import Platform, platform_folders
from cosim.check.findings import Finding, Verdict, judge, listed
from cosim.check.reading.libraries import KNOWN_ARCHITECTURES, Library, read_library
from cosim.check.reading.systems import is_part_of, is_visual_c
from cosim.check.subject import Subject

NEWEST_GLIBC = (2, 28)  # that of Red Hat Enterprise Linux 8


@dataclass(frozen=True)
class _Binary:
    name: str
    path: Path
    platform: Platform
    interfaces: list[str]
    library: Library


def check_symbols(subject: Subject) -> Finding:
    """Each binary is for its folder's platform, and has every required function."""
    binaries, faults = _binaries(subject), []
    for binary in binaries:
        library, platform = binary.library, binary.platform
        allowed = {platform.architecture}
        if binary.path.parent.name == "darwin64":  # many exporters put Apple silicon here too
            allowed.add("aarch64")
        if library.system != platform.system or (
            allowed <= KNOWN_ARCHITECTURES and not allowed & library.architectures
        ):
            built_for = f"{' and '.join(sorted(library.architectures))} on {library.system}"
            faults.append(f"{binary.name} was built for {built_for}")
        elif missing := required_functions(subject.version, binary.interfaces) - library.exports:
            faults.append(f"{binary.name} does not export {listed(sorted(missing))}")
    folders = dict.fromkeys(binary.path.parent.name for binary in binaries)
    return judge(faults, passed=f"every function, for {', '.join(folders)}")


def check_dependencies(subject: Subject) -> Finding:
    """Each library that a binary needs is the system's or is bundled.

    One that is only documented, the Visual C++ Redistributable, or a glibc after 2.28 is a
    limitation.
    """
    faults, limitations = [], []
    for binary in _binaries(subject):
        outside, glibc = _outside_needs(binary.path, binary.library)
        runtimes = [name for name in outside if is_visual_c(name)]
        others = [name for name in outside if name not in runtimes]
        needs = []
        if others and not subject.documents_dependencies:
            faults.append(
                f"{binary.name} needs {listed(others)}: link that in, put it beside the binary, "
                "or name it in documentation/externalDependencies.txt"
            )
        elif others:
            needs.append(f"{listed(others)} (see its externalDependencies page)")
        if runtimes:
            needs.append("the Visual C++ Redistributable")
        if glibc > NEWEST_GLIBC:
            needs.append(f"glibc {'.'.join(map(str, glibc))} or newer")
        if needs:
            limitations.append(f"{binary.path.parent.name} needs {' and '.join(needs)}")
    return judge(faults, limitations, passed="only the system's libraries and its own")


def required_functions(version: int, interfaces: Iterable[str]) -> set[str]:
    """FMI 2 asks for the functions of the declared interface types, FMI 3 for all."""
    if version == 2:
        classes = {"CoSimulation": fmi2.FMU2Slave, "ModelExchange": fmi2.FMU2Model}
        return {name for tag in interfaces if tag in classes for name in _functions(classes[tag])}
    every = (fmi3.FMU3Slave, fmi3.FMU3Model, fmi3.FMU3ScheduledExecution)
    return {name for wrapper in every for name in _functions(wrapper)}


@cache
def _functions(wrapper: type) -> list[str]:
    return [name for name in dir(wrapper) if re.match(r"fmi[23][A-Z]", name)]


def _binaries(subject: Subject) -> list[_Binary]:
    found = []
    for folder, platform in platform_folders(subject.folder).items():
        for path in sorted((subject.folder / "binaries" / folder).glob(f"*{platform.suffix}")):
            interfaces = [
                tag for tag, name in subject.interfaces.items() if platform.same(name, path.stem)
            ]
            if interfaces and path.is_file():
                name = f"binaries/{folder}/{path.name}"
                found.append(_Binary(name, path, platform, interfaces, read_library(path, name)))
    if not found:
        raise Verdict("skip", "it has no shared library")
    return found


def _outside_needs(path: Path, library: Library) -> tuple[list[str], tuple[int, ...]]:
    """What neither the system nor the FMU provides, and the newest glibc that is asked for."""
    bundled = {file.name.lower(): file for file in path.parent.rglob("*") if file.is_file()}
    outside, glibc, waiting, seen = [], library.glibc, list(library.needs), set()
    while waiting:
        name = waiting.pop(0)
        if name in seen or is_part_of(library.system, name):
            continue
        seen.add(name)
        file = None if name.startswith("/") else bundled.get(PurePosixPath(name).name.lower())
        if file is None:
            outside.append(name)
        else:
            helper = read_library(file, f"binaries/{path.parent.name}/{file.name}")
            waiting += helper.needs
            glibc = max(glibc, helper.glibc)
    return outside, glibc
