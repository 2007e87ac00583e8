"""The greedy order of sites whose savings can only fall as others open."""

import heapq
from collections.abc import Callable, Iterator
from typing import Literal

from locmodel.arrays import Floats, Ints
from locmodel.solvers.run import Run

Rule = Literal["gain", "ratio"]
Rank = tuple[float, float, int]
_BETWEEN_CLOCKS = 64


def rank(site: int, gain: float, cost: float, rule: Rule) -> Rank:
    """Lower is better, and ties go to the lower site. By ratio, free sites come first, in order of gain."""
    if rule == "gain":
        return 0.0, -gain, site
    return (-gain / cost, 0.0, site) if cost > 0 else (-float("inf"), -gain, site)


def best_first(
    sites: Ints, saving: Callable[[int], float], fixed: Floats, run: Run, rule: Rule, lazy: bool = True
) -> Iterator[int]:
    """The best site, again and again, while its saving exceeds its cost and the run is not over.

    The caller opens each site before asking for the next. An old saving is at least the present one, so
    the lazy form works out only the top of its queue, and still gives the order of the eager form.
    """
    costs = fixed.tolist()
    worked_out = dict.fromkeys(sites.tolist(), -1)  # How many sites had opened when each was last ranked.
    queue = [(-float("inf"), -float("inf"), site) for site in sorted(worked_out)]
    opened = looks = 0
    while queue:
        site = heapq.heappop(queue)[2]
        if worked_out[site] == opened:
            yield site
            opened += 1
            if not lazy:
                queue = sorted((-float("inf"), -float("inf"), other) for _, _, other in queue)
            continue
        looks += 1
        if opened and looks % _BETWEEN_CLOCKS == 0 and run.over:
            return
        worked_out[site] = opened
        if (gain := saving(site) - costs[site]) > 0:
            heapq.heappush(queue, rank(site, gain, costs[site], rule))
