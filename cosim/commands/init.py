"""`dcee init`: a commented scenario file to start from."""

import argparse
import os
from importlib import resources
from pathlib import Path

from fmu_sources.errors import DceeError
from fmu_sources.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, default=Path("scenario.toml"), metavar="FILE",
        help="the file to write (default: scenario.toml)",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    path = args.file / "scenario.toml" if args.file.is_dir() else args.file
    path = path if path.suffix else path.with_suffix(".toml")
    if os.path.lexists(path):
        raise DceeError(f"{path} is there already. Give another name, as in: dcee init other.toml")
    write_atomically(path, resources.files("cosim.scenarios").joinpath("starter.toml").read_bytes())
    word = f'"{path}"' if " " in str(path) else path
    print(f"Wrote {path}. Edit it, then: dcee run {word}")
    return 0
