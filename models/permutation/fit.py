"""What the branch and bound over orders takes. Nothing is compiled or loaded to find out."""

from hfsolve.core.errors import TooLargeError, UnsupportedError
from hfsolve.core.flow_lines.lines import check_flow_line, is_sequencing
from hfsolve.core.objectives import Objective, objective_name
from hfsolve.core.shop import Shop

OBJECTIVES = ("makespan", "max-lateness", "total-completion", "total-flow")
MAX_JOBS = 2000  # Its memory grows with their square.


def branches_on_orders(shop: Shop, objective: Objective) -> bool:
    return is_sequencing(shop) and objective_name(objective) in OBJECTIVES


def check_order_fit(shop: Shop, objective: Objective) -> None:
    """Raises UnsupportedError, which names what is in the way."""
    check_flow_line(shop, objective[0], "under the sequencing rules, branch-and-bound")
    if not is_sequencing(shop):
        raise UnsupportedError(
            "branch-and-bound can't take changeover tables without the permutation rule, blocking "
            "or no-wait"
        )
    if not branches_on_orders(shop, objective):
        raise UnsupportedError(
            f"under the sequencing rules, branch-and-bound minimises {', '.join(OBJECTIVES)}, "
            f"not {objective_name(objective)}"
        )
    if len(shop.jobs) > MAX_JOBS:
        raise TooLargeError(
            f"{len(shop.jobs):,} jobs are too many for branch-and-bound, whose limit is "
            f"{MAX_JOBS:,}"
        )
