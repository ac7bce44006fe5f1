"""Simulink numbers ports by their order, so released ports keep their places."""

import json

import pytest
from fmpy import read_model_description

from build_scripts.catalogue import builtin_fmu
from dcee_fmu.blocks.ports import ADDED
from tests.fmu_sources.driver import SUFFIXES
from tests.fmu_sources.record_release import RELEASES

INTERFACES = [state.with_suffix(".json") for state in sorted(RELEASES.glob("*/*.bin"))]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("path", INTERFACES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_released_ports_keep_their_numbers(path, suffix):
    released = json.loads(path.read_bytes())
    variables = read_model_description(
        builtin_fmu(path.stem + suffix), validate=False
    ).modelVariables
    for causality in ("input", "output"):
        old = [name for name, row in released.items() if row[2] == causality]
        ports = [variable for variable in variables if variable.causality == causality]
        assert [port.name for port in ports[: len(old)]] == old
        added = [port.valueReference for port in ports if port.valueReference >= ADDED]
        assert [port.valueReference for port in ports[len(ports) - len(added) :]] == sorted(added)
