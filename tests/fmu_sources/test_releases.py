"""What earlier releases stored and named must go on working. Never edit their samples."""

import json
import math
import struct

import pytest

from build_scripts.catalogue import MODEL_NAMES, builtin_recipe
from fmu_sources.state import memory_key
from tests.fmu_sources.driver import SUFFIXES, Driver
from tests.fmu_sources.record_release import RELEASES, SAMPLES, interface

STATES = sorted(RELEASES.glob("*/*.bin"))


def records(data):
    at = 16
    while at < len(data) - 4:
        end = at + 8 + 8 * struct.unpack_from("<I", data, at + 4)[0]
        yield data[at:end]
        at = end


def test_every_model_has_a_sample():
    assert {path.stem for path in STATES} == set(MODEL_NAMES)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("path", STATES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_state_opens_with_its_variables_and_runs_on(path, suffix):
    released = json.loads(path.with_suffix(".json").read_bytes())
    retired = {
        struct.pack("<I", memory_key(key))
        for key, _ in builtin_recipe(path.stem).declaration.retired
    }
    with Driver(path.stem + suffix) as fmu:
        fmu.restore(path.read_bytes())
        present = interface(fmu)
        for row in present.values():
            row[1] = {"Float64": "Real", "Int32": "Integer"}.get(row[1], row[1])
        assert {name: present.get(name) for name in released} == released
        kept = (record for record in records(path.read_bytes()) if record[:4] not in retired)
        assert set(kept) <= set(records(fmu.save()))
        assert all(map(math.isfinite, fmu.drive(SAMPLES, 10)[-1]))
