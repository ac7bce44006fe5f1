"""The closed loop of controller and plant, written for other tools."""

from pathlib import Path

from cosim.exports.loop import read_loop
from cosim.exports.simulink import write_simulink_files
from cosim.exports.ssp import write_ssp


def write_system_files(out_dir: Path) -> list[Path]:
    """Write beside DceeController.fmu and VehiclePlant.fmu; return the paths written."""
    loop = read_loop(out_dir)
    return [write_ssp(loop, out_dir), *write_simulink_files(loop, out_dir)]
