"""Any name that a problem accepts gives C that compiles, and a header that C++ takes too."""

import re
import shutil
import subprocess

import pytest

from build_scripts.codegen.c_names import freed, member
from build_scripts.packaging.plain_c import plain_c_files
from build_scripts.recipes.controller import controller_recipe
from dcee_fmu import DceeError, ProblemBuilder
from dcee_fmu.problem.validation import check_name

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="needs gcc and g++")

HEADERS = """assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal
stdalign stdarg stdbool stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar
wchar wctype"""
EVERY_HEADER = "".join(f"#include <{name}.h>\n" for name in HEADERS.split())
KEYWORDS = """alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t
char16_t char32_t class compl concept const consteval constexpr constinit const_cast continue
co_await co_return co_yield decltype default delete do double dynamic_cast else enum explicit export
extern false float for friend goto if inline int long mutable namespace new noexcept not not_eq
nullptr operator or or_eq private protected public register reinterpret_cast requires restrict
return short signed sizeof static static_assert static_cast struct switch template this
thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using
virtual void volatile wchar_t while xor xor_eq final override import module int32_t size_t"""
C, CPP = ("-xc", "-std=gnu2x", "-D_GNU_SOURCE"), ("-xc++", "-std=gnu++20")


def gcc(text, *options):
    done = subprocess.run(["gcc", *options, "-"], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:2000]
    return done.stdout


def is_accepted(name):
    try:
        check_name(name)
    except DceeError:
        return False
    return True


def test_every_keyword_and_macro_is_refused_or_compiles():
    listed = "".join(gcc(EVERY_HEADER, *language, "-E", "-dM") for language in (C, CPP))
    names = {*KEYWORDS.split(), *re.findall(r"#define (\w+)", listed)}
    names = sorted(filter(is_accepted, names))
    assert {"I", "EDOM", "class", "complex"} < set(names)
    members = "\n".join(line for name in names for line in member("double", name, names))
    header = f"struct Ports {{\n{members}\nint32_t last;\n}};\n"
    for language in (C, CPP):
        gcc(EVERY_HEADER + header, *language, "-fsyntax-only")
    uses = "".join(f"    ports->{name} = 0;\n" for name in names)
    ours = f"#include <stdint.h>\n{header}{freed(names)}#include <math.h>\n"
    gcc(f"{ours}void f(struct Ports *ports) {{\n{uses}}}\n", *C, "-fsyntax-only")


def test_a_header_keeps_the_names_that_compile_and_renames_the_rest(tmp_path):
    builder = ProblemBuilder("Sorter", sample_time=1, horizon=9)
    for name in ("class", "class_", "I", "MAXFLOAT"):
        builder.knob(name, "", limits=(0, 1))
    for name, text in plain_c_files(controller_recipe(builder.define_knobs())).items():
        (tmp_path / name).write_text(text)
    check = "-fsyntax-only", "-Wall", "-Werror", f"-I{tmp_path}"
    gcc('#include "Sorter.c"\n', *C, *check)
    for language, before, members in (
        (("-xc", "-std=c99", "-pedantic"), "", "class I"),
        (C, "#include <complex.h>\n", "class I_"),
        (CPP, "", "class__ class_ I"),
    ):
        total = " + ".join(f"out->{name}" for name in members.split())
        use = f"double f(const Sorter_Outputs *out) {{ return {total}; }}\n"
        gcc(f'{before}#include "Sorter.h"\n{use}', *language, *check)
