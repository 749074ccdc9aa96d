"""The outages of a new plan: those that the last one had, those added, and those taken back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.parts import Downtime


@dataclass(frozen=True)
class Calendar:
    """`given` are the outages that were given apart from the files, and `standing` the others.

    `overtime` has the times at which a standing outage has been taken back.
    """

    standing: Sequence[Downtime]
    given: Sequence[Downtime]
    overtime: Sequence[Downtime]

    def outages(self) -> list[Downtime]:
        return [*dict.fromkeys([*without(self.standing, self.overtime), *self.given])]

    def by_name(self) -> dict[str, list[Downtime]]:
        named = defaultdict(list)
        for outage in sorted(self.outages(), key=lambda outage: outage.start):
            named[outage.machine].append(outage)
        return named

    def working(self, times: Sequence[Downtime]) -> "Calendar":
        """With no outage at these times."""
        needed = [time for time in times if any(overlap(time, x) for x in self.standing)]
        overtime = [*dict.fromkeys([*self.overtime, *needed])]
        return replace(self, given=without(self.given, times), overtime=overtime)

    def taken_back(self, instance: Instance, times: Sequence[Downtime]) -> "Calendar":
        for time in times:
            if not any(overlap(time, outage) for outage in self.outages()):
                since = instance.units.moment(time.start)
                raise InputError(f"{time.machine} has no outage to take back from {since}")
        return self.working(times)


def overlap(one: Downtime, other: Downtime) -> bool:
    return one.machine == other.machine and one.start < other.end and other.start < one.end


def without(outages: Iterable[Downtime], times: Iterable[Downtime]) -> list[Downtime]:
    def parts(outage: Downtime, time: Downtime) -> Iterator[Downtime]:
        if not overlap(outage, time):
            yield outage
            return
        if outage.start < time.start:
            yield replace(outage, end=time.start)
        if time.end < outage.end:
            yield replace(outage, start=time.end)

    left = list(outages)
    for time in times:
        left = [part for outage in left for part in parts(outage, time)]
    return left


def in_words(instance: Instance, outage: Downtime) -> str:
    when = instance.units.moment
    return f"{outage.machine} from {when(outage.start)} to {when(outage.end)}"
