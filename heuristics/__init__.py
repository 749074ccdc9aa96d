"""The algorithms of Mills (2002) chapters 3 to 7.

The names in `__all__` are public. Every module inside the package is private.
"""

from hfsolve.core.processing_sets import is_nested, most_nested_sets, nested_order, nesting_tree
from hfsolve.core.products import Product
from hfsolve.heuristics.framework.algorithm import decompose
from hfsolve.heuristics.framework.backtracking import (
    fixed_depth,
    flow_adjacency,
    multi_pass,
    no_backtracking,
    pyramidal,
    single_pass,
    steepest_descent,
)
from hfsolve.heuristics.framework.partial import PartialSchedule, Step
from hfsolve.heuristics.framework.parts import Part
from hfsolve.heuristics.framework.variants import PRESETS, Variant
from hfsolve.heuristics.framework.workloads import (
    balanced_workload,
    execution_sets,
    mean_stage_workload,
    nlbw,
    tmpsw,
    whole_stage,
)
from hfsolve.heuristics.graph import DisjunctiveGraph
from hfsolve.heuristics.one_stage.dispatching import edd, jackson, jps, look_ahead, nested_jackson
from hfsolve.heuristics.one_stage.parallel import ParallelJob, ParallelMachines
from hfsolve.heuristics.one_stage.unit_lists import (
    largest_weight_first,
    lfj,
    list_scheduling,
    monma,
    sps_list,
    spsf,
    sw_list,
    unit_edd,
)
from hfsolve.heuristics.one_stage.unit_networks import horn, lateness_search, matching, max_flow
from hfsolve.heuristics.one_stage.unit_table import unit

__all__ = [
    "PRESETS",
    "DisjunctiveGraph",
    "ParallelJob",
    "ParallelMachines",
    "Part",
    "PartialSchedule",
    "Product",
    "Step",
    "Variant",
    "balanced_workload",
    "decompose",
    "edd",
    "execution_sets",
    "fixed_depth",
    "flow_adjacency",
    "horn",
    "is_nested",
    "jackson",
    "jps",
    "largest_weight_first",
    "lateness_search",
    "lfj",
    "list_scheduling",
    "look_ahead",
    "matching",
    "max_flow",
    "mean_stage_workload",
    "monma",
    "most_nested_sets",
    "multi_pass",
    "nested_jackson",
    "nested_order",
    "nesting_tree",
    "nlbw",
    "no_backtracking",
    "pyramidal",
    "single_pass",
    "sps_list",
    "spsf",
    "steepest_descent",
    "sw_list",
    "tmpsw",
    "unit",
    "unit_edd",
    "whole_stage",
]
