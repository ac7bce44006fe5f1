"""Renews the counted tables of the docs: `python -m tests.firmware.footprint`."""

import re
import tempfile
from pathlib import Path

from build_scripts.cache import ROOT
from cosim.bench.drives import CASES
from cosim.bench.page import renew_tables
from cosim.tables import table
from tests.firmware.boards import BOARDS, Firmware
from tests.firmware.drives import hard_drive


def measure():
    sizes, counts = {}, {name: [case.title] for name, case in CASES.items()}
    for board in BOARDS:
        with tempfile.TemporaryDirectory() as folder:
            firmware = Firmware(Path(folder), board)
            for name in CASES:
                drive = hard_drive(name)
                (run,), controller = firmware.run([drive]), drive.controller
                counts[name].append(
                    f"{run.instructions.mean():,.0f} / {max(run.instructions):,.0f}"
                )
                header = (Path(folder) / f"{controller}.h").read_text("utf-8")
                ram = int(re.search(r"_BYTES (\d+)", header)[1])
                found = firmware.flash_bytes(controller), ram, run.stack_bytes
                own = sizes.setdefault(controller, {})
                own[board] = list(map(max, found, own.get(board, found)))
    rows = [
        [controller, board, *(f"{size / 1000:.1f}" for size in found)]
        for controller, own in sizes.items()
        for board, found in own.items()
    ]
    return {
        "footprint": table(["Controller", "Processor", "Flash, kB", "RAM, kB", "Stack, kB"], rows),
        "instructions": table(["Instructions a step: mean / most", *BOARDS], counts.values()),
    }


if __name__ == "__main__":
    tables = measure()
    print("\n\n".join(tables.values()))
    for page in ("guides/firmware.md", "reference/speed.md"):
        renew_tables(ROOT / "docs" / page, tables)
