"""The search for a plan that serves everyone within a radius and within capacity."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from locmodel.arrays import Bools, Ints
from locmodel.models.forms import CapacitatedMinMax, CapacitatedMinSum, Solution
from locmodel.solvers.capacitated import exact, search
from locmodel.solvers.capacitated.relocation import Relocation
from locmodel.solvers.capacitated.shifts import Shifts
from locmodel.solvers.cover.reach import Reach
from locmodel.solvers.median.search import filled
from locmodel.solvers.run import Run
from locmodel.solvers.shared.pairs import Pairs

_DETAIL = 20
"""A sketch has about this many points for each site that may open."""
_FEW_POINTS = 1_000


def serving(
    problem: CapacitatedMinMax, radius: float, rate: float = 0.0, optional: bool = False
) -> CapacitatedMinSum:
    """The question as a min-sum problem. If serving is optional, its value is about the points left out."""
    size = problem.load / (problem.load.mean() or 1.0)
    return CapacitatedMinSum(
        costs=problem.costs,
        weight=size,
        rate=np.full(problem.n_demand, rate),
        penalty=size + 0.1 if optional else np.full(problem.n_demand, np.inf),
        fixed=np.zeros(problem.n_sites),
        existing=problem.existing,
        most=problem.most,
        limit=radius,
        load=problem.load,
        capacity=problem.capacity,
        split=problem.split,
    )


def as_center(
    problem: CapacitatedMinMax, question: CapacitatedMinSum, plan: Solution | None, run: Run
) -> Solution | None:
    """An answer to the question as a plan; where centers serve themselves, assigned again with that."""
    if plan is None:
        return None
    found = problem.solution(plan.open, plan.assignment)
    if not found.feasible and problem.self_served:
        pairs = exact.pinned(Pairs.among(question, plan.open, problem.n_sites), plan.open, problem.twin)
        again = search.undivided(Relocation(pairs, plan.open, run), run.apart(question))
        found = found if again is None else problem.solution(again.open, again.assignment)
    return found if found.feasible else None


class Sketch:
    """Of many points, a few that carry their neighbours' load, and those that plans have not reached."""

    def __init__(self, problem: CapacitatedMinMax) -> None:
        points = problem.n_demand
        size = points // (_DETAIL * problem.most)
        self.reach, self.load = Reach(problem), problem.load
        self.is_whole = size < 2 or points <= _FEW_POINTS
        if self.is_whole:
            self.reach.ask(np.arange(points))
            return
        # Points with the same two nearest sites are neighbours, whether or not there are coordinates.
        lists = problem.costs.nearest(2)
        first, second = lists.first()[0], lists.site[lists.start[1:] - 1]
        order = np.lexsort((second, first))
        rank = np.arange(points) - np.searchsorted(first[order], first[order])
        starts = np.flatnonzero(rank % size == 0)
        middles = order[(starts + np.r_[starts[1:], points] - 1) // 2]
        self.load = np.zeros(points)
        self.load[middles] = np.add.reduceat(problem.load[order], starts)
        self.reach.ask(middles)


class Hunt:
    """Annealing on a sketch, with flows to try its sites on all the points. It can be taken up again."""

    def __init__(
        self, problem: CapacitatedMinMax, sketch: Sketch, radius: float, open: Bools, at: Ints, run: Run
    ) -> None:
        self.radius = radius
        self._problem, self._sketch, self._question = problem, sketch, serving(problem, radius)
        self._run = run.apart(self._question, until=lambda: run.value <= radius < np.inf)
        self._load, self._at = sketch.load.copy(), at
        self._begin(open)

    def _begin(self, open: Bools) -> None:
        question, points = self._question, np.flatnonzero(self._sketch.reach.asked)
        parts = {name: getattr(question, name)[points] for name in ("weight", "rate", "penalty")}
        drawn = evolve(question, costs=question.costs.subset(points), load=self._load[points], **parts)
        open = filled(question, open, self._run, question.most)
        open = search.with_room(question, open + 0.1 * self._run.rng.random(len(open)), open, self._run)
        self._points, self._shifts = points, Shifts(Pairs.complete(drawn), open, self._at[points])

    def go(self) -> Solution | None:
        run, question = self._run, self._question
        while not run.over:
            self._shifts.anneal(300, 0.06, 0.03, run)
            found, open = self._shifts.best(), self._shifts.open
            self._at[self._points] = self._shifts.at
            if found is None:
                return self._by_flows(open) if question.split and self._sketch.is_whole else None
            if not self._sketch.is_whole and (found := self._tried_on_all(open)) is None:
                self._begin(open)
                continue
            plan = as_center(self._problem, question, found, run)
            if plan is None:  # The centers could not serve themselves: begin elsewhere.
                self._begin(open & (run.rng.random(len(open)) < 0.8))
            return plan
        return None

    def _tried_on_all(self, open: Bools) -> Solution | None:
        """A plan on the sites that suit the sketch. If there is none, the sketch learns where it erred."""
        reach, question = self._sketch.reach, self._question
        if reach.ask_farthest(open, self.radius).max() > self.radius:
            return None
        relocation = Relocation(Pairs.among(question, open, question.n_sites), open, self._run)
        if (found := search.undivided(relocation, self._run)) is None:
            left = relocation.flow.left * question.load
            if not left.any():  # It is the dividing that fails, for want of slack.
                self._load *= 1.005
                return None
            short = self._run.rng.permutation(np.flatnonzero(left))[: question.most]
            self._load[short] += 1.5 * left.sum() / len(short)
            reach.ask(short)
        return found

    def _by_flows(self, open: Bools) -> Solution | None:
        """Divided points may fit where whole ones do not."""
        relocation = Relocation(
            Pairs(self._question, self._shifts.pairs.lists, self._shifts.pairs.usable), open, self._run
        )
        relocation.descend(self._run, 20, until_feasible=True)
        return as_center(self._problem, self._question, relocation.solution(), self._run)
