"""How much `auto` proves in a fixed time, on small shops of every kind and on the public sets.

LADDER is a file of JSON lines, each with an `objective` and an `instance`. FOLDER holds the folders
carlier-neron, fvf-small and fvf-large, each with a known.csv. The peers of peers.py run in turn
with hfsolve, on every nth shop that they can model. Exits 1 if a target is missed.

A schedule or a bound that beats the published one is listed once `verify` has passed its result.
"""

import argparse
import csv
import json
import math
import re
import resource
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from peers import OBJECTIVES, SOLVERS, Outcome, can_model, warm_up

import hfsolve
from hfsolve import Instance

MEMORY_TARGET_MB = 2000


class Case(NamedTuple):
    instance: Instance
    objective: str
    lower: float = 0  # published, as is `upper`
    upper: float | None = None


Runs = Sequence[tuple[Case, Outcome]]


class Measure(NamedTuple):
    title: str
    of: Callable[[Runs], str]
    target: str
    is_met: Callable[[Runs], bool]


def proven(at_least: int) -> Measure:
    def count(runs: Runs) -> int:
        return sum(outcome.proven for _, outcome in runs)

    return Measure(
        "proven", lambda r: f"{count(r)} of {len(r)}", str(at_least), lambda r: count(r) >= at_least
    )


def mean(title: str, share: Callable[[Case, Outcome], float | None], at_most: float) -> Measure:
    def shares(runs: Runs) -> list[float]:
        return [x for run in runs if (x := share(*run)) is not None]

    def text(runs: Runs) -> str:
        found = shares(runs)
        return f"{statistics.fmean(found):.2%} (of {len(found)})" if found else ""

    return Measure(
        title, text, f"{at_most:.2%}", lambda r: statistics.fmean(shares(r) or [0]) <= at_most
    )


def gap(_: Case, outcome: Outcome) -> float:
    """As a share of the schedule's value."""
    return 0 if outcome.proven else 1 - max(outcome.bound, 0) / outcome.value


def gap_on_sums(case: Case, outcome: Outcome) -> float | None:
    return (
        gap(case, outcome) if case.objective in ("total-completion", "weighted-tardiness") else None
    )


def above_published(case: Case, outcome: Outcome) -> float | None:
    return outcome.value / case.upper - 1 if case.upper and math.isfinite(outcome.value) else None


def ladder(path: Path, jobs: int) -> Iterator[Case]:
    for entry in map(json.loads, path.read_text().splitlines()):
        if len(entry["instance"]["jobs"]) == jobs:
            yield Case(Instance.from_dict(entry["instance"]), entry["objective"])


def public(folder: Path) -> Iterator[Case]:
    for row in csv.DictReader((folder / "known.csv").read_text().splitlines()):
        instance = hfsolve.read(folder / f"{row['instance']}.txt", layout="stage-rows")
        yield Case(instance, row["objective"], float(row["lower"] or 0), float(row["upper"]))


def work(options: argparse.Namespace) -> Iterator[tuple[str, Iterator[Case], list[Measure]]]:
    for jobs, count, most in ((10, 29, 0.005), (15, 18, 0.08), (20, 10, 0.1)):
        measures = [proven(count), mean("mean gap on its two sums", gap_on_sums, most)]
        yield f"ladder, {jobs} jobs", ladder(options.ladder, jobs), measures
    folder = options.folder
    yield "Carlier–Néron, makespan", public(folder / "carlier-neron"), [proven(90)]
    ten = (case for case in public(folder / "carlier-neron") if len(case.instance.jobs) == 10)
    totals = (Case(case.instance, "total-completion") for case in ten)
    yield "their 10-job shops, total completion", totals, [proven(48)]
    yield "fvf-small", public(folder / "fvf-small"), [proven(22), mean("mean gap", gap, 0.013)]
    against_fan = mean("above Fan et al.", above_published, -0.0036)
    yield "fvf-large", public(folder / "fvf-large"), [against_fan]


