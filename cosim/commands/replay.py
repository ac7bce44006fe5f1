"""`dcee replay`: what a controller learns from a recorded log."""

import argparse
from pathlib import Path

from cosim.commands import add_out_argument
from cosim.commands.scenario_options import assignments, build_if_needed
from cosim.replays.car.channels import CHANNELS, FUELS
from cosim.replays.replay import replay
from cosim.replays.result import FILES, claim_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a table of text, such as CSV, with a time column")
    add(
        "--controller", default="EcoController", metavar="FMU",
        help="EcoController for a car (default), DceeOptimizer for knobs and their reward, or the "
        "FMU of your own problem",
    )  # fmt: skip
    add(
        "--set", action="append", default=[], metavar="NAME=VALUE",
        help="change a setting, as in controller.mass=1350; may be repeated",
    )  # fmt: skip
    add(
        "--column", action="append", default=[], metavar="QUANTITY=HEADING",
        help="say which column, by heading or by number, gives a quantity, as in speed=v_x; may be "
        f"repeated. A car has time, {', '.join(CHANNELS)}. The optimiser has time, reward, knob_1, "
        "condition_1, constraint_1 and so on",
    )  # fmt: skip
    add(
        "--unit", action="append", default=[], metavar="QUANTITY=UNIT",
        help="state a column's unit, as in speed=km/h; may be repeated",
    )  # fmt: skip
    add(
        "--ignore", action="append", default=[], metavar="HEADING",
        help="pass over a column; may be repeated",
    )  # fmt: skip
    add("--gear-ratio", type=float, metavar="N", help="from the logged torque to the wheels'")
    add("--wheel-radius", type=float, metavar="M", help="in metres, to make a force of the torque")
    add("--fuel", choices=FUELS, type=str.lower, help="of a logged fuel rate (default: petrol)")
    add_out_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = assignments(args.set, "--set controller.mass=1350")
    columns = assignments(args.column, '--column speed="Vehicle speed"')
    units = assignments(args.unit, "--unit speed=km/h")
    claim_folder(args.log, args.out)
    build_if_needed(args.controller)
    result = replay(
        args.log,
        args.controller,
        settings=settings,
        columns={name: int(text) if text.isdecimal() else text for name, text in columns.items()},
        units=units,
        ignore=args.ignore,
        gear_ratio=args.gear_ratio,
        wheel_radius=args.wheel_radius,
        fuel=args.fuel,
        progress=True,
    )
    print(result, flush=True)
    result.save(args.out)
    print(f"\nWrote {', '.join(FILES[:-1])} and {FILES[-1]} to {args.out}")
    return 0
