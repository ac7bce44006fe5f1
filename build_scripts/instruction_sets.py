"""A controller's sample, compiled once for each instruction set that its platform may have.

An instance takes the widest that its CPU supports. All give the same bits: the C fixes the order
of every sum, and no multiplication is fused with an addition.
"""

from collections.abc import Sequence
from pathlib import Path

from build_scripts.codegen.c_source import amalgamate, around_model
from build_scripts.compiler import Unit, compile_library
from build_scripts.platforms import Platform
from build_scripts.precision import DOUBLE, Precision
from build_scripts.recipes.recipe import Recipe

_INLINING = ("-mllvm", "-inline-threshold=3000")  # kernels then pass their results in registers
_AVX512 = (
    "-mcpu=baseline+avx512f+avx512dq+avx512bw+avx512vl",  # for its 32 registers and its masks
    "-mprefer-vector-width=256",  # 512 bits were slower
    *("-Xclang", "-tune-cpu", "-Xclang", "znver4"),  # the order of instructions, not their set
    *("-mllvm", "-misched=ilpmax"),
)
# Each with the compiler's flags, in the order of wrappers/cpu.h.
_X86_64 = {
    "SSE2": (),
    "AVX2": ("-mcpu=baseline+avx2", *_INLINING),
    "AVX-512": (*_AVX512, *_INLINING),
}
_ANY_FUNCTION = "typedef void (*AnyFunction)(void);\n"
_UNIT = """
AnyFunction SAMPLE_OF_SET(void)
{
    (void)model_prepare, (void)model_start;
    return (AnyFunction)model_sample;
}
"""
# It comes before the model, whose types it therefore names only in macros.
_CHOICE = """
AnyFunction {declared};

static AnyFunction sample_of_set(int set)
{{
    return {chain};
}}

#define FMU_SAMPLE_OF_SET(set) \\
    ((void)model_sample, (void (*)(Values *, Memory *, Scratch *))sample_of_set(set))
#define FMU_WIDEST_SET() {widest}
#define FMU_CHOOSE_SAMPLE() FMU_SAMPLE_OF_SET(FMU_WIDEST_SET())

"""


def instruction_sets(platform: Platform) -> dict[str, tuple[str, ...]]:
    """The compiler's flags for each, by name, from the narrowest to the widest."""
    if platform.name.startswith("x86_64"):
        return dict(_X86_64)
    return {"NEON" if platform.name.startswith("aarch64") else "VFP": ()}


def compile_model(
    recipe: Recipe, source: str, name: str, platform: Platform, flags: Sequence[str] = ()
) -> Path:
    """As `compile_library`, for a `source` that holds the recipe's model.

    With a controller, `source` must call FMU_CHOOSE_SAMPLE(), or else both FMU_WIDEST_SET() and
    FMU_SAMPLE_OF_SET(number), for the function that stands in for `model_sample`.
    """
    if not is_controller(recipe):
        return compile_library(source, name, platform, flags)
    sample = vector_header(recipe.precision) + around_model(recipe, _ANY_FUNCTION + _UNIT)
    sets = list(instruction_sets(platform).values())
    getters = [f"sample_of_set_{number}" for number in range(len(sets))]
    units = [
        Unit(sample, (*own_flags, f"-DSAMPLE_OF_SET={getter}"))
        for own_flags, getter in zip(sets, getters, strict=True)
    ]
    return compile_library(_choice(getters) + source, name, platform, flags, units)


def vector_header(precision: Precision = DOUBLE) -> str:
    """Put before a controller's C, it makes the loops over lanes use the vector unit."""
    return precision.switch + precision.spell(amalgamate('#include "wrappers/vectors.h"\n', {}))


def is_controller(recipe: Recipe) -> bool:
    return recipe.declaration.samples_at == "start"


def _choice(getters: list[str]) -> str:
    branches = [f"set == {number} ? {getter}()" for number, getter in enumerate(getters)]
    has_choice = len(getters) > 1
    text = _CHOICE.format(
        declared=", ".join(f"{getter}(void)" for getter in getters),
        chain=" : ".join([*branches, "(AnyFunction)0"]),
        widest="cpu_widest_set()" if has_choice else "0",
    )
    return amalgamate('#include "wrappers/cpu.h"\n' * has_choice + _ANY_FUNCTION + text, {})
