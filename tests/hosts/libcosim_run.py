"""Runs an SSP archive with libcosim, and prints some outputs after each step as JSON.

A process of its own, as libcosim aborts on some faults. Standard input has a JSON list:
the archive, the steps, the outputs as [component, reference], and the controller's inputs that
are played, as [reference, values].
"""

import json
import sys

from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver


def run(archive, steps, outputs, played):
    execution = CosimExecution.from_ssp_file(archive)  # with the step that the archive states
    observer, manipulator = CosimObserver.create_last_value(), CosimManipulator.create_override()
    execution.add_observer(observer)
    execution.add_manipulator(manipulator)
    index = execution.slave_index_from_instance_name
    rows = []
    for step in range(steps):
        for reference, values in played:
            manipulator.slave_real_values(index("controller"), [reference], [values[step]])
        assert execution.step()
        rows.append([observer.last_real_values(index(name), [key])[0] for name, key in outputs])
    return rows


if __name__ == "__main__":
    print("rows", json.dumps(run(*json.load(sys.stdin))))
