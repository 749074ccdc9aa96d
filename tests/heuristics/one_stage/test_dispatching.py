"""The dispatching rules of Mills (2002) chapter 6."""

import pytest
from known import stage
from shops import random_shop

import hfsolve
from hfsolve import Instance, heuristics
from hfsolve.heuristics import ParallelMachines


@pytest.mark.parametrize(("rule", "lateness"), [("jps", 9), ("nj", 9), ("look-ahead", 0)])
def test_the_example_of_section_6_1_4(rule, lateness):
    assert hfsolve.solve(hfsolve.read("jps-and-nj-fail"), method=rule).value == lateness


def test_edd_waits_where_jackson_does_not():
    instance = stage((4, "A", {"due": 9}), (1, "A", {"release": 1, "due": 2}), machines="A")
    assert heuristics.edd(instance).machines == {"A": ["J1", "J0"]}
    assert heuristics.jackson(instance).machines == {"A": ["J0", "J1"]}
    assert hfsolve.solve(instance, "makespan", "edd").value == 6


def test_of_equal_due_dates_the_first_released_goes_first():
    instance = stage((1, "A", {"release": 9}), (1, "A", {}), machines="A")
    assert hfsolve.solve(instance, "makespan", "edd").value == 10


def test_nested_jackson_keeps_the_machines_of_the_smaller_set():
    # Alone, J1 and J2 take A and B. JPS gives A to J0 first, and so runs both on B.
    jobs = (9, "ABC", {"due": 1}), (2, "AB", {"due": 2}), (2, "AB", {"due": 3})
    instance = stage(*jobs, machines="ABC")
    assert heuristics.jps(instance).machines == {"A": ["J0"], "B": ["J1", "J2"], "C": []}
    assert heuristics.nested_jackson(instance).machines == {"A": ["J0", "J1"], "B": ["J2"], "C": []}


def as_printed(problem, waits):
    """EDD and JPS, step by step as the thesis has them, with the errata applied."""
    free = dict.fromkeys(problem.machines, 0)
    left, on = list(problem.jobs), {machine: [] for machine in problem.machines}
    while left:
        machine = min(free, key=free.get)
        usable = [job for job in left if machine in job.machines]
        if not usable:
            del free[machine]
        elif available := [job for job in usable if waits or job.release <= free[machine]]:
            left.remove(job := min(available, key=lambda job: (job.due, job.release)))
            on[machine].append(job.name)
            free[machine] = max(free[machine], job.release) + job.duration_on(machine)
        else:
            free[machine] = min(job.release for job in usable)
    return on


@pytest.mark.parametrize("seed", range(60))
def test_edd_and_jps_do_what_the_text_says(seed):
    document = random_shop(seed, jobs=12, stages=1, features=["sets", "speeds"])
    for job in document["jobs"]:
        job["release"] *= seed % 10
    problem = ParallelMachines.from_instance(Instance.from_dict(document))
    assert heuristics.edd(problem).machines == as_printed(problem, waits=True)
    assert heuristics.jps(problem).machines == as_printed(problem, waits=False)
