"""Longest paths, held against NetworkX."""

import itertools
import random

import networkx
import pytest

from hfsolve.core.graph.paths import PositiveCycle, longest_paths


@pytest.mark.parametrize("seed", range(150))
def test_longest_paths_agree_with_networkx(seed):
    rng = random.Random(seed)
    lengths = {(rng.randrange(9), rng.randrange(9)): rng.randint(-9, 5) for _ in range(14)}
    earliest, graph = [rng.randint(0, 5) for _ in range(9)], networkx.DiGraph()
    graph.add_weighted_edges_from((u, v, -length) for (u, v), length in lengths.items())
    graph.add_weighted_edges_from(("A", v, -time) for v, time in enumerate(earliest))
    arcs = [(*pair, length) for pair, length in lengths.items()]
    if networkx.negative_edge_cycle(graph):
        with pytest.raises(PositiveCycle) as caught:
            longest_paths(earliest, arcs)
        cycle = caught.value.nodes
        assert sum(lengths[pair] for pair in itertools.pairwise([*cycle, cycle[0]])) > 0
    else:
        expected = networkx.single_source_bellman_ford_path_length(graph, "A")
        assert longest_paths(earliest, arcs) == [-expected[v] for v in range(9)]
