"""An example as an archive of SSP 1.0 (System Structure and Parameterization)."""

import zipfile
from pathlib import Path

from lxml import etree
from lxml.builder import ElementMaker

from cosim.exports.examples import RECORDING, Example, Signal
from cosim.fmi.ports import Port
from fmu_sources.files import replacing

# libcosim finds elements by these very prefixes.
_NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
}
_SSD, _SSC, _SSV, _OSP = (
    ElementMaker(namespace=uri, nsmap=_NAMESPACES) for uri in _NAMESPACES.values()
)
_EXPONENTS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_BOX, _GAP = 200, 150  # the size of a component in a diagram, and the space between two


def write_ssp(example: Example, folder: Path) -> Path:
    text = etree.tostring(
        _structure(example), encoding="UTF-8", xml_declaration=True, pretty_print=True
    )
    members = {"SystemStructure.ssd": text}
    for package in example.packages.values():
        members[f"resources/{package.path.name}"] = package.path.read_bytes()
    path = folder / f"{example.system}.ssp"
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so the same FMUs give the same bytes
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content)
    return path


def _structure(example: Example) -> etree._Element:
    connections = [
        _SSD.Connection(
            startElement=source.owner,
            startConnector=source.name,
            endElement=target.owner,
            endConnector=target.name,
        )
        for target, source in example.sources.items()
        if source.owner != RECORDING
    ]
    components = [_component(example, role, place) for place, role in enumerate(example.packages)]
    # SSP 1.0 has no place for a step size; this is where libcosim looks for one.
    algorithm = _OSP.Algorithm(_OSP.FixedStepAlgorithm(baseStepSize=repr(example.step_size)))
    return _SSD.SystemStructureDescription(
        _SSD.System(
            _SSD.Elements(*components), *_if_any("Connections", connections), name=example.system
        ),
        *_if_any("Units", _units(example)),
        _SSD.DefaultExperiment(
            _SSD.Annotations(_SSC.Annotation(algorithm, type="com.opensimulationplatform")),
            startTime="0.0",
            stopTime=repr(example.stop_time),
        ),
        version="1.0",
        name=example.system,
        description=f"{example.title} Step: {example.step_size:g} s.",
        generationTool="dcee-fmu",
    )


def _component(example: Example, role: str, place: int) -> etree._Element:
    connectors = [
        _connector(port, (index + 1) / (len(ports) + 1))
        for ports in _sides(example, role)
        for index, port in enumerate(ports)
    ]
    left = place * (_BOX + _GAP)
    return _SSD.Component(
        _SSD.Connectors(*connectors),
        _SSD.ElementGeometry(x1=str(left), y1="0", x2=str(left + _BOX), y2=str(_BOX)),
        *_if_any("ParameterBindings", _bindings(example, role)),
        name=role,
        type="application/x-fmu-sharedlibrary",
        source=f"resources/{example.packages[role].path.name}",
        implementation="CoSimulation",
    )


def _bindings(example: Example, role: str) -> list[etree._Element]:
    ports = example.packages[role].ports
    parameters = [
        _SSV.Parameter(_SSV(ports[name].kind, value=str(value).lower()), name=name)
        for (owner, name), value in example.settings.items()
        if owner == role
    ]
    values = _SSV.ParameterSet(_SSV.Parameters(*parameters), version="1.0", name="example")
    return [_SSD.ParameterBinding(_SSD.ParameterValues(values))] if parameters else []


def _sides(example: Example, role: str) -> tuple[list[Port], list[Port]]:
    """Inputs and outputs. FMPy would feed an unconnected input from another wire's source."""
    inputs, outputs = map(example.packages[role].with_causality, ("input", "output"))
    fed = [port for name, port in inputs.items() if Signal(role, name) in example.sources]
    return fed, list(outputs.values())


def _connector(port: Port, depth: float) -> etree._Element:
    return _SSD.Connector(
        _SSC(port.kind, **({"unit": port.unit} if port.unit else {})),
        _SSD.ConnectorGeometry(x="0" if port.causality == "input" else "1", y=f"{1 - depth:.3f}"),
        name=port.name,
        kind=port.causality,
    )


def _units(example: Example) -> list[etree._Element]:
    used = {
        port.unit for role in example.packages for side in _sides(example, role) for port in side
    }
    bases = {
        unit.name: unit.baseUnit
        for package in example.packages.values()
        for unit in package.description.unitDefinitions
        if unit.name in used
    }
    return [
        _SSC.Unit(
            _SSC.BaseUnit(
                {key: str(getattr(base, key)) for key in _EXPONENTS if getattr(base, key, 0)},
                {"factor": repr(base.factor)} if base and base.factor != 1 else {},
            ),
            name=name,
        )
        for name, base in sorted(bases.items())
    ]


def _if_any(tag: str, children: list[etree._Element]) -> list[etree._Element]:
    """The schema allows no empty list."""
    return [_SSD(tag, *children)] if children else []
