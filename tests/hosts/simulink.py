"""Runs our scripts in Octave, with a stand-in for Simulink.

The stand-in keeps the blocks, lines and masks that a script makes, refuses what Simulink is known
to refuse, and runs FMUs as Simulink is reported to. So it tests a script's own logic, and cannot
show that Simulink has the parameters that the script names.
"""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from lxml import etree

from cosim.fmi.fmu import Fmu
from cosim.fmi.package import unpack

needs_octave = pytest.mark.skipif(
    not (shutil.which("octave-cli") and shutil.which("mkoctfile")),
    reason="Octave is not installed (Debian: octave, octave-dev)",
)
FMU_BLOCK = "simulink_extras/FMU Import/FMU"
_OCTAVE = ["octave-cli", "--quiet", "--norc", "--no-history", "--eval"]
_STRICT = {"CFLAGS": "-O0 -std=c99 -Wall -Wextra -pedantic -Werror", "LC_ALL": "C.UTF-8"}
_CALLS = "new_system add_block add_line set_param get_param assignin sim legacy_code gcb"
_IGNORED = (
    "load_system open_system close_system save_system bdIsLoaded addterms "
    "figure subplot plot xlabel ylabel legend"
)
_SUBSYSTEM_PARAMETERS = "struct('Name', 0, 'Position', 0, 'Priority', 0, 'Tag', 0)"


def parse_scripts(folder):
    """Any syntax that only Octave has is an error."""
    files = ", ".join(f"'{path}'" for path in sorted(folder.glob("*.m")))
    assert files
    code = f"for file = {{{files}}}, __parse_file__(file{{1}}); end"
    Simulink(folder).run(f"warning('error', 'Octave:language-extension'); {code}")


class ScriptError(Exception):
    pass


