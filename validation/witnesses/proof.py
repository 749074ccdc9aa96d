"""What a witness proves."""

from collections.abc import Callable
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import show
from hfsolve.core.witnesses import (
    BinsWitness,
    EnergyWitness,
    JobsWitness,
    PricesWitness,
    QueueWitness,
    StageWitness,
    Witness,
    read_witness,
)
from hfsolve.validation.witnesses import counting, queues
from hfsolve.validation.witnesses.facts import MAXIMA, Facts, Proof, WitnessError


def prove(instance: Instance, criterion: str, document: object) -> Proof:
    """The lower bound that a witness, as JSON, gives for one criterion. Raises WitnessError."""
    try:
        witness = read_witness(document)
    except InputError as error:
        raise WitnessError(str(error)) from None
    return _PROOFS[type(witness)](Facts(instance, criterion), witness)


def _jobs(facts: Facts, _: Witness) -> Proof:
    jobs = facts.instance.jobs
    if facts.objective not in MAXIMA:
        total = facts.value(sum(map(facts.least_cost, jobs)))
        return Proof(
            total, f"with the shop to itself, each job's cost would add up to {show(total)}"
        )
    job = max(jobs, key=facts.least_cost)
    value = facts.value(facts.least_cost(job))
    outcome = "ends no sooner than" if facts.objective == "makespan" else "has a lateness of"
    return Proof(value, f"even with the shop to itself, job {job.name} {outcome} {show(value)}")


def _prices(facts: Facts, witness: PricesWitness) -> Proof:
    from hfsolve.validation.witnesses.prices import prices  # It alone needs NumPy.

    return prices(facts, witness)


_PROOFS: dict[type[Witness], Callable[[Facts, Any], Proof]] = {
    JobsWitness: _jobs,
    StageWitness: counting.stage,
    BinsWitness: counting.bins,
    EnergyWitness: counting.energy,
    QueueWitness: queues.queue,
    PricesWitness: _prices,
}
