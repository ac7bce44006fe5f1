"""`dcee build --matlab`: the class in Octave, and the C that the S-function calls."""

import io
import re
import shutil
import subprocess

import numpy as np
import pytest

from build_scripts.cache import ROOT
from build_scripts.catalogue import builtin_fmu
from build_scripts.packaging.build import build_fmu
from build_scripts.recipes.controller import controller_recipe
from build_scripts.recipes.recipe import Recipe
from cosim import DceeError
from cosim.cli import main
from cosim.exports.gateway import matlab_files
from cosim.fmi.fmu import Fmu
from fmu_sources.declaration import Declaration
from tests.hosts import oven
from tests.hosts.simulink import ScriptError, Simulink, needs_octave, parse_scripts

pytestmark = needs_octave

SETTINGS = {  # given at the start, and tuned half-way
    "DceeController": ({"mass": 1400, "seed": 3, "safeguards": False}, {"speed_max": 22}),
    "EcoController": ({"mass": 1600, "time_value": 12000}, {"force_max": 500}),
    "DceeOptimizer": ({"knob_2_max": 2, "minimise": True}, {"probe_max": 0.01}),
    "Oven": ({"position": 1.1, "seed": 3}, {"end_max": 0.5}),
}
SAMPLES = 240


def build(folder, *words):
    assert main(["build", "--matlab", "--out", str(folder), *words]) == 0
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return build(tmp_path_factory.mktemp("my matlab"), "--problem", oven.__file__)


