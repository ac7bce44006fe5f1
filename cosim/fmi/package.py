"""Finding an FMU and unpacking it, once for each process."""

import functools
import os
import weakref
from collections.abc import Callable
from pathlib import Path

import fmpy

from build_scripts.catalogue import FMU_NAMES, builtin_fmu
from build_scripts.compiler import CompilerError
from build_scripts.platforms import THIS_MACHINE, platform_folders
from cosim.fmi.archive import Entries, extract
from cosim.fmi.binary import Binary
from cosim.fmi.ports import Port, read_ports
from cosim.folders import escapes_only_spaces, plain_folder, remove_folder
from fmu_sources.errors import DceeError, suggest

FmuSource = str | os.PathLike[str]  # a path, or the name of a built-in FMU

BUILTIN_FMUS = tuple(FMU_NAMES)
MAX_UNPACKED_BYTES = 4 * 2**30


class Package:
    """An unpacked co-simulation FMU. Its folder goes when the last user of it does."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = plain_folder()
        weakref.finalize(self, remove_folder, self.folder)
        extract(path, self.folder, self._refuse_if_large)
        self.is_pythonfmu = (self.folder / "resources/slavemodule.txt").is_file()
        if self.is_pythonfmu and not escapes_only_spaces(self.folder):
            raise DceeError(
                "pythonfmu cannot run from the temporary folder, whose name has special "
                "characters. Set TMPDIR to a folder named with ASCII letters and digits."
            )
        try:
            self.description = fmpy.read_model_description(self.folder, validate=False)
            self._require_co_simulation()
            self.ports = read_ports(self.description)
        except DceeError:
            raise
        except Exception as error:  # FMPy raises bare exceptions
            raise DceeError(
                f"Cannot read {path} as an FMU: {error}. `dcee check` can tell more."
            ) from error

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def binary(self) -> Binary:
        """The library for this machine."""
        version = int(self.description.fmiVersion[0])
        identifier = self.description.coSimulation.modelIdentifier
        folders = THIS_MACHINE.folders(version) + [THIS_MACHINE.fmi2_folder] * (version == 2)
        libraries = [f"binaries/{name}/{identifier}{THIS_MACHINE.suffix}" for name in folders]
        for library in libraries:
            if (self.folder / library).is_file():
                return Binary(version, self.description.guid, identifier, self.folder, library)
        found = ", ".join(platform_folders(self.folder))
        raise DceeError(
            f"Cannot load {self.path} on this machine: it has no {libraries[0]}"
            f"{f', and its binaries are for {found}' * bool(found)}. "
            "Export or build it for this platform."
        )

    def with_causality(self, causality: str) -> dict[str, Port]:
        return {name: port for name, port in self.ports.items() if port.causality == causality}

    def _refuse_if_large(self, entries: Entries) -> None:
        if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
            raise DceeError(f"{self.path} unpacks to more than the 4 GiB that an FMU may have.")

    def _require_co_simulation(self) -> None:
        if self.description.fmiVersion == "1.0" or self.description.coSimulation is None:
            raise DceeError(
                f"{self.path} is not an FMI 2 or 3 co-simulation FMU. Export it again as one."
            )


def locate(source: FmuSource, report: Callable[[str], object] = lambda _: None) -> Path:
    """The file of an FMU; a built-in one is built if the cache lacks it."""
    if source in BUILTIN_FMUS:
        try:
            return builtin_fmu(str(source), report=report)
        except CompilerError as error:
            raise CompilerError(
                f"{error}\nTo run with no compiler, add --python, or name the FMU "
                f"{FMU_NAMES[str(source)][0]}Py."
            ) from error
    path = Path(source)
    if not path.is_file():
        known = [*BUILTIN_FMUS, *(str(other) for other in path.parent.glob("*.fmu"))]
        raise DceeError(
            f"There is no FMU file or built-in FMU '{path}'. {suggest(str(path), known)}"
        )
    return path


def unpack(source: FmuSource) -> Package:
    path = locate(source).resolve()
    status = path.stat()
    return _unpack_version(path, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=16)
def _unpack_version(path: Path, modified: int, size: int) -> Package:
    return Package(path)
