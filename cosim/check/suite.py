"""Running every check on one FMU."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from build_scripts.platforms import THIS_MACHINE
from cosim.check.findings import Finding, Verdict
from cosim.check.reading.binaries import check_dependencies, check_symbols
from cosim.check.reading.description import check_schema, check_structure
from cosim.check.reading.layout import check_layout
from cosim.check.reading.sources import build_from_sources
from cosim.check.running import behaviour
from cosim.check.running.baseline import Baseline
from cosim.check.running.instance import NO_INSTANCE
from cosim.check.running.isolation import Refused
from cosim.check.running.plan import Plan, make_plan
from cosim.check.subject import Subject, unpack
from cosim.child import core_count
from cosim.folders import plain_folder, remove_folder

TIME_LIMIT = 60.0
# The names appear in the JSON report, so they never change.
_READING = {
    "schema": check_schema,
    "model_structure": check_structure,
    "archive_layout": check_layout,
    "exported_symbols": check_symbols,
    "binary_dependencies": check_dependencies,
}
_SOURCES, _SIMULINK = "source_build", "simulink_sequence"
_RUNNING = {
    _SIMULINK: behaviour.check_simulink,
    "reset": behaviour.check_reset,
    "rollback": behaviour.check_rollback,
    "serialisation": behaviour.check_serialisation,
    "two_instances": behaviour.check_instances,
    "odd_steps": behaviour.check_steps,
    "odd_paths": behaviour.check_paths,
    "load_and_unload": behaviour.check_reload,
}
CHECKS = (*_READING, _SOURCES, *_RUNNING)
_MOST_PROCESSES = 4


def check_fmu(
    path: Path, seconds: float = TIME_LIMIT, only: Collection[str] = CHECKS
) -> dict[str, Finding]:
    """A finding for each check. Raises DceeError if the file is no FMU."""
    with ExitStack() as cleanup:
        scratch = plain_folder()  # so that only the check of odd paths meets one
        cleanup.callback(remove_folder, scratch)
        subject = unpack(path, scratch.resolve() / "fmu")
        found = {name: _conclude(_READING[name], subject) for name in _READING if name in only}
        library, built = _shipped_library(subject), None
        pool = ThreadPoolExecutor(min(_MOST_PROCESSES, core_count()))
        try:
            if _SOURCES in only or library is None:
                built = pool.submit(_check_sources, subject, seconds)
            if library is None and built:
                subject = built.result()[1] or subject
            names = [name for name in _RUNNING if name in only]
            found |= _run_all(subject, names, seconds, pool) if names else {}
            if built:
                found[_SOURCES] = built.result()[0]
        finally:
            pool.shutdown(cancel_futures=True)
    return {name: found[name] for name in CHECKS if name in only}


def _conclude(check: Callable[..., Finding], *arguments: object) -> Finding:
    try:
        return check(*arguments)
    except Verdict as verdict:
        return verdict.finding


def _check_sources(subject: Subject, seconds: float) -> tuple[Finding, Subject | None]:
    """The finding, and the FMU with the library that was built, if that runs."""
    try:
        finding, rebuilt = build_from_sources(subject, seconds)
    except Verdict as verdict:
        return verdict.finding, None
    try:
        _baseline(rebuilt, seconds)
    except Verdict as verdict:
        if verdict.finding.status == "fail":
            return Finding("fail", f"the sources build, but {verdict.finding.reason}"), None
        return finding, None
    if finding.status == "pass":
        finding = replace(finding, reason=f"{finding.reason}, and the result runs")
    return finding, rebuilt


def _run_all(
    subject: Subject, names: list[str], seconds: float, pool: ThreadPoolExecutor
) -> dict[str, Finding]:
    try:
        baseline = _baseline(subject, seconds)
    except Verdict as verdict:
        finding = verdict.finding
        others = finding if finding.status == "skip" else Finding("skip", "a plain run fails")
        return {name: finding if name == _SIMULINK else others for name in names}
    started = {name: pool.submit(_conclude, _RUNNING[name], subject, baseline) for name in names}
    return {name: future.result() for name, future in started.items()}


def _baseline(subject: Subject, seconds: float) -> Baseline:
    try:
        return Baseline(_plan(subject), seconds)
    except Refused as refused:
        reason = refused.finding.reason
        if reason.startswith(NO_INSTANCE) and subject.declares("hasEventMode"):
            raise Verdict("skip", f"it may need event mode, which is not used: {reason}") from None
        raise


def _shipped_library(subject: Subject) -> str | None:
    try:
        identifier = subject.interfaces.get("CoSimulation")
    except Verdict:
        return None
    for folder in THIS_MACHINE.folders(subject.version):
        library = f"binaries/{folder}/{identifier}{THIS_MACHINE.suffix}"
        if subject.has(library):
            return library
    return None


def _plan(subject: Subject) -> Plan:
    if "CoSimulation" not in subject.interfaces:
        raise Verdict("skip", "it does not offer co-simulation")
    library = _shipped_library(subject)
    if library is None:
        raise Verdict("skip", f"it has no binary for this machine ({THIS_MACHINE.name})")
    try:
        plan = make_plan(subject.describe(), subject.folder, library)
    except ValueError as error:
        raise Verdict("fail", f"it cannot be driven: {error}") from error
    # For a machine that has no plain temporary folder: pythonfmu decodes nothing but spaces.
    return replace(plan, escape_uri=not subject.is_pythonfmu)
