"""All pairs at once, for the methods that are stated over a full table of costs."""

import numpy as np

from locmodel.arrays import Floats
from locmodel.models.forms import MinSum
from locmodel.solvers.run import Run
from locmodel.travel.ranking import check_room

_NOTES = "cost table", "cost table by site"


def cost_table(problem: MinSum, run: Run, by_site: bool = False) -> Floats:
    """What serving each point from each site costs, or infinity. A row is a point, or else a site."""
    note = _NOTES[by_site]
    if note not in run.notes:
        check_room(2 * problem.n_demand * problem.n_sites)
        travel = problem.costs.dense()
        usable = np.isfinite(travel) & (travel <= problem.limit)
        table = np.full(travel.shape, np.inf, order="F" if by_site else "C")
        np.multiply(travel, problem.rate[:, None], out=table, where=usable)
        run.notes[note] = table.T if by_site else table
    return run.notes[note]


def lend_tables(run: Run, other: Run) -> None:
    """Spare a run on a problem with the same costs the work of its own tables."""
    other.notes.update({note: run.notes[note] for note in _NOTES if note in run.notes})
