"""Users' names as members of C structs, where C++ or a header may have taken them.

A problem's checks refuse the names that no C compiler takes. The rest stay as they are wherever
they compile, since programs use them.
"""

import re
from collections.abc import Collection, Iterable

_CPP_WORDS = re.compile(
    "and|and_eq|bitand|bitor|catch|char(8|16|32)_t|class|co_await|co_return|co_yield|compl|concept"
    "|const_cast|consteval|constinit|contract_assert|decltype|delete|dynamic_cast|explicit|export"
    "|friend|mutable|namespace|new|noexcept|not|not_eq|operator|or|or_eq|private|protected|public"
    "|reinterpret_cast|requires|static_cast|template|this|throw|try|typeid|typename|using|virtual"
    "|wchar_t|xor|xor_eq"
    "|int32_t"  # a member may not hide the type of another
)
# Each system has macros of its own, so any name in capitals may be one. UINT32_C and its like
# take arguments, and do no harm.
_MACROS = re.compile(
    r"(?!U?INT(\d+|MAX)_C$)[A-Z0-9_]+|M_[A-Z0-9]\w+|(PRI|SCN)[bBdiouxX][A-Z0-9]+"
    "|L_(tmpnam|ctermid|cuserid)|P_tmpdir|complex|imaginary|noreturn"
    "|(and|or|not|xor)(_eq)?|bitand|bitor|compl"  # iso646.h
    r"|(sa|si|sigev)_\w+|sched_priority|sigcontext_struct"  # POSIX
    "|near|far|small|hyper|interface|pascal|cdecl"  # windows.h
)
_OUR_HEADERS = ("float.h", "math.h", "stdlib.h", "string.h")


def member(c_type: str, name: str, names: Collection[str]) -> list[str]:
    """The lines that declare it in a header: as NAME_ in a file where NAME is taken."""
    tests = ["defined(__cplusplus)"] * bool(_CPP_WORDS.fullmatch(name))
    tests += [f"defined({name})"] * bool(_MACROS.fullmatch(name))
    if not tests:
        return [f"{c_type} {name};"]
    spare = f"{name}_"
    while spare in names:
        spare += "_"
    lines = []
    for word, test in zip(("#if", "#elif"), tests, strict=False):  # C++ cannot read defined(and)
        lines += [f"{word} {test}", f"{c_type} {spare};"]
    return [*lines, "#else", f"{c_type} {name};", "#endif"]


def freed(names: Iterable[str]) -> str:
    """What a model's own C begins with, so that no macro has these names, as PLOSS in MSVC."""
    lines = [f"#undef {name}\n" for name in names if _MACROS.fullmatch(name)]
    includes = [f"#include <{header}>\n" for header in _OUR_HEADERS]
    return "".join([*includes, *lines, "\n"]) if lines else ""
