"""Prove optima, save each proof, and time its verification from the file.

Give a folder of text instances, or files with a case on each line. With --log, each outcome is
added to that file and an instance that is already there is skipped, so a run can be resumed.
"""

import argparse
import json
import re
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hfsolve
from hfsolve import Instance


def problems(options: argparse.Namespace) -> Iterator[tuple[str, Instance, str, dict[str, Any]]]:
    for source in options.sources:
        if source.is_dir():
            for path in sorted(source.glob("*.txt")):
                yield path.stem, hfsolve.read(path, layout=options.layout), "makespan", {}
        else:
            for case in map(json.loads, source.read_text().splitlines()):
                instance = Instance.from_dict(case["instance"])
                yield instance.name or "", instance, case["objective"], case


def measured(instance: Instance, objective: str, time_limit: float) -> dict[str, Any]:
    began = time.perf_counter()
    proof = hfsolve.prove(instance, objective, time_limit=time_limit)
    proving = time.perf_counter() - began
    with tempfile.TemporaryDirectory() as folder:
        hfsolve.write_proof(proof, path := Path(folder, "proof"))
        row = {"value": proof.result.value, "verified": proof.verified}
        row |= {"refuted": bool(proof.refutations), "file_mb": path.stat().st_size / 1e6}
        verdict = proof.verification
        del proof
        began = time.perf_counter()
        assert hfsolve.verify(instance, hfsolve.read_proof(path)) == verdict
        checking = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return row | {"proving": proving, "checking": checking, "peak_mb": peak}


def summarise(rows: list[dict[str, Any]], time_limit: float) -> None:
    proven = [row for row in rows if row["verified"] and row["proving"] <= time_limit]
    refuted = [row for row in proven if row["refuted"]]
    print(f"Verified in time: {len(proven)} of {len(rows)}, {len(refuted)} of them by refutation.")
    print("Open:", ", ".join(row["name"] for row in rows if row not in proven) or "none")
    for key in ("proving", "checking", "file_mb", "peak_mb"):
        if worst := max(proven, key=lambda row: row[key], default=None):
            print(f"Largest {key}: {worst[key]:.2f} ({worst['name']})")
    slower = [row["name"] for row in proven if row["checking"] >= row["proving"]]
    print("Checking took as long as proving on:", ", ".join(slower) or "none")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument("--layout")
    parser.add_argument("--names", default="", help="Only names that match this expression.")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--log", type=Path)
    parser.add_argument("--stop-after", type=float, help="Begin no instance after so many seconds.")
    options = parser.parse_args()
    logged = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    known = {row["name"]: row for row in map(json.loads, logged)}
    # Loads the solvers and the compiled code.
    hfsolve.prove(hfsolve.read("small-mill"), "total-flow", "cpsat")
    hfsolve.prove(hfsolve.read("small-mill"), "total-flow", "search", iterations=1)
    began, rows = time.monotonic(), []
    for name, instance, objective, case in problems(options):
        if not re.search(options.names, name):
            continue
        if name not in known:
            if options.stop_after and time.monotonic() - began > options.stop_after:
                print("Stopped early. Run it again to go on.")
                break
            row = known[name] = {"name": name, **measured(instance, objective, options.time_limit)}
            assert not row["verified"] or row["value"] == case.get("optimum", row["value"])
            outcome = "verified" if row["verified"] else "open"
            print(f"{name}: {row['value']}, {outcome}, {row['proving']:.1f} s", flush=True)
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(row), file=log)
        rows.append(known[name])
    summarise(rows, options.time_limit)


if __name__ == "__main__":
    main()
