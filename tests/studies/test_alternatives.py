import numpy as np
import pytest
from attrs import evolve

import locmodel as lm
from locmodel.progress import Listener, listening
from tests.studies.small import KEYS, Case, scattered


@pytest.mark.parametrize("kind", KEYS)
def test_the_ranking_is_that_of_enumeration(kind):
    compared = 0
    for seed in range(5):
        case = Case.draw(kind, seed)
        ranking = case.ranking()
        if not ranking:
            with pytest.raises(lm.InfeasibleError):
                lm.alternatives(case.model)
            continue
        expected = sorted(ranking.values(), key=lambda objective: case.sign * objective)[:6]
        study = lm.alternatives(case.model, 5, gap=0)
        plans = [study.best, *(other.plan for other in study.others)]
        assert [plan.objective for plan in plans] == pytest.approx(expected)
        assert study.proven
        assert ("no other plan" in study.verdict) == (len(expected) < 6)
        assert len({tuple(plan.open) for plan in plans}) == len(plans)
        for other in study.others:
            assert other.plan.objective == pytest.approx(ranking[case.numbers(other.plan.open)])
            assert other.extra == pytest.approx(abs(other.plan.objective - expected[0]))
            assert set(other.plan.open) == set(study.best.open) - set(other.closes) | set(other.opens)
            assert other.extra < 1e-6 or other.plan.status == "feasible"
            compared += 1
    assert compared


def test_a_site_that_covers_nobody_new_makes_no_alternative():
    travel = lm.Matrix(np.array([[1, 1, 9], [1, 9, 9]]))
    model = lm.MaxCover(
        demand=lm.Demand.from_arrays([3, 2]), sites=lm.Sites.from_arrays(3), travel=travel, p=2, radius=1
    )
    assert [other.plan.open for other in lm.alternatives(model, 5).others] == [["2"], []]


def test_barring_a_site_does_not_excuse_those_whom_only_it_reaches():
    travel = lm.Matrix(np.array([[1, 2, 3], [np.inf, np.inf, 50], [np.inf] * 3]))
    demand, sites = lm.Demand.from_arrays(count=3), lm.Sites.from_arrays(3)
    study = lm.alternatives(lm.PMedian(demand=demand, sites=sites, travel=travel, p=2, unreachable="skip"), 5)
    assert [(row["open"], row["objective"]) for row in study._rows] == [(["1", "3"], 51), (["2", "3"], 52)]


def test_a_ranking_from_an_unproven_plan_is_not_called_proven():
    study = lm.alternatives(scattered(p=4), 2, "construct")
    assert study.best.status == "feasible"
    assert not study.proven
    assert "not proven" in study.verdict


def test_a_plan_that_is_optimal_only_by_a_wider_gap_proves_no_ranking():
    model = scattered(p=2)
    best = lm.solve(model, gap=0)
    rough = evolve(best, bound=0.6 * best.objective)
    assert lm.alternatives(rough, 1, gap=0.5).proven
    study = lm.alternatives(rough, 1)
    assert not study.proven
    assert not study.table["proven"].any()


def test_ctrl_c_keeps_the_best_plan():
    class Impatient(Listener):
        def stage(self, doing, done=0, total=None):
            if done:
                raise KeyboardInterrupt

    best = lm.solve(scattered(p=3))
    with listening(Impatient()), pytest.raises(lm.Interrupted) as caught:
        lm.alternatives(best, 3)
    assert caught.value.plan is best


@pytest.mark.parametrize("n", [0, -1, 1.5, "3"])
def test_the_number_must_be_whole(n):
    with pytest.raises(lm.InputError, match="whole number"):
        lm.alternatives(scattered(p=3), n)
