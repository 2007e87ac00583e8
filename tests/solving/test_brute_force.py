"""Every model against brute force."""

import pytest

import locmodel as lm
from tests.tiny import KINDS, case


@pytest.mark.parametrize("solver", ["auto", "mip"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_found_and_proven(kind, solver):
    outcomes = set()
    for seed in range(60):
        tiny = case(kind, seed)
        outcomes.add(tiny.optimum is None)
        if tiny.optimum is None:
            with pytest.raises(lm.InfeasibleError):
                lm.solve(tiny.model, solver)
            continue
        plan = lm.solve(tiny.model, solver, gap=1e-7, seed=seed, threads=1 + seed % 2, time_limit=10)
        assert (seed, plan.status, plan.objective) == (seed, "optimal", pytest.approx(tiny.optimum, abs=1e-7))
        assert plan.bound == pytest.approx(tiny.optimum, rel=1e-6, abs=1e-7), seed
    assert outcomes == ({False} if tiny.maximise else {False, True})
