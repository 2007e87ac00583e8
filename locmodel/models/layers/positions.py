"""Where the rows of a layer are: coordinate columns, the CRS, and the one point that stands for a shape."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from locmodel.arrays import Bools, Floats
from locmodel.errors import InputError, counted, some
from locmodel.models.layers import numerals
from locmodel.models.layers.cells import folded, quoted
from locmodel.models.layers.columns import Columns
from locmodel.travel.ground import is_tied_to_wgs84, on_earth, parse_crs

_LONGITUDE = "longitude lon lng long 経度 東経 längengrad laengengrad länge longitud intptlon intptlong londd"
_LATITUDE = "latitude lat 緯度 北緯 breitengrad breite latitud intptlat latdd"
_X = "x pointx xcoord xcoordinate coordx xcoordinaat x座標 easting east rechtswert ostwert"
_Y = "y pointy ycoord ycoordinate coordy ycoordinaat y座標 northing north hochwert nordwert"
_ONE_COLUMN = {
    "wkt": "wkt geometry geom thegeom wktgeom shape",
    "latlon": "latlon latlng latlong 緯度経度",
    "lonlat": "lonlat lnglat longlat 経度緯度",
}
_EITHER_ORDER = "座標 coordinates coords coordinate location position koordinaten geopoint"
_PAIR = re.compile(r"[(\[]?\s*([+-]?[0-9]+(?:\.[0-9]+)?)\s*[,;:/ ]\s*([+-]?[0-9]+(?:\.[0-9]+)?)\s*[)\]]?")
_COMMA_PAIR = re.compile(r"([+-]?[0-9]+,[0-9]+)\s*[;:/ ]\s*([+-]?[0-9]+,[0-9]+)")
HOW_TO_LOCATE = "Name them with 'x' and 'y', or one column with 'latlon', 'lonlat' or 'wkt'"


def coordinate_columns(table: Columns) -> dict[str, Any]:
    """The keys that would name a table's coordinates, going by the usual headers: {} if there are none."""

    def named(names: str) -> list[Any]:
        # 'Latitude (WGS 84)' is a latitude.
        bare = {c: re.sub(r"[(\[].*[)\]]$", "", folded(c)) for c in table.frame.columns}
        return [column for column, name in bare.items() if name in names.split()]

    for across, up in ((_LONGITUDE, _LATITUDE), (_X, _Y)):
        xs, ys = named(across), named(up)
        if xs and ys:
            if len(xs) > 1 or len(ys) > 1:
                raise InputError(
                    f"{table.label} has several coordinate columns ({some(xs + ys)}). {HOW_TO_LOCATE}."
                )
            return {"x": xs[0], "y": ys[0]}
    for key, names in _ONE_COLUMN.items():
        for column in named(names):
            cells = table.texts(column, key)
            if key != "wkt" or any("(" in cell for cell in cells[:100]):
                return {key: column}
    for column in named(_EITHER_ORDER):
        pairs = [pair for cell in table.texts(column, "lonlat") if (pair := _pair(cell))]
        if pairs:
            first, second = np.abs(np.array(pairs)).max(axis=0)
            if (first > 90) == (second > 90):
                raise InputError(
                    f"{table.label} has two coordinates in the column '{column}', in an order that cannot be "
                    f"told. Say 'latlon: {column}' if latitude is first, or 'lonlat: {column}'."
                )
            return {"lonlat" if first > 90 else "latlon": column}
    return {}


def locate(table: Columns, *, crs: Any = None, **named: Any) -> None:
    """Make the table's frame a GeoDataFrame with a settled CRS, if it has shapes or coordinates.

    `named` may have the columns x and y, latlon, lonlat or wkt. A CRS of None then means plain x and y.
    """
    named = {key: column for key, column in named.items() if column is not None}
    if named and set(named) not in ({"x", "y"}, {"latlon"}, {"lonlat"}, {"wkt"}):
        raise InputError(f"'{next(iter(named))}': give either 'x' and 'y', or 'latlon', 'lonlat' or 'wkt'.")
    active = getattr(table.frame, "active_geometry_name", None)
    if not named and active is None:
        named = coordinate_columns(table)
        if not named:
            return
    import geopandas

    frame, stated, in_degrees = table.frame, None, False
    if named:
        shapes = _shapes_from(table, named)
        in_degrees = "latlon" in named or "lonlat" in named or folded(named.get("x")) in _LONGITUDE.split()
    else:
        shapes, stated = frame.geometry.to_numpy(), frame.crs
    settled = _settle_crs(table, shapes, stated, crs, in_degrees)
    data = pd.DataFrame(frame).drop(columns=[active or named.get("wkt")], errors="ignore")
    data = data.rename(columns={"geometry": "geometry_1"})
    table.frame = geopandas.GeoDataFrame(data, geometry=geopandas.array.from_shapely(shapes, crs=settled))


