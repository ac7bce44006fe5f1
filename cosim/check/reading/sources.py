"""Building an FMU from its sources, as a real-time rig's tools do."""

import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from lxml import etree

from build_scripts import compiler
from build_scripts.platforms import THIS_MACHINE, Platform, this_platform
from cosim.check.findings import Finding, Verdict, judge, listed
from cosim.check.reading.binaries import required_functions
from cosim.check.reading.blame import blame
from cosim.check.reading.libraries import global_names
from cosim.check.subject import BUILD_DESCRIPTION, Subject
from fmu_sources.errors import DceeError

# As lenient as the old compilers of rigs: the question is whether it builds, not how neatly.
_FLAGS = (
    "-O1", "-g0", "-fPIC", "-fno-stack-protector", "-w", "-Wno-date-time", "-Wno-int-conversion",
    "-Wno-implicit-function-declaration", "-Wno-implicit-int", "-Wno-incompatible-pointer-types",
    "-Wno-incompatible-function-pointer-types",
)  # fmt: skip
_STANDARDS = {"C89": "gnu89", "C90": "gnu89", "C99": "gnu99", "C11": "gnu11", "C23": "gnu23"}
_SLOWEST_LINK_SECONDS = 900  # for Windows, zig may first have to build a C runtime


@dataclass(frozen=True)
class _Unit:
    name: str  # within sources/
    flags: tuple[str, ...] = ()


def build_from_sources(
    subject: Subject, seconds: float, platform: Platform | None = None
) -> tuple[Finding, Subject]:
    """The C sources compile, link and run. A file or a global name without the model identifier
    is a limitation, since such FMUs collide on a rig.

    Returns the finding, and a copy of the FMU with the library that was just built.
    """
    try:
        platform = platform or this_platform()
    except DceeError as error:
        raise Verdict("skip", "our compiler cannot build for this machine") from error
    identifier = next(iter(subject.interfaces.values()), "")
    if not identifier.isidentifier():
        raise Verdict("skip", "it has no usable modelIdentifier")
    _units(subject, identifier, platform)  # to skip before anything is copied
    folder = shutil.copytree(subject.folder, subject.folder.with_name("rebuilt"))
    subject = replace(subject, folder=folder)
    for header in subject.standard_headers:
        (folder / header).unlink()
    units = _units(subject, identifier, platform)
    work = subject.folder.with_name("build")
    work.mkdir()
    # FMPy's headers drop the prefix, as a shared library needs; the standard's own keep it.
    plain = ["-I", str(compiler.package_folder("fmpy") / "c-code")]
    plain.append(f"-DFMI{subject.version}_OVERRIDE_FUNCTION_PREFIX")
    prefixed = ["-I", str(compiler.fmi_headers()), "-O0", "-fno-sanitize=undefined"]  # never run
    try:
        shared = _compile(subject, units, plain, work / "plain", platform, seconds)
        static = _compile(subject, units, prefixed, work / "prefixed", platform, seconds)
        library = _link(shared, work / f"{identifier}{platform.suffix}", platform)
    except DceeError as error:
        raise blame(error, subject.folder, platform, seconds) from error
    names = set().union(*map(global_names, static))
    finding = _judge_names(subject, identifier, units, names)
    if finding.status == "fail":
        raise Verdict("fail", finding.reason)
    home = folder / "binaries" / THIS_MACHINE.folders(subject.version)[0]
    home.mkdir(parents=True, exist_ok=True)
    library.replace(home / library.name)
    return finding, subject


def _judge_names(subject: Subject, identifier: str, units: list[_Unit], names: set[str]) -> Finding:
    """A rig links every FMU into one program, so no name may be shared with another FMU."""
    interfaces = [tag for tag, name in subject.interfaces.items() if name == identifier]
    required = required_functions(subject.version, interfaces)
    missing = sorted(n for n in required if n not in names and f"{identifier}_{n}" not in names)
    faults = [f"the sources do not define {listed(missing)}"] if missing else []
    limitations = []
    if required & names:
        limitations.append(f"its FMI functions lack the prefix {identifier}_ that rigs link to")
    files = [unit.name for unit in units if identifier.lower() not in unit.name.lower()]
    symbols = sorted(name for name in names - required if identifier.lower() not in name.lower())
    for kind, common in (("file", files), ("global", symbols)):
        if common:
            limitations.append(f"{kind} names can collide with another FMU's: {listed(common)}")
    return judge(faults, limitations, passed="builds with prefixed names only")


