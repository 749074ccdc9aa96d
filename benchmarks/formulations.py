"""Each MIP formulation's time to a proof, by objective and kind of shop."""

import argparse
from statistics import geometric_mean

import hfsolve
from hfsolve import Family

OBJECTIVES = (
    "makespan",
    "max-lateness",
    "total-completion",
    "weighted-completion",
    "total-tardiness",
    "late-jobs",
)


def family(jobs: int, stages: int, machines: float, **more: object) -> Family:
    return Family(
        jobs=jobs, stages=stages, jobs_per_machine=jobs / machines, tight=True, weights=True, **more
    )


SHOPS = {
    "16 × 1": family(16, 1, 2, releases=True, length=6),
    "10 × 1, long": family(10, 1, 2, releases=True, length=100),
    "9 × 2 flow shop": family(9, 2, 0.5),
    "8 × 3": family(8, 3, 2, length=4),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=4, help="instances of each kind")
    parser.add_argument("--time-limit", type=float, default=4)
    parser.add_argument("--objectives", nargs="+", default=OBJECTIVES)
    parser.add_argument("--shops", nargs="+", default=SHOPS, choices=SHOPS)
    arguments = parser.parse_args()
    print("Proofs, and the geometric mean of the seconds, with the time limit for no proof.")
    for name in arguments.shops:
        for objective in arguments.objectives:
            times: dict[str, list[float]] = {}
            for seed in range(arguments.count):
                instance, limit = hfsolve.generate(SHOPS[name], seed), arguments.time_limit
                for row in hfsolve.compare(instance, objective, time_limit=limit, workers=1).rows:
                    if row.status != "refused":
                        proven = row.status == "optimal"
                        times.setdefault(row.formulation, []).append(
                            row.seconds if proven else limit
                        )
            cells = [
                f"{model} {sum(t < limit for t in own)} in {geometric_mean(own):.2f} s"
                for model, own in times.items()
            ]
            print(f"{name:16} {objective:20} {';  '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