def assert_the_class_equals_its_fmu(folder, name, path):
    """The FMU's own recording, and in the last samples something on each other input."""
    start, tuned = SETTINGS[name]
    with Fmu(path) as fmu:
        inputs, outputs = (list(fmu.package.with_causality(key)) for key in ("input", "output"))
        shipped = fmu.package.folder / "documentation/reference.csv"
        heading, *rows = shipped.read_text().split()
        recorded = np.loadtxt(rows[:SAMPLES], delimiter=",").T
        columns = dict(zip(heading.split(","), recorded, strict=True))
        for place, key in enumerate(inputs):
            columns.setdefault(key, 1.0 * (np.arange(SAMPLES) == SAMPLES - 2 * place - 2))
        table, expected = np.transpose([columns[key] for key in inputs]), []
        fmu.set(start)
        fmu.initialise()
        period = fmu.get("sample_time")
        for tick, row in enumerate(table):
            fmu.set(dict(zip(inputs, row, strict=True)) | (tuned if tick == SAMPLES // 2 else {}))
            fmu.step(tick * period, period)
            expected.append([fmu.get(key) for key in outputs])
    np.savetxt(folder / "inputs.txt", table, "%.17g")
    start, tuned = (
        ", ".join(f"'{key}', {str(value).lower()}" for key, value in pairs.items())
        for pairs in (start, tuned)
    )
    printed = Simulink(folder).run(f"""
        given = load('{folder / "inputs.txt"}');
        c = {name}({start});
        other = {name}();
        for k = 1:{SAMPLES}
            if k == {SAMPLES // 2 + 1}, c.tune({tuned}); clear {name}_mex; end
            out = c.step(cell2struct(num2cell(given(k, :)), {{{str(inputs)[1:-1]}}}, 2));
            other.step();
            fprintf('%.17g ', cellfun(@(key) out.(key), {{{str(outputs)[1:-1]}}})); fprintf('\\n');
        end""")
    rows = "\n".join(re.findall(r"^[-\d].*", printed, re.MULTILINE))
    np.testing.assert_array_equal(np.loadtxt(io.StringIO(rows)), np.array(expected, float))


def test_each_built_in_class_equals_its_fmu_and_has_a_block(tmp_path):
    """In one test with the guide's example, so that no second worker generates their C."""
    parse_scripts(build(tmp_path))
    for name in list(SETTINGS)[:3]:
        assert_the_class_equals_its_fmu(tmp_path, name, builtin_fmu(name))
    (simulink := Simulink(tmp_path)).run("dcee_c_library();")
    blocks = simulink.inside("dcee_c_blocks", "built-in/Subsystem")
    assert sorted(blocks) == sorted(f"dcee_c_blocks/{name}" for name in list(SETTINGS)[:3])
    guide = (ROOT / "docs/guides/simulink.md").read_text("utf-8")
    code, said = re.search(r"```matlab\n(.*?)```\s+It prints `(.*?)`", guide, re.DOTALL).groups()
    assert simulink.run(code).strip() == said


def test_the_class_of_a_users_problem_equals_its_fmu(folder):
    parse_scripts(folder)
    fmu = build_fmu(controller_recipe(oven.problem), "fmi2")
    assert_the_class_equals_its_fmu(folder, "Oven", fmu)


def test_a_new_build_in_single_precision_is_compiled_again_and_equals_its_fmu(folder, tmp_path):
    Simulink(folder).run("Oven();")
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    words = ["--problem", oven.__file__, "--precision", "single"]
    assert main(["build", "--out", str(build(tmp_path, *words)), *words]) == 0
    assert "typedef float Oven_Real" in (tmp_path / "Oven.h").read_text("utf-8")
    assert Simulink(tmp_path).run("Oven(); Oven();").count("Compiling Oven") == 1
    assert_the_class_equals_its_fmu(tmp_path, "Oven", tmp_path / "Oven.fmu")
    for name, value in (("loss", 1e-50), ("seed", 2**24 + 1), ("end_min", 4.9999999)):
        with pytest.raises(ScriptError, match=f"{name} is .* single precision can hold"):
            Simulink(tmp_path).run(f"Oven('{name}', {value});")
    assert "The run matches" in Simulink(tmp_path).run("Oven_example(); Oven_c_library();")


MISTAKES = {
    "Oven('los', 1)": "There is no setting 'los'. There are: ",
    "Oven('loss')": "Give each setting as a name and a value",
    "Oven(1, 2)": "Give each setting as a name and a value",
    "Oven('loss', '1')": "Give loss as one real number.",
    "Oven('loss', 3)": "loss is 3: set it to a finite number from 0 to 2.",
    "Oven('loss', NaN)": "loss is NaN: set it to a finite number",
    "Oven('seed', 1.5)": "seed is 1.5: set it to a whole number from 0 to 2147483647.",
    "Oven('seed', 1e10)": "seed is 1e+10: set it to a whole number",
    "Oven('method', 3)": "method is 3: set it to one of 0 (gauss_newton), 1 ",
    "Oven('safeguards', 2)": "safeguards is 2: set it to true or false.",
    "Oven('end_min', 5)": ", below end_max.",
    "c.step('rewad', 1)": "There is no input 'rewad'. There are: controller, reward, standby",
    "c.step('reward', [1 2])": "Give reward as one real number.",
    "c.step('reward', 1i)": "Give reward as one real number.",
    "c.tune('seed', 1)": "seed is fixed: give it to a new Oven.",
    "c.tune('end_max', 4, 'reward_noise', -1)": "reward_noise is -1: set it to",
    "[a, b] = Oven_mex(1, 2)": "This object is from another build of Oven.",
    "[a, b] = Oven_mex(Oven.BUILD, 2)": "Call this through the class Oven.",
    "[a, b] = Oven_mex(Oven.BUILD, [Oven.SETTINGS{:, 2}], 0, 0)": "Call this through the class",
    "Oven_mex(Oven.BUILD, [Oven.SETTINGS{:, 2}])": "Call this through the class Oven.",
}


def test_a_mistake_is_named_and_changes_nothing(folder):
    tries = "".join(f"try, {code}; catch e, disp(['> ' e.message]); end\n" for code in MISTAKES)
    ending = "out = c.step('reward', single(1)); disp([out.updates, c.settings.end_max])"
    printed = Simulink(folder).run(f"c = Oven(); c.step();\n{tries}{ending}")
    messages = re.findall(r"^> (.*)", printed, re.MULTILINE)
    for message, phrase in zip(messages, MISTAKES.values(), strict=True):
        assert phrase in message
    assert re.search(r"^ +2 +5$", printed, re.MULTILINE)


HOST = """
#include <assert.h>
#include <string.h>
#include "Oven.h"
#include "Oven_block.h"

#define SIZE(array) (sizeof array / sizeof *array)
static double {work}, {settings} = {{{defaults}}}, {inputs}, {outputs};
static double other[SIZE(work1)], refused[SIZE(work1)], bad[SIZE(p1)];
static Oven_Instance plain;

int main(void)
{{
    Oven_Settings settings;
    Oven_Inputs in = {{0}};
    Oven_Outputs out;

    Oven_defaults(&settings);
    assert(!Oven_init(&plain, &settings));
    memset(work1, 0xff, sizeof work1);
    {start}(work1, p1), {start}(other, p1), {start}(refused, bad);
    for (int tick = 0; tick < 200; tick++) {{
        u1[0] = 2, u1[1] = tick;
        {step}(other, p1, u1, y1);
        {step}(refused, bad, u1, y1);
        for (size_t k = 0; k < SIZE(y1); k++) assert(y1[k] == 0);
        if (tick == 100) {{
            settings.end_max = p1[{end_max}] = 0.5;
            assert(!Oven_tune(&plain, &settings));
        }}
        p1[{seed}] = tick == 150; /* a fixed setting */
        u1[0] = in.controller, u1[1] = in.reward = 1 - (u1[0] - 1.4) * (u1[0] - 1.4);
        {step}(work1, p1, u1, y1);
        Oven_step(&plain, &in, &out);
        assert(y1[{end}] == out.end && y1[SIZE(y1) - 1] == (tick != 150));
        in.controller += 0.1 * (out.end - in.controller);
    }}
    assert(out.end == 0.5);
    return 0;
}}
"""


@pytest.fixture(scope="module")
def simulink(folder):
    (simulink := Simulink(folder)).run("Oven_c_library();")
    return simulink


def in_the_mask(simulink, code, **changes):
    """Runs the code among the mask's variables."""
    controls = [control for control in simulink.objects.values() if "Value" in control]
    values = {c["Name"]: {"on": 1, "off": 0}.get(c["Value"], c["Value"]) for c in controls}
    return simulink.run("".join(f"{k} = {v}; " for k, v in (values | changes).items()) + code)


def test_the_s_functions_c_runs_as_the_script_and_the_mask_declare_it(folder, simulink):
    """Three blocks at once, in vectors of just the declared sizes, against the plain C."""
    spec, block = simulink.specs["Oven_sfun", "compile"], "Oven_c_blocks/Oven"
    start, step = spec["InitializeConditionsFcnSpec"], spec["OutputFcnSpec"]
    work, settings, inputs, outputs = re.findall(r"double (\w+\[\d+\])", step)
    assert re.findall(r"double (\w+\[\d+\])", start) == [work, settings]
    assert simulink.blocks[f"{block}/all inputs"]["Inputs"] == inputs[3:-1]
    assert simulink.blocks[f"{block}/all outputs"]["Outputs"] == outputs[3:-1]
    assert simulink.lines[f"{block}/settings are valid/1"].endswith(f"outputs/{outputs[3:-1]}")
    assert simulink.lines[f"{block}/all inputs/2"] == f"{block}/reward as double/1"

    parameters = simulink.blocks[f"{block}/plain C"]["Parameters"]
    assert parameters.endswith("], sample_time") and spec["SampleTime"] == "parameterized"
    names = re.findall(r"double\((.*?)\)", parameters)
    printed = in_the_mask(
        simulink, f"p = {{{parameters}}}; fprintf('> '); fprintf('%.17g,', p{{1}});"
    )
    source = simulink.lines[simulink.lines[f"{block}/end/1"]]
    (folder / "host.c").write_text(
        HOST.format(
            work=work, settings=settings, inputs=inputs, outputs=outputs,
            start=re.search(r"(\w+)\(", start)[1], step=re.search(r"(\w+)\(", step)[1],
            defaults=re.search(r"> ([-+\d.e,]+)", printed)[1],
            end=int(source.rpartition("/")[2]) - 1,
            **{name: names.index(name) for name in ("end_max", "seed")},
        )
    )  # fmt: skip
    checked = ["-std=c99", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    plain, *sources = *spec["SourceFiles"], "host.c", "plain.o", "-lm"
    subprocess.run(["gcc", "-std=c99", "-c", plain, "-o", "plain.o"], cwd=folder, check=True)
    subprocess.run(["gcc", *checked, *sources, "-o", "host"], cwd=folder, check=True)
    subprocess.run([folder / "host"], check=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
    assert "NOT YET RUN IN SIMULINK" in (folder / "Oven_sfunction.m").read_text()


def test_the_s_functions_mask_names_a_bad_setting(simulink):
    code = simulink.objects["Oven_c_blocks/Oven"]["Initialization"]
    told = f"try, {code} catch e, disp(e.message); end"
    assert "set it" not in in_the_mask(simulink, told)
    assert "loss is 7: set it" in in_the_mask(simulink, told, loss=7)


@pytest.mark.parametrize("name", ["parfor", "step", "mex"])
def test_a_name_that_the_class_cannot_bear_is_refused(name):
    recipe = Recipe(Declaration(name, "", (), (), "start", 1.0), "", "", dict)
    with pytest.raises(DceeError, match="Give the problem another name"):
        matlab_files(name, [recipe], {})
