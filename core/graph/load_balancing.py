"""Spreading divisible work over machines by maximum flow: Mills (2002) §5.3.2 and §7.5.2."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

Machine = TypeVar("Machine", bound=Hashable)


@dataclass(frozen=True)
class Balance(Generic[Machine]):
    """The work that can't leave the machines of `bottleneck` is more than `load` − 1 for each."""

    load: int
    bottleneck: frozenset[Machine]
    shares: Mapping[tuple[frozenset[Machine], Machine], int]  # of a set's work, on a machine


def balance(work: Mapping[frozenset[Machine], int]) -> Balance[Machine]:
    """The least whole load C under which each processing set's work fits on its machines.

    The network runs source → set → machine → sink, and the last arcs have capacity C. Jobs with
    one processing set share a node. C is found by binary search.
    """
    from ortools.graph.python.max_flow import SimpleMaxFlow

    machines = sorted(frozenset().union(*work), key=str)  # Hash order would differ between runs.
    source, sink, total = 0, 1, sum(work.values())
    node = {machine: number for number, machine in enumerate(machines, start=2)}
    network, between = SimpleMaxFlow(), {}
    for number, (usable, amount) in enumerate(work.items(), start=2 + len(machines)):
        network.add_arc_with_capacity(source, number, amount)
        for machine in sorted(usable, key=node.__getitem__):
            # More than can arrive, so that no minimum cut crosses here.
            arc = network.add_arc_with_capacity(number, node[machine], amount + 1)
            between[usable, machine] = arc
    outlets = [network.add_arc_with_capacity(node[machine], sink, 0) for machine in machines]

    def fits(load: int) -> bool:
        for arc in outlets:
            network.set_arc_capacity(arc, load)
        network.solve(source, sink)
        return bool(network.optimal_flow() == total)

    too_little, enough = (total - 1) // len(machines), total
    while enough - too_little > 1:
        middle = (too_little + enough) // 2
        too_little, enough = (too_little, middle) if fits(middle) else (middle, enough)
    fits(too_little)
    overfull = set(network.get_source_side_min_cut())
    fits(enough)
    shares = {key: flow for key, arc in between.items() if (flow := network.flow(arc))}
    return Balance(enough, frozenset(m for m in machines if node[m] in overfull), shares)
