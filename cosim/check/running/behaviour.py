"""The checks that run the FMU."""

import math
from collections.abc import Iterator

from cosim.check.findings import Finding, Verdict, judge
from cosim.check.running import sessions
from cosim.check.running.baseline import Baseline
from cosim.check.running.sessions import Trace
from cosim.check.subject import Subject

_ODD_FOLDERS = ("a b", "\N{LATIN SMALL LETTER U WITH DIAERESIS}", "p(1)", "#%41")
_PYTHONFMU_PATHS = (
    "pythonfmu's binary decodes only %20 in the resource URI, so it fails under a folder such as "
    "{}; have the host unpack it under a plain path"
)


def check_simulink(subject: Subject, baseline: Baseline) -> Finding:
    """With every parameter set first and the inputs at zero, no call fails and outputs are
    finite."""
    try:
        trace = baseline.run(sessions.unconnected)
    except Verdict as verdict:
        reason = f"with every parameter set and inputs at zero, {verdict.finding.reason}"
        return Finding("fail", reason)
    faults = [f"with inputs at zero, {fault}" for fault in _not_finite(baseline, trace)]
    plan = baseline.plan
    return judge(faults, passed=f"{plan.ticks} steps of {plan.step:g} s")


def check_reset(subject: Subject, baseline: Baseline) -> Finding:
    """A run is the same after a reset, also if parameters were changed before it."""
    return baseline.compare(baseline.run(sessions.reset), "replays exactly")


def check_rollback(subject: Subject, baseline: Baseline) -> Finding:
    """A run is the same after a detour with other inputs and a restore of the state."""
    _require(subject, "canGetAndSetFMUState")
    return baseline.compare(baseline.run(sessions.rollback), "replays exactly, twice")


def check_serialisation(subject: Subject, baseline: Baseline) -> Finding:
    """A new process continues the run from the serialised state."""
    _require(subject, "canGetAndSetFMUState")
    _require(subject, "canSerializeFMUState")
    content, then = baseline.run(sessions.serialise)
    try:
        traces = baseline.run(sessions.deserialise, content, then)
    except Verdict as verdict:
        return Finding("fail", f"in the new process, {verdict.finding.reason}")
    return baseline.compare(traces, f"a new process resumes from {len(content):,} bytes")


def check_instances(subject: Subject, baseline: Baseline) -> Finding:
    """Each of two staggered instances runs as it does alone."""
    _require_several_instances(subject)
    return baseline.compare(baseline.run(sessions.two_instances), "each runs as if alone")


def check_steps(subject: Subject, baseline: Baseline) -> Finding:
    """Round-off in time loses no step. If variable steps are declared, odd ones are accepted."""
    rounded = baseline.run(sessions.rounded_steps)
    faults = [*_skipped_steps(baseline, baseline.trace, rounded)]
    if not baseline.plan.variable_steps:
        return judge(faults, passed="round-off and a last step; it declares no variable step")
    uneven = baseline.run(sessions.uneven_steps)
    if not any(_not_finite(baseline, baseline.trace)):
        faults += [f"with uneven steps, {fault}" for fault in _not_finite(baseline, uneven)]
    return judge(faults, passed="round-off, a last step, and short, long and uneven steps")


def check_paths(subject: Subject, baseline: Baseline) -> Finding:
    """It runs the same under a folder named with a space, ü, brackets, # and %."""

    def attempt(name: str) -> Finding:
        try:
            trace = baseline.run_in(subject.folder.with_name(name))
        except Verdict as verdict:
            return verdict.finding
        return baseline.compare({"there": trace}, f"runs under {name!r}", needs_change=False)

    together = attempt(" ".join(_ODD_FOLDERS))
    if together.status != "fail":
        return together
    for name in _ODD_FOLDERS:
        finding = attempt(name)
        if finding.status == "fail" and subject.is_pythonfmu and name != _ODD_FOLDERS[0]:
            return Finding("limited", _PYTHONFMU_PATHS.format(repr(name)))
        if finding.status == "fail":
            return Finding("fail", f"under a folder named {name!r}: {finding.reason}")
    return Finding("fail", f"under a folder named {' '.join(_ODD_FOLDERS)!r}: {together.reason}")


def check_reload(subject: Subject, baseline: Baseline) -> Finding:
    """Ten loads in one process run the same, and the process ends without a crash."""
    _require_several_instances(subject)
    traces = baseline.run(sessions.reload, orderly_exit=True)
    return baseline.compare(traces, f"{sessions.RELOADS} times in one process", needs_change=False)


def _require(subject: Subject, capability: str) -> None:
    if not subject.declares(capability):
        spelling = capability.replace("State", "state") if subject.version == 2 else capability
        raise Verdict("skip", f"it does not declare {spelling}")


def _require_several_instances(subject: Subject) -> None:
    if subject.declares("canBeInstantiatedOnlyOncePerProcess"):
        raise Verdict("skip", "it declares canBeInstantiatedOnlyOncePerProcess")


def _not_finite(baseline: Baseline, trace: Trace) -> Iterator[str]:
    for column, name in enumerate(baseline.names):
        for tick, row in trace.items():
            if isinstance(row[column], float) and not math.isfinite(row[column]):
                yield f"{name} is {row[column]} after {tick} steps"
                break


def _skipped_steps(baseline: Baseline, one: Trace, other: Trace) -> Iterator[str]:
    """A value on the move stands still for one step in one run, and not in the other.

    The values themselves may differ: round-off moves an event to the next step.
    """
    for column, name in enumerate(baseline.names):
        first, second = baseline.changes(one, column), baseline.changes(other, column)
        both = first & second
        missed = [tick for tick in sorted(first ^ second) if {tick - 1, tick + 1} <= both]
        if missed:
            yield f"round-off makes {name} miss the step to {baseline.time_of(missed[0]):g} s"
