import numpy as np
import pytest

import locmodel as lm
from locmodel.progress import listening
from tests.studies.small import KEYS, Case, When, press_ctrl_c, scattered, without_time


@pytest.mark.parametrize("kind", KEYS)
def test_each_loss_costs_what_enumeration_finds(kind):
    for seed in range(4):
        case, sites = Case.draw(kind, seed), {0, 2, 3, 5}
        study = lm.closures(lm.evaluate(case.model, case.ids(sites), gap=0), gap=0)
        before = case.objective(sites)
        assert sorted(loss.site_id for loss in study.losses) == case.ids(sites)
        for loss in study.losses:
            rest = sites - case.numbers([loss.site_id])
            after = case.objective(rest)
            assert loss.plan.open == case.ids(rest)
            assert loss.extra == (
                None if None in (before, after) else pytest.approx(case.sign * (after - before))
            )
            if kind != "probabilistic-coverage":
                assert loss.stranded == pytest.approx(case.most_served(sites) - case.most_served(rest))
        stranded = [loss.stranded for loss in study.losses]
        assert stranded == sorted(stranded, reverse=True)


def test_a_model_stands_for_its_solved_plan():
    model = scattered(p=4)
    study = lm.closures(model, gap=0)
    assert study.plan.open == lm.solve(model, gap=0).open
    assert study.table["displaced"].sum() == pytest.approx(model.demand.weight.sum())
    assert study.table["extra"].is_monotonic_decreasing


def test_todays_sites_are_studied_even_if_they_are_too_small():
    model = lm.CapacitatedPMedian(
        demand=lm.Demand.from_arrays([10, 10]),
        sites=lm.Sites.from_arrays(capacity=[4, 9], status="existing"),
        travel=lm.Matrix(np.ones((2, 2))),
        add=0,
        split=True,
    )
    study = lm.closures(model)
    assert study.plan.status == "infeasible"
    assert [(loss.site_id, loss.stranded) for loss in study.losses] == [
        ("2", pytest.approx(9)),
        ("1", pytest.approx(4)),
    ]


@pytest.mark.parametrize("kind", [lm.PMedian, lm.CapacitatedPMedian])
def test_losing_the_only_site_strands_everyone(kind):
    model = scattered(kind=kind, capacity=10_000, p=1)
    (loss,) = lm.closures(model).losses
    assert (loss.status, loss.stranded) == ("infeasible", model.demand.weight.sum())


def test_a_model_without_a_plan_has_no_closures():
    with pytest.raises(lm.InfeasibleError, match="places short"):
        lm.closures(scattered(kind=lm.CapacitatedPMedian, capacity=10, p=2))


def test_a_loss_that_was_scored_in_a_hurry_says_so_even_when_resumed(monkeypatch, tmp_path):
    model = scattered(sites=4, kind=lm.CapacitatedPMedian, capacity=215, p=4, split=True)
    plan = lm.evaluate(model, model.sites.ids)
    assert not lm.closures(plan).warnings
    without_time(monkeypatch)
    for resumed in False, True:
        study = lm.closures(plan, store=tmp_path)
        assert study.losses[0].resumed == resumed
        assert "may cost less than is shown" in study.warnings[-1]


def test_ctrl_c_keeps_the_plan_that_was_solved():
    with listening(When(1, press_ctrl_c)), pytest.raises(lm.Interrupted) as caught:
        lm.closures(scattered(p=3))
    assert caught.value.plan.status == "optimal"
