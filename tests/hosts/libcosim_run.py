"""Runs an SSP archive with libcosim, and prints the plant's speed after each step as JSON.

A process of its own, as libcosim aborts on some faults: python libcosim_run.py SSP STEPS REFERENCE
"""

import json
import sys

from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver

if __name__ == "__main__":
    archive, steps, reference = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    execution = CosimExecution.from_ssp_file(archive)  # with the step that the archive states
    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    plant = execution.slave_index_from_instance_name("plant")
    speeds = []
    for _ in range(steps):
        assert execution.step()
        speeds += observer.last_real_values(plant, [reference])
    print(json.dumps(speeds))
