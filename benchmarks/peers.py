"""`auto` beside spopt, FasterPAM, pycft and the textbook MIP, one after the other in one run.

Needs the `peers` extra. Both sides start from the same coordinates or arrays, with their imports done.
"""

import argparse
import math
import multiprocessing
import sys
import time
from importlib.metadata import version
from statistics import mean, median

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import locmodel as lm
from benchmarks import cities, rivals
from benchmarks.common import data, table
from benchmarks.measure import instances, timed, warm_up


def apart(work, seconds: float, *arguments) -> rivals.Answer:
    """In a process that can be ended, since neither spopt's modelling nor HiGHS always keeps to a limit."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(rivals.load)
        try:
            answer = pool.apply_async(work, (seconds, *arguments)).get(1.1 * seconds + 10)
        except multiprocessing.TimeoutError:
            answer = rivals.Answer(None, False, seconds)
    print(answer, file=sys.stderr, flush=True)
    return answer


def plain(city: cities.City) -> dict:
    return {
        "demand": lm.Demand.from_arrays(city.people, xy=city.homes),
        "sites": lm.Sites.from_arrays(xy=city.lots),
    }


def cambridge():
    """The example's fire stations, as a matrix, because spopt does no routing."""
    folder = data("best_known.csv").parent.parent / "places" / "cambridge"

    def layer(name: str):
        return gpd.read_file(folder / f"{name}.geojson")

    model = lm.PMedian(
        demand=lm.Demand.from_layer(layer("DEMOGRAPHICS_Blocks2000"), weight="POP_LAB"),
        sites=lm.Sites.from_layer(
            pd.concat(
                [layer("PUBLICSAFETY_FireStations"), layer("LANDMARK_MunicipalBuildings")], ignore_index=True
            )
        ),
        travel=lm.Network.from_layer(layer("TRANS_Centerlines"), oneway="Direction", direction="from-site"),
        p=10,
    )
    return model.costs.dense(), model.demand.weight, np.arange(len(model.sites)) < 8


def proofs() -> None:
    small, large, few = cities.uniform(1000, 150), cities.uniform(2000, 200), cities.uniform(300, 100)
    travel, people, existing = cambridge()
    status = np.where(existing, "existing", "candidate")
    cases = {
        "p-median 1,000 x 150, p 15": (lambda: lm.PMedian(**plain(small), p=15), ("p-median", small, 15)),
        "p-median 2,000 x 200, p 20": (lambda: lm.PMedian(**plain(large), p=20), ("p-median", large, 20)),
        "k-center 300 x 100, k 10": (lambda: lm.KCenter(**plain(few), k=10), ("k-center", few, 10)),
        "Cambridge, 2 more fire stations": (
            lambda: lm.PMedian(
                demand=lm.Demand.from_arrays(people),
                sites=lm.Sites.from_arrays(status=status),
                travel=lm.Matrix(travel),
                add=2,
            ),
            ("p-median", (travel, people, existing), 10),
        ),
    }
    rows = []
    for name, (build, arguments) in cases.items():
        runs = [timed(build, 30, name=name, seed=seed) for seed in range(5)]
        if any(outcome.plan.status != "optimal" for outcome in runs):
            raise SystemExit(f"{name}: no proof.")
        seconds, ours = median(outcome.seconds for outcome in runs), runs[0].plan.objective
        peer = apart(rivals.spopt, 300, *arguments)
        same = (
            ""
            if peer.objective is None
            else "same"
            if math.isclose(peer.objective, ours, rel_tol=1e-4)
            else f"{peer.objective / ours - 1:+.2%}"
        )
        theirs = f"{peer.seconds:.1f} s" if peer.proven else f"no proof in {peer.seconds:.0f} s"
        rows.append(
            [
                name,
                f"{seconds:.3f} s",
                theirs,
                f"{'' if peer.proven else 'over '}{peer.seconds / seconds:,.0f}",
                same,
            ]
        )
    header = ["Work", "`auto`, median of 5 seeds", "spopt", "Times sooner", "spopt's objective"]
    table(f"Time to the proven optimum (spopt {version('spopt')}, HiGHS {version('highspy')}):", header, rows)


