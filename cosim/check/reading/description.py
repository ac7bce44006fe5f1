"""Checks of the XML: against the standard's schemas, and against its rules that they lack."""

import re
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files

from fmpy.model_description import ModelVariable
from fmpy.validation import validate_model_description
from lxml import etree

from cosim.check.findings import Finding, judge
from cosim.check.subject import BUILD_DESCRIPTION, DESCRIPTION, Subject, parse_xml
from cosim.fmi.variables import limits, start_values

# FMPy checks structured names with a general parser, which takes minutes on a large model.
_PART = r"(?:[A-Za-z_]\w*|'(?:[^'\\\t\r\n]|\\.)+')(?:\[\d+(?:,\d+)*\])?"
_DOTTED = rf"{_PART}(?:\.{_PART})*"
_NAME_RULES = {
    "structured": re.compile(rf"{_DOTTED}|der\({_DOTTED}(?:,\d+)?\)", re.ASCII),
    "flat": re.compile(r"[^\t\r\n]+"),
}
_C_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def check_schema(subject: Subject) -> Finding:
    """modelDescription.xml and buildDescription.xml follow the standard's schemas."""
    names = [name for name in (DESCRIPTION, BUILD_DESCRIPTION) if subject.has(name)]
    faults = []
    for name in names:
        try:
            root = parse_xml(subject.folder / name)
        except etree.XMLSyntaxError as error:
            faults.append(f"{name} is not well-formed XML: {error.msg}")
            continue
        version, kind = (subject.version, "Model") if name == DESCRIPTION else (3, "Build")
        file = files("fmpy") / "schema" / f"fmi{version}" / f"fmi{version}{kind}Description.xsd"
        schema = etree.XMLSchema(file=str(file))
        if root.getroottree().docinfo.doctype:
            faults.append(f"{name} has a DOCTYPE, which importers do not expand")
        elif not schema.validate(root):
            faults += [f"{name}, line {entry.line}: {entry.message}" for entry in schema.error_log]
    return judge(faults, passed=f"valid: {', '.join(names)}")


def check_structure(subject: Subject) -> Finding:
    """FMPy's validation passes, names are legal, and each start value is within its limits."""
    model = subject.describe()
    # FMPy lists each <Alias> of FMI 3 as a variable, and its validator then counts it as one.
    aliases = [variable.name for variable in model.modelVariables if variable.alias]
    model.modelVariables = [variable for variable in model.modelVariables if not variable.alias]
    try:
        problems = validate_model_description(model, validate_model_structure=True)
    except Exception as error:  # FMPy raises whatever its validator trips over
        problems = [f"FMPy's validator stopped at {error!r}"]
    faults = [problem.rstrip(".") for problem in problems]
    faults += [
        f"the modelIdentifier {identifier!r} is not a name in C"
        for identifier in dict.fromkeys(subject.interfaces.values())
        if not _C_NAME.fullmatch(identifier)
    ]
    convention = "structured" if model.variableNamingConvention == "structured" else "flat"
    uses = Counter([*(variable.name for variable in model.modelVariables), *aliases])
    faults += [f"the alias name {name!r} is not unique" for name in aliases if uses[name] > 1]
    faults += [
        f"{name!r} is not a legal {convention} name"
        for name in uses
        if not _NAME_RULES[convention].fullmatch(name)
    ]
    faults += [fault for variable in model.modelVariables for fault in _start_faults(variable)]
    return judge(faults, passed=f"{len(model.modelVariables)} variables")


def _start_faults(variable: ModelVariable) -> Iterator[str]:
    try:
        (low, high), starts = limits(variable), start_values(variable)
    except ValueError as error:
        yield f"{variable.name} has a start or limit that cannot be read ({error})"
        return
    outside = [x for x in starts if not isinstance(x, str | bytes) and (x < low or x > high)]
    if outside:
        yield f"{variable.name} starts at {outside[0]:g}, outside its limits {low:g} to {high:g}"
