"""Building the plain C with ARM's GCC, and running it bare-metal under qemu."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from build_scripts.cache import cached, digest
from build_scripts.catalogue import builtin_recipe
from build_scripts.packaging.plain_c import plain_c_files

HAS_TOOLS = all(map(shutil.which, ["arm-none-eabi-gcc", "qemu-system-arm"]))
TOOLS = "needs Debian's qemu-system-arm, gcc-arm-none-eabi and libnewlib-arm-none-eabi"
STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")
SMALL = "-Os -fno-tree-ter"  # the second keeps the generator's order, which spares registers
_NO_DOUBLES = ("-Wdouble-promotion", "-Wfloat-conversion")
_CALL = re.compile(r"^( +)(\w+)\(values, memory, scratch\);$", re.MULTILINE)
_FUNCTION = re.compile(r"^static void (\w+)\(Values[^\n]*scratch\)$.*?^}", re.MULTILINE | re.DOTALL)
_HERE = Path(__file__).parent
_KNOWN_INSTRUCTIONS = 100_000  # of board.c's loop
_TIMING = """unsigned long spent[1000];
#define NOW (*(volatile unsigned long *)0xe000e018) /* SysTick, which counts down */
#define TIMED(row, call) { unsigned long then = NOW; call spent[row] += (then - NOW) & 0xffffff; }
"""


@dataclass(frozen=True)
class Board:
    machine: str
    cpu: str
    flags: tuple[str, ...]
    origin: int = 0
    shift: int = 6  # qemu's clock moves 2^shift ns for each instruction, and by nothing else
    tick: int = 40  # ns


BOARDS = {
    "Cortex-M4F": Board("mps2-an386", "cortex-m4", ("-mfpu=fpv4-sp-d16",)),  # has only floats
    "Cortex-M7": Board("mps2-an500", "cortex-m7", ("-mfpu=fpv5-d16",)),
    "Cortex-A15": Board("virt", "cortex-a15", ("-marm",), 0x40100000, shift=0, tick=1),
}


@dataclass(frozen=True)
class Run:
    outputs: dict[str, np.ndarray]
    instructions: np.ndarray  # of each step
    stack_bytes: int
    profile: dict[str, np.ndarray]  # of each step: the instructions in each kernel


class Firmware:
    """Builds in `folder` for one board. `recipes` has those that are not built in, by name."""

    def __init__(self, folder, board, precision="double", level="-O2", recipes=None):
        self.folder, self.board, self.precision, self.level = (
            folder,
            BOARDS[board],
            precision,
            level,
        )
        self._recipes, self._texts, self._kernels = recipes or {}, {}, []

    def _recipe(self, name):
        return (self._recipes.get(name) or builtin_recipe(name)).in_precision(self.precision)

    def _files(self, name):
        if name not in self._texts:
            self._texts[name] = plain_c_files(self._recipe(name))
        return self._texts[name]

    def ram_bytes(self, name):
        return int(re.search(r"_BYTES (\d+)", self._files(name)[f"{name}.h"])[1])

    def flash_bytes(self, name):
        """Of the controller and all that it takes from the C and the compiler's libraries."""
        text, data = self._alone(name, "size").splitlines()[1].split()[:2]
        return int(text) + int(data)

    def symbols(self, name):
        """The bytes of each function and table among those."""
        rows = (line.split() for line in self._alone(name, "nm", "-S").splitlines())
        return {row[-1]: int(row[1], 16) if len(row) == 4 else 0 for row in rows}

    def _alone(self, name, tool, *options):
        kept = [f"-Wl,-u,{name}_{function}" for function in ("defaults", "init", "tune")]
        self._link(self._object(name), *kept, f"-Wl,-e,{name}_step", "-o", "alone.elf")
        command = [f"arm-none-eabi-{tool}", *options, self.folder / "alone.elf"]
        return subprocess.check_output(command, text=True)

    def time_kernels(self, name):
        """From now on its runs have a profile, and nothing is inlined."""
        source = self._files(name)[f"{name}.c"]
        functions = {found[1]: found[0] for found in _FUNCTION.finditer(source)}
        self._kernels = [key for key, text in functions.items() if not _CALL.search(text)]

        def timed(call):
            if call[2] not in self._kernels:
                return call[0]
            return f"{call[1]}TIMED({self._kernels.index(call[2])}, {call[0].strip()})"

        source = source.replace("static void ", "static __attribute__((noinline)) void ")
        self._texts[name][f"{name}.c"] = _TIMING + _CALL.sub(timed, source)

    def run(self, drives):
        """A Run for each drive, all from one program. No two may be of the same controller."""
        (self.folder / "replays.h").write_text(self._replays(drives))
        tables = [np.column_stack(list(drive.inputs.values())).astype(float) for drive in drives]
        (self.folder / "inputs.bin").write_bytes(b"".join(table.tobytes() for table in tables))
        entry = "start" if "-m" in self.board.cpu else "start_with_stack"
        objects = [self._object(drive.controller) for drive in drives]
        self._link("-I.", _HERE / "board.c", *objects, f"-Wl,-e,{entry}", "-o", "board.elf")
        command = ["qemu-system-arm", "-M", self.board.machine, "-cpu", self.board.cpu]
        command += ["-nodefaults", "-nic", "none", "-display", "none", "-semihosting"]
        command += ["-icount", f"shift={self.board.shift}", "-kernel", "board.elf"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, timeout=300)
        assert done.returncode == 0, done.stderr.decode()

        known, *_ = results = np.fromfile(self.folder / "results.bin")
        each = self.board.tick / 2**self.board.shift
        assert abs(known * each - _KNOWN_INSTRUCTIONS) < 20, "the counter does not count"
        runs, results = [], results[1:]
        for drive in drives:
            names = self._outputs(drive)
            width = 1 + len(names) + len(self._kernels)
            rows, (stack,), results = np.split(results, len(drive) * width + np.r_[0, 1])
            ticks, *columns = rows.reshape(len(drive), -1).T
            spent = np.diff(columns[len(names) :], prepend=0) * each if self._kernels else []
            outputs = dict(zip(names, columns, strict=False))
            profile = dict(zip(self._kernels, spent, strict=True))
            runs.append(Run(outputs, ticks * each, int(stack), profile))
        return runs

    def _object(self, name):
        files = self._files(name)
        for file, text in files.items():
            (self.folder / file).write_text(text, "utf-8")

        def make():
            self._gcc(*STRICT, *_NO_DOUBLES, "-fno-math-errno", "-c", f"{name}.c")
            return (self.folder / f"{name}.o").read_bytes()

        compiler = subprocess.check_output(["arm-none-eabi-gcc", "--version"])
        key = digest(
            files, self.board, self.level, compiler, Path(__file__).read_bytes(), type(self)
        )
        return cached(key, f"{name}.o", make)

    def _link(self, *arguments):
        """With no system calls to link to, any use of the heap or of I/O fails here."""
        placing = ("-T", _HERE / "board.ld", f"-Wl,--defsym=origin={self.board.origin}")
        bare = ("-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections")
        self._gcc(*placing, *bare, *arguments, "-lm")

    def _gcc(self, *arguments):
        target = (f"-mcpu={self.board.cpu}", "-mfloat-abi=hard", *self.board.flags)
        command = ["arm-none-eabi-gcc", *target, *self.level.split(), *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    def _outputs(self, drive):
        return [v.name for v in self._recipe(drive.controller).declaration.having("output")]

    def _replays(self, drives):
        lines = ["extern unsigned long spent[];"]
        for drive in drives:
            name, size = drive.controller, f"{len(drive)}, {len(drive.inputs)}"
            settings = "".join(f"settings.{k} = {float(v)!r};" for k, v in drive.settings.items())
            inputs = "".join(f"in.{key} = row[{at}];" for at, key in enumerate(drive.inputs))
            outputs = [f"out.{key}" for key in self._outputs(drive)]
            outputs += [f"spent[{row}]" for row in range(len(self._kernels))]
            lines += [
                f'#include "{name}.h"',
                f"REPLAY({name}, {size}, {settings}, {inputs}, {', '.join(outputs)})",
            ]
        calls = "".join(f"replay_{drive.controller}();" for drive in drives)
        return "\n".join([*lines, f"static void replay_all(void) {{{calls}}}", ""])
