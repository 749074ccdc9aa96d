"""What each engine has spent and gained, and so whose turn it is.

Each engine has a clock of its own, which runs while it works: the greater its weight, the slower.
The cores go to the engines whose clocks are behind. So over time each gets cores in proportion to
its weight, which is its share, raised if it has been closing the gap or expects to finish.
"""

from collections import Counter
from collections.abc import Sequence

from hfsolve.solving.portfolio.engine import Engine, Work
from hfsolve.solving.portfolio.tuning import TUNING


class Account:
    """Times are in seconds of one core."""

    def __init__(self, engine: Engine, share: float) -> None:
        self.engine, self.share, self.weight = engine, share, share
        self.work: Work | None = None  # once its code is loaded
        self.held = 0  # the cores of the burst that it is in
        self.spent = self.clock = 0.0
        self.gains: list[tuple[float, float]] = []  # what it had spent, and the part of the gap
        self.has_bounded = self.is_reserve = False

    @property
    def joins_after(self) -> float:
        """An engine with a small share waits longer, as its first burst may be long."""
        own = self.engine.joins_after / min(self.share, 1)
        return max(own, self.engine.reserve_joins_after) if self.is_reserve else own

    def charge(self, seconds: float) -> None:
        self.spent += seconds
        self.clock += seconds / self.weight

    @property
    def rate(self) -> float:
        """The part of the gap that it has lately closed in a second."""
        recent = (part for spent, part in self.gains if spent >= TUNING.forgotten * self.spent)
        return sum(recent) / max(self.spent, TUNING.burst)


def weigh(accounts: Sequence[Account], seconds_left: float) -> None:
    rates = [account.rate for account in accounts]
    for account, rate in zip(accounts, rates, strict=True):
        share = min(account.share, TUNING.reserve_share) if account.is_reserve else account.share
        account.weight = share * (1 + TUNING.favour * rate / (sum(rates) or 1))
        if account.engine.seconds_to_go < seconds_left:
            account.weight *= TUNING.finishing


def deal(accounts: Sequence[Account], cores: int, seconds: float) -> Counter[Account]:
    """The cores for a round of so many seconds, with the most urgent engine first."""
    dealt: Counter[Account] = Counter()
    for _ in range(cores):
        if takers := [a for a in accounts if a.engine.uses_many_cores or not dealt[a]]:
            dealt[min(takers, key=lambda a: a.clock + dealt[a] * seconds / a.weight)] += 1
    return dealt


def forget_arrears(accounts: Sequence[Account], dealt: Counter[Account], seconds: float) -> None:
    """One that has joined late, or could use no more cores, is owed no more than a round."""
    now = max((account.clock for account in dealt), default=0)
    for account in accounts:
        account.clock = max(account.clock, now - seconds / account.weight)
