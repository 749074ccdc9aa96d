"""From an amount of a product to its operations, in whole minutes and kilograms."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil

from hfsolve.core.formats.plant.description import Flour, Plant
from hfsolve.core.graph.routes import find_route
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import Exact, exact, plain
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.shop import build_shop

ROUNDING = (
    "Run and start-up times are rounded up to whole minutes, batches up to whole kilograms, due "
    "times down and releases up. Where an operation's machines differ in start-up time or waste, "
    "the largest counts."
)

_MOST_BATCHES = 200


class Batches:
    """`shared` has the stages whose start-up is a changeover, and so no part of an operation."""

    def __init__(self, plant: Plant, shared: Mapping[str, int]) -> None:
        self.plant, self.shared = plant, shared
        self.bins = None if plant.bins is None else plant.storage()
        self.stages = [
            Stage(k, [m.name for m in plant.machines if m.stage == k], changeover=shared.get(k, 0))
            for k in plant.stages
        ]

    def operations(self, product: Flour, tonnes: Exact) -> list[Operation]:
        """From the last back. Each makes what the next takes in, with its start-up waste: (4.1)."""
        operations = []
        for made in reversed(self.plant.route(product)):
            assert made.stage
            tonnes, machines = _whole_kilograms(tonnes), self.plant.makers(made)
            rates = {m.name: Fraction(exact(made.rates.get(m.name, m.rate)), 60) for m in machines}
            setup = (
                0 if made.stage in self.shared else max(ceil(exact(m.startup)) for m in machines)
            )
            durations = {machine: setup + ceil(tonnes / rate) for machine, rate in rates.items()}
            operations.append(
                Operation(made.stage, durations, setup=setup, family=made.name, size=plain(tonnes))
            )
            waste = max(rates[machine.name] * exact(machine.startup) for machine in machines)
            tonnes = (tonnes + waste) * exact(made.input_per_tonne)
        return operations[::-1]

    def split(self, product: Flour, tonnes: Exact) -> list[Exact]:
        """The fewest equal batches that fit the bins. If none do, the order is left whole."""
        for count in range(1, _MOST_BATCHES + 1):
            size = _whole_kilograms(Fraction(tonnes, count))
            rest = tonnes - size * (count - 1)
            if rest > 0 and all(self._fits(product, amount) for amount in {size, rest}):
                return [*[size] * (count - 1), rest]
        return [tonnes]

    def _fits(self, product: Flour, tonnes: Exact) -> bool:
        """Theorem 4 of Mills (2002) gives the lags, and a route must keep them at every bin."""
        alone = Job("alone", self.operations(product, tonnes))
        shop = build_shop(Instance(self.stages, [alone], flow="continuous", bins=self.bins))
        return find_route(shop, shop.jobs[0].tasks) is not None


def _whole_kilograms(tonnes: Exact) -> Fraction:
    return Fraction(ceil(tonnes * 1000), 1000)
