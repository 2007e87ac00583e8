"""Small synthetic models, and their answers by enumeration with none of the package's arithmetic."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

import locmodel as lm
from locmodel.models import MODELS
from locmodel.progress import Listener
from locmodel.solvers.steps import Step

KEYS = {
    "ufl": {},
    "p-median": {"p": 3},
    "k-center": {"k": 3},
    "set-cover": {"radius": 22},
    "max-cover": {"p": 3, "radius": 12},
    "probabilistic-coverage": {"decay": {"kind": "linear", "scale": 30}},
    "capacitated-p-median": {"p": 3},
    "capacitated-k-center": {"k": 3},
    "capacitated-set-cover": {"radius": 30},
    "capacitated-max-cover": {"p": 3, "radius": 20},
    "capacitated-facility-location": {},
}


@dataclass
class Case:
    kind: str
    travel: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    fixed: np.ndarray
    existing: frozenset
    keys: dict

    @classmethod
    def draw(cls, kind, seed, points=5, sites=6, **keys):
        rng = np.random.default_rng(seed)
        travel = rng.integers(1, 40, (points, sites)).astype(float)
        if seed % 2:
            travel[rng.random(travel.shape) < 0.2] = np.inf
        weight = rng.integers(1, 10, points).astype(float)
        capacity = rng.integers(6, 20, sites).astype(float)
        fixed = rng.integers(1, 5 if kind == "probabilistic-coverage" else 60, sites).astype(float)
        existing = frozenset({2} if seed % 3 == 0 else ())
        return cls(kind, travel, weight, capacity, fixed, existing, KEYS[kind] | keys)

    @property
    def model(self):
        count = len(self.fixed)
        status = ["existing" if site in self.existing else "candidate" for site in range(count)]
        return MODELS[self.kind](
            demand=lm.Demand.from_arrays(self.weight),
            sites=lm.Sites.from_arrays(
                ids=self.ids(range(count)), capacity=self.capacity, fixed_cost=self.fixed, status=status
            ),
            travel=lm.Matrix(self.travel),
            **self.keys,
        )

    @staticmethod
    def ids(sites):
        return [f"s{site}" for site in sorted(sites)]

    @staticmethod
    def numbers(ids):
        return frozenset(int(name[1:]) for name in ids)

    @property
    def sign(self):
        return -1 if "max-cover" in self.kind or self.kind == "probabilistic-coverage" else 1

    def assignments(self, sites):
        """Every way to send whole points to these sites or nowhere, as each point's trip or inf."""
        limit = min(self.keys.get("radius", 1e9), self.keys.get("max_travel", 1e9))
        if not self.kind.startswith("capacitated"):
            trips = self.travel[:, sorted(sites)].min(axis=1, initial=np.inf)
            return np.where(trips <= limit, trips, np.inf)[None]
        choices = [[-1, *(site for site in sites if row[site] <= limit)] for row in self.travel]
        ways = np.array(list(itertools.product(*choices)))
        for site in sites:
            ways = ways[(ways == site) @ self.weight <= self.capacity[site]]
        return np.where(ways >= 0, self.travel[np.arange(len(self.weight)), ways], np.inf)

    def most_served(self, sites):
        return (np.isfinite(self.assignments(sites)) @ self.weight).max()

    def objective(self, sites):
        """The objective with exactly these sites open, or None if they do not do."""
        fixed = sum(self.fixed[site] for site in set(sites) - self.existing)
        if self.kind == "probabilistic-coverage":
            missed = np.minimum(1, self.travel[:, sorted(sites)] / 30).prod(axis=1)
            return self.weight @ (1 - missed) - fixed
        if "max-cover" in self.kind:
            return self.most_served(sites)
        trips = self.assignments(sites)
        trips = trips[np.isfinite(trips).all(axis=1)]
        if not len(trips):
            return None
        if "center" in self.kind:
            return trips.max(axis=1).min()
        if "set-cover" in self.kind:
            return fixed
        return (trips @ self.weight).min() + (0 if "median" in self.kind else fixed)

    def ranking(self):
        """The objective of each set of sites that the model allows and that holds no set at least as good."""
        most = self.keys.get("p", self.keys.get("k", len(self.fixed)))
        plans = {}
        for size in [most] if "median" in self.kind else range(most + 1):
            for sites in map(frozenset, itertools.combinations(range(len(self.fixed)), size)):
                if self.existing <= sites and (objective := self.objective(sites)) is not None:
                    plans[sites] = objective
        return {
            sites: objective
            for sites, objective in plans.items()
            if not any(other < sites and self.sign * (plans[other] - objective) <= 1e-9 for other in plans)
        }

    def rationed(self, sites):
        """With split demand: the most weight that these sites can serve, and the least travel that does."""
        sites = sorted(sites)
        travel = self.travel[:, sites]
        rows = np.vstack(
            [
                np.kron(np.eye(len(travel)), np.ones(len(sites))),
                np.kron(np.ones(len(travel)), np.eye(len(sites))),
            ]
        )
        room = np.r_[self.weight, self.capacity[sites]]
        bounds = [(0, None if np.isfinite(trip) else 0) for trip in travel.ravel()]
        most = -linprog(-np.ones(travel.size), rows, room, bounds=bounds).fun
        cost = np.nan_to_num(travel.ravel(), posinf=0)
        return most, linprog(cost, rows, room, np.ones((1, travel.size)), [most], bounds=bounds).fun


def scattered(points=60, sites=12, seed=0, kind=lm.PMedian, capacity=None, **keys):
    """People and sites at random on a plane."""
    rng = np.random.default_rng(seed)
    return kind(
        demand=lm.Demand.from_arrays(rng.integers(1, 20, points), xy=rng.random((points, 2)) * 1000),
        sites=lm.Sites.from_arrays(xy=rng.random((sites, 2)) * 1000, capacity=capacity),
        **keys,
    )


def stubborn():
    """Loads of 2, 2, 3 and 3 fit two sites of 5 only in unlike pairs, which the nearest first are not."""
    return lm.CapacitatedPMedian(
        demand=lm.Demand.from_arrays([2, 2, 3, 3]),
        sites=lm.Sites.from_arrays(capacity=[5, 5], status="existing"),
        travel=lm.Matrix(np.array([[1, 9], [2, 9], [3, 8], [4, 9]])),
        add=0,
    )


def without_time(monkeypatch):
    """Every solve ends with the plan that it was given to start from, as if the clock had run out."""
    monkeypatch.setattr(Step, "apply", lambda self, problem, start, run: start)


class When(Listener):
    """Calls `act` once, when so many points are done."""

    def __init__(self, done, act):
        self.done, self.act = done, act

    def stage(self, doing, done=0, total=None):
        if doing in ("Solving points", "Closing sites") and done == self.done:
            self.done = None
            self.act()


def press_ctrl_c():
    raise KeyboardInterrupt
