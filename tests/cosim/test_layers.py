"""Imports within cosim point one way."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

import cosim

ROOT = Path(cosim.__file__).parent


def imported(path):
    """Also within functions. `from a import b` gives a.b, as b may be a module."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def circle(root):
    """Neighbours in one folder, be they files or folders, that lead back to themselves."""
    needs = defaultdict(set)
    for path in root.rglob("*.py"):
        here = path.relative_to(root.parent).with_suffix("").parts
        for there in (name.split(".") for name in imported(path)):
            for depth, (ours, theirs) in enumerate(zip(here, there, strict=False), 1):
                if ours != theirs:
                    needs[".".join(here[:depth])].add(".".join(there[:depth]))
                    break
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


def test_no_folders_import_each_other():
    assert circle(ROOT) == set()


@pytest.mark.parametrize("back", ["import top.a.other", "def f():\n from top import a"])
def test_a_circle_through_different_files_is_found(tmp_path, back):
    files = {"a/one": "from top.b.one import x", "b/two": "from top.c import x", "c": back}
    for name, text in files.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / f"{name}.py").write_text(text)
    assert circle(tmp_path / "top") == {"top.a", "top.b", "top.c"}