class Simulink:
    def __init__(self, folder):
        self.folder, self.current = folder, None
        self.blocks = {}  # by path: the parameters, and the library block as "type"
        self.lines = {}  # the source of each input, as "path/number"
        self.objects = {}  # masks, by their block's path, and what they hold, by "path#name"
        self.variables, self.specs, self.handles = {}, {}, []

    def run(self, code):
        """What the code prints. It starts in another folder, with ours on the path."""
        with tempfile.TemporaryDirectory() as temporary:
            (stubs := Path(temporary, "stubs")).mkdir()
            for name in f"{_CALLS} {_IGNORED}".split():
                body = f"reply = ask('{name}', varargin{{:}});" if name in _CALLS.split() else ""
                text = f"function reply = {name}(varargin)\nreply = false; {body}\nend\n"
                (stubs / f"{name}.m").write_text(text)
            paths = f"'{stubs}', '{Path(__file__).with_name('octave')}', '{self.folder}'"
            start = f"warning('off', 'Octave:shadowed-function'); addpath({paths});"
            with subprocess.Popen(
                [*_OCTAVE, f"{start} {code}"],
                cwd=temporary,
                env=os.environ | _STRICT,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            ) as octave:
                printed = "".join(self._serve(octave))
        if octave.returncode:
            raise ScriptError(printed)
        return printed

    def _serve(self, octave):
        for line in octave.stdout:
            if line.startswith("call "):
                name, *arguments = json.loads(line[5:])
                print(getattr(self, name)(*arguments) or "[]", file=octave.stdin, flush=True)
            elif line.strip():
                yield line

    def new_system(self, name="untitled", kind="Model"):
        self.blocks[name] = {"type": kind}
        return f"'{name}'"

    def add_block(self, kind, path, *pairs):
        assert path not in self.blocks and path.rpartition("/")[0] in self.blocks
        self.blocks[path] = {"type": kind}
        if kind == FMU_BLOCK:
            for port in self._fmu(pairs[pairs.index("FMUName") + 1]).ports.values():
                if port.causality == "parameter":
                    is_switch = port.kind == "Boolean"
                    self.blocks[path][port.name] = ("off", "on")[port.start] if is_switch else None
        self.set_param(path, *pairs)

    def add_line(self, system, source, target, *_):
        source, target = f"{system}/{source}", f"{system}/{target}"
        assert target not in self.lines
        assert all(end.rpartition("/")[0] in self.blocks for end in (source, target))
        self.lines[target] = source
        return str(self._handle())

    def set_param(self, path, *pairs):
        block = self.blocks[path] if isinstance(path, str) else self.handles[path]
        for name, value in zip(pairs[::2], pairs[1::2], strict=True):
            if block.get("type") == FMU_BLOCK and name != "Position" and name[:3] != "FMU":
                assert (block[name] in ("on", "off")) == (value in ("on", "off"))
            assert isinstance(value, str) or name == "Position"
            block[name] = value

    def get_param(self, path, name):
        if name == "PortHandles":
            inputs, outputs = ([self._handle() for _ in side] for side in self.ports(path))
            return f"struct('Inport', {inputs}, 'Outport', {outputs})"
        if name == "ObjectParameters":
            return _SUBSYSTEM_PARAMETERS
        return f"'{path if name in ('Name', 'ModelWorkspace') else self.blocks[path][name]}'"

    def gcb(self):
        return f"'{self.current}'"

    def assignin(self, _, name, value):
        self.variables[name] = value

    def legacy_code(self, action, spec=None):
        if action == "initialize":
            return "struct()"
        self.specs[spec["SFunctionName"], action] = spec
        return None

    def create_mask(self, block):
        self.objects[block] = {}
        return f"Remote('{block}')"

    def addDialogControl(self, owner, kind, name):
        return self._add_control(owner, name, {"Type": kind})

    def addParameter(self, mask, *pairs):
        parameter = dict(zip(pairs[::2], pairs[1::2], strict=True))
        self.blocks[mask][parameter["Name"]] = parameter["Value"]
        return self._add_control(f"{mask}#{parameter['Container']}", parameter["Name"], parameter)

    def getDialogControl(self, mask, name):
        return f"Remote('{mask}#{name}')"

    def set_property(self, key, name, value):
        self.objects[key][name] = value

    def get_property(self, key, name):
        return f"'{self.objects[key][name]}'"

    def sim(self, model):
        step, stop = (float(self.blocks[model][key]) for key in ("FixedStep", "StopTime"))
        logged = [self.lines[f"{path}/1"] for path in self.inside(model, "built-in/Outport")]
        inputs, outputs, fmus, rows = {}, {}, [], []
        with ExitStack() as stack:
            for path in self.inside(model, FMU_BLOCK):
                block = self.blocks[path]
                fmus.append(fmu := stack.enter_context(Fmu(self._fmu(block["FMUName"]))))
                values = {name: block[name] for name in fmu.ports if block.get(name)}
                fmu.set({k: {"on": True, "off": False}.get(v, v) for k, v in values.items()})
                fmu.initialise()
                for ports, names in zip((inputs, outputs), self.ports(path), strict=True):
                    ports |= {f"{path}/{k}": (fmu, name) for k, name in enumerate(names, 1)}
            played = {
                f"{path}/1": self.variables[self.blocks[path]["VariableName"]]["signals"]["values"]
                for path in self.inside(model, "simulink/Sources/From Workspace")
            }
            for port, (fmu, name) in inputs.items():
                if port not in self.lines:
                    fmu.set({name: 0})
            needed = {port: outputs[port] for port in self.lines.values() if port in outputs}
            for tick in range(round(stop / step) + 1):
                shown = {port: fmu.get(name) for port, (fmu, name) in needed.items()}
                shown |= {port: values[tick] for port, values in played.items()}
                rows.append([shown[port] for port in logged])
                for port in inputs.keys() & self.lines.keys():
                    fmu, name = inputs[port]
                    fmu.set({name: shown[self.lines[port]]})
                for fmu in fmus:
                    fmu.step(tick * step, step)
        self.objects["result"] = {"tout": [[k * step] for k in range(len(rows))], "yout": rows}
        return "Remote('result')"

    def get(self, key, name):
        return "[" + ";".join(" ".join(map(repr, row)) for row in self.objects[key][name]) + "]"

    def inside(self, system, kind):
        return [
            path
            for path, block in self.blocks.items()
            if path.rpartition("/")[0] == system and block["type"] == kind
        ]

    def ports(self, path):
        """The names of an FMU block's inputs and outputs, read straight from the XML."""
        xml = etree.parse(self._fmu(self.blocks[path]["FMUName"]).folder / "modelDescription.xml")
        return [xml.xpath(f"//*[@causality='{side}']/@name") for side in ("input", "output")]

    def _fmu(self, name):
        return unpack(self.folder / name)

    def _handle(self):
        self.handles.append({})
        return len(self.handles) - 1

    def _add_control(self, owner, name, control):
        key = f"{owner.partition('#')[0]}#{name}"
        assert key not in self.objects and owner in self.objects
        self.objects[key] = control | {"Name": name, "owner": owner}
        return f"Remote('{key}')"
