"""How each of Pyomo's plugins is told the time limit, and to leave no gap."""

import inspect
from typing import Any

from pyomo.opt import OptSolver

_NO_GAP = {"cbc": {"ratioGap": 0, "allowableGap": 0}, "glpk": {"mipgap": 0}}
# Every plugin of the older kind accepts the keyword `timelimit`, but only these pass it on.
_PASS_TIMELIMIT_ON = ("cbc", "cplex", "glpk", "scip")
# The others need their solver's own option.
_TIME_OPTION = {
    "baron": "MaxTime",
    "cplex_direct": "timelimit",
    "cplex_persistent": "timelimit",
    "cuopt": "time_limit",
    "gurobi": "TimeLimit",
    "gurobi_direct": "TimeLimit",
    "gurobi_persistent": "TimeLimit",
    "ipopt": "max_cpu_time",
    "knitroampl": "maxtime_cpu",
    "mosek": "dparam.optimizer_max_time",
    "mosek_direct": "dparam.optimizer_max_time",
    "mosek_persistent": "dparam.optimizer_max_time",
    "sas": "maxtime",
    "xpress": "timelimit",
    "xpress_direct": "timelimit",
    "xpress_persistent": "timelimit",
}


def keywords(name: str, plugin: Any, seconds: int | None) -> tuple[dict[str, Any], bool]:
    """The keywords for the plugin's `solve`, and whether they hold the solver to `seconds`."""
    name = name.partition(":")[0]  # Pyomo reads gams:cplex as the plugin gams.
    given: dict[str, Any] = {"options": dict(_NO_GAP[name])} if name in _NO_GAP else {}
    if seconds is None:
        return given, True
    if name == "gams":
        return {"add_options": [f"option reslim={seconds};"]}, True
    if name in _TIME_OPTION:
        return {"timelimit": seconds, "options": {_TIME_OPTION[name]: float(seconds)}}, True
    of_the_newer_kind = "timelimit" in inspect.signature(plugin.solve).parameters
    if of_the_newer_kind or name in _PASS_TIMELIMIT_ON:
        return given | {"timelimit": seconds}, True
    # With the keyword, Pyomo at least kills a program that overruns.
    return {"timelimit": seconds} if isinstance(plugin, OptSolver) else {}, False
