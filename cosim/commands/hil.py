"""`dcee hil`: plant and controller, or one of them, in real time over CAN."""

import argparse
import importlib.util
from collections.abc import Callable
from pathlib import Path

from cosim.commands.scenario_options import add_loop_arguments, assignments, with_loop_arguments
from cosim.scenarios.builtin import BUILTIN_SCENARIOS
from cosim.scenarios.reader import load_scenario
from cosim.scenarios.route_summary import describe_route
from fmu_sources.errors import DceeError, suggest

_EXTRA = {"can": "python-can", "cantools": "cantools", "crccheck": "crccheck"}
_ROLES = ("plant", "controller")
_BITRATE = 500_000
_A_DAY = 86_400.0  # s; a lone controller must outlast a plant that starts later


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "node", nargs="?", metavar="{plant,controller}",
        help="run only this node, on the bus given below (default: both, on a virtual bus)",
    )  # fmt: skip
    add(
        "scenario", nargs="?", metavar="SCENARIO",
        help=f"a TOML file, or one of: {', '.join(BUILTIN_SCENARIOS)}; give both nodes the same",
    )  # fmt: skip
    add("--out", type=Path, metavar="DIR", help="for the results (default: out/hil, out/hil-NODE)")
    add(
        "--stop-time", type=float, metavar="S",
        help="length of the run in model time (default: the scenario's; a day for a controller)",
    )  # fmt: skip
    add(
        "--speed-up", type=_between(0.01, 1e6), default=1.0, metavar="FACTOR",
        help="model time over wall time (default: 1)",
    )  # fmt: skip
    add(
        "--timeout", type=float, metavar="S",
        help="silence after which a node gives up on the other, from 2 to 100 samples "
        "(default: 0.5, or 5 samples if these are longer than 0.25 s)",
    )  # fmt: skip
    add_loop_arguments(parser)
    add(
        "--all-ports", action="store_true",
        help="in a car's loop, carry all the controller's ports, such as applied_force and "
        "speed_request, as any other loop does",
    )  # fmt: skip

    add = parser.add_argument_group("the bus of a single node").add_argument
    add("--interface", metavar="NAME", help="of python-can: vector, pcan, kvaser, slcan, ...")
    add("--channel", metavar="NAME", help="such as 0, PCAN_USBBUS1, COM3 or can0")
    add("--bitrate", type=int, metavar="BIT/S", help=f"default: {_BITRATE}")

    add = parser.add_argument_group("faults, put on every frame that a node receives").add_argument
    share = _between(0, 1)
    add("--loss", type=share, default=0.0, metavar="SHARE", help="frames lost, as in 0.05")
    add("--corruption", type=share, default=0.0, metavar="SHARE", help="frames with a bit flipped")
    add("--delay", type=_between(0, 100), default=0.0, metavar="SAMPLES", help="delay, each way")
    add("--seed", type=int, default=0, metavar="N", help="seed of the faults (default: 0)")


def run(args: argparse.Namespace) -> int:
    _tell_node_from_scenario(args)
    _check(args)
    from cosim.hil.experiment import Experiment, plan_for_bus
    from cosim.hil.faults import Faults
    from cosim.hil.live import BusAddress, run_live

    out = args.out or Path("out", f"hil-{args.node}" if args.node else "hil")
    scenario = load_scenario(args.scenario or "default")
    if args.node == "controller":
        scenario = scenario.changed(stop_time=_A_DAY)
    scenario = with_loop_arguments(scenario, args).changed(stop_time=args.stop_time)
    experiment = Experiment(
        plan_for_bus(scenario, args.all_ports),
        roles=(args.node,) if args.node else _ROLES,
        faults=Faults(args.loss, args.corruption, args.delay, args.seed),
        chosen_timeout=args.timeout,
        all_ports=args.all_ports,
    )
    if args.node and not experiment.harness.uses_port_frames:  # else both FMUs shape the frames
        _refuse_the_others_options(args)
    for line in describe_route(scenario) if "plant" in experiment.roles else ():
        print(line)
    for note in experiment.notes:
        print(f"Note: {note}")
    address = args.node and BusAddress(args.interface, args.channel, args.bitrate or _BITRATE)
    run_live(experiment, address, args.speed_up, out)
    return 0


def _tell_node_from_scenario(args: argparse.Namespace) -> None:
    """Either word may be left out, or come first."""
    words = [word for word in (args.node, args.scenario) if word is not None]
    nodes = [word.lower() for word in words if word.lower() in _ROLES]
    others = [word for word in words if word.lower() not in _ROLES]
    if len(nodes) > 1:
        raise DceeError("Name one node. `dcee hil` alone runs both.")
    if len(others) > 1 or (args.interface and not nodes and others and not _is_scenario(others[0])):
        raise DceeError(f"'{others[0]}' is no node. {suggest(others[0], _ROLES)}")
    args.node, args.scenario = next(iter(nodes), None), next(iter(others), None)


def _is_scenario(word: str) -> bool:
    return word in BUILTIN_SCENARIOS or Path(word).exists()


def _check(args: argparse.Namespace) -> None:
    if missing := [name for key, name in _EXTRA.items() if not importlib.util.find_spec(key)]:
        raise DceeError(
            f"`dcee hil` needs {', '.join(missing)}. Install the hil extra: "
            'run pip install ".[hil]" in the project\'s folder.'
        )
    if args.node and not (args.interface and args.channel and args.channel.strip()):
        raise DceeError(
            f"Name the {args.node}'s bus, as in --interface pcan --channel PCAN_USBBUS1. "
            "`dcee hil` alone runs both nodes with no hardware."
        )
    if not args.node and (args.interface, args.channel, args.bitrate) != (None, None, None):
        raise DceeError(
            "--interface, --channel and --bitrate are for a single node: "
            "use `dcee hil plant` or `dcee hil controller`."
        )
    if args.bitrate is not None and not 5_000 <= args.bitrate <= 1_000_000:
        raise DceeError(f"--bitrate is {args.bitrate}: give 5000 to 1000000, in bit/s.")
    if args.loss + args.corruption > 1:
        raise DceeError("--loss and --corruption add up to more than 1: lower one of them.")


def _refuse_the_others_options(args: argparse.Namespace) -> None:
    (other,) = (role for role in _ROLES if role != args.node)
    given = [key for key in assignments(args.set, "") if key.startswith(f"{other}.")]
    if given := [f"--{other}"] * bool(getattr(args, other)) + given:
        raise DceeError(f"{given[0]} has no effect here: give it to `dcee hil {other}`.")


def _between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            if low <= (value := float(text)) <= high:
                return value
        except ValueError:
            pass
        hint = ", such as 0.05 for 5 percent" * (high == 1)
        raise argparse.ArgumentTypeError(f"give a number from {low:g} to {high:.0f}{hint}")

    return number
