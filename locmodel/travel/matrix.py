"""Travel that was measured elsewhere and is given as a table."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from locmodel.arrays import Floats, Ints
from locmodel.errors import InputError, counted, some, suggest
from locmodel.travel.base import Travel
from locmodel.travel.costs import Costs
from locmodel.travel.places import Places, as_labels, refuse_near_miss
from locmodel.travel.quantities import unit_named
from locmodel.travel.reuse import Recent
from locmodel.travel.tables import DenseCosts, SparseCosts

_POSITIONS = "positions"
"""Marks pandas' own labels 0, 1, 2 ..., which stand for the layer's order unless they are its ids."""


class Matrix(Travel):
    """A table of travel with a row for each demand point and a column for each site.

    `array` is an array, in which infinity and NaN mean unreachable; a DataFrame, whose index and columns
    are matched to the ids; or a scipy.sparse array, whose stored entries (zeros too) are the only
    reachable pairs. `unit` lets quantities such as '2 km' be converted; the values are never rescaled.
    """

    def __init__(self, array: Any, unit: str | None = None) -> None:
        self._unit = unit_named(unit)
        self._source = "The travel matrix"
        self._warnings: tuple[str, ...] = ()
        self._labels: tuple[Any, Any] | None = None
        if hasattr(array, "columns"):
            self._labels = _labels(array.index, "row"), _labels(array.columns, "column")
        sparse = sys.modules.get("scipy.sparse")
        self._table = self._sparse(array) if sparse and sparse.issparse(array) else self._dense(array)
        self._recent: Recent[Costs] = Recent()

    @classmethod
    def from_table(cls, table: Any, *, demand: str, site: str, value: str, unit: str | None = None) -> Matrix:
        """From a DataFrame with a row for each pair, in these columns. A missing pair is unreachable."""
        import pandas as pd
        from scipy.sparse import coo_array

        for column in (demand, site, value):
            if column not in table.columns:
                known = [str(name) for name in table.columns]
                raise InputError(
                    f"The travel matrix has no column '{column}'.{suggest(column, known)} "
                    f"It has {some(known)}."
                )
        (rows, row_ids), (columns, column_ids) = pd.factorize(table[demand]), pd.factorize(table[site])
        if (blank := np.flatnonzero((rows < 0) | (columns < 0))).size:
            raise InputError(
                f"The travel matrix has no {demand} or no {site} in row {some(list(blank + 1))}."
            )
        travel = _numbers(table[value])
        pairs = pd.DataFrame({"row": rows, "column": columns, "travel": travel}).drop_duplicates()
        if len(twice := pairs[pairs.duplicated(["row", "column"])]):
            names = [f"{row_ids[i]} to {column_ids[j]}" for i, j in twice[["row", "column"]].to_numpy()]
            raise InputError(
                f"The travel matrix gives different values for the same pair: {some(names)}. "
                "Keep one of each."
            )
        matrix = cls(np.empty((0, 0)), unit)
        matrix._labels = _labels(row_ids, "row"), _labels(column_ids, "column")
        shape = len(row_ids), len(column_ids)
        matrix._table = matrix._sparse(coo_array((pairs["travel"], (pairs["row"], pairs["column"])), shape))
        return matrix

    def _read_from(self, source: str, warnings: tuple[str, ...]) -> Matrix:
        """For the reader of files: name the source in messages, and pass on doubts about its reading."""
        self._source, self._warnings = source, warnings
        self._table.warnings = warnings
        return self

    def describe(self) -> str:
        return "from a travel matrix" + (f", in {self._unit}" if self._unit else "")

    def _costs(self, demand: Places, sites: Places) -> Costs:
        if self._labels is not None:
            return self._recent.get((demand.ids, sites.ids), lambda: self._by_ids(demand, sites))
        if (self._table.n_demand, self._table.n_sites) != (len(demand), len(sites)):
            raise self._wrong_shape(demand, sites)
        return self._table

    def _wrong_shape(self, demand: Places, sites: Places) -> InputError:
        shape = self._table.n_demand, self._table.n_sites
        turned = " It seems to be transposed." if shape == (len(sites), len(demand)) else ""
        return InputError(
            f"{self._source} has {counted(shape[0], 'row')} and {counted(shape[1], 'column')}, but needs "
            f"a row for each of {counted(len(demand), 'demand point')} and a column for each of "
            f"{counted(len(sites), 'site')}.{turned}"
        )

    def _by_ids(self, demand: Places, sites: Places) -> Costs:
        assert self._labels is not None
        picks, doubts = [], []
        for side, (places, kind) in enumerate(((demand, "demand point"), (sites, "site"))):
            labels = self._labels[side]
            at = labels.get_indexer(places.ids)
            if (at < 0).any() and labels.name == _POSITIONS:
                if len(labels) != len(places):
                    raise self._wrong_shape(demand, sites)
                at = np.arange(len(places))
            elif len(absent := places.ids[at < 0]):
                self._check_same_ids(places, absent, kind, labels, self._labels[1 - side])
                lacks = counted(len(absent), kind)
                doubts.append(f"{self._source} lacks {lacks}, taken as unreachable: {some(absent)}.")
            picks.append(at)
        costs = self._padded(*picks) if doubts else self._table.subset(*picks)
        costs.warnings = (*self._warnings, *doubts)
        return costs

    def _check_same_ids(self, places: Places, absent: Any, kind: str, labels: Any, others: Any) -> None:
        """A router may leave out a place that it cannot reach, but ids written another way are a fault."""
        spare = labels.difference(places.ids)
        if list(spare) == ["0"] and list(absent) == [str(len(places))]:
            raise InputError(
                f"{self._source} numbers the {kind}s from 0, but their ids run from 1 to {len(places)}. "
                "Give the layer an id that matches."
            )
        refuse_near_miss(absent, spare, self._source, kind)
        if len(absent) == len(places):
            remedy = "Set the layer's id to the matching column."
            if others.isin(absent).any():
                remedy = "Demand and sites seem to be swapped."
            raise InputError(
                f"{self._source} has none of the {kind}s' ids: they are {some(absent, 3)}, "
                f"and it has {some(labels, 3)}. {remedy}"
            )

    def _padded(self, rows: Ints, columns: Ints) -> Costs:
        """These rows and columns, with nothing reachable in those that are -1."""
        from scipy.sparse import coo_array

        demand, sites = np.flatnonzero(rows >= 0), np.flatnonzero(columns >= 0)
        known = self._table.subset(rows[demand], columns[sites]).within(np.inf)
        pairs = demand[known.demand], sites[known.site]
        return SparseCosts(coo_array((known.travel, pairs), (len(rows), len(columns))), self._unit)

    def _dense(self, array: Any) -> Costs:
        table = _numbers(array)
        if table.ndim != 2:
            raise InputError(
                f"The travel matrix needs a row for each demand point and a column for each site, "
                f"but its shape is {table.shape}."
            )
        if (table < 0).any():
            row, column = np.argwhere(table < 0)[0]
            raise self._negative(row, column, table[row, column])
        table[np.isnan(table)] = np.inf
        return DenseCosts(table, self._unit)

    def _sparse(self, array: Any) -> Costs:
        from scipy.sparse import coo_array

        if array.ndim != 2:
            raise InputError(f"The travel matrix needs rows and columns, but its shape is {array.shape}.")
        pairs = array.tocoo()
        travel = _numbers(pairs.data)
        if (negative := np.flatnonzero(travel < 0)).size:
            raise self._negative(pairs.row[negative[0]], pairs.col[negative[0]], travel[negative[0]])
        kept = np.isfinite(travel)
        table = coo_array((travel[kept], (pairs.row[kept], pairs.col[kept])), pairs.shape).tocsr()
        if table.nnz < kept.sum():
            raise InputError(
                "The sparse travel matrix stores some pairs twice. Keep one entry for each pair."
            )
        return SparseCosts(table, self._unit)

    def _negative(self, row: int, column: int, value: float) -> InputError:
        place = f"in row {row + 1}, column {column + 1}"
        if self._labels is not None:
            place = f"from {self._labels[0][row]} to {self._labels[1][column]}"
        return InputError(
            f"The travel matrix has a negative value, {value:g}, {place}. "
            "Leave an unreachable pair empty, or make it infinite."
        )


def _numbers(values: Any) -> Floats:
    """A copy as floats, with NaN for whatever is missing or masked."""
    try:
        if hasattr(values, "iloc"):
            values = values.astype("float64")
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.array(values, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The travel matrix must be a table of numbers only ({error}).") from None


def _labels(index: Any, side: str) -> Any:
    import pandas as pd

    numbered = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
    labels = pd.Index(as_labels(index), dtype=object, name=_POSITIONS if numbered else None)
    if labels.has_duplicates:
        twice = labels[labels.duplicated()].unique()
        raise InputError(f"The travel matrix has more than one {side} for {some(twice)}. Keep one of each.")
    return labels
