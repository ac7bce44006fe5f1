"""The solvers in C and the FMUs' whole steps, timed by solves.c and steps.c."""

import ctypes
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np

from build_scripts.catalogue import builtin_fmu, builtin_recipe
from build_scripts.codegen.c_source import amalgamate, fmu_source, model_headers
from build_scripts.codegen.program import solve_call
from build_scripts.compiled_model import model_library, usable_sets
from build_scripts.compiler import Unit, compile_library
from build_scripts.instruction_sets import instruction_sets, vector_header
from build_scripts.platforms import Platform, this_platform
from cosim.bench.drives import Drive
from cosim.bench.in_python import Pass
from cosim.bench.recording import Recording
from cosim.fmi.fmu import Fmu
from dcee_fmu.controller import dual_solve
from fmu_sources.errors import DceeError

_CONTROLLER = "DceeController"
# The replay uses few of the kernels, and CasADi's code few of its arguments.
_LENIENCE = ("-Wno-unused-function", "-Wno-unused-parameter")


@cache
def system_clock() -> tuple[object, float]:
    """The system's function, and the seconds of one of its ticks."""
    if sys.platform == "win32":
        frequency = ctypes.c_int64()
        ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        return ctypes.windll.kernel32.QueryPerformanceCounter, 1 / frequency.value
    return ctypes.CDLL(None).clock_gettime, 1e-9


def address(array: np.ndarray) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def _source(name: str, constants: Mapping[str, object], headers: Mapping[str, str]) -> str:
    def text(file: str) -> str:
        return Path(__file__).with_name(file).read_text("utf-8")

    constants = {**constants, "MONOTONIC_CLOCK": getattr(time, "CLOCK_MONOTONIC_RAW", 0)}
    defines = "".join(f"#define {key} {value}\n" for key, value in constants.items())
    return defines + amalgamate(text(name), {**headers, "clock.h": text("clock.h")})


def sets_of_this_machine() -> list[str]:
    """The instruction sets that the FMUs can use here. They take the last."""
    return usable_sets(model_library(builtin_recipe(_CONTROLLER)))


def solves_library(
    recording: Recording, is_unrolled: bool, instruction_set: str, platform: Platform | None = None
) -> Path:
    """Compiled as the FMUs' samples are."""
    posed, program = recording.posed, recording.controller.program
    headers, solve = model_headers(builtin_recipe(_CONTROLLER)), dual_solve(program)
    evaluate = "unrolled_evaluate" if is_unrolled else solve.evaluate.name
    constants = {
        "SOLVE": " ".join(solve_call(program, solve, evaluate)),
        "PARAMETERS": posed.parameters.numel(),
        "RESIDUALS": posed.residual.numel(),
    }
    if is_unrolled:
        generator = ca.CodeGenerator("unrolled")
        generator.add(posed.linearise)
        headers["unrolled.c"], constants["UNROLLED"] = generator.dump(), 1
    flags = instruction_sets(platform or this_platform())[instruction_set]
    unit = Unit(vector_header() + _source("solves.c", constants, headers), (*flags, *_LENIENCE))
    return compile_library("typedef int all_is_in_the_unit;\n", "solves", platform, units=[unit])


def steps_library(platform: Platform | None = None) -> Path:
    return compile_library(_source("steps.c", {}, {}), "steps", platform)


def seeker_library(platform: Platform | None = None) -> Path:
    return compile_library(_source("seeker.c", {}, {}), "seeker", platform)


def solves(recording: Recording, is_unrolled: bool, instruction_set: str) -> Callable[[], Pass]:
    library = ctypes.CDLL(str(solves_library(recording, is_unrolled, instruction_set)))
    first = recording.data[0]
    places = np.flatnonzero((recording.data != first).any(axis=0)).astype(np.intc)
    changes = np.ascontiguousarray(recording.data[:, places])

    def one_pass() -> Pass:
        (clock, tick), (ticks, forces) = system_clock(), np.zeros((2, len(recording)))
        arrays = first, places, changes, recording.parameters, ticks, forces
        library.time_solves(clock, len(recording), len(places), *map(address, arrays))
        return tick * ticks, forces

    return one_pass


def whole_steps(drives: Sequence[Drive]) -> Callable[[], np.ndarray]:
    """Each pass takes the shipped FMU through the drives again, and gives each step's seconds."""
    library = ctypes.CDLL(str(steps_library()))
    return lambda: np.concatenate([_replay(library, drive) for drive in drives])


def _replay(library: ctypes.CDLL, drive: Drive) -> np.ndarray:
    (clock, tick), ticks = system_clock(), np.zeros(len(drive))
    with Fmu(builtin_fmu(drive.controller, precision=drive.precision)) as fmu:
        fmu.set(drive.settings)
        fmu.initialise()
        given, expected = (
            {name: values for name, values in signals.items() if fmu.port(name).is_real}
            for signals in (drive.inputs, drive.outputs)
        )
        references = np.array([fmu.port(name).reference for name in (*given, *expected)], np.uintc)
        inputs = np.column_stack(list(given.values()))
        outputs = np.zeros((len(drive), len(expected)))
        library.time_steps(
            clock,
            len(drive),
            *fmu.entry_points("SetReal", "DoStep", "GetReal"),
            ctypes.c_double(fmu.get("sample_time")),
            address(references),
            len(given),
            len(expected),
            *map(address, (inputs, outputs, ticks)),
        )
    if not np.array_equal(outputs.T, list(expected.values())):
        raise DceeError(f"{drive.controller} did not repeat its run. Please report this.")
    return tick * ticks


def instance_bytes(drive: Drive) -> int:
    """All that an instance of its FMU allocates."""
    recipe = builtin_recipe(drive.controller).in_precision(drive.precision)
    source = fmu_source(recipe, "Measured", 2, "")
    source += "FMI2_Export int instance_bytes(void) { return (int)sizeof(Fmu); }\n"
    flags = ["-Xclang", "-O0", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"]
    return ctypes.CDLL(str(compile_library(source, "size", flags=flags))).instance_bytes()
