"""The built-in models and their FMUs, by name."""

import pkgutil
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from build_scripts.cache import cached, code_digest, digest
from build_scripts.packaging.build import Report, build_fmu
from build_scripts.packaging.forms import FORMS, Form
from build_scripts.platforms import binary_folders, choose_platforms
from build_scripts.recipes.recipe import Recipe
from fmu_sources.errors import DceeError, suggest

# Named, not imported: finding a built FMU must not wait for CasADi.
_RECIPES = {
    "DceeController": "build_scripts.catalogue:_cruise_recipe",
    "VehiclePlant": "build_scripts.recipes.plants:vehicle_plant_recipe",
    "ElectricVehicle": "build_scripts.recipes.plants:electric_vehicle_recipe",
    "EcoController": "build_scripts.catalogue:_eco_recipe",
    "DceeOptimizer": "build_scripts.recipes.optimizer:optimizer_recipe",
    "ProcessPlant": "build_scripts.recipes.optimizer:process_plant_recipe",
    "ReactorPlant": "build_scripts.recipes.optimizer:reactor_plant_recipe",
}
MODEL_NAMES = tuple(_RECIPES)
FMU_NAMES: dict[str, tuple[str, Form]] = {
    packing.identifier(model): (model, form)
    for model in _RECIPES
    for form, packing in FORMS.items()
}


def _cruise_recipe() -> Recipe:
    from build_scripts.recipes.controller import controller_recipe
    from dcee_fmu.builtin.cruise import cruise_problem

    return controller_recipe(cruise_problem())


def _eco_recipe() -> Recipe:
    from build_scripts.recipes.controller import controller_recipe
    from dcee_fmu.builtin.eco import eco_problem

    return controller_recipe(eco_problem())


def _model_and_form(name: str) -> tuple[str, Form]:
    if name not in FMU_NAMES:
        raise DceeError(f"There is no built-in FMU '{name}'. {suggest(name, FMU_NAMES)}")
    return FMU_NAMES[name]


@cache
def _recipe(model: str) -> Recipe:
    return pkgutil.resolve_name(_RECIPES[model])()


def builtin_recipe(name: str) -> Recipe:
    """The recipe of a model, named as any of its FMUs."""
    return _recipe(_model_and_form(name)[0])


def builtin_fmu(
    name: str,
    platforms: str | Iterable[str] | None = None,
    report: Report = lambda _: None,
    precision: str = "double",
) -> Path:
    """The FMU in the cache, such as "DceeController", "VehiclePlant3" or "ElectricVehiclePy"."""
    model, form = _model_and_form(name)
    chosen = choose_platforms(platforms)

    def make() -> bytes:
        report("generating code")
        names = [platform.name for platform in chosen]
        return build_fmu(_recipe(model).in_precision(precision), form, names, report).read_bytes()

    folders = binary_folders(chosen, FORMS[form].fmi_version)
    return cached(digest(code_digest(), folders, precision), f"{name}.fmu", make)