def plans() -> None:
    city = cities.uniform(5000, 500)
    cases = {
        "max-cover 5,000 x 500, p 20, 4.5 km": (
            lambda: lm.MaxCover(**plain(city), p=20, radius=4500),
            rivals.spopt,
            ("max-cover", city, 20, 4500),
        ),
        "set cover 5,000 x 500, 4.5 km": (
            lambda: lm.SetCover(**plain(city), radius=4500),
            rivals.spopt,
            ("set-cover", city, 0, 4500),
        ),
    }
    for instance in instances("SJC[34]a"):
        model = instance.load()
        arrays = model.costs.dense(), model.demand.load, model.sites.capacity, model.p
        cases[instance.file.split("/")[1]] = (instance.load, rivals.textbook_capacitated_median, arrays)
    rows = []
    for name, (build, rival, arguments) in cases.items():
        ours, peer = timed(build, 1.4, name=name), apart(rival, 100, *arguments)
        theirs = "no plan" if peer.objective is None else f"{peer.objective:,.2f}{' (proven)' * peer.proven}"
        who = "spopt" if rival is rivals.spopt else "textbook MIP"
        rows.append(
            [
                name,
                f"{ours.plan.objective:,.2f}",
                f"{ours.seconds:.1f} s",
                who,
                theirs,
                f"{peer.seconds:.0f} s",
            ]
        )
    table(
        "Our plan after 2 s and the peer's after 100 s:",
        ["Work", "`auto`", "Time", "Peer", "Its plan", "Its time"],
        rows,
    )


def medoids() -> None:
    import kmedoids

    rows, by_file = [], {}
    for instance in instances("tsplib.*p-median.*floor"):
        model = instance.load()
        xy, losses, times = model.demand.xy, [], []
        for seed in range(5):
            began = time.perf_counter()
            losses.append(kmedoids.fasterpam(np.floor(cdist(xy, xy)), model.p, random_state=seed).loss)
            times.append(time.perf_counter() - began)
        its_mean = mean(losses)

        def build(xy=xy, p=model.p):
            return lm.PMedian(
                demand=lm.Demand.from_arrays(xy=xy),
                sites=lm.Sites.from_arrays(xy=xy),
                travel=lm.StraightLine("floor"),
                p=p,
            )

        ours = median(
            timed(build, 30, lambda objective, _, goal=its_mean: objective <= goal, seed=seed).seconds
            for seed in range(5)
        )
        print(f"{instance}: {ours:.3f} s against {mean(times):.3f} s", file=sys.stderr, flush=True)
        by_file.setdefault(instance.file.split("/")[1], []).append(
            (instance.excess(its_mean), mean(times), ours, model.p)
        )
    for name, results in by_file.items():
        excess, theirs, ours, _ = map(mean, zip(*results, strict=True))
        late = ", ".join(f"p {p} ({ours / theirs:.1f} x)" for _, theirs, ours, p in results if ours > theirs)
        in_time = sum(ours <= theirs for _, theirs, ours, _ in results)
        rows.append(
            [name, f"{excess:.2f}%", f"{theirs:.3f} s", f"{ours:.3f} s", f"{in_time} of {len(results)}", late]
        )
    header = [
        "Points",
        "FasterPAM's mean excess",
        "Its mean time",
        "`auto` as good after",
        "In its time",
        "Later",
    ]
    table(f"Against kmedoids {version('kmedoids')}, from coordinates, 5 seeds each:", header, rows)


def covers() -> None:
    rows, excess = [], []
    for instance in instances("scpnr|rail5"):
        model = instance.load()
        peer = rivals.pycft(model)
        stop = (
            (lambda objective, _, instance=instance: instance.reached_by(objective))
            if instance.optimal
            else None
        )
        ours = timed(lambda model=model: model, peer.seconds, stop, instance).plan.objective
        rows.append(
            [
                instance.file.split("/")[1],
                f"{instance.value:g}",
                f"{peer.seconds:.1f} s",
                f"{peer.objective:g}",
                f"{ours:g}",
            ]
        )
        excess.append((instance.excess(peer.objective), instance.excess(ours)))
    rows.append(["Mean excess", "", "", *(f"{mean(side):.2f}%" for side in zip(*excess, strict=True))])
    table(
        f"Against pycft {version('pycft')}, in its time:",
        ["Instance", "Best known", "Time", "pycft", "`auto`"],
        rows,
    )


def main() -> None:
    parts = {"proofs": proofs, "plans": plans, "medoids": medoids, "covers": covers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    chosen = parser.parse_args().only
    warm_up()
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