def _units(subject: Subject, identifier: str, platform: Platform) -> list[_Unit]:
    if subject.has(BUILD_DESCRIPTION):
        units = _described_units(subject, identifier, platform)
    else:
        files = subject.root.findall("*/SourceFiles/File")
        units = [
            _Unit(file.get("name", ""))
            for file in files
            if file.getparent().getparent().get("modelIdentifier") == identifier
        ]
    if not units:
        raise Verdict("skip", "it lists no sources")
    for unit in units:
        if not subject.has(str(_within_sources(subject, unit.name))):
            raise Verdict("fail", f"it lists sources/{unit.name}, which is not there")
    units = [unit for unit in dict.fromkeys(units) if not unit.name.endswith(".h")]
    if others := [unit.name for unit in units if not unit.name.endswith(".c")]:
        raise Verdict("skip", f"only C is built, and it has {listed(others)}")
    return units


def _described_units(subject: Subject, identifier: str, platform: Platform) -> list[_Unit]:
    configurations = {
        configuration.get("platform"): configuration
        for configuration in reversed(subject.xml(BUILD_DESCRIPTION).findall("BuildConfiguration"))
        if configuration.get("modelIdentifier") == identifier
    }
    if not configurations:
        raise Verdict("fail", f"{BUILD_DESCRIPTION} has no configuration for {identifier}")
    chosen = configurations.get(platform.name, configurations.get(None))
    if chosen is None:
        raise Verdict("skip", f"it has no build configuration for {platform.name}")
    libraries = [library.get("name", "") for library in chosen.findall("Library")]
    if libraries := [name for name in libraries if name != "m"]:
        raise Verdict("skip", f"its sources need other libraries: {listed(libraries)}")
    return [
        _Unit(file.get("name", ""), _set_flags(subject, file_set))
        for file_set in chosen.findall("SourceFileSet")
        for file in file_set.findall("SourceFile")
    ]


def _set_flags(subject: Subject, file_set: etree._Element) -> tuple[str, ...]:
    """`compilerOptions` are left out: they are meant for one compiler, and could do anything."""
    flags = [f"-std={_STANDARDS.get(file_set.get('language'), 'gnu17')}"]
    for definition in file_set.findall("PreprocessorDefinition"):
        if definition.get("optional") not in ("true", "1"):
            flags.append(f"-D{definition.get('name')}={definition.get('value', '1')}")
    for folder in file_set.findall("IncludeDirectory"):
        flags.append(f"-I{_within_sources(subject, folder.get('name', ''))}")
    return tuple(flags)


def _within_sources(subject: Subject, name: str) -> Path:
    path = (subject.folder / "sources" / name).resolve()
    if not path.is_relative_to(subject.folder):
        raise Verdict("fail", f"it lists {name}, which is outside the FMU")
    return path


def _compile(
    subject: Subject,
    units: list[_Unit],
    headers: list[str],
    stem: Path,
    platform: Platform,
    seconds: float,
) -> list[Path]:
    objects = [stem.with_name(f"{stem.name}{index}.obj") for index in range(len(units))]
    for unit, output in zip(units, objects, strict=True):
        compiler.zig(
            "cc", "-target", platform.target, *_FLAGS, *headers, "-I", subject.folder / "sources",
            *unit.flags, "-c", _within_sources(subject, unit.name), "-o", output, seconds=seconds,
        )  # fmt: skip
    return objects


def _link(objects: list[Path], library: Path, platform: Platform) -> Path:
    names = [path.name for path in objects]
    if platform.suffix == ".dll":
        try:
            compiler.link_windows(names, library.name, library.parent)
        except DceeError:  # the quick way knows only the functions that our own FMUs call
            print("Linking with a full C runtime; the first time takes minutes.", file=sys.stderr)
        else:
            return library
    no_gaps = ["-Wl,-z,defs"] if platform.suffix == ".so" else []
    compiler.zig(
        "cc", "-target", platform.target, "-O2", "-s", "-shared", *names, *no_gaps, "-lm",
        "-o", library.name, folder=library.parent, seconds=_SLOWEST_LINK_SECONDS,
    )  # fmt: skip
    return library
