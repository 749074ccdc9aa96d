"""Which sub-problems to solve again after each is added: Mills (2002) §7.6."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import combinations, count
from typing import TYPE_CHECKING, Literal

from hfsolve.core.errors import InputError, unknown
from hfsolve.core.numbers import Exact, exact
from hfsolve.heuristics.framework.partial import PartialSchedule
from hfsolve.heuristics.framework.parts import Part

if TYPE_CHECKING:
    import networkx

Backtracking = Callable[[PartialSchedule], None]

Work = Mapping[str, int]  # a part's jobs, each with the shortest duration of its operation there
Relationship = Callable[[Work, Work], Exact]

RELATIONSHIPS: Mapping[str, Relationship] = {
    "jobs": lambda one, other: len(one.keys() & other),
    "work": lambda one, other: sum(one[job] + other[job] for job in one.keys() & other),
    "share": lambda one, other: Fraction(len(one.keys() & other), len(one.keys() | other)),
}
_TIE_BREAK = Fraction(1, 10**18)


def no_backtracking(schedule: PartialSchedule) -> None:
    """Solve nothing again. §7.6.2.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
    """


def single_pass(schedule: PartialSchedule) -> None:
    """Each earlier part, in the original order. §7.6.3.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
    """
    for part in schedule.solved[:-1]:
        schedule.resolve(part)


def multi_pass(schedule: PartialSchedule, passes: int | None = None) -> None:
    """Every part in the original order, until a pass gains nothing. §7.6.4.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
        passes: The most passes to make, or None for no limit.
    """
    if len(schedule.solved) > 1:
        repeated(_every_part, passes)(schedule)


def _every_part(schedule: PartialSchedule) -> None:
    for part in schedule.solved:
        schedule.resolve(part)


def pyramidal(schedule: PartialSchedule) -> None:
    """Every single pass so far, over again: 1; 1, 2; 1, 2, 3; and so on. §7.6.5.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
    """
    solved = schedule.solved
    for reach in range(1, len(solved)):
        for part in solved[:reach]:
            schedule.resolve(part)


def fixed_depth(schedule: PartialSchedule, depth: int = 3) -> None:
    """The `depth` parts before the newest. §7.6.5.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
        depth: How many parts to solve again.
    """
    for part in schedule.solved[-depth - 1 : -1]:
        schedule.resolve(part)


def steepest_descent(schedule: PartialSchedule) -> None:
    """Try every part, take the one that gains most, and repeat while any gains. §7.6.7.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
    """
    while len(schedule.solved) > 1:
        scores = {part: schedule.preview(part) for part in schedule.solved}
        best, before = min(scores, key=scores.__getitem__), schedule.score
        if scores[best] >= before or not schedule.resolve(best):
            return


def flow_adjacency(
    schedule: PartialSchedule,
    traversal: Literal["breadth-first", "depth-first"] = "breadth-first",
    depth: int | None = None,
    arcs: int | None = None,
    relationship: str = "jobs",
    least_relationship: float = 0,
) -> None:
    """The parts around the newest, in the maximal spanning tree of their relationships. §7.6.9.

    Args:
        schedule: The schedule so far, whose newest part is the last of `solved`.
        traversal: How to walk the tree from the newest part: "breadth-first" or "depth-first".
        depth: How many arcs from the newest the walk may go, or None for no limit.
        arcs: How many of the heaviest arcs it follows from each part, or None for all.
        relationship: The weight of the arc between two parts. "jobs" counts the jobs that they have
            in common, "work" adds up those jobs' operations in both, in steps of the grid, and
            "share" divides their number by that of all the jobs in either.
        least_relationship: The walk follows no arc that weighs less.
    """
    import networkx

    if relationship not in RELATIONSHIPS:
        raise InputError(unknown("relationship", str(relationship), RELATIONSHIPS))
    graph = _relationships(schedule.solved, RELATIONSHIPS[relationship], exact(least_relationship))
    tree = networkx.maximum_spanning_tree(graph)
    walk = networkx.bfs_edges if traversal == "breadth-first" else networkx.dfs_edges
    newest = schedule.solved[-1]
    onward: networkx.DiGraph[Part] = networkx.DiGraph()
    onward.add_node(newest)
    for part, children in networkx.bfs_successors(tree, newest):
        weight = {child: tree[part][child]["weight"] for child in children}
        children.sort(key=weight.__getitem__, reverse=True)
        onward.add_edges_from((part, child) for child in children[:arcs])
    for _, part in walk(onward, newest, depth_limit=depth):
        schedule.resolve(part)


def _relationships(parts: list[Part], weigh: Relationship, least: Exact) -> "networkx.Graph[Part]":
    import networkx

    graph: networkx.Graph[Part] = networkx.Graph()
    graph.add_nodes_from(parts)
    work = {
        part: {job.name: min(map(job.duration_on, job.machines)) for job in part.problem.jobs}
        for part in parts
    }
    # Where weights tie, as when no job skips a stage, neighbours in the flow are joined first.
    for one, other in combinations(parts, 2):
        if (weight := weigh(work[one], work[other])) and weight >= least:
            graph.add_edge(one, other, weight=weight + _TIE_BREAK / abs(one.stage - other.stage))
    return graph


def repeated(scheme: Backtracking, passes: int | None) -> Backtracking:
    """Multiple looping: run a scheme until it gains nothing, or `passes` times. §7.6.1."""

    def loop(schedule: PartialSchedule) -> None:
        for _ in count() if passes is None else range(passes):
            before = schedule.score
            scheme(schedule)
            if schedule.score >= before:
                return

    return loop
