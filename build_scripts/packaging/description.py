"""modelDescription.xml and buildDescription.xml, from a declaration."""

import math
import re
import uuid
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from build_scripts.packaging.forms import FORMS, Form
from build_scripts.packaging.units import base_units
from build_scripts.precision import DOUBLE
from build_scripts.recipes.recipe import Recipe
from fmu_sources.declaration import Declaration, Variable

_TYPES = {
    2: {"real": "Real", "integer": "Integer", "boolean": "Boolean"},
    3: {"real": "Float64", "integer": "Int32", "boolean": "Boolean"},
}
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def guid(recipe: Recipe, form: Form) -> str:
    """The same for as long as the model's interface is."""
    declaration = recipe.declaration
    interface = [
        (v.reference, v.name, v.role, v.kind, float(v.start)) for v in declaration.variables
    ]
    text = ascii((declaration.name, recipe.identity, form, interface)) + recipe.precision.switch
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, text)}}}"


def printable(text: str) -> str:
    """`text` without the characters that XML and HTML cannot hold at all."""
    return _NOT_XML.sub(" ", text)


def model_description(recipe: Recipe, form: Form) -> bytes:
    declaration, version = recipe.declaration, FORMS[form].fmi_version
    identifier = FORMS[form].identifier(declaration.name)
    root = Element("fmiModelDescription", fmiVersion=f"{version}.0", modelName=identifier)
    root.set("guid" if version == 2 else "instantiationToken", guid(recipe, form))
    note = "" if recipe.precision == DOUBLE else " It computes in single precision."
    root.set("description", declaration.description + note)
    root.set("generationTool", "dcee-fmu")
    root.set("variableNamingConvention", "flat")
    root.append(_co_simulation(identifier, form))
    root.append(_unit_definitions(declaration))
    categories = SubElement(root, "LogCategories")
    SubElement(categories, "Category", name="logStatusError", description="Why a call failed")
    SubElement(
        root,
        "DefaultExperiment",
        startTime="0.0",
        stopTime=repr(float(declaration.stop_time)),
        stepSize=repr(float(declaration.by_name["sample_time"].start)),
    )
    variables = SubElement(root, "ModelVariables")
    if version == 3:
        time = {"name": "time", "valueReference": "0", "unit": "s", "description": "Time"}
        SubElement(variables, "Float64", time, causality="independent", variability="continuous")
    variables.extend(_variable(variable, version) for variable in declaration.variables)
    root.append(_structure(declaration, version))
    return _document(root)


def build_description(identifier: str) -> bytes:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=identifier)
    files = SubElement(configuration, "SourceFileSet", language="C99")
    SubElement(files, "SourceFile", name=f"{identifier}.c")
    return _document(root)


def _document(root: Element) -> bytes:
    indent(root)
    text = printable(tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _co_simulation(identifier: str, form: Form) -> Element:
    abilities = ["canHandleVariableCommunicationStepSize"]
    if form == "fmi3":
        abilities += ["canGetAndSetFMUState", "canSerializeFMUState"]
    else:
        abilities += ["canGetAndSetFMUstate", "canSerializeFMUstate"]
        abilities += ["canNotUseMemoryManagementFunctions"]
    if form == "python":
        abilities += ["needsExecutionTool"]
    flags = dict.fromkeys(abilities, "true")
    element = Element("CoSimulation", {"modelIdentifier": identifier, **flags})
    if form == "fmi2":
        SubElement(SubElement(element, "SourceFiles"), "File", name=f"{identifier}.c")
    return element


def _unit_definitions(declaration: Declaration) -> Element:
    definitions = Element("UnitDefinitions")
    for name in sorted({"s", *(v.unit for v in declaration.variables if v.kind == "real")} - {""}):
        unit = SubElement(definitions, "Unit", name=name)
        if known := base_units(name):
            factor, powers = known
            base = SubElement(unit, "BaseUnit", {key: str(power) for key, power in powers.items()})
            if factor != 1.0:
                base.set("factor", f"{factor:.15g}")
    return definitions


def _literal(variable: Variable, value: float) -> str:
    if variable.kind == "boolean":
        return "true" if value else "false"
    return str(int(value)) if variable.kind == "integer" else repr(float(value))


def _variable(variable: Variable, version: int) -> Element:
    common = {"name": variable.name, "valueReference": str(variable.reference)}
    if variable.explanation:
        common["description"] = variable.explanation
    if variable.is_setting:
        common["causality"] = "parameter"
        common["variability"] = "tunable" if variable.role == "tunable" else "fixed"
    else:
        common["causality"] = variable.role
        common["variability"] = "continuous" if variable.kind == "real" else "discrete"
    typed = {}
    if variable.role == "output":
        common["initial"] = "calculated"
    else:
        typed["start"] = _literal(variable, variable.start)
    if variable.unit and variable.kind == "real":
        typed["unit"] = variable.unit
    for side, limit in zip(("min", "max"), variable.limits, strict=True):
        if math.isfinite(limit) and variable.kind != "boolean":
            typed[side] = _literal(variable, limit)
    type_name = _TYPES[version][variable.kind]
    if version == 3:
        return Element(type_name, common | typed)
    element = Element("ScalarVariable", common)
    SubElement(element, type_name, typed)
    return element


def _structure(declaration: Declaration, version: int) -> Element:
    """Outputs change only in a step, so they depend directly on nothing: no algebraic loops."""
    structure = Element("ModelStructure")
    outputs = declaration.having("output")
    groups: dict[str, dict[str, str]] = {"Output": {"dependencies": ""}, "InitialUnknown": {}}
    for tag, dependencies in groups.items():
        if version == 3:
            for output in outputs:
                SubElement(structure, tag, {"valueReference": str(output.reference)} | dependencies)
        elif outputs:
            group = SubElement(structure, f"{tag}s")
            for output in outputs:
                index = declaration.variables.index(output) + 1
                SubElement(group, "Unknown", {"index": str(index)} | dependencies)
    return structure