def _pair(cell: str) -> tuple[float, float] | None:
    cell = unicodedata.normalize("NFKC", cell).strip()
    found = _PAIR.fullmatch(cell) or _COMMA_PAIR.fullmatch(cell)
    return (float(found[1].replace(",", ".")), float(found[2].replace(",", "."))) if found else None


def _shapes_from(table: Columns, named: dict[str, Any]) -> Any:
    import shapely

    if "x" in named:
        xy = np.column_stack([table.numbers(named[key], key, np.nan) for key in "xy"])
    else:
        ((key, name),) = named.items()
        cells = table.texts(name, key)
        filled = np.array([len(cell) > 8 or numerals.tidy(cell) != "" for cell in cells], bool)
        if key == "wkt":
            # GEOS reads nested collections by recursion.
            sound = filled & np.array([cell.upper().count("COLLECTION") < 50 for cell in cells], bool)
            with np.errstate(invalid="ignore", over="ignore"):
                shapes = shapely.from_wkt(np.where(sound, cells, ""), on_invalid="ignore")
            unread = shapely.is_missing(shapes)
        else:
            xy = np.array([_pair(cell) or (np.nan, np.nan) for cell in cells]).reshape(-1, 2)
            xy, unread = xy[:, ::-1] if key == "latlon" else xy, np.isnan(xy[:, 0])
        if len(bad := np.flatnonzero(filled & unread)):
            kind = "a shape such as POINT (8.5 47.4)" if key == "wkt" else "a pair of coordinates"
            raise InputError(
                f"'{key}': {table.place(bad[0], table.find(name, key))} has {quoted(cells[bad[0]])}, "
                f"which is not {kind}. Correct it, or empty the cell."
            )
        if key == "wkt":
            return shapes
    shapes = np.full(len(xy), None, object)
    known = np.isfinite(xy).all(axis=1)
    shapes[known] = shapely.points(xy[known])
    return shapes


def _settle_crs(table: Columns, shapes: Any, stated: Any, given: Any, in_degrees: bool) -> Any:
    import shapely

    local, stated = stated, on_earth(stated)
    crs = stated if given is None else parse_crs(given)
    if given is not None and stated is not None and not (crs and crs.equals(stated, ignore_axis_order=True)):
        table.warnings.append(
            f"{table.label} says that it is in {stated.name}, but is read as "
            f"{crs.name if crs else 'planar'}, as 'crs' says. 'crs' names the system that the numbers are "
            "in; it does not convert them."
        )
    assumed = given is None and stated is None
    if assumed and local is not None and not local.name.lower().startswith("undefined"):
        raise InputError(
            f"{table.label} is in {quoted(local.name)}, which is no map of the Earth. Set 'crs' to its real "
            "system, or to 'planar' for plain x and y."
        )
    if assumed or (crs is not None and crs.is_geographic):
        bounds = np.abs(shapely.bounds(shapes))
        x, y = np.maximum(bounds[:, 0], bounds[:, 2]), np.maximum(bounds[:, 1], bounds[:, 3])
        if len(bad := np.flatnonzero((x > 360) | (y > 90) | (assumed & (not in_degrees) & (x > 180)))):
            raise InputError(_not_degrees(table, shapes, bad, x, y, assumed))
    if assumed:
        crs = parse_crs("EPSG:4326")
        if not table.frame.attrs.get("degrees_by_standard"):
            table.warnings.append(
                f"{table.label} names no coordinate system, so it is read as longitude and latitude (WGS "
                "84). Set 'crs' to confirm that (EPSG:4326) or to name another, or 'planar' for plain x and "
                "y."
            )
    elif crs is not None:
        table.warnings += _crs_doubts(table.label, shapes, crs)
    return crs


def _crs_doubts(label: str, shapes: Any, crs: Any) -> Iterator[str]:
    import shapely

    if not is_tied_to_wgs84(crs):
        yield (
            f"{label} is in {crs.name}, and the shift from its datum to others is not known. It may lie some "
            "hundreds of metres off from a layer in another system. If there is one, set 'crs' to a code."
        )
    bounds = shapely.bounds(shapes)
    if crs.is_projected and len(bounds := bounds[~np.isnan(bounds[:, 0])]) > 1:
        width = np.ptp(bounds.reshape(-1, 2), axis=0).max()
        if 0 < width < 3 and (np.abs(bounds) <= (180, 90, 180, 90)).all():
            yield (
                f"{label} is read as {crs.name}, in which all of it is {width:.2g} "
                f"{crs.axis_info[0].unit_name} across. If the numbers are longitude and latitude, set "
                "crs: EPSG:4326."
            )


