"""The search that mends a large plan, with a chain on each core."""

import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor

from hfsolve.core.moves import Places
from hfsolve.core.runtime.interruption import result_of
from hfsolve.core.shop import Plan, Shop
from hfsolve.models.problem import Settings
from hfsolve.solving import kernels

# Moves for each free task, in the cycles in turn. The first gives a fair plan almost at once.
_CYCLES = (40, 300, 1500, 4000)
_STALLS = 2  # cycles that gain nothing


def is_ready(seconds: float) -> bool:
    """If the code is not compiled, that begins now, for the next time."""
    if kernels.is_compiled("mending"):
        return True
    if seconds >= 1:
        kernels.compile_in_background(["mending"])
    return False


def mended(
    shop: Shop,
    earlier: Places,
    deadlines: Sequence[int | None],
    start: Plan | None,
    settings: Settings,
) -> Generator[tuple[Plan, bool], None, None]:
    """After each cycle the best plan, and whether it meets every deadline."""
    ends_at = time.monotonic() + settings.seconds
    from hfsolve.heuristics.mending.mending import Mender, works_of

    works = works_of(shop, earlier, deadlines)
    chains = [Mender(shop, works, settings.seed * 1000 + k) for k in range(settings.workers)]
    if not (chains := [chain for chain in chains if chain.start_from(start)]):
        return
    free, stalls, moves_per_second, stopped = len(shop.tasks) - len(shop.fixed), 0, 0.0, False

    def run(chain: Mender, moves: int) -> None:
        for _ in chain.cycle(moves):
            if stopped or time.monotonic() > ends_at or not any(chain.record):
                return

    with ThreadPoolExecutor(len(chains)) as threads:
        try:
            for moves in (free * per_task for per_task in _CYCLES):
                began, before = time.monotonic(), min(chain.record.tolist() for chain in chains)
                # The last cycle that there is time for takes all that is left.
                if moves_per_second and 2 * moves > (room := moves_per_second * (ends_at - began)):
                    moves = max(int(room * 0.9), 1)
                for running in [threads.submit(run, chain, moves) for chain in chains]:
                    result_of(running)
                moves_per_second = moves / max(time.monotonic() - began, 1e-6)
                best = min(chains, key=lambda chain: chain.record.tolist())
                yield best.plan(), best.record[0] == 0
                stalls = stalls + 1 if best.record.tolist() == before else 0
                if stalls == _STALLS or time.monotonic() > ends_at or not any(best.record):
                    return
        finally:
            stopped = True
