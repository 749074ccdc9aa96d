"""What a witness proves."""

from collections.abc import Callable, Mapping

from hfsolve.core.instance import Instance
from hfsolve.core.numbers import show
from hfsolve.core.schema import describe
from hfsolve.validation.witnesses import counting, queues
from hfsolve.validation.witnesses.facts import MAXIMA, Facts, Proof, Witness, WitnessError


def prove(instance: Instance, criterion: str, witness: object) -> Proof:
    """The lower bound that the witness gives for one criterion. Raises WitnessError."""
    kind = witness.get("kind") if isinstance(witness, Mapping) else None
    if not isinstance(witness, Mapping) or not isinstance(kind, str) or kind not in _KINDS:
        raise WitnessError(f"its kind must be one of {', '.join(_KINDS)}, not {describe(kind)}")
    return _KINDS[kind](Facts(instance, criterion), witness)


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


def _prices(facts: Facts, witness: Witness) -> Proof:
    from hfsolve.validation.witnesses.prices import prices  # It alone needs NumPy.

    return prices(facts, witness)


_KINDS: dict[str, Callable[[Facts, Witness], Proof]] = {
    "jobs": _jobs,
    "stage": counting.stage,
    "bins": counting.bins,
    "energy": counting.energy,
    "queue": queues.queue,
    "prices": _prices,
}
