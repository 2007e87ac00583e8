"""Seeded cases that are too large for brute force, and the textbook MIP that judges them."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import locmodel as lm


def layers(seed, points=45, sites=30, **site_keys):
    """Clustered, with unequal weights, on whole coordinates so that there are ties."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 100, (4, 2))
    homes, lots = (
        np.round(centres[rng.integers(4, size=n)] + rng.normal(0, 12, (n, 2))) for n in (points, sites)
    )
    keys = {name: value * rng.uniform(0.5, 1.5, sites) for name, value in site_keys.items()}
    status = np.where(np.arange(sites) < seed % 3, "existing", "candidate")
    return {
        "demand": lm.Demand.from_arrays(rng.integers(1, 10, points), xy=homes),
        "sites": lm.Sites.from_arrays(xy=lots, status=status, **keys),
        "travel": lm.StraightLine("floor" if seed % 2 else None),
    }


def textbook(model):
    """The least fixed cost plus weighted travel, with a variable for every pair."""
    cost = model.demand.weight[:, None] * model.costs.dense()
    points, sites = cost.shape
    each, existing = sparse.eye(sites), model.sites.existing
    no_sites, no_pairs = np.zeros((points, sites)), np.zeros(points * sites)
    rules = [
        LinearConstraint(sparse.hstack([sparse.kron(sparse.eye(points), np.ones(sites)), no_sites]), 1, 1),
        LinearConstraint(
            sparse.hstack([sparse.eye(cost.size), -sparse.kron(np.ones((points, 1)), each)]), ub=0
        ),
    ]
    if has_count := hasattr(model, "p"):
        rules.append(LinearConstraint(np.r_[no_pairs, np.ones(sites)], model.p, model.p))
    if hasattr(model, "split"):
        loads = sparse.hstack([sparse.kron(model.demand.load, each), -sparse.diags(model.sites.capacity)])
        rules.append(LinearConstraint(loads, ub=0))
    fixed = np.zeros(sites) if has_count else np.where(existing, 0, model.sites.fixed_cost)
    return milp(
        np.r_[cost.ravel(), fixed],
        constraints=rules,
        integrality=np.r_[no_pairs + (not getattr(model, "split", True)), np.ones(sites)],
        bounds=Bounds(np.r_[no_pairs, existing], 1),
        options={"mip_rel_gap": 1e-9},
    ).fun
