"""The transportation problem: divisible loads to sites with room, at the least cost.

Successive shortest paths on a graph of the sites alone. An arc from one site to another is the cheapest
way to hand over a unit of load, and it is looked for again only when the site's points have changed.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from attrs import frozen

from locmodel.arrays import Floats, Ints, starts_of
from locmodel.compiled import kernel, lean
from locmodel.models.assignment import Assignment
from locmodel.models.forms import TOLERANCE
from locmodel.travel import Lists


@frozen(eq=False)
class Flow:
    assignment: Assignment
    left: Floats
    """The share of each point that is not served."""
    price: Floats
    """What a unit more of room at each site would save."""


class Network(NamedTuple):
    """Pairs by point. The last node but one takes those left out, and the last is where all load ends."""

    start: Ints
    point: Ints
    node: Ints
    unit_cost: Floats
    amount: Floats
    next_used: Ints
    """The pairs that carry load are linked in a list for each node."""
    listed: Ints
    first_used: Ints
    room: Floats
    drained: Floats
    """The load that each node passes to the last."""
    excess: Floats
    price: Floats


class Arcs(NamedTuple):
    """For each node the cheapest handover to each other: from the pair `leaves` to the pair `enters`."""

    start: Ints
    end: Ints
    """-1 where they must be looked for again."""
    leaves: Ints
    enters: Ints
    slot: Ints


def cheapest_flow(
    lists: Lists,
    cost: Floats,
    load: Floats,
    room: Floats,
    penalty: Floats | None = None,
    price: Floats | None = None,
) -> Flow:
    """Divide each point among its listed sites, within their room, at the least cost.

    cost: for each listed pair, of serving the whole point.
    room: for each site; negative for one that is closed.
    penalty: for leaving a whole point out. Where it is infinite, as by default, as little load as possible is.
    price: those of a similar flow, to save time.
    """
    n_points, sites = len(load), np.flatnonzero(room >= 0)
    out, sink = len(sites), len(sites) + 1
    node_of = np.full(len(room), -1, np.int32)
    node_of[sites] = np.arange(out)
    kept = np.empty(len(lists.site) + n_points, np.int64)
    start = np.zeros(n_points + 1, np.int64)
    pair = kept[: _open_pairs(lists.start, lists.site, node_of, start, kept)]
    point = np.repeat(np.arange(n_points, dtype=np.int32), np.diff(start))
    real = pair >= 0
    node, unit_cost = np.full(len(pair), out, np.int32), np.zeros(len(pair))
    size = np.where(load > 0, load, 1.0)
    node[real], unit_cost[real] = node_of[lists.site[pair[real]]], cost[pair[real]] / size[point[real]]
    away = np.full(n_points, np.inf) if penalty is None else penalty / size
    dearest = max(unit_cost.max(initial=0), away[np.isfinite(away)].max(initial=0)) or 1.0
    unit_cost[~real] = np.where(np.isinf(away), 2 * sink * dearest, away)  # Above any chain of handovers.

    prices = np.zeros(sink + 1)
    if price is not None:
        prices[:out] = price[sites]
    network = Network(
        start,
        point,
        node,
        unit_cost,
        np.zeros(len(pair)),
        np.empty(len(pair), np.int64),
        np.zeros(len(pair), np.int8),
        np.full(sink, -1),
        np.r_[room[sites], np.inf],
        np.zeros(sink),
        np.zeros(sink + 1),
        prices,
    )
    degree = np.minimum(np.bincount(node, np.diff(start)[point], sink), sink).astype(np.int64)
    arc_start = starts_of(degree)
    arcs = Arcs(
        arc_start,
        np.full(sink, -1),
        *(np.empty(arc_start[-1], np.int64) for _ in range(2)),
        np.full(sink, -1),
    )
    _place(network, load)
    _balance(network, arcs, 1e-13 * load.max(initial=0))

    share = network.amount / size[point]
    idle = np.flatnonzero(load == 0)
    share[start[idle]] = 1.0  # They take no room, so their nearest site will do.
    used = np.flatnonzero(real & (share > TOLERANCE / 10))
    share = np.where(share[used] > 1 - TOLERANCE / 10, 1.0, share[used])
    assignment = Assignment(point[used].astype(np.int64), sites[node[used]], share, lists.travel[pair[used]])
    left = 1 - assignment.served(n_points)
    site_price = np.zeros(len(room))
    site_price[sites] = np.maximum(prices[:out] - prices[sink], 0)
    return Flow(assignment, np.where(left > TOLERANCE, left, 0.0), site_price)


@lean
def _open_pairs(list_start: Ints, site: Ints, node_of: Ints, start: Ints, kept: Ints) -> int:
    """Each point's pairs with open sites, and after them -1 for being left out."""
    count = 0
    for point in range(len(start) - 1):
        for pair in range(list_start[point], list_start[point + 1]):
            kept[count] = pair
            count += node_of[site[pair]] >= 0
        kept[count] = -1
        count += 1
        start[point + 1] = count
    return count


