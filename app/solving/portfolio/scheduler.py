"""The scheduler: it deals the cores to the engines, and brings what they find to the incumbent.

It knows no engine by name. On one core it reads the clock only to stop, so that a run repeats.
"""

import queue
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from enum import Enum

from hfsolve.core.errors import HfsolveError, SolverError
from hfsolve.solving import kernels
from hfsolve.solving.context import Context
from hfsolve.solving.incumbent import Offer
from hfsolve.solving.portfolio.accounts import Account, deal, forget_arrears, weigh
from hfsolve.solving.portfolio.compiler import Compiler, is_ready
from hfsolve.solving.portfolio.engine import Engine
from hfsolve.solving.portfolio.tuning import TUNING


class _End(Enum):
    LOADING = "its code is loaded"
    BURST = "it can go on"
    WORK = "it has done all that it can"


class Scheduler:
    """For the criterion of rank `level`. It is given each engine with its share."""

    def __init__(self, context: Context, level: int, shares: Mapping[Engine, float]) -> None:
        self.context, self.incumbent, self.level = context, context.incumbent, level
        self.accounts = [Account(engine, share) for engine, share in shares.items()]
        self.finished: list[Engine] = []
        self.failures: list[Exception] = []
        self.cores, self.compiler = context.settings.workers, Compiler(context)
        self.span = min(context.left.seconds, TUNING.longest_span)
        self.threads = ThreadPoolExecutor(self.cores)
        self.inbox: queue.SimpleQueue[tuple[Account, Offer | _End | Exception]] = (
            queue.SimpleQueue()
        )
        self.dealt: Counter[Account] = Counter()
        self.worked = self.round_ends = 0.0
        self.charged_until = time.monotonic()

    @property
    def engines(self) -> list[Engine]:
        """Those that have neither finished nor dropped out."""
        return [account.engine for account in self.accounts]

    def run(self, is_done: Callable[[int], bool]) -> None:
        """Until the time is up, no engine is left, or `is_done` says so of the level."""
        try:
            while self.accounts and self.context.left.seconds > 0 and not is_done(self.level):
                if self._round_is_over():
                    self._deal()
                self._start_bursts()
                self._take_news()
                self.incumbent.check_bounds(self.incumbent.score)  # A false one is never met.
        finally:
            self._stop()
        while not self.inbox.empty():
            self._take_news()

    def _round_is_over(self) -> bool:
        if self.cores == 1:
            return not any(account.held for account in self.accounts)
        return time.monotonic() > self.round_ends

    def _deal(self) -> None:
        self.compiler.see_to(self.engines)
        joined = self._joined()
        left = min(self.context.left.seconds, self.span) if self.cores > 1 else self.span
        weigh(joined, left * self.cores)
        seconds = min(TUNING.burst + self.worked * TUNING.round_growth, TUNING.longest_round)
        self.dealt = deal(joined, self.cores, seconds)
        forget_arrears(self.accounts, self.dealt, seconds)
        self.round_ends = time.monotonic() + seconds
        for account in self.accounts:
            account.engine.wanted = self.dealt[account] >= account.held

    def _joined(self) -> list[Account]:
        """Of those that are ready, the ones whose time has come, or else comes first."""
        ready = [account for account in self.accounts if is_ready(account.engine)]
        present = [*(account.engine for account in ready), *self.finished]
        for account in ready:
            account.is_reserve = account.engine.is_reserve(present)
        now = max(self.worked, min((account.joins_after for account in ready), default=0))
        return [account for account in ready if account.joins_after <= now]

    def _start_bursts(self) -> None:
        for account, cores in self.dealt.items():
            free = self.cores - sum(other.held for other in self.accounts)
            if free and not account.held:
                account.held = account.engine.cores = min(cores, free)
                account.engine.wanted = True
                self.threads.submit(self._burst, account)

    def _burst(self, account: Account) -> None:
        """The only step that runs in another thread."""
        try:
            if account.work is None:
                kernels.load(account.engine.parts)
                self.inbox.put((account, _End.LOADING))
                return
            for offer in account.work:
                self.inbox.put((account, _End.BURST if offer is None else offer))
                if offer is None:
                    return
            self.inbox.put((account, _End.WORK))
        except Exception as error:
            self.inbox.put((account, error))

    def _take_news(self) -> None:
        with suppress(queue.Empty):
            account, news = self.inbox.get(timeout=TUNING.burst)
            self._charge_by_clock()
            if isinstance(news, _End | Exception):
                self._end_burst(account, news)
            else:
                self._take(account, news)
        self._charge_by_clock()

    def _take(self, account: Account, offer: Offer) -> None:
        incumbent, level = self.incumbent, self.level
        value, bound = incumbent.score[level], incumbent.bounds[level]
        incumbent.take(offer, account.engine.source, level)
        account.has_bounded |= incumbent.bounds[level] > bound
        if 0 <= (gap := incumbent.score[level] - incumbent.bounds[level]) < value - bound:
            account.gains.append((account.spent, 1 - gap / (value - bound)))

    def _end_burst(self, account: Account, end: _End | Exception) -> None:
        account.held = 0
        if end is _End.LOADING:
            account.work = account.engine.start(self.context)
            return
        if self.cores == 1:
            self._charge(account, account.engine.burst_seconds)
        if end is not _End.BURST:
            self.accounts.remove(account)
            self.round_ends = 0
        if end is _End.WORK:
            self.finished.append(account.engine)
        elif isinstance(end, Exception):
            self._drop(account, end)

    def _drop(self, account: Account, error: Exception) -> None:
        """The run goes on, unless it rests on a bound from an engine that contradicts itself."""
        if isinstance(error, SolverError) and account.has_bounded:
            raise error
        cause = error if isinstance(error, HfsolveError) else f"it crashed ({error!r})"
        self.incumbent.notes.append(f"{account.engine.title} dropped out, because {cause}.")
        self.failures.append(error)

    def _charge_by_clock(self) -> None:
        before, self.charged_until = self.charged_until, time.monotonic()
        for account in self.accounts if self.cores > 1 else ():
            if account.work is not None:
                self._charge(account, account.held * (self.charged_until - before))

    def _charge(self, account: Account, seconds: float) -> None:
        account.charge(seconds)
        self.worked += seconds

    def _stop(self) -> None:
        for account in self.accounts:
            account.engine.stop()
        self.threads.shutdown()
        for account in self.accounts:
            if account.work is not None:
                account.work.close()
