"""The GIS formats that GDAL reads for us.

GDAL picks its driver by a file's content, and some drivers follow links or run pipelines. So a file must
begin as its suffix promises before GDAL sees it.
"""

from __future__ import annotations

import re
import shutil
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from locmodel.errors import InputError
from locmodel.io import limits
from locmodel.io.readers.paths import read_bytes, sidecar
from locmodel.io.readers.text import codec_named, decode

FORMATS = {
    ".shp": ("shapefile", rb"\0\0\x27\x0a"),
    ".dbf": ("dBASE table", rb"[\x03\x30\x83].{3,12}?\0"),
    ".gpkg": ("GeoPackage", rb"SQLite format 3\0"),
    ".fgb": ("FlatGeobuf file", rb"fgb\x03fgb.{0,4}\0"),
    ".kml": ("KML file", rb"\s*(<\?[^>]*>\s*|<!--([^-]|-[^-])*+-->\s*)*+<(\w+:)?kml[\s>]"),
    ".gdb": ("file geodatabase", b""),
}
# GDAL gives these columns to every KML layer, whether or not the file has them.
_KML_OPTIONAL = ("id", "Name", "description", "timestamp", "begin", "end")
_KML_DISPLAY = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
# The language byte of a .dbf: 0 says nothing, and 87 ('ANSI') is what most programs write in any country.
_LANGUAGE_BYTE, _NO_LANGUAGE = 29, (0, 87)


def gdal_layers(path: Path) -> list[str]:
    """The names of the layers in a file, without the tables in which programs keep their styles."""
    import pyogrio

    with _handed_over(path) as (name, _):
        return [str(layer) for layer, _ in pyogrio.list_layers(name) if layer != "layer_styles"]


