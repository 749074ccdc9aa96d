"""The figures that test each conclusion of Mills (2002) §9.8, from experiments' folders."""

import argparse
import io
from pathlib import Path

import pandas as pd
from statsmodels.api import OLS

from hfsolve.experiments.run import experiment_csv

PARTS = ["decomposition", "order", "subproblem", "backtracking"]
SHAPES = ["jobs", "stages", "jobs_per_machine", "workload"]


def effects(runs: pd.DataFrame, factor: str, base: str, where: str | None = None) -> None:
    """Each level's mean, and its difference from `base` with the other parts held equal.

    Differences are fitted within instances. Their 95% intervals take an instance as a cluster.
    """
    runs = runs.query(where) if where else runs
    if runs[factor].nunique() < 2 or base not in set(runs[factor]):
        return
    columns = pd.get_dummies(runs[PARTS], dtype=float)
    bases = {part: runs[part].iloc[0] for part in PARTS} | {factor: base}
    columns = columns.drop(columns=[f"{part}_{level}" for part, level in bases.items()])
    table = columns.assign(value=runs["value"])
    within = table - table.groupby(runs["instance"]).transform("mean")
    fit = OLS(within["value"], within[columns.columns]).fit(
        cov_type="cluster", cov_kwds={"groups": runs["instance"]}
    )
    cells = []
    for level, mean in runs.groupby(factor)["value"].mean().items():
        term = f"{factor}_{level}"
        change = "" if level == base else f" ({fit.params[term]:+.1f} ± {1.96 * fit.bse[term]:.1f})"
        cells.append(f"{level} {mean:.1f}{change}")
    print(f"{factor}{f', where {where}' if where else ''}: {'; '.join(cells)}")


def presets(runs: pd.DataFrame) -> None:
    for (name, proven), own in runs.groupby(["baseline", "proven"]):
        gaps = own["gap"]
        print(
            f"{name}, to {'the optimum' if proven else 'a bound'} on {len(own)}: "
            f"{gaps.mean():.1f} ± {1.96 * gaps.sem():.1f}, at most {gaps.max():g}, "
            f"none on {(gaps == 0).mean():.0%}; "
            f"{(own['value'] - own['upper_bound']).mean():.1f} above the best known"
        )
    for name, own in runs.query("jobs == 200 and stages == 10").groupby("baseline"):
        print(f"{name} at 200 × 10: {own['cpu_seconds'].mean():.2f} s on average")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    for folder in parser.parse_args().folders:
        table = pd.read_csv(io.StringIO(experiment_csv(folder)), low_memory=False)
        table["instance"] = table["instance_hash"].factorize()[0]
        runs = table[table["baseline"].isna()]
        proven = table.groupby("instance")["proven"].first()
        print(f"\n{folder.name}: {len(runs):,} runs; {proven.sum():,} of {len(proven):,} proven")
        presets(table)
        for shape in SHAPES:
            by_level = runs.groupby(shape)[["value", "upper_bound"]].mean()
            cells = [f"{n}: {v:.1f} (best known {u:.1f})" for n, (v, u) in by_level.iterrows()]
            print(f"{shape} {'; '.join(cells)}")
        effects(runs, "decomposition", "stage")
        effects(runs, "order", "stage")
        effects(runs, "subproblem", "jps")
        effects(runs, "backtracking", "none")
        effects(runs, "decomposition", "stage", "stages == 3")
        for order in ("stage", "nlbw"):
            effects(runs, "decomposition", "stage", f"order == '{order}'")
        for order in ("stage", "reverse"):
            effects(runs, "backtracking", "none", f"order == '{order}'")
        effects(runs, "subproblem", "jps", "order == 'stage'")
        if runs["order"].nunique() == 1:
            variants = runs.pivot_table("value", "instance", PARTS)
            behind = variants.sub(variants["execution-set", "stage", "edd", "multi-pass"], axis=0)
            for variant, mean in behind.mean().sort_values().items():
                print(
                    f"{' '.join(variant)}: {mean:+.1f} ± {1.96 * behind[variant].sem():.1f} on best"
                )


if __name__ == "__main__":
    main()
