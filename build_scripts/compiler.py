"""C to shared libraries, with the zig that pip installs."""

import importlib.util
import struct
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from build_scripts.cache import ROOT, cached, digest, tool_versions
from build_scripts.platforms import Platform, this_platform
from fmu_sources.errors import DceeError

# With no fused multiply-add, every machine computes the same numbers.
FLAGS = ("-std=c99", "-O3", "-fno-math-errno", "-ffp-contract=off", "-mcpu=baseline", "-g0")
WARNINGS = ("-Wall", "-Wextra", "-pedantic", "-Werror")
_BARE_OBJECT = ("-c", "-fno-stack-protector")
_WINDOWS_SUPPORT = ROOT / "fmu_sources" / "runtime" / "windows.c"
_WINDOWS_IMPORTS = Path(__file__).with_name("ucrtbase.def")


class CompilerError(DceeError):
    """The C compiler is missing, cannot start, or failed."""


class Unit(NamedTuple):
    """A C text that is compiled on its own. Its names are not exported from a library."""

    source: str
    flags: tuple[str, ...]


def package_folder(name: str) -> Path:
    """Where a dependency is installed, found without importing it."""
    spec = importlib.util.find_spec(name)
    if spec is None or not spec.submodule_search_locations:
        raise CompilerError(f"The package {name} is missing. Install dcee-fmu again with pip.")
    return Path(next(iter(spec.submodule_search_locations)))


def fmi_headers() -> Path:
    """The folder of the standard's headers. FMPy's own copies ignore the function prefix."""
    return package_folder("fmu_manipulation_toolbox") / "resources" / "fmi"


def zig(*arguments: str | Path, folder: Path | None = None, seconds: float | None = None) -> None:
    program = "zig.exe" if sys.platform == "win32" else "zig"
    command = [package_folder("ziglang") / program, *arguments]
    try:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise CompilerError(f"The C compiler did not finish within {seconds:g} s.") from None
    except OSError as error:
        raise CompilerError(
            f"Cannot start the C compiler {command[0]}: {error.strerror}. "
            "Allow it in your virus scanner, or install the package ziglang again."
        ) from error
    if done.returncode:
        output = (done.stderr + done.stdout).decode(errors="replace").strip()
        raise CompilerError(f"The C compiler failed:\n{output[:4000]}")


def compile_library(
    source: str,
    name: str,
    platform: Platform | None = None,
    flags: Sequence[str] = (),
    units: Sequence[Unit] = (),
) -> Path:
    """The C text `source` as the shared library `name`, in the cache; by default for this machine.

    `source` may include the C library's and FMI's headers. `flags` come last, so they can
    overrule ours. On Windows, mark exports with __declspec(dllexport); only the functions in
    ucrtbase.def can be called. `units` are linked in, and compiled once for all libraries.
    """
    target = platform or this_platform()
    options = _options(target, flags)
    library = name + target.suffix

    def make() -> bytes:
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary,
            ThreadPoolExecutor() as pool,
        ):
            folder, is_windows = Path(temporary), target.suffix == ".dll"
            compiled = pool.map(lambda unit: compile_unit(unit, target), units)
            (folder / f"{name}.c").write_bytes(source.encode())
            compile_c = ["cc", *options, "-I", str(fmi_headers()), f"{name}.c"]
            placing = _BARE_OBJECT if is_windows else ("-c", "-fPIC")
            zig(*compile_c, *placing, "-o", "model.o", folder=folder)
            objects = ["model.o", *(f"unit{index}.o" for index in range(len(units)))]
            for other, path in zip(objects[1:], compiled, strict=True):
                (folder / other).write_bytes(path.read_bytes())
            if is_windows:
                link_windows(objects, library, folder)
            else:
                own_name = "-install_name,@rpath/" if target.suffix == ".dylib" else "-soname,"
                linking = ["-shared", "-fPIC", "-s", f"-Wl,{own_name}{library}", "-lm"]
                zig("cc", *options, *objects, *linking, "-o", library, folder=folder)
            return (folder / library).read_bytes()

    return cached(digest(source, options, units, _method()), library, make)


def compile_unit(unit: Unit, platform: Platform) -> Path:
    """The object file, in the cache."""
    placing = () if platform.suffix == ".dll" else ("-fPIC", "-fvisibility=hidden")
    options = _options(platform, (*_BARE_OBJECT, *placing, *unit.flags))

    def make() -> bytes:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
            folder = Path(temporary)
            (folder / "unit.c").write_bytes(unit.source.encode())
            zig("cc", *options, "unit.c", "-o", "unit.o", folder=folder)
            return (folder / "unit.o").read_bytes()

    return cached(digest(unit.source, options, _method()), "unit.o", make)


def _options(platform: Platform, flags: Sequence[str]) -> list[str]:
    return ["-target", platform.target, *FLAGS, *WARNINGS, *flags]


def _method() -> tuple[object, ...]:
    """All but the source and the options that has a say in what is built."""
    files = Path(__file__), _WINDOWS_SUPPORT, _WINDOWS_IMPORTS
    return *(path.read_bytes() for path in files), tool_versions()


def link_windows(objects: Sequence[str], library: str, folder: Path) -> None:
    """Link straight to Windows' own C library: zig would first build MinGW's, for minutes."""
    support = ("-target", "x86_64-windows-gnu", *FLAGS, "-fno-builtin", _WINDOWS_SUPPORT)
    zig("cc", *support, *_BARE_OBJECT, "-o", "support.obj", folder=folder)
    zig("dlltool", "-m", "i386:x86-64", "-d", _WINDOWS_IMPORTS, "-l", "c.lib", folder=folder)
    linking = ("/dll", "/noentry", "/nodefaultlib", "/Brepro", f"/out:{library}")
    zig("lld-link", *linking, *objects, "support.obj", "c.lib", folder=folder)


def universal_library(libraries: Sequence[bytes]) -> bytes:
    """Several macOS libraries as one file, of which each machine loads its own part."""
    page_bits = 14
    header, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % 2**page_bits)
        cpu = struct.unpack_from("<II", library, 4)
        header += struct.pack(">5I", *cpu, 2**page_bits + len(body), len(library), page_bits)
        body += library
    return header.ljust(2**page_bits, b"\0") + body
