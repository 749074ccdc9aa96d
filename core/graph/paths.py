"""Longest paths, where an arc (u, v, length) says time(v) ≥ time(u) + length.

Mills (2002) appendix B takes the nodes in topological order. Greatest lags close cycles, so here
it is the strongly connected components that come in that order, with Bellman–Ford inside each.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

Arc = tuple[int, int, int]
Leaving = Sequence[Sequence[tuple[int, int]]]  # for each u, its arcs as (v, length)


class PositiveCycle(Exception):
    """No times satisfy the arcs. Arcs run through `nodes` in order, and back to the first."""

    def __init__(self, nodes: list[int]) -> None:
        self.nodes = nodes


def arcs_leaving(size: int, arcs: Iterable[Arc]) -> Leaving:
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for u, v, length in arcs:
        leaving[u].append((v, length))
    return leaving


def longest_paths(earliest: Sequence[int], arcs: Iterable[Arc]) -> list[int]:
    """The least times from `earliest` on that satisfy every arc. Raises PositiveCycle."""
    times = list(earliest)
    leaving = arcs_leaving(len(times), arcs)
    for component in _components(leaving):
        bellman_ford(times, leaving, component)
    return times


def bellman_ford(times: list[int], leaving: Leaving, nodes: Sequence[int]) -> None:
    """Raise `times` until every arc that leaves `nodes` is satisfied. Raises PositiveCycle."""
    queue, queued = deque(nodes), dict.fromkeys(nodes, True)
    raised_by: dict[int, int] = {}
    steps = 0
    while queue:
        u = queue.popleft()
        queued[u] = False
        for v, length in leaving[u]:
            if times[u] + length > times[v]:
                times[v], raised_by[v] = times[u] + length, u
                if queued.get(v) is False:
                    queued[v] = True
                    queue.append(v)
        steps += 1
        if queue and steps % len(nodes) == 0 and (cycle := _cycle(raised_by)):
            raise PositiveCycle(cycle)


def _cycle(raised_by: dict[int, int]) -> list[int]:
    """Nodes that have raised each other all the way round lie on a positive cycle."""
    walk_of: dict[int, int] = {}
    for origin in raised_by:
        walk, node = [], origin
        while node in raised_by and node not in walk_of:
            walk_of[node] = origin
            walk.append(node)
            node = raised_by[node]
        if walk and walk_of.get(node) == origin:
            return walk[walk.index(node) :][::-1]
    return []


def _components(leaving: Leaving) -> Iterator[list[int]]:
    """Kosaraju's algorithm: the strongly connected components, in topological order."""
    entering: list[list[int]] = [[] for _ in leaving]
    for u, row in enumerate(leaving):
        for v, _ in row:
            entering[v].append(u)
    order = _depth_first_finishes(leaving)[::-1]
    position = {node: place for place, node in enumerate(order)}
    taken = [False] * len(leaving)
    for root in order:
        if not taken[root]:
            taken[root], component = True, [root]
            for v in component:
                for u in entering[v]:
                    if not taken[u]:
                        taken[u] = True
                        component.append(u)
            yield sorted(component, key=position.__getitem__)


def _depth_first_finishes(leaving: Leaving) -> list[int]:
    seen, finished = [False] * len(leaving), []
    for root, row in enumerate(leaving):
        stack = [] if seen[root] else [(root, iter(row))]
        seen[root] = True
        while stack:
            for v, _ in stack[-1][1]:
                if not seen[v]:
                    seen[v] = True
                    stack.append((v, iter(leaving[v])))
                    break
            else:
                finished.append(stack.pop()[0])
    return finished
