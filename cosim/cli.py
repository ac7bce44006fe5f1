"""The `dcee` command."""

import argparse
import importlib
import io
import sys
from collections.abc import Sequence

from fmu_sources.errors import DceeError

COMMANDS = {
    "run": "run a controller against a plant; write results, metrics and a plot",
    "replay": "feed a recorded log to a controller in standby, and show what it learns",
    "build": "write the FMUs",
    "check": "test any FMI 2 or 3 co-simulation FMU for compliance",
    "init": "write a commented scenario file",
    "sweep": "run a scenario over a grid or random draws of its settings",
    "compare": "measure the controller against tuned baselines",
    "bench": "time the solver against CasADi and IPOPT",
    "hil": "run plant and controller in real time over CAN",
}


class _Version(argparse.Action):
    """Looked up only when asked for, since that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"dcee {version('dcee-fmu')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Windows pipes are not UTF-8
    # An abbreviation that works today would break when a later release adds a flag.
    parser = argparse.ArgumentParser(
        prog="dcee", description="A self-optimising controller as FMUs.", allow_abbrev=False
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(
                name, help=summary, description=summary, allow_abbrev=False
            )
            if words[:1] == [name]:  # each command loads only what it needs
                module = importlib.import_module(f"cosim.commands.{name}")
                module.add_arguments(command)
                command.set_defaults(execute=module.run)
        args = parser.parse_args(words)
        return args.execute(args)
    except (DceeError, OSError) as error:
        print(f"dcee: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("dcee: interrupted", file=sys.stderr)
        return 130