def _not_degrees(table: Columns, shapes: Any, bad: Any, x: Floats, y: Floats, assumed: bool) -> str:
    left, bottom, *_ = shapes[bad[0]].bounds
    found = f"{table.place(bad[0])} is at x = {left:.10g}, y = {bottom:.10g}: not a longitude and latitude"
    if len(bad) * 2 < np.isfinite(x).sum():
        return f"{found}, though most rows are. Correct it, or set 'crs' if the layer is in another system."
    swapped = ""
    if np.nanmax(x) <= 90 and np.nanmax(y) <= 180:
        swapped = " If x and y are swapped, exchange the columns in 'x' and 'y' (or 'latlon' and 'lonlat')."
    lacks = ", and the layer names no coordinate system" if assumed else ""
    remedy = "Set 'crs' to its system, such as EPSG:26986, or to 'planar' for plain x and y."
    return f"{found}{lacks}.{swapped} {remedy}"


def mended(shapes: Any) -> tuple[Any, Bools]:
    """Flat, valid shapes, and which of them had to be mended."""
    import shapely

    shapes = np.array(shapes, dtype=object)
    raised = shapely.has_z(shapes) | shapely.has_m(shapes)
    shapes[raised] = shapely.force_2d(shapes[raised])
    coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[owner[~(np.abs(coordinates) < 1e100).all(axis=1)]] = None
    areas = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    invalid = np.zeros(len(shapes), bool)
    invalid[areas] = ~shapely.is_valid(shapes[areas])
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes, invalid


def points_of(table: Columns) -> Floats | None:
    """Each shape's centroid, or a point on the shape if the centroid is not; NaN where there is none."""
    if getattr(table.frame, "active_geometry_name", None) is None:
        return None
    import shapely

    points, invalid = mended(table.frame.geometry.to_numpy())
    if invalid.any():
        table.warnings.append(
            f"{table.label} has {counted(int(invalid.sum()), 'invalid shape')} (row "
            f"{some(list(table.rows[invalid]), 5)}), mended to find the centre."
        )
    points[shapely.is_empty(points)] = None
    wide = np.flatnonzero(shapely.get_type_id(points) > 0)
    shapes = points[wide]
    # A shape in degrees that seems to span half the world lies across the 180th meridian.
    in_degrees = table.frame.crs is not None and table.frame.crs.is_geographic
    across = in_degrees & (np.ptp(shapely.bounds(shapes)[:, ::2], axis=1) > 180)
    east = shapely.transform(shapes[across], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    shapes[across] = shapely.make_valid(east)
    centres = shapely.centroid(shapes)
    outside = ~shapely.intersects(shapes, centres)
    centres[outside] = shapely.point_on_surface(shapes[outside])
    lines = np.isin(shapely.get_type_id(shapes), (1, 5))
    centres[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    points[wide] = centres
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def moved(xy: Floats, source: Any, target: Any) -> Floats:
    """Coordinates in another CRS; infinite where it has no place for them."""
    if source == target:
        return xy
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"'crs': there is no way to convert {source.name} to {target.name}.") from None
    # Lists, because pyproj takes an array of one number for a scalar.
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def inside(xy: Floats, crs: Any, areas: Any, key: str) -> Bools:
    """Which points lie in, or on the edge of, the polygons of a GeoDataFrame or GeoSeries."""
    import shapely

    if not hasattr(areas, "geometry") or not hasattr(areas, "crs"):
        raise InputError(f"'{key}' must be a layer of polygons.")
    if (crs is None) != (areas.crs is None):
        raise InputError(f"'{key}': only one of the two layers has a coordinate system. Set 'crs' on both.")
    shapes, _ = mended(areas.geometry.to_numpy())
    if not (shapely.get_dimensions(shapes) == 2).any():
        raise InputError(f"'{key}' has no polygons, so nothing can lie inside it. Name a layer of areas.")
    xy = moved(xy, crs, areas.crs)
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    _, hit = shapely.STRtree(shapely.points(xy[known])).query(shapes, predicate="intersects")
    return np.isin(np.arange(len(xy)), known[hit])