@lean
def _carry(network: Network, pair: int, amount: float) -> None:
    network.amount[pair] += amount
    if not network.listed[pair]:
        network.listed[pair], network.next_used[pair] = 1, network.first_used[network.node[pair]]
        network.first_used[network.node[pair]] = pair


@lean
def _place(network: Network, load: Floats) -> None:
    """Everyone goes where it is cheapest at the prices, and a site with a price counts as full."""
    node, price, sink = network.node, network.price, len(network.room)
    for point in range(len(load)):
        best = network.start[point]
        for pair in range(best + 1, network.start[point + 1]):
            if network.unit_cost[pair] + price[node[pair]] < network.unit_cost[best] + price[node[best]]:
                best = pair
        _carry(network, best, load[point])
        network.excess[node[best]] += load[point]
    for site in range(sink):
        used = network.excess[site]
        network.drained[site] = network.room[site] if price[site] > 0 else min(used, network.room[site])
        network.excess[site] = used - network.drained[site]
        network.excess[sink] -= network.excess[site]


@lean
def _find_arcs(network: Network, arcs: Arcs, site: int, tiny: float) -> None:
    cost, end = network.unit_cost, arcs.start[site]
    pair, network.first_used[site] = network.first_used[site], -1
    while pair >= 0:
        following, network.listed[pair] = network.next_used[pair], 0
        if network.amount[pair] > tiny:
            _carry(network, pair, 0.0)
            for other in range(network.start[network.point[pair]], network.start[network.point[pair] + 1]):
                at = arcs.slot[network.node[other]]
                if other == pair:
                    continue
                if at < 0:
                    at, end = end, end + 1
                    arcs.slot[network.node[other]] = at
                elif cost[other] - cost[pair] >= cost[arcs.enters[at]] - cost[arcs.leaves[at]]:
                    continue
                arcs.leaves[at], arcs.enters[at] = pair, other
        pair = following
    arcs.end[site] = end
    for at in range(arcs.start[site], end):
        arcs.slot[network.node[arcs.enters[at]]] = -1


@kernel
def _shortest_path(
    network: Network, arcs: Arcs, source: int, tiny: float, distance: Floats, before: Ints, arc: Ints
) -> int:
    """Dijkstra to the nearest node that lacks load, or -1. It moves the prices to make the path free."""
    price, sink = network.price, len(network.room)
    distance[:] = np.inf
    distance[source] = 0.0
    queue = [(0.0, True, source)]
    while queue:
        far, _, here = heapq.heappop(queue)
        if far > distance[here]:
            continue
        if network.excess[here] < -tiny:
            for node in range(sink + 1):
                price[node] += max(0.0, far - distance[node])
            return here
        if here < sink and arcs.end[here] < 0:
            _find_arcs(network, arcs, here, tiny)
        first, last = (0, sink) if here == sink else (arcs.start[here], arcs.end[here] + 1)
        for at in range(first, last):
            if here == sink:
                there, via, length = at, -1, 0.0 if network.drained[at] > tiny else np.inf
            elif at == last - 1:
                there, via, length = (
                    sink,
                    -1,
                    0.0 if network.room[here] - network.drained[here] > tiny else np.inf,
                )
            else:
                there, via = np.int64(network.node[arcs.enters[at]]), at
                length = network.unit_cost[arcs.enters[at]] - network.unit_cost[arcs.leaves[at]]
            reached = far + max(0.0, length + price[there] - price[here])
            if reached < distance[there]:
                distance[there], before[there], arc[there] = reached, here, via
                heapq.heappush(queue, (reached, network.excess[there] >= -tiny, there))
    return -1


@kernel
def _balance(network: Network, arcs: Arcs, tiny: float) -> None:
    sink = len(network.room)
    distance, before, arc = np.empty(sink + 1), np.empty(sink + 1, np.int64), np.empty(sink + 1, np.int64)
    for source in range(sink + 1):
        while network.excess[source] > tiny:
            target = _shortest_path(network, arcs, source, tiny, distance, before, arc)
            if target < 0:  # Only rounding is left.
                break
            amount, node = min(network.excess[source], -network.excess[target]), target
            while node != source:
                last = before[node]
                if arc[node] >= 0:
                    amount = min(amount, network.amount[arcs.leaves[arc[node]]])
                else:
                    amount = min(
                        amount,
                        network.drained[node] if last == sink else network.room[last] - network.drained[last],
                    )
                node = last
            network.excess[source] -= amount
            network.excess[target] += amount
            node = target
            while node != source:
                last = before[node]
                if arc[node] >= 0:
                    network.amount[arcs.leaves[arc[node]]] -= amount
                    _carry(network, arcs.enters[arc[node]], amount)
                    arcs.end[node] = arcs.end[last] = -1
                elif last == sink:
                    network.drained[node] -= amount
                else:
                    network.drained[last] += amount
                node = last
