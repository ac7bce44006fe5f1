"""FMUs that are broken on purpose: made from probe.c, or by changing the files of a sound one."""

import re
import zipfile
from pathlib import Path

from build_scripts.compiler import compile_library, fmi_headers
from build_scripts.platforms import PLATFORMS, this_platform

DESCRIPTION = "modelDescription.xml"
FMI2 = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Probe" guid="{token}">
  <CoSimulation modelIdentifier="Probe" canHandleVariableCommunicationStepSize="true"
    canGetAndSetFMUstate="true" canSerializeFMUstate="true"/>
  <DefaultExperiment startTime="0" stopTime="9.6" stepSize="0.1"/>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="1" causality="input"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="gain" valueReference="2" causality="parameter" variability="fixed">
      <Real start="2" max="10"/></ScalarVariable>
    <ScalarVariable name="level" valueReference="3" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="clock" valueReference="4" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="ratio" valueReference="5" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="noise" valueReference="6" causality="output"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>{unknowns}</Outputs>
    <InitialUnknowns>{unknowns}</InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>"""
FMI3 = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Probe" instantiationToken="{token}">
  <CoSimulation modelIdentifier="Probe" canHandleVariableCommunicationStepSize="true"
    canGetAndSetFMUState="true" canSerializeFMUState="true"/>
  <TypeDefinitions>
    <EnumerationType name="Gear"><Item name="low" value="1"/><Item name="high" value="5"/>
    </EnumerationType>
  </TypeDefinitions>
  <DefaultExperiment startTime="0" stopTime="9.6" stepSize="0.1"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="level" valueReference="3" causality="output"/>
    <Float64 name="push" valueReference="7" causality="input" start="1 2 3">
      <Dimension valueReference="12"/></Float64>
    <Float64 name="place" valueReference="8" causality="output"><Dimension start="3"/></Float64>
    <Enumeration name="gear" valueReference="9" causality="input" declaredType="Gear" start="1"/>
    <String name="label" valueReference="10" causality="output"/>
    <String name="file" valueReference="11" causality="parameter"><Start value="a b"/></String>
    <UInt64 name="size" valueReference="12" causality="structuralParameter" start="3"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="3"/><Output valueReference="8"/><Output valueReference="10"/>
    <InitialUnknown valueReference="3"/><InitialUnknown valueReference="8"/>
    <InitialUnknown valueReference="10"/>
  </ModelStructure>
</fmiModelDescription>"""


def probe_library(platform=None, leave_out=""):
    source = Path(__file__).with_name("probe.c").read_text()
    headers = "".join((fmi_headers() / f"fmi{n}Functions.h").read_text() for n in (2, 3))
    for name in dict.fromkeys(re.findall(r"FullName\((fmi[23]\w+)\)", headers)):
        if f"{name}(" not in source and name != leave_out:
            source += f"EXPORT int {name}(void) {{ return OK; }}\n"
    return compile_library(source, "Probe", platform, ["-O1", "-Wno-unused-parameter"])


def probe_files(fault="none", version=2, platform=None):
    target = PLATFORMS[platform] if platform else this_platform()
    unknowns = "".join(f'<Unknown index="{index}"/>' for index in (3, 4, 5, 6))
    text = (FMI2 if version == 2 else FMI3).format(token=fault, unknowns=unknowns)
    folder = target.fmi2_folder if version == 2 else target.name
    return {
        DESCRIPTION: text.encode(),
        f"binaries/{folder}/Probe{target.suffix}": probe_library(target).read_bytes(),
    }


def files_of(fmu):
    with zipfile.ZipFile(fmu) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(files, old, new, name=DESCRIPTION):
    assert old.encode() in files[name]
    return {**files, name: files[name].replace(old.encode(), new.encode())}


def without(files, start):
    return {name: content for name, content in files.items() if not name.startswith(start)}


def pack(files, folder, name="Probe.fmu", compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(folder / name, "w") as archive:
        for member, content in files.items():
            entry = zipfile.ZipInfo()
            entry.filename = member  # the constructor would mend a backslash on Windows
            archive.writestr(entry, content, compression)
    return folder / name
