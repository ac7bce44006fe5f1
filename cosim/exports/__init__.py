"""The controllers, written for other tools: Simulink, MATLAB and readers of SSP."""

from collections.abc import Callable
from pathlib import Path

from build_scripts.catalogue import builtin_fmu
from cosim.exports.examples import builtin_examples, recorded_example
from cosim.exports.library import fmu_library
from cosim.exports.simulink import write_example
from cosim.exports.ssp import write_ssp
from fmu_sources.files import write_atomically


def write_system_files(
    out_dir: Path, native: Callable[[str], Path] = builtin_fmu, problem: str | None = None
) -> list[Path]:
    """Write beside the built-in FMUs, or beside that of `problem`; return the paths written.

    `native` gives a named FMU for this machine, where the folder's is for other platforms only.
    """
    examples = (
        [recorded_example(out_dir, problem, native)]
        if problem
        else builtin_examples(out_dir, native)
    )
    written = [
        path
        for example in examples
        for path in (write_ssp(example, out_dir), *write_example(example, out_dir))
    ]
    name, text = fmu_library(problem, [example.packages["controller"] for example in examples])
    write_atomically(out_dir / name, text)
    return [*written, out_dir / name]
