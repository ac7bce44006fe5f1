"""`dcee build --plain-c`, and its files as a user's program calls them."""

import re
import shutil
import subprocess

import pytest

from build_scripts.cache import ROOT
from build_scripts.catalogue import builtin_recipe
from cosim.check.reading.libraries import global_names
from cosim.cli import main
from tests.firmware.boards import STRICT

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")

PROBLEM = r"""
from dcee_fmu import ProblemBuilder

oven = ProblemBuilder("Oven", "*/ #error /* ??/ $name at 5 °C \\", sample_time=0.1, horizon=1)
heat = oven.measurement("heat", "K", "*/ #error", limits=(0, 2))
power = oven.input("power", "W", "C:\\", limits=(-5, 5))
problem = oven.define(
    next_state=heat + oven.dt * (power - heat),
    basis=[heat**2, heat, 1],
    prior_mean=[-1, 2, 0],
    prior_std=[0.2, 0.5, 1],
)
"""
PROGRAM = """
#include <assert.h>
#include <math.h>
#include <string.h>
#include "DceeController.h"
#include "Oven.h"
#include "Oven.h"

static Oven_Instance oven, copy;
static Oven_Settings settings;
static Oven_Inputs in;
static Oven_Outputs out;

static inline void bake(Oven_Instance *instance, int steps)
{
    for (int step = 0; step < steps; step++) {
        in.reward = 1 - (in.heat - 1.4) * (in.heat - 1.4);
        assert(Oven_step(instance, &in, &out) == Oven_OK);
        in.heat += 0.1 * (out.power - in.heat);
    }
}

int main(void)
{
    (void)copy;
    Oven_defaults(&settings);
    in.heat = 0.3;
    %s
    return 0;
}
"""
USES = {
    "two controllers link together, and one finds its optimum": """
        static DceeController_Instance cruise;
        DceeController_Settings cruising;
        DceeController_defaults(&cruising);
        assert(!DceeController_init(&cruise, &cruising) && !Oven_init(&oven, &settings));
        bake(&oven, 900);
        assert(fabs(in.heat - 1.4) < 0.02 && out.updates == 900);
        assert(sizeof oven == Oven_BYTES && sizeof cruise == DceeController_BYTES);""",
    "a bad setting is named, and nothing runs": """
        assert(Oven_step(&oven, &in, &out) == Oven_NOT_STARTED);
        assert(Oven_tune(&oven, &settings) == Oven_NOT_STARTED);
        assert(!Oven_init(&oven, &settings));
        settings.sample_time = NAN;
        assert(Oven_init(&oven, &settings) == Oven_BAD_sample_time);
        out.power = 7;
        assert(Oven_step(&oven, &in, &out) == Oven_NOT_STARTED && out.power == 7);
        Oven_defaults(&settings);
        settings.ensemble_size = 201;
        assert(Oven_init(&oven, &settings) == Oven_BAD_ensemble_size);
        Oven_defaults(&settings);
        settings.heat_min = settings.heat_max;
        assert(Oven_init(&oven, &settings) == Oven_BAD_heat_min);""",
    "tuning keeps what was learnt, and a refusal changes nothing": """
        assert(!Oven_init(&oven, &settings));
        bake(&oven, 900);
        copy = oven;
        settings.heat_max = 1.2;
        settings.seed = 5;
        assert(Oven_tune(&oven, &settings) == Oven_BAD_seed && !memcmp(&oven, &copy, sizeof oven));
        settings.seed = 0;
        assert(!Oven_tune(&oven, &settings));
        bake(&oven, 100);
        assert(fabs(in.heat - 1.2) < 0.02 && out.updates == 1000);""",
    "a copy runs on, and init forgets all": """
        Oven_Inputs then;
        double heat;
        assert(!Oven_init(&oven, &settings));
        bake(&oven, 20);
        copy = oven, then = in;
        bake(&oven, 20);
        heat = in.heat, in = then;
        memset(&oven, 0xff, sizeof oven);
        bake(&copy, 20);
        assert(in.heat == heat && heat != then.heat);
        assert(!Oven_init(&oven, &settings));
        in.heat = 0.3;
        bake(&oven, 40);
        assert(in.heat == heat);""",
}
CHECKED = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files of the built-in controllers and of the oven, and two of them compiled."""
    folder = tmp_path_factory.mktemp("plain c")
    (folder / "oven.py").write_text(PROBLEM, "utf-8")
    for problem in ([], ["--problem", str(folder / "oven.py")]):
        assert main(["build", "--plain-c", "--out", str(folder), *problem]) == 0
    subprocess.run(["gcc", *STRICT, "-c", "DceeController.c"], cwd=folder, check=True)
    subprocess.run(["gcc", *STRICT, *CHECKED, "-c", "Oven.c"], cwd=folder, check=True)
    return folder


def run_program(folder, text):
    (folder / "main.c").write_text(text)
    objects = ["main.c", "Oven.o", "DceeController.o", "-lm"]
    subprocess.run(["gcc", *STRICT, *CHECKED, *objects, "-o", "main"], cwd=folder, check=True)
    subprocess.run([folder / "main"], check=True, env={"ASAN_OPTIONS": "detect_leaks=0"})


@pytest.mark.parametrize("use", USES)
def test_a_program(folder, use):
    run_program(folder, PROGRAM % USES[use])


def test_the_example_in_the_docs_compiles_and_drives(folder):
    (example,) = re.findall(
        r"```c\n(.*?)```", (ROOT / "docs/guides/firmware.md").read_text("utf-8"), re.S
    )
    caller = "int main(void) { return cruise_start() || !(cruise_step(15.0, 0.5) > 0.0); }\n"
    run_program(folder, example + caller)


def test_it_has_four_global_names_and_no_variable_of_its_own(folder):
    names = {f"DceeController_{function}" for function in ("defaults", "init", "tune", "step")}
    assert global_names(folder / "DceeController.o") == names
    sizes = subprocess.check_output(["size", folder / "DceeController.o"], text=True)
    assert sizes.splitlines()[1].split()[1:3] == ["0", "0"]  # data and bss
    assert not list(folder.glob("*Vehicle*")) and not list(folder.glob("*.fmu"))


def test_the_header_tells_of_every_variable(folder):
    header = (folder / "DceeController.h").read_text("utf-8")
    fields = re.findall(r"\*/\n    (?:double|int32_t|bool) (\w+);", header)
    assert set(fields) == set(builtin_recipe("DceeController").declaration.by_name)


@pytest.mark.parametrize(
    ("flag", "phrase"),
    [("-Ofast", "Fast maths"), ("-fsingle-precision-constant", "without_single_precision")],
)
def test_options_that_would_spoil_the_results_are_refused(folder, flag, phrase):
    done = subprocess.run(["gcc", flag, "-fsyntax-only", folder / "Oven.c"], capture_output=True)
    assert done.returncode and phrase in done.stderr.decode()


def test_a_file_of_the_user_is_not_replaced_but_ours_is(tmp_path, capsys):
    words, own = ["build", "--plain-c", "--out", str(tmp_path)], tmp_path / "DceeController.c"
    own.write_text("int mine;")
    assert main(words) == 1 and "was not written by dcee" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [own] and own.read_text() == "int mine;"
    own.unlink()
    assert [main(words), main(words)] == [0, 0]
    assert main([*words, "--platform", "all"]) == 1
    assert "Leave out --platform" in capsys.readouterr().err
