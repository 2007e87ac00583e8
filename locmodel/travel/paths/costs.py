"""Costs over a network: a full table where that is cheap, and otherwise searches whose results are kept."""

from __future__ import annotations

import numpy as np

from locmodel.arrays import Floats, Ints, runs, starts_of
from locmodel.travel import cache
from locmodel.travel.costs import Costs, Lists
from locmodel.travel.paths.routes import Routes
from locmodel.travel.ranking import chosen, counts_for, cut_at
from locmodel.travel.reuse import digest
from locmodel.travel.tables import DenseCosts, View

TABLE_PAIRS = 25_000_000
TABLE_WORK = 100_000_000
"""Searches times nodes: a few seconds."""
_KEPT_PAIRS = 50_000_000


def costs_over(routes: Routes, name: str | None) -> Costs:
    """`name` stands for the content of the routes in the disk cache; with None nothing is saved."""
    n_demand, n_sites = len(routes.demand), len(routes.sites)
    if n_demand * n_sites > TABLE_PAIRS or min(n_demand, n_sites) * routes.n_nodes > TABLE_WORK:
        return RoutedCosts(routes, name)
    everyone = np.arange(n_demand), np.arange(n_sites)
    saved = cache.saved_or(name and digest(name, "table"), lambda: {"table": routes.table(*everyone)})
    return DenseCosts(saved["table"])


class RoutedCosts(View):
    """Travel that is searched for when it is asked for."""

    def __init__(self, routes: Routes, name: str | None) -> None:
        super().__init__(len(routes.demand), len(routes.sites))
        self._routes, self._memory = routes, _Memory(routes, name and digest(name, "lists"))
        self.whole = not np.any(routes.cost % routes.ticks)

    def nearest(self, count: int | Ints, within: float = np.inf) -> Lists:
        counts, total = counts_for(count, self.n_demand, self.n_sites), len(self._routes.sites)
        if 2 * self.n_sites <= total or (np.diff(self._columns) < 0).any():
            return self._routes.nearest(self._rows, self._columns, counts, within)
        if self.n_sites == total:
            return self._memory.nearest(self._rows, counts, within)

        # Most sites are in play, so the lists over all sites serve, if they are a little longer.
        longer = np.minimum(counts + total - self.n_sites, counts * (total + total // 8) // self.n_sites + 4)
        wide = self._memory.nearest(self._rows, np.minimum(longer, total), within)
        site_of = np.full(total, -1, np.int32)
        site_of[self._columns] = np.arange(self.n_sites)
        site = site_of[wide.site]
        kept = np.flatnonzero(site >= 0)
        narrow = Lists(np.searchsorted(kept, wide.start), site[kept], wide.travel[kept], wide.beyond)
        lists = _heads(narrow, np.arange(self.n_demand), counts, np.inf, self.n_sites)
        short = np.flatnonzero((lists.lengths < counts) & np.isfinite(wide.beyond))
        if not len(short):
            return lists
        return lists.with_rows(
            short, self._routes.nearest(self._rows[short], self._columns, counts[short], within)
        )

    def between(self, demand: Ints, site: Ints) -> Floats:
        rows, columns = np.broadcast_arrays(chosen(self._rows, demand), chosen(self._columns, site))
        return self._routes.between(rows.ravel(), columns.ravel()).reshape(rows.shape)

    def dense(self) -> Floats:
        return self._routes.table(self._rows, self._columns)


class _Memory:
    """The longest lists over all sites that have been found, shared by all subsets and saved on disk."""

    def __init__(self, routes: Routes, name: str | None) -> None:
        self._routes, self._name = routes, name
        self._held: Lists | None = None
        """Here `beyond` is a travel up to and including which a list is complete. Replaced, never changed."""

    def nearest(self, rows: Ints, counts: Ints, within: float) -> Lists:
        held, sites = self._recall(), np.arange(len(self._routes.sites))
        lacking = np.flatnonzero((held.lengths[rows] < counts) & (held.beyond[rows] < within))
        if not len(lacking):
            return _heads(held, rows, counts, within, len(sites))
        found = self._routes.nearest(rows[lacking], sites, counts[lacking], within)
        # Keeping copies every list, which would cost more than searching again for a few.
        if 50 * len(lacking) >= len(held.beyond) and len(found.site) + len(held.site) <= _KEPT_PAIRS:
            self._keep(held, rows[lacking], found, within)
        if len(lacking) == len(rows):
            return found
        return _heads(held, rows, counts, within, len(sites)).with_rows(lacking, found)

    def _recall(self) -> Lists:
        if self._held is None:
            n_demand = len(self._routes.demand)
            empty = np.zeros(n_demand + 1, np.int64), np.empty(0, np.int32), np.empty(0)
            saved = cache.load(self._name)
            self._held = Lists(**saved) if saved else Lists(*empty, np.full(n_demand, -np.inf))
        return self._held

    def _keep(self, held: Lists, rows: Ints, found: Lists, within: float) -> None:
        complete = np.where(np.isinf(found.beyond), within, np.nextafter(found.beyond, -np.inf))
        new = Lists(found.start, found.site, found.travel, complete)
        if (np.diff(rows) < 0).any():
            new = new.rows(np.argsort(rows))
        self._held = held = held.with_rows(np.sort(rows), new)
        cache.save(self._name, {part: getattr(held, part) for part in ("start", "site", "travel", "beyond")})


def _heads(lists: Lists, rows: Ints, counts: Ints, within: float, n_sites: int) -> Lists:
    """The first `counts` sites within the limit of the lists of these points."""
    first, lengths = lists.start[rows], np.minimum(lists.lengths[rows], counts)
    at, start = runs(first, lengths), starts_of(lengths)
    if within < np.inf:
        near = np.flatnonzero(lists.travel[at] <= within)
        at, start = at[near], np.searchsorted(near, start)
    return cut_at(counts, n_sites, Lists(start, lists.site[at], lists.travel[at], np.full(len(rows), np.inf)))
