"""Reading a route from a file."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from cosim.routes.elevation import SMOOTHING
from cosim.routes.formats.foreign import refuse_foreign
from cosim.routes.formats.gpx import is_gpx, read_gpx
from cosim.routes.formats.log import Hints
from cosim.routes.formats.table import read_table
from cosim.routes.road import make_route
from cosim.routes.route import Route
from cosim.text_file import read_text, text_blocks
from fmu_sources.errors import DceeError

MAX_ROWS = 2_000_000
MAX_MEGABYTES = 300


def read_route(
    path: Path,
    ignore: Collection[str] = (),
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    smoothing: float = SMOOTHING,
) -> Route:
    """The other arguments are the keys of those names under a scenario's [environment]."""
    with reading(path):
        if not is_gpx(next(text_blocks(path, MAX_MEGABYTES), "")):
            hints = Hints(ignore, columns or {}, units or {})
            log = read_table(read_text(path, MAX_MEGABYTES), path, hints, MAX_ROWS)
        elif columns or units:
            raise DceeError(f"{path} is GPX, which has no columns or units to name. Remove them.")
        else:
            log = read_gpx(text_blocks(path, MAX_MEGABYTES), path, MAX_ROWS)
    with within_memory(path):
        return make_route(log, path.name, smoothing)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Names the format of a file that cannot be read, where that is the cause."""
    refuse_foreign(path)
    with within_memory(path):
        try:
            yield
        except DceeError:
            refuse_foreign(path, by_suffix=True)
            raise


@contextlib.contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise DceeError(
            f"{path} does not fit in the memory that is free. Thin it out, or allow more memory."
        ) from None
