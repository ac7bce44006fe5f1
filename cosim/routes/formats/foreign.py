"""Formats that hold routes and that we do not read: each is refused by name, with the remedy."""

import re
from pathlib import Path

from cosim.routes.formats.gpx import ROOT as GPX_ROOT
from fmu_sources.errors import DceeError

_START = 65_536  # bytes that are looked at
_TO_GPX = "Export it as GPX, or convert it with GPSBabel or GPS Visualizer."
_TO_CSV = "Export the columns as CSV."

# Name, suffixes, what its first bytes match, and the remedy. The first that fits is named.
# fmt: off
_FORMATS = (
    ("a Garmin FIT file", ".fit", rb"(?s).{8}\.FIT", _TO_GPX),
    ("a TCX file", ".tcx", rb"(?s)\W*<.*<TrainingCenterDatabase", _TO_GPX),
    ("a KML file", ".kml", rb"(?s)\W*<(.*<)?kml[\s>]", _TO_GPX),
    ("a KMZ file", ".kmz", rb"(?s)PK\x03\x04.{26}doc\.kml", _TO_GPX),
    ("an NMEA log", ".nmea", rb"\s*\$G[A-Z]{4},", _TO_GPX),
    ("a GeoJSON file", ".geojson", rb'(?s)\W*\{.*"(Feature\w*|LineString)"', _TO_GPX),
    ("a shapefile", ".shp", rb"\x00\x00\x27\x0a", _TO_GPX),
    ("an OpenDRIVE file", ".xodr", rb"(?s)\W*<(.*<)?OpenDRIVE",
     "Export distance and elevation as CSV."),
    ("a spreadsheet", ".xlsx .xlsm .xlsb .xls .ods .numbers",
     rb"(?s)\xd0\xcf\x11\xe0|PK\x03\x04.*(\[Content_Types\]|xl/|opendocument)",
     "Open the sheet and save it as CSV."),
    ("a MATLAB file", ".mat", rb"MATLAB \d\.\d MAT", "Write the columns as CSV, with writetable."),
    ("an MDF measurement", ".mf4 .mdf", rb"MDF {5}|UnFinMF ",
     "Export the channels as CSV, as asammdf can."),
    ("a VECTO cycle for an engine alone", "", rb"\W*(t>\W*)?n>\s*,\s*<[PM]e>",
     "Take a cycle with the columns <s> or <t>, and <v>."),
    ("a Parquet file", ".parquet", rb"PAR1", _TO_CSV),
    ("an HDF5 file", ".h5 .hdf5", rb"\x89HDF", _TO_CSV),
    ("a compressed file", ".gz .7z .bz2 .xz", rb"\x1f\x8b|7z\xbc\xaf|\xfd7zXZ", "Unpack it first."),
    ("a ZIP archive", ".zip", rb"PK\x03\x04",
     "Unpack it; or if it is a spreadsheet, save it as CSV."),
    ("a PDF file", ".pdf", rb"%PDF-", _TO_CSV),
    ("a web page", ".html .htm", rb"(?i)\W*<(!doctype html|html)",
     "Download the file itself, as GPX or CSV."),
    ("a JSON file", ".json", rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', "Export it as CSV or GPX."),
    ("an XML file, but not GPX", ".xml", rb"\W*<\?xml", "Export it as GPX or CSV."),
)
# fmt: on


def refuse_foreign(path: Path, by_suffix: bool = False) -> None:
    """Content decides. A suffix counts only once a file has failed to read, as it may be wrong."""
    try:
        with path.open("rb") as file:
            start = file.read(_START)
    except OSError:
        return
    if re.search(GPX_ROOT.encode(), start) and not start.startswith(b"PK"):
        return
    fits = [entry for entry in _FORMATS if re.match(entry[2], start[:4000])]
    named = [entry for entry in _FORMATS if path.suffix.lower() in entry[1].split()]
    is_zip = start.startswith(b"PK\x03\x04")  # many formats are one
    if found := (named * is_zip + fits + named * by_suffix):
        name, _, _, remedy = found[0]
        raise DceeError(f"{path} is {name}, which dcee does not read. {remedy}")
