"""Every tuned number of the portfolio. `benchmarks/proving.py` can try other values."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Times are in seconds. A share is a claim on the cores, where the search's is 1."""

    # The scheduler.
    burst: float = 0.02  # Engines size their bursts by counting, to take about so long.
    longest_round: float = 0.25  # The cores are dealt again after each round.
    round_growth: float = 0.1  # Until then, a round lasts this part of the work so far.
    forgotten: float = 0.15  # Gains come ever further apart, so those in this first part are old.
    favour: float = 3  # An engine that makes all the gains has its share so many times more.
    finishing: float = 8  # One that expects to finish in time has it multiplied by this.
    longest_span: float = 600  # A longer time limit, or none, is planned for as this one.
    easy: float = 1  # A shop that is proven sooner starts no compiler.

    # A reserve is seldom the best engine, but it stalls on other shops than the one it yields to.
    reserve_share: float = 0.2
    reserve_after: float = 2

    # The witness bounds have this part of the time limit, and up to so many times that while
    # they gain.
    witness_time: float = 0.08
    witness_overtime: float = 3

    # hfsolve's own exact engines wait for the search, as their tables grow with the first plan.
    head_start: float = 0.06
    exact_share: float = 2
    windows_share: float = 5  # It finds good plans itself, and its forecast comes late.
    other_lane: float = 0.5  # of the share of clause learning, for its second way of working
    sets_after: float = 0.25  # The tree over orders proves the easy flow lines sooner.

    # Past so many operations an engine seldom finishes, and its share falls with their square.
    size_for_trees: int = 100
    size_for_learning: int = 400
    size_for_cpsat: int = 200
    most_jobs_for_learning: int = 60  # Its energetic reasoning takes their cube.
    most_jobs_for_a_sum: int = 25  # With more, the tree over orders stays below the prices.
    longest_tour: int = 300  # in jobs, of a no-wait flow line

    # CP-SAT can't pause, so it works in runs. Each may last twice as long as the one before.
    first_run: float = 0.3
    run_per_task: float = 0.001  # more, for building the model
    conflicts_per_second: int = 10_000  # On one core a run is counted in these, so that it repeats.
    slowest_run: float = 10  # There the clock ends it only if it takes so many times too long.
    opening: float = 0.6  # A command lets it try a tiny shop for so long, before anything else.
    tiny_shop: int = 60  # in operations


TUNING = Tuning()