def read_gdal(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    """A layer as a GeoDataFrame, or as a DataFrame if it has no shapes."""
    import pyogrio

    suffix = path.suffix.lower()
    options: dict[str, Any] = {}
    if suffix in (".shp", ".dbf"):
        encoding = encoding or _declared_encoding(path)
        language = _table_header(path)[_LANGUAGE_BYTE]
        if encoding or language in _NO_LANGUAGE:
            options["encoding"] = "ISO-8859-1"  # Every byte comes through, to be decoded below.
    with _handed_over(path) as (name, doubts):
        info = pyogrio.read_info(name, layer=layer, **options)
        frame = pyogrio.read_dataframe(
            name, layer=layer, force_2d=True, fid_as_index=True, on_invalid="fix", **options
        )
    # A GeoPackage's primary key looks like any other column in a GIS, so it may be the user's id.
    if (key := info.get("fid_column")) and key not in frame.columns:
        frame[key] = frame.index
    frame = frame.reset_index(drop=True)
    for column, kind in zip(info["fields"], info["dtypes"], strict=True):
        if kind.startswith("int") and frame[column].dtype.kind == "f":  # Empty cells made floats of them.
            if frame[column].abs().max() >= 2**53:
                doubts.append(f"{path.name} has empty cells in '{column}', whose last digits are then lost.")
            else:
                frame[column] = frame[column].astype("Int64")
    if suffix == ".kml":
        unused = [column for column in _KML_OPTIONAL if column in frame and frame[column].isna().all()]
        frame = frame.drop(columns=[*unused, *_KML_DISPLAY], errors="ignore")
    used = info["encoding"].lower()
    if options:
        frame, used, guessed = _decoded(frame, path.with_suffix(".dbf").name, encoding)
        doubts += guessed
    frame.attrs = {"encoding": used, "warnings": tuple(dict.fromkeys(doubts))[:5]}
    return frame


def _table_header(path: Path) -> bytes:
    """The start of the .dbf. GDAL would read parts that are cut off or do not belong together."""
    table = sidecar(path, ".dbf")
    index = sidecar(path, ".shx") if path.suffix.lower() == ".shp" else path
    if table is None or index is None:
        raise InputError(
            f"{path.name} lacks {path.stem}{'.shx' if table else '.dbf'}. A shapefile is several files: keep "
            "the .shp, .shx, .dbf and .prj together in one folder or zip."
        )
    sidecar(path, ".prj")
    header = read_bytes(table, limits.FILE_BYTES, first=32)
    rows, header_size, row_size = struct.unpack_from("<IHH", header.ljust(32, b"\xff"), 4)
    sizes = {table: header_size + rows * row_size}
    if index != path:
        for part in (path, index):
            sizes[part] = max(100, 2 * int.from_bytes(read_bytes(part, limits.FILE_BYTES, first=28)[24:]))
    for part, size in sizes.items():
        if part.stat().st_size < size:
            raise InputError(
                f"{part.name} is cut off, or not part of a shapefile. Export or download it again."
            )
    if index != path and (shapes := (sizes[index] - 100) // 8) != rows:
        raise InputError(
            f"{path.name} has {shapes:,} shapes, but {table.name} has {rows:,} rows, so they cannot be "
            "paired. Export the layer again, and do not edit the .dbf in a spreadsheet."
        )
    return header


def _declared_encoding(path: Path) -> str | None:
    if (file := sidecar(path, ".cpg")) is None:
        return None
    try:
        return codec_named(decode(read_bytes(file, first=100), file.name)[0])
    except InputError:  # Such as 'System' or 'OEM', which say nothing on another computer.
        return None


def _decoded(frame: Any, source: str, encoding: str | None) -> tuple[Any, str, tuple[str, ...]]:
    """The frame with its names and cells, which were read byte for byte, in their real encoding."""
    columns = [c for c in frame.columns if c != "geometry" and pd.api.types.is_string_dtype(frame[c].dtype)]
    texts = {*frame.columns, *(cell for column in columns for cell in frame[column].dropna().unique())}
    raw = {text: text.encode("latin-1") for text in texts if isinstance(text, str) and not text.isascii()}
    if not raw:
        return frame, codec_named(encoding or "ascii"), ()
    # A field's fixed width may cut its last character in two.
    for codec in [codec_named(encoding)] if encoding else ["utf-8", "cp932"]:
        uncut = {text: _without_cut_end(data, codec) for text, data in raw.items()}
        if None not in uncut.values() and (encoding or sum(uncut[t] != raw[t] for t in raw) * 2 < len(raw)):
            raw = {text: data or b"" for text, data in uncut.items()}
            break
    ordered = sorted(raw)
    try:
        joined, used, doubts = decode(b"\n\1".join(raw[text] for text in ordered), source, encoding)
        meant = dict(zip(ordered, joined.split("\n\1"), strict=True))
    except ValueError:
        raise InputError(
            f"{source} is not valid {encoding or 'utf-8'} text. Name its encoding with 'encoding', such as "
            "cp1252 or cp932."
        ) from None
    for column in columns:
        frame[column] = frame[column].map(lambda cell: meant.get(cell, cell))
    return frame.rename(columns=meant), used, doubts


def _without_cut_end(data: bytes, codec: str) -> bytes | None:
    try:
        data.decode(codec)
    except UnicodeDecodeError as error:
        cut = error.reason in ("unexpected end of data", "incomplete multibyte sequence")
        return data[: error.start] if cut else None
    return data


@contextmanager
def _handed_over(path: Path) -> Iterator[tuple[str, list[str]]]:
    """The name under which GDAL may open a checked file, and a list that gathers GDAL's warnings."""
    from pyogrio.util import vsi_path

    kind, signature = FORMATS[path.suffix.lower()]
    kml = _plain_kml(path) if path.suffix.lower() == ".kml" else None
    if path.suffix.lower() == ".gdb":
        genuine = (path / "a00000001.gdbtable").is_file()
    else:
        genuine = bool(re.match(signature, kml or read_bytes(path, limits.FILE_BYTES, first=32), re.DOTALL))
    if not genuine:
        raise InputError(f"{path.name} is not a {kind}, whatever its name says. Export or download it again.")
    doubts: list[str] = []
    with TemporaryDirectory(prefix="locmodel-") as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        name = path
        # pyogrio reads '!' and ';' in a path as parts of a URL, so such a file is read from a copy.
        if kml or vsi_path(str(path)) != str(path):
            name = Path(scratch, re.sub(r"[!;?]", "_", path.name))
            if kml:
                name.write_bytes(kml)
            elif path.is_dir():
                shutil.copytree(path, name)
            else:
                for part in path.parent.iterdir():
                    if part.stem == path.stem and part.is_file():
                        shutil.copyfile(part, name.with_suffix(part.suffix))
        try:
            yield str(name), doubts
        except InputError:
            raise
        except Exception as error:  # GDAL, GEOS and PROJ share no base class.
            cause = str(error).split("; It might help")[0].replace(str(name), path.name)
            raise InputError(
                f"{path.name} cannot be read as a {kind} ({cause}). It may be damaged or cut off: export or "
                "download it again."
            ) from None
    doubts += [f"While reading {path.name}: {w.message}" for w in caught if w.category is RuntimeWarning]


def only_links(path: Path) -> bool:
    """Whether it is a KML file with no places of its own."""
    data = read_bytes(path) if path.suffix.lower() == ".kml" else b""
    return b"NetworkLink" in data and b"Placemark" not in data


def _plain_kml(path: Path) -> bytes:
    """The file in UTF-8, without the comments and declarations that another driver might answer to."""
    data = read_bytes(path)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data)
    text, _, _ = decode(data, path.name, declared[1].decode() if declared else None)
    if re.search(r"<!DOCTYPE\s+kml|<!ENTITY|<OGRVRT|<OGRWFS|gdal_streamed_alg", text, re.IGNORECASE):
        raise InputError(f"{path.name} refers to other sources of data. Export it as plain KML.")
    if only_links(path):
        raise InputError(f"{path.name} only links to data elsewhere. Export the places themselves as KML.")
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).encode() or b" "
