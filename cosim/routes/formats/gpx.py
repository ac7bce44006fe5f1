"""Reading the tracks, or else the routes, of a GPX file, as it streams past."""

import itertools
import math
import re
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from cosim.routes.formats.log import Log
from cosim.routes.route import MEASURED
from fmu_sources.errors import DceeError

ROOT = r"<(\w+:)?gpx[\s>]"

_LABELS = {"latitude": "lat", "longitude": "lon", "elevation": "<ele>"}
# By their place, since an extension may hold elements of the same names.
_POINTS = (["gpx", "trk", "trkseg", "trkpt"], ["gpx", "rte", "rtept"])
_DEEPEST = 100  # elements within each other


def is_gpx(start: str) -> bool:
    return start.lstrip().startswith("<") and bool(re.search(ROOT, start))


def read_gpx(blocks: Iterable[str], path: Path, max_points: int) -> Log:
    found = _Reader(path, max_points).read(blocks)
    tracks, routes = ([part for part in found[tag] if len(part) > len(_LABELS)] for tag in found)
    parts, kind = (tracks, "a GPX track") if tracks else (routes, "a GPX route")
    if not parts:
        raise DceeError(
            f"{path} has no track or route of two or more points; waypoints make no road. "
            "Export the track."
        )

    def place(row: int) -> str:
        return f"{path}, point {row + 1}: "

    columns = np.concatenate(parts).reshape(-1, len(_LABELS)).T
    values = {
        name: np.where(MEASURED[name].allows(column), column, np.nan)
        for name, column in zip(_LABELS, columns, strict=True)
    }
    if np.isfinite(values["elevation"]).sum() < 2:
        raise DceeError(
            f"{path} has no elevations (<ele>), so it gives no grade. Export it with them, or add "
            "them from a terrain model, as GPS Visualizer can."
        )
    joins = itertools.accumulate(len(part) // len(_LABELS) for part in parts[:-1])
    return Log(values, dict(_LABELS), place, kind, joins=list(joins))


class _Reader:
    """Namespaces are not resolved, since some watches use prefixes that they never define."""

    def __init__(self, path: Path, max_points: int) -> None:
        self._path, self._max_points, self._points = path, max_points, 0
        self._parts: dict[str, list[array[float]]] = {"trk": [], "rte": []}
        self._open: list[str] = []  # the elements, from the root down
        self._height: list[str] = []  # the text of an <ele>, in pieces
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = self._refuse_entity

    def read(self, blocks: Iterable[str]) -> dict[str, list["array[float]"]]:
        """For each track and each route: latitude, longitude and elevation, point by point."""
        try:
            for index, block in enumerate(blocks):
                self._parser.Parse(block if index else block.lstrip())
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            if expat.ErrorString(error.code) == expat.errors.XML_ERROR_NO_MEMORY:
                raise MemoryError from None
            self._refuse(expat.ErrorString(error.code))
        return self._parts

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, path = tag.rpartition(":")[2], self._open
        if name == "ele" and path in _POINTS:
            self._parser.CharacterDataHandler = self._height.append
        path.append(name)
        if path in _POINTS:
            self._points += 1
            if self._points > self._max_points:
                raise DceeError(
                    f"{self._path} has more than the limit of {self._max_points:,} points. "
                    "Thin it out."
                )
            fix = (self._number(key, attributes.get(key, "")) for key in ("lat", "lon"))
            self._parts[path[1]][-1].extend((*fix, math.nan))
        elif len(path) == 2 and name in self._parts:
            self._parts[name].append(array("d"))
        elif len(path) > _DEEPEST:
            self._refuse("elements are nested too deeply")

    def _end(self, _: str) -> None:
        if self._open.pop() == "ele" and self._open in _POINTS:
            if text := "".join(self._height).strip():
                self._parts[self._open[1]][-1][-1] = self._number("<ele>", text)
            self._height.clear()
            self._parser.CharacterDataHandler = None

    def _number(self, name: str, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            self._refuse(f"{name} is '{text[:40]}', and not a number")

    def _refuse_entity(self, *_: object) -> NoReturn:
        raise DceeError(
            f"{self._path} declares XML entities, which GPX has no use for. Remove them."
        )

    def _refuse(self, cause: str) -> NoReturn:
        raise DceeError(
            f"{self._path} is not valid GPX: {cause}, in line {self._parser.CurrentLineNumber}. "
            "Export it again."
        ) from None
