"""The options of every command that solves."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from hfsolve import Instance
from hfsolve.cli import options, text
from hfsolve.cli.terminal import status
from hfsolve.core.objectives import default_objective
from hfsolve.heuristics import Step
from hfsolve.heuristics.framework.backtracking import RELATIONSHIPS
from hfsolve.heuristics.framework.variants import CHOICES, PRESETS, as_variant
from hfsolve.models.solvers.choice import FORMULATIONS
from hfsolve.solving.kernels import PARTS, is_compiled
from hfsolve.solving.methods import METHODS


def _methods_help() -> str:
    by_summary: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        by_summary.setdefault(method.summary.partition(":")[0], []).append(name)
    listed = (f"{', '.join(names)} ({summary})" for summary, names in by_summary.items())
    return f"{'; '.join(listed)}."


def remaining(time_limit: float, began: float) -> float:
    """A limit that is wrong passes through, for `solve` to refuse."""
    return max(time_limit - (time.monotonic() - began), 0) if time_limit >= 0 else time_limit


@dataclass(frozen=True)
class Solving:
    objective: options.Objective = None
    method: Annotated[str, typer.Option(help=_methods_help())] = "auto"
    time_limit: options.TimeLimit = 60
    workers: options.Workers = None
    seed: options.Seed = 0
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Have two exact methods each prove the answer.")
    ] = False
    formulation: Annotated[
        str | None,
        typer.Option(help=f"Of the MIP: {', '.join(FORMULATIONS)}. Default: whichever suits."),
    ] = None
    solver: options.MipSolver = None

    @contextmanager
    def keywords(self, began: float, instance: Instance) -> Iterator[dict[str, Any]]:
        """For `solve` and its like, with the time that is left and a line that shows progress."""
        compiled = self.method == "auto" or all(map(is_compiled, PARTS))
        title = "Solving" if compiled else "Solving; some code may be compiled first"
        objective = self.objective or default_objective(instance.jobs)
        with status(title) as say:
            yield vars(self) | {
                "time_limit": remaining(self.time_limit, began),
                "progress": lambda value, bound: say(
                    text.standing(instance, objective, value, bound)
                ),
            }


def _framework(about: str, *names: str) -> Any:
    return typer.Option(*names, help=f"For decomposition: {about}.")


def _part(name: str) -> Any:
    return _framework(", ".join(CHOICES[name]))


@dataclass(frozen=True)
class HeuristicOptions:
    iterations: options.Iterations = None
    preset: Annotated[
        str | None, _framework(f"{' or '.join(PRESETS)}; the flags below change it")
    ] = None
    decomposition: Annotated[str | None, _part("decomposition")] = None
    order: Annotated[str | None, _part("order")] = None
    subproblem: Annotated[str | None, _part("subproblem")] = None
    backtracking: Annotated[str | None, _part("backtracking")] = None
    depth: Annotated[int | None, _framework("how far back, or down the tree, to backtrack")] = None
    arcs: Annotated[
        int | None, _framework("how many of the heaviest arcs to follow in the tree")
    ] = None
    passes: Annotated[int | None, _framework("backtrack while it gains, up to so many times")] = (
        None
    )
    resolves: Annotated[int | None, _framework("the most re-solves after each new part")] = None
    relationship: Annotated[
        str | None, _framework(f"weigh the tree's arcs by {', '.join(RELATIONSHIPS)}")
    ] = None
    least_relationship: Annotated[float | None, _framework("follow no lighter arc")] = None
    keep_worse: Annotated[bool, _framework("keep a new solution even if worse", "--keep-worse")] = (
        False
    )
    trace: Annotated[
        bool, _framework("list each sub-problem solved, on standard error", "--trace")
    ] = False

    def keywords(self) -> dict[str, Any]:
        parts = {
            name: value
            for name, value in vars(self).items()
            if name not in ("iterations", "preset", "trace")
            and value is not None
            and value is not False
        }
        chosen = self.preset or parts
        return {
            "iterations": self.iterations,
            "variant": replace(as_variant(self.preset or "best"), **parts) if chosen else None,
            "trace": _print_step if self.trace else None,
        }


def _print_step(step: Step) -> None:
    print(text.step(step), file=sys.stderr)
