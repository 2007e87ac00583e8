"""Rounding and costs of very different sizes must not turn into false proofs."""

import numpy as np
import pytest

import locmodel as lm


def over(kind, travel, weight=1, load=None, sites=None, **keys):
    points, count = travel.shape
    demand = lm.Demand.from_arrays(weight, load=load, count=points)
    return kind(
        demand=demand, sites=lm.Sites.from_arrays(count, **(sites or {})), travel=lm.Matrix(travel), **keys
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("sites", [1, 4])
def test_a_load_that_exactly_fills_the_sites_fits(seed, sites):
    rng = np.random.default_rng(seed)
    load = np.ceil(rng.lognormal(4, 1.5, 14_000)) * 0.08
    given = {"capacity": load.sum() / sites, "status": "existing"}
    model = over(lm.CapacitatedPMedian, rng.random((len(load), sites)), 1, load, given, p=sites, split=True)
    assert lm.solve(model).status == "optimal"


def test_someone_makes_way_however_far_that_takes_them():
    travel = np.full((2, 30), np.inf)
    travel[:, 0], travel[1, 1:10], travel[1, 10:] = (2, 1), 1001, 1000
    sites = {"capacity": 1, "status": ["existing"] * 10 + ["candidate"] * 20}
    assert lm.solve(over(lm.CapacitatedPMedian, travel, sites=sites, p=10)).objective == 1003


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("prohibitive", [1e9, 1e12])
@pytest.mark.parametrize("solver", ["mip", "auto"])
def test_prohibitive_opening_costs_are_as_good_as_excluded(seed, prohibitive, solver):
    rng = np.random.default_rng(seed)
    travel, cost = rng.random((60, 50)) * 100, np.r_[rng.uniform(1, 3, 22), np.full(28, prohibitive)]
    without = lm.solve(
        over(lm.SetCover, travel[:, :22], sites={"fixed_cost": cost[:22]}, radius=30), gap=1e-7
    )
    plan = lm.solve(over(lm.SetCover, travel, sites={"fixed_cost": cost}, radius=30), solver, gap=1e-7)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(without.objective))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("prohibitive", [1e12, 1e15])
def test_prohibitive_travel_is_as_good_as_unreachable(seed, prohibitive):
    rng = np.random.default_rng(seed)
    travel, barred = rng.random((40, 25)), rng.random((40, 25)) < 0.8
    barred[np.arange(40), rng.integers(14, size=40)] = False
    weight = rng.integers(1, 50, 40)
    without = lm.solve(over(lm.PMedian, np.where(barred, np.inf, travel), weight, p=14), gap=1e-7)
    plan = lm.solve(over(lm.PMedian, np.where(barred, prohibitive, travel), weight, p=14), gap=1e-7)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(without.objective))


def test_a_huge_weight_out_of_reach_does_not_hide_the_rest():
    rng = np.random.default_rng(3)
    travel, weight = rng.random((80, 40)) * 100, rng.integers(1, 20, 80).astype(float)
    travel[0], weight[0] = 1000, 1e12
    without = lm.solve(over(lm.MaxCover, travel[1:], weight[1:], p=6, radius=8), "mip")
    assert lm.solve(over(lm.MaxCover, travel, weight, p=6, radius=8)).objective == without.objective
