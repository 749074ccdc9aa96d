"""Make data/records.csv, hfsolve's own results on the public instances, or check its schedules.

`make` takes finished runs, or solves the instances in some folders, or both. A run is a JSON file
with the keys `instance` and `result`. Each is verified again, and several on one problem are
joined. It exits 1 if a run fails that check or contradicts a published value, and leaves that run
out. `check` finds the instances in the folders by their fingerprints, and exits 1 if a stored
schedule is invalid or has another value, or if its instance is not there.
"""

import argparse
import csv
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import hfsolve
from hfsolve import Instance, Known, Result, data
from hfsolve.published.finding import public_instances_in
from hfsolve.published.records import Record, packed, record_from, unpacked
from hfsolve.published.values import contradiction, problems_on

# Their values can't be traced to a publication, so no record is claimed against them.
UNTRACED = ("carlier-neron", "fvf-small")


def instances_in(folders: Sequence[Path]) -> Iterator[Instance]:
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        if path.is_file():
            yield from public_instances_in(path)


def under(rule: str, instance: Instance) -> Instance:
    return instance if rule == "none" else instance.with_rules(**{rule.replace("-", "_"): True})


def runs(options: argparse.Namespace) -> Iterator[tuple[Instance, Result]]:
    for path in sorted(path for folder in options.runs for path in folder.rglob("*.json")):
        run = json.loads(path.read_text(encoding="utf-8"))
        yield Instance.from_dict(run["instance"]), Result.from_dict(run["result"])
    for plain in instances_in(options.solve):
        for problem in problems_on(plain):
            instance, limits = under(problem.rule, plain), (options.time_limit, options.workers)
            yield instance, hfsolve.solve(instance, problem.objective, "auto", *limits)


def record_of(instance: Instance, result: Result, known: Known) -> Record:
    """Raises ValueError. The value is that of the stored orders, which may end sooner."""
    if failures := hfsolve.verify(instance, result).failures:
        raise ValueError(failures[0])
    schedule = packed(instance, result.operations)
    value = hfsolve.check(instance, unpacked(instance, schedule)).values.get(result.objective)
    if value is None or not result.lower_bound <= value <= result.value:
        raise ValueError(f"its orders are worth {value}, and its schedule {result.value}")
    if words := contradiction(known.lower, known.upper, result.lower_bound, value):
        raise ValueError(words)
    names = known.fingerprint, known.set, known.name, known.rule, known.objective
    grounds = int(result.lower_bound), result.bound_source, "", round(result.seconds, 1)
    return Record(*names, value, *grounds, result.versions["hfsolve"], schedule)


def joined(one: Record, other: Record) -> Record:
    """The better schedule and the better bound, with the seconds of the runs that gave them."""
    best = min(one, other, key=lambda own: (own.value, -own.bound, own.seconds))
    proof = max(best, one, other, key=lambda own: (own.bound, own.rests_on == "witness"))
    if proof.bound > best.value:
        raise SystemExit(f"{one.set} {one.name}: one run's bound is above another's schedule")
    seconds = round(best.seconds + proof.seconds * (proof is not best), 1)
    return best._replace(bound=proof.bound, rests_on=proof.rests_on, seconds=seconds)


def claimed(record: Record, known: Known) -> Record | None:
    """None unless it closes the problem or improves on a published value."""
    gains = {
        "upper": known.upper is not None and record.value < known.upper,
        "lower": known.lower is not None and record.bound > known.lower,
    }
    beats = " ".join(side for side, gain in gains.items() if gain and known.set not in UNTRACED)
    if not (beats or record.value == record.bound):
        return None
    is_best = known.upper is None or record.value <= known.upper
    return record._replace(beats=beats, schedule=record.schedule * is_best)


def make(options: argparse.Namespace) -> int:
    best: dict[tuple[object, ...], tuple[Record, Known]] = {}
    faults = 0
    for instance, result in runs(options):
        if not (result.operations and (known := hfsolve.known(instance, result.objective))):
            continue
        try:
            record = record_of(instance, result, known)
        except ValueError as fault:
            print(f"{known.set} {known.name}, {known.rule}, {known.objective}: left out: {fault}")
            faults += 1
            continue
        key = known.set, len(known.name), known.name, known.rule, known.objective
        best[key] = joined(best[key][0], record) if key in best else record, known
    records = [record for key in sorted(best) if (record := claimed(*best[key]))]
    if not best:
        raise SystemExit("no run is on a public instance, so the table is left as it is")
    with options.table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Record._fields, *records])
    print("| set | rule | objective | run | proven optimal | better schedule | better bound |")
    print("|---" * 7 + "|")
    for kind in dict.fromkeys((key[0], *key[3:]) for key in sorted(best)):
        own = [r for r in records if (r.set, r.rule, r.objective) == kind]
        counts = [sum((key[0], *key[3:]) == kind for key in best)]
        counts += [sum(r.value == r.bound for r in own)]
        counts += [sum(side in r.beats for r in own) for side in ("upper", "lower")]
        print(f"| {' | '.join(map(str, [*kind, *counts]))} |")
    return int(faults > 0)


def check(options: argparse.Namespace) -> int:
    at_hand = {problems_on(own)[0].fingerprint: own for own in instances_in(options.folders)}
    with options.table.open(encoding="utf-8") as file:
        stored = [record for record in map(record_from, csv.DictReader(file)) if record.schedule]
    right = 0
    for record in stored:
        fault = "its instance is not there"
        if plain := at_hand.get(record.fingerprint):
            instance = under(record.rule, plain)
            verdict = hfsolve.check(instance, unpacked(instance, record.schedule))
            if (value := verdict.values.get(record.objective)) == record.value:
                right += 1
                continue
            fault = f"it is worth {value}, not {record.value}" if verdict.ok else "it is invalid"
        print(f"{record.set} {record.name}, {record.rule}, {record.objective}: {fault}")
    print(f"{right} of {len(stored)} schedules are valid, and have the value in the table.")
    return int(right < len(stored))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    making, checking = commands.add_parser("make"), commands.add_parser("check")
    making.add_argument("--runs", type=Path, nargs="+", default=[], help="folders of runs")
    making.add_argument("--solve", type=Path, nargs="+", default=[], help="folders of instances")
    making.add_argument("--time-limit", type=float, default=10)
    making.add_argument("--workers", type=int, default=2)
    checking.add_argument("folders", type=Path, nargs="+", help="of instances")
    for command, function in ((making, make), (checking, check)):
        command.add_argument("--table", type=Path, default=data.RECORDS)
        command.set_defaults(function=function)
    options = parser.parse_args()
    return options.function(options)


if __name__ == "__main__":
    raise SystemExit(main())
