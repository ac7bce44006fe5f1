"""From a recipe to an .fmu in the cache."""

import io
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

from build_scripts.cache import cached, code_digest, digest
from build_scripts.codegen.c_source import amalgamate, fmu_source
from build_scripts.compiler import universal_library
from build_scripts.instruction_sets import compile_model
from build_scripts.packaging.description import build_description, guid, model_description
from build_scripts.packaging.documentation import html_page
from build_scripts.packaging.forms import FORMS, Form
from build_scripts.packaging.python_form import python_files
from build_scripts.packaging.reference import reference_result
from build_scripts.platforms import Platform, binary_folders, choose_platforms
from build_scripts.recipes.recipe import Recipe

Report = Callable[[str], object]  # is told what is being done


def build_fmu(
    recipe: Recipe,
    form: Form,
    platforms: str | Iterable[str] | None = None,
    report: Report = lambda _: None,
) -> Path:
    """The FMU, built unless the cache has it. `platforms` is by default this machine."""
    packing = FORMS[form]
    if form == "python":
        recipe = recipe.in_precision("double")
    identifier = packing.identifier(recipe.declaration.name)
    chosen = () if form == "python" else choose_platforms(platforms)
    folders = binary_folders(chosen, packing.fmi_version)
    key = _recipe_digest(recipe)

    def documents() -> dict[str, bytes]:
        report("reference result")
        reference = cached(key, "reference.csv", lambda: reference_result(recipe))
        return {
            "modelDescription.xml": model_description(recipe, form),
            "documentation/index.html": html_page(recipe.declaration, identifier),
            "documentation/reference.csv": reference.read_bytes(),
        }

    def make() -> bytes:
        if form == "python":
            return _archive(documents() | python_files(recipe, identifier))
        return _archive(_c_files(recipe, form, folders, report, documents))

    return cached(digest(key, folders), f"{identifier}.fmu", make)


def _recipe_digest(recipe: Recipe) -> str:
    """The reference inputs are left out: they cost a run, and follow from the rest."""
    model = recipe.declaration, recipe.identity, recipe.c_file, sorted(recipe.generated.items())
    return digest(
        code_digest(), model, recipe.python_factory, recipe.python_arguments, recipe.precision
    )


def _c_files(
    recipe: Recipe,
    form: Form,
    folders: Mapping[str, list[Platform]],
    report: Report,
    documents: Callable[[], dict[str, bytes]],
) -> dict[str, bytes]:
    """The documents are made while the compilers run."""
    identifier, version = FORMS[form].identifier(recipe.declaration.name), FORMS[form].fmi_version
    source = fmu_source(recipe, identifier, version, guid(recipe, form))
    files = {
        f"sources/{identifier}.c": source.encode(),
        "sources/buildDescription.xml": build_description(identifier),
    }
    source = amalgamate('#include "wrappers/traps.h"\n', {}) + source
    plain_names = [f"-DFMI{version}_OVERRIDE_FUNCTION_PREFIX"]
    compiled = {}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = {
            platform: pool.submit(compile_model, recipe, source, identifier, platform, plain_names)
            for platform in dict.fromkeys(chain.from_iterable(folders.values()))
        }
        files |= documents()
        for platform, job in jobs.items():
            report(f"compiling for {platform.name}")
            compiled[platform] = job.result().read_bytes()
    for folder, platforms in folders.items():
        libraries = [compiled[platform] for platform in platforms]
        library = libraries[0] if len(libraries) == 1 else universal_library(libraries)
        files[f"binaries/{folder}/{identifier}{platforms[0].suffix}"] = library
    return files


def _archive(files: Mapping[str, bytes]) -> bytes:
    """A zip with no date, order or system of its own, so that its bytes can be reproduced."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, so that the permissions count
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