def by_hfsolve(case: Case, options: argparse.Namespace, news: list[str]) -> Outcome:
    instance, seconds = case.instance, options.time_limit
    result = hfsolve.solve(instance, case.objective, time_limit=seconds, workers=options.workers)
    value, bound = result.value, result.lower_bound
    if case.upper and (bound > case.upper or value < case.lower):
        raise SystemExit(f"{instance.name}: {value} ≥ {bound} contradicts a published value")
    if case.upper and (value < case.upper or value == bound > case.lower):
        verification = hfsolve.verify(instance, result)
        if not verification.ok:
            raise SystemExit(f"{instance.name}: the result fails `verify`")
        cells = instance.name, f"{case.lower:g}", f"{case.upper:g}", bound, value
        news.append(f"| {' | '.join(map(str, cells))} | {result.bound_source} |")
    return Outcome(value, bound)


def run(
    cases: Sequence[Case], options: argparse.Namespace, news: list[str]
) -> dict[str, list[tuple[Case, Outcome]]]:
    runs: dict[str, list[tuple[Case, Outcome]]] = {solver: [] for solver in SOLVERS}
    for case in cases:
        outcomes = {}
        for solver, own in runs.items():
            began = time.perf_counter()
            if solver == "hfsolve":
                outcome = by_hfsolve(case, options, news)
            elif is_peers_turn(solver, case, cases, options.peers_every):
                limits = options.time_limit, options.workers
                outcome = SOLVERS[solver](case.instance, case.objective, *limits)
            else:
                continue
            outcomes[solver] = outcome._replace(seconds=time.perf_counter() - began)
            own.append((case, outcomes[solver]))
        cells = (f"{s} {o.value:g} ≥ {o.bound:g} in {o.seconds:.2f} s" for s, o in outcomes.items())
        print(f"{case.instance.name}, {case.objective}: {'; '.join(cells)}", flush=True)
        if max(o.bound for o in outcomes.values()) > min(o.value for o in outcomes.values()):
            raise SystemExit("a bound is above a value")
    return runs


def is_peers_turn(solver: str, case: Case, cases: Sequence[Case], every: int) -> bool:
    able = [c for c in cases if c.objective in OBJECTIVES and can_model(solver, c.instance)]
    return every > 0 and any(case is other for other in able[::every])


def beside(measure: Measure, peers: Runs, own: Runs) -> str:
    """A peer's figure, with hfsolve's on the same shops."""
    same = [run for run in own if any(run[0] is case for case, _ in peers)]
    return (
        f"{figure}; hfsolve {measure.of(same)}" if peers and (figure := measure.of(peers)) else ""
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ladder", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", default="", help="only the rows that match this pattern")
    parser.add_argument("--shops", default="", help="only the shops whose names match this one")
    parser.add_argument("--peers-every", type=int, default=1, help="0 leaves the peers out")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    warm_up(SOLVERS if options.peers_every else ["hfsolve"], options.workers)
    table, news, missed = [], [], False
    for title, cases, measures in work(options):
        if re.search(options.rows, title):
            chosen = [case for case in cases if re.search(options.shops, case.instance.name)]
            runs = run(chosen, options, news)
            for measure in measures:
                met = measure.is_met(runs["hfsolve"])
                missed |= not met
                own = measure.of(runs["hfsolve"])
                peers = [beside(measure, runs[s], runs["hfsolve"]) for s in list(SOLVERS)[1:]]
                target = measure.target + ("" if met else ", missed")
                table.append(
                    f"| {' | '.join([f'{title}: {measure.title}', own, target, *peers])} |"
                )
    if news:
        print("\n| instance | published bound | published schedule | bound | schedule | bound by |")
        print("|---" * 6 + "|", *news, sep="\n")
    print("\n| work | hfsolve | target | PyJobShop | cumulative |")
    print("|---" * 5 + "|", *table, sep="\n")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"This process peaked at {megabytes:.0f} MB; the target is under {MEMORY_TARGET_MB}.")
    return int(missed or megabytes > MEMORY_TARGET_MB)


if __name__ == "__main__":
    raise SystemExit(main())
